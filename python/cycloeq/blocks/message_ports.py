"""Message ports for hierarchical blocks, without the leak.

A wire to its own port makes a hierarchical block hold itself, so GNU Radio never frees it, nor
its buffers. Those are shared memory, of which a machine has a few thousand pieces.
"""

import threading
import weakref
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from gnuradio import gr

from ..cycloeq_python import count_owners


class _Wired(NamedTuple):
    wrapper: weakref.ref
    block: Any  # the C++ half
    own_owners: int  # when outside any flowgraph
    wires: list[tuple[Any, str, Any, str]]


_lock = threading.Lock()
_wired: list[_Wired] = []


def expose_ports(
    outer: gr.hier_block2, inner: Any, outputs: Sequence[str], inputs: Sequence[str] = ()
) -> None:
    """Gives `outer` those ports of `inner`, and frees the earlier blocks that nothing uses."""
    block, part = outer.to_basic_block(), inner.to_basic_block()
    for port in outputs:
        outer.message_port_register_hier_out(port)
    for port in inputs:
        outer.message_port_register_hier_in(port)
    wires = [(part, port, block, port) for port in outputs]
    wires += [(block, port, part, port) for port in inputs]
    for wire in wires:
        outer.msg_connect(*wire)
    with _lock:
        _wired[:] = [each for each in _wired if not _freed(each)]
        _wired.append(_Wired(weakref.ref(outer), block, count_owners(block), wires))


def _freed(wired: _Wired) -> bool:
    if wired.wrapper() is not None or count_owners(wired.block) > wired.own_owners:
        return False
    for wire in wired.wires:
        with suppress(RuntimeError):  # it removes the wire, then looks for a subscription in vain
            wired.block.primitive_msg_disconnect(*wire)
    wired.block.disconnect_all()
    return True
