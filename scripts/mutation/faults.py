"""The one-line faults that can be put into a module's functions.

Left out are annotations, defaults, error messages, and numbers other than the small ones that
stand for an index or a factor: a tolerance that is a little different is not a fault. So are
changes that cannot alter a result: to SciPy's options for speed, and to the size of reshape's -1.
"""

import ast
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from pathlib import Path

_OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.Mod: ast.FloorDiv,
    ast.Pow: ast.Mult,
    ast.BitAnd: ast.BitOr,
    ast.BitOr: ast.BitAnd,
    ast.And: ast.Or,
    ast.Or: ast.And,
}
_COMPARISONS = {
    ast.Lt: ast.GtE,
    ast.LtE: ast.Gt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Lt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Is: ast.IsNot,
    ast.IsNot: ast.Is,
    ast.In: ast.NotIn,
    ast.NotIn: ast.In,
}
_PAIRS = "min max", "minimum maximum", "argmin argmax", "real imag", "any all", "sum mean"
_OPPOSITES = {a: b for pair in _PAIRS for a, b in (pair.split(), pair.split()[::-1])}
_SMALL_NUMBERS = 0, 0.5, 1, 2, 3, 4
_FOR_SPEED = "check_finite", "overwrite_a", "overwrite_ab"


@dataclass(frozen=True, eq=False)
class Fault:
    """`node` of the module's `tree` becomes `faulty`, in the statement that starts on `line`."""

    path: Path
    tree: ast.Module
    line: int
    node: ast.AST
    faulty: ast.AST

    def __str__(self) -> str:
        before, after = (ast.unparse(each)[:90] for each in (self.node, self.faulty))
        place = f"{self.node.lineno}:{self.node.col_offset + 1}"
        return f"{self.path}:{place}: {before}  ->  {after}"

    def insert(self) -> None:
        """Changes the tree for good, so it belongs in a process of its own."""
        node, faulty = self.node, ast.copy_location(self.faulty, self.node)

        class Swap(ast.NodeTransformer):
            def visit(self, visited: ast.AST) -> ast.AST:
                return faulty if visited is node else self.generic_visit(visited)

        ast.fix_missing_locations(Swap().visit(self.tree))


def faults_in(path: Path) -> Iterator[Fault]:
    tree = ast.parse(path.read_text())
    for statement in function_statements(tree):
        if not isinstance(statement, ast.Raise | ast.Assert | ast.FunctionDef):
            for node in _own_nodes(statement):
                for faulty in _variants(node):
                    yield Fault(path, tree, statement.lineno, node, faulty)


def function_statements(node: ast.AST, inside: bool = False) -> Iterator[ast.stmt]:
    """Every statement that is within a function."""
    inside = inside or isinstance(node, ast.FunctionDef)
    for child in ast.iter_child_nodes(node):
        if inside and isinstance(child, ast.stmt):
            yield child
        yield from function_statements(child, inside)


def _own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """The node and its expressions, without the statements under it."""
    yield node
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.keyword) and child.arg in _FOR_SPEED:
            continue
        if _is_reshape(node) and ast.unparse(child) == "-1":
            yield child  # its sign matters, but NumPy takes -2 to mean the same
        elif not isinstance(child, ast.stmt) and child is not getattr(node, "annotation", None):
            yield from _own_nodes(child)


def _is_reshape(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "reshape"


def _variants(node: ast.AST) -> Iterator[ast.AST]:
    match node:
        case ast.BinOp(op=op) | ast.AugAssign(op=op) | ast.BoolOp(op=op) if type(op) in _OPERATORS:
            yield _changed(node, op=_OPERATORS[type(op)]())
        case ast.Compare(ops=ops):
            for index, op in enumerate(ops):
                opposite = _COMPARISONS[type(op)]()
                yield _changed(node, ops=[*ops[:index], opposite, *ops[index + 1 :]])
        case ast.UnaryOp(operand=operand) | ast.Call(func=ast.Name("abs"), args=[operand]):
            yield operand
        case ast.Call(func=ast.Attribute(value, "conj"), args=[]) | ast.Attribute(value, "T"):
            yield value
        case ast.Call(func=ast.Attribute(ast.Name("np"), "sqrt" | "conj"), args=[operand]):
            yield operand
        case ast.Attribute(attr=name) if name in _OPPOSITES and not _is_field(node):
            yield _changed(node, attr=_OPPOSITES[name])
        case ast.Name("min" | "max" | "any" | "all" as name):
            yield _changed(node, id=_OPPOSITES[name])
        case ast.Constant(bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(complex() as value):
            yield ast.Constant(-value)
        case ast.Constant(int(value) | float(value)) if value in _SMALL_NUMBERS:
            yield ast.Constant(value + 1)


def _is_field(node: ast.Attribute) -> bool:
    """Renaming one would only raise AttributeError, which any test catches."""
    return isinstance(node.value, ast.Name) and node.value.id == "self"


def _changed(node: ast.AST, **fields: object) -> ast.AST:
    other = copy(node)
    other.__dict__.update(fields)
    return other
