"""A stretch of aligned samples as a linear function of the data symbols in it."""

from copy import copy

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..model.link import Link


class Window:
    """rows[i] = sum over l of taps[l] sent[i + span - 1 - l] + noise, with a row for each symbol.

    sent = known + gains * data[index]. The first `free` data stand for whatever came before the
    window; they are not held to the alphabet.

    Args:
        start: the place on the line of the first symbol that is held to the link's pattern.
        lead: how many places later than that the newest symbol of row 0 is.
        silent: nothing was sent before `start`.
        turn: a rotation of the data alone.
    """

    def __init__(
        self,
        rows: np.ndarray,
        link: Link,
        span: int,
        *,
        start: int = 0,
        lead: int = 0,
        silent: bool = False,
        turn: complex = 1,
    ) -> None:
        self.rows, self.link, self.span = rows, link, span
        self.before = span - 1 - lead
        self.places = start + np.arange(len(rows) + lead)
        known, gains, number = line_pattern(link, self.places)
        self.free = 0 if silent else self.before
        self.known = np.r_[np.zeros(self.before), known]
        self.turns = turn * link.tables.shown[self.places % link.tables.cycle]
        self.gains = np.r_[np.full(self.before, not silent), gains * turn]
        self.index = np.r_[np.arange(self.before) * (not silent), number - number.min() + self.free]
        self.size = int(self.index[self.gains != 0].max(initial=0)) + 1
        self.index = np.minimum(self.index, self.size - 1)

        # Where each product of two sent symbols falls in the data's band matrix.
        earlier, lag = np.arange(len(self.index))[:, None], np.arange(span)
        later = np.minimum(earlier + lag, len(self.index) - 1)
        self._weights = self.gains[later].conj() * self.gains[earlier]
        apart = (self.index[later] - self.index[earlier]) * (self._weights != 0)
        self._twice = (apart == 0) & (lag > 0)
        self._width = int(abs(apart).max()) + 1
        self._mirrored = apart < 0
        self._cells = (self.index[earlier] + np.minimum(apart, 0)) * self._width + abs(apart)

    def with_link(self, link: Link) -> "Window":
        """The same, for a link that differs only in its constellation's points."""
        other = copy(self)
        other.link = link
        return other

    def sent(self, data: np.ndarray) -> np.ndarray:
        return self.known + self.gains * data[self.index]

    def delayed(self, sent: np.ndarray) -> np.ndarray:
        """The matrix that takes taps to rows."""
        return np.ascontiguousarray(sliding_window_view(sent, self.span)[:, ::-1])

    def matched(self, taps: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Each data symbol's matched filter."""
        sent = sum(np.convolve(y, h[::-1].conj()) for y, h in zip(rows.T, taps.T, strict=True))
        return self._gather(self.index, sent * self.gains.conj(), self.size)

    def gram(self, taps: np.ndarray) -> np.ndarray:
        """The matched filters' response, J, as band[k, d] = J[k + d, k]."""
        tap = np.arange(self.span)
        products = np.tril(taps @ taps.conj().T)[tap[:, None], tap[:, None] - tap]
        sums = np.r_[np.zeros((1, self.span)), products.cumsum(0)]
        first_seen = self.span - 1 - np.arange(len(self.index))
        seen = np.clip([first_seen, first_seen + len(self.rows)], 0, self.span)
        terms = (sums[seen[1]] - sums[seen[0]]) * self._weights
        terms[self._twice] *= 2
        np.conjugate(terms, out=terms, where=self._mirrored)
        band = self._gather(self._cells.ravel(), terms.ravel(), self.size * self._width)
        return band.reshape(self.size, -1)

    def spread(self, covariance: np.ndarray) -> np.ndarray:
        """What the data's covariance, a band like `gram`'s, adds to X' X for X = `delayed`."""
        terms = covariance.ravel()[self._cells].astype(complex)
        np.conjugate(terms, out=terms, where=~self._mirrored)
        sums = np.r_[np.zeros((1, self.span)), (terms * self._weights).cumsum(0)]
        by_tap = (sums[len(self.rows) :] - sums[: self.span])[::-1]
        tap = np.arange(self.span)
        upper = np.triu(by_tap[tap, tap - tap[:, None]])
        return upper + np.triu(upper, 1).conj().T

    def _gather(self, cells: np.ndarray, terms: np.ndarray, size: int) -> np.ndarray:
        """Sums by cell. Real symbols see only the real part, which has half the noise."""
        real = np.bincount(cells, terms.real, size)
        if self.link.alphabet.is_real:
            return 2 * real
        return real + 1j * np.bincount(cells, terms.imag, size)


def line_pattern(link: Link, places: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At each place: what is sent for sure, the data's gain, and which data symbol it is."""
    tables = link.tables
    cycles, phase = np.divmod(places, tables.cycle)
    next_data = np.cumsum(tables.source >= 0)  # stands in at a known slot, whose gain is 0
    number = np.where(tables.source < 0, next_data, tables.source)[phase]
    return tables.pilot[phase], tables.gain[phase], number + cycles * tables.data_per_cycle
