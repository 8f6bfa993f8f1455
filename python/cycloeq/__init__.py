"""Channel estimation from periodic statistics, and equalizers designed from the estimate.

The names in `__all__` are the public interface; modules and other names may change.
"""

import ast
from importlib import import_module
from pathlib import Path
from typing import Any

# The stub's imports are made on first use, so that a program pays only for what it calls.
_MODULES = {
    alias.name: statement.module
    for statement in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(statement, ast.ImportFrom)
    for alias in statement.names
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f".{_MODULES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return __all__
