"""Aligned samples and their channel, checked, and laid out for windows."""

import numpy as np

from ..model.arrays import by_antenna
from ..model.channel import ChannelEstimate
from ..model.errors import InputError
from ..model.link import Link
from ..model.rows import to_rows, to_taps
from .design import check_taps
from .window import Window

MAX_SPAN = 300  # symbols


class Aligned:
    """The samples are seen without their mean and at unit power.

    Attributes:
        level: what the samples were divided by.
        taps: the estimate's over `level`, a row a symbol, with lag 0 at the start of a symbol.
        wanted: false where that layout needed padding.
        dc: what is left of the DC offset in each column.
        count: the whole symbols in the samples.
        block: windows start at multiples of this many symbols.
    """

    def __init__(self, samples: np.ndarray, estimate: ChannelEstimate, link: Link) -> None:
        self._samples, self._sps, self.link = by_antenna(samples), estimate.sps, link
        self.count = self._samples.shape[1] // self._sps
        _check(self._samples, estimate)
        self._mean = self._samples.mean(1, dtype=complex)
        self.level = float(np.sqrt(np.mean([row.var(dtype=complex).real for row in self._samples])))
        if not self.level:
            raise InputError("the samples hold no signal")

        self._early, self._length = -estimate.precursors % self._sps, estimate.taps.shape[1]
        self._lead = (estimate.precursors + self._early) // self._sps
        self.taps = self._laid_out(estimate.taps / self.level)
        self.wanted = self._laid_out(np.ones(estimate.taps.shape, bool))
        self.span = len(self.taps)
        pilot_mean = link.tables.pilot.mean() * estimate.taps.sum(1) / self._sps
        self.dc = np.repeat(-pilot_mean / self.level, self._sps)
        self.block = 2 * link.tables.repeat or link.tables.mean_block or 1

    def window(self, start: int, stop: int, *, silent: bool = False, turn: complex = 1) -> Window:
        """Of the symbols from `start` to `stop`."""
        piece = self._samples[:, start * self._sps : max(stop - self._lead, start + 1) * self._sps]
        rows = to_rows((piece - self._mean[:, None]) / self.level, self._sps).T
        return Window(
            rows, self.link, self.span, start=start, lead=self._lead, silent=silent, turn=turn
        )

    def as_taps(self, laid_out: np.ndarray) -> np.ndarray:
        """The inverse of the taps' layout."""
        return to_taps(laid_out.T, self._sps, self._early + self._length - 1)[:, self._early :]

    def offsets(self, dc: np.ndarray) -> np.ndarray:
        """Each antenna's DC offset in the samples as given."""
        return self._mean + self.level * dc.reshape(-1, self._sps).mean(1)

    def _laid_out(self, taps: np.ndarray) -> np.ndarray:
        return to_rows(np.pad(taps, ((0, 0), (self._early, 0))), self._sps, taps.dtype).T


def _check(samples: np.ndarray, estimate: ChannelEstimate) -> None:
    if len(samples) != estimate.antennas:
        raise InputError(
            f"the estimate has {estimate.antennas} antennas, and the samples {len(samples)}"
        )
    check_taps(estimate)
    length = estimate.taps.shape[1]
    if not 0 <= estimate.precursors < length:
        raise InputError(f"{estimate.precursors} precursors do not fit in {length} taps")
    if length > MAX_SPAN * estimate.sps:
        raise InputError(f"the channel may span {MAX_SPAN} symbols, not {length // estimate.sps}")
    if samples.shape[1] < estimate.sps:
        raise InputError("the samples hold less than one symbol")
    if not np.isfinite(samples).all():
        raise InputError("the samples hold NaN or infinite values")
