"""Keeps blocks written in Python from being collected while a flowgraph uses them."""

import threading
from typing import Any

from ..cycloeq_python import count_owners

_lock = threading.Lock()
_connected: dict[Any, int] = {}  # each block, and its owners when outside any flowgraph


class KeptAlive:
    """Mixed into a Python block, before its base class, so that it lives as long as its flowgraph.

    A flowgraph holds only the C++ half of a Python block, and crashes if the other is collected.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._own_owners = count_owners(self._native())
        with _lock:
            unused = [
                block for block, own in _connected.items() if count_owners(block._native()) <= own
            ]
            for block in unused:
                del _connected[block]

    def to_basic_block(self) -> Any:
        with _lock:
            _connected[self] = self._own_owners
        return self._native()

    def _native(self) -> Any:
        return super().to_basic_block()  # type: ignore[misc]
