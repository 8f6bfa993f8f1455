"""Aligned samples in, channel estimates out: a solver behind the statistic that it needs."""

import math
from numbers import Integral
from typing import Any

from gnuradio import gr

from .. import cycloeq_python as native
from ..equalizers.refinement import refine
from ..model.arrays import construct
from ..model.channel import ChannelEstimate
from ..model.errors import check_range
from ..model.link import Link
from .channel_solver import channel_solver
from .message_ports import expose_ports
from .record_block import Record

_EXCERPT = 4096  # symbols at the start of a window that refinement sees
_MAX_WINDOW = 2**26  # samples, as in the equalizer's filter


class channel_estimator(gr.hier_block2):
    """One input an antenna; one ChannelEstimate record, and `channel` message, a window.

    Args:
        window: in symbols, rounded up to a whole number of the link's periods. 0 is the whole
            stream.
        refine: re-estimate from decisions on the first 4096 symbols of each window.
        settings: `method`, `order` and `precursors`, as in `estimate_channel`.

    Attributes:
        solver: the `channel_solver` inside.
    """

    def __init__(
        self,
        link: Link,
        sps: int = 2,
        *,
        window: int = 16384,
        refine: bool = True,
        antennas: int = 1,
        **settings: Any,
    ) -> None:
        self.solver = (_refining_solver if refine else channel_solver)(
            link, sps, antennas=antennas, **settings
        )
        samples = _whole_periods(link, window, sps) * sps
        chosen = self.solver.estimator
        make = getattr(native, chosen.statistic)
        readers = [construct(make, **chosen.settings, window=samples, antennas=antennas)]
        if refine:
            readers.append(native.excerpt(_EXCERPT * sps, samples, antennas))

        super().__init__(
            "channel_estimator",
            gr.io_signature(antennas, antennas, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, native.RECORD_ITEM_SIZE),
        )
        for port, reader in enumerate(readers):
            for antenna in range(antennas):
                self.connect((self, antenna), (reader, antenna))
            self.connect(reader, (self.solver, port))
        self.connect(self.solver, self)
        expose_ports(self, self.solver, ["channel"])


class _refining_solver(channel_solver):
    """Its second input carries each window's first samples."""

    _inputs = 2

    def _estimate(self, statistic: Any, *excerpts: Record) -> ChannelEstimate:
        samples = excerpts[0]["values"]
        return refine(samples, self.estimator.solve(statistic, samples), self._link)


def _whole_periods(link: Link, window: int, sps: int) -> int:
    """Each window then starts as the stream does, a spinning constellation included."""
    unit = math.lcm(link.tables.mean_block or 1, link.tables.sent_period)
    if link.alphabet.spin:
        unit *= 2
    most = _MAX_WINDOW // (unit * sps) * unit
    check_range("the window's symbols", window, 0, most, Integral)
    return math.ceil(window / unit) * unit
