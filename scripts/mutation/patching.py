"""Gives an imported module's functions new code, so that a fault costs no import or collection."""

import ast
import gc
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType

from .faults import function_statements


class Patcher:
    """Of the functions that exist when it is made."""

    def __init__(self, paths: list[Path]) -> None:
        self._functions: dict[str, list[FunctionType]] = {str(p.resolve()): [] for p in paths}
        for found in gc.get_objects():
            if type(found) is FunctionType and found.__code__.co_filename in self._functions:
                self._functions[found.__code__.co_filename].append(found)

    def install(self, path: Path, tree: ast.Module) -> None:
        name = str(path.resolve())
        codes = {_key(code): code for code in _codes(compile(tree, name, "exec"))}
        for function in self._functions[name]:
            function.__code__ = codes[_key(function.__code__)]

    def trace(self, path: Path, reached: set[tuple[str, int]]) -> None:
        """Each statement adds its place to `reached`. A tracer would miss GNU Radio's threads."""
        tree = ast.parse(path.read_text())
        statements = set(function_statements(tree))

        class Trace(ast.NodeTransformer):
            def visit(self, node: ast.AST) -> ast.AST | list[ast.AST]:
                self.generic_visit(node)
                if node not in statements:
                    return node
                return [*ast.parse(f"_reach_({str(path), node.lineno})").body, node]

        self.install(path, Trace().visit(tree))
        for function in self._functions[str(path.resolve())]:
            function.__globals__["_reach_"] = reached.add


def _key(code: CodeType) -> tuple[str, int]:
    return code.co_qualname, code.co_firstlineno


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)
