"""Where in a stream, and how often, to try for a lock."""

from dataclasses import dataclass, replace

import numpy as np

from .acquisition import Acquisition
from .empty_channel import EmptyChannel
from .layout import GROUP, Layout, Sizes
from .lock import Lock
from .survey import steady_stretch, survey, without_jammers
from .track import Track

_LEVEL_RATIO = 2  # in power; a larger change begins or ends a burst
_LEAD_IN = 3  # blocks before a stretch that its lock is carried back over
_LONGEST_WAIT = 64  # windows between attempts on a signal that will not lock
LONG_LOOK = 4  # windows


@dataclass(frozen=True)
class Miss:
    """No lock in the next `span` outputs. With a span of 0, a longer look is wanted."""

    span: int


class Search:
    """Surveys what may hold a signal; makes an attempt only on something new, or after a wait."""

    def __init__(self, layout: Layout, sizes: Sizes, acquisition: Acquisition) -> None:
        self._layout, self._sizes, self._acquisition = layout, sizes, acquisition
        period = layout.link.line_period if layout.link.scheme == "periodic" else 1
        self._block = 2 * period * -(-32 // period)
        self.begin()

    def begin(self) -> None:
        """Forgets past failures."""
        self._failures, self._wait, self._had_line = 0, 0, False
        self._is_long_look, self._empty = False, EmptyChannel()

    def look(self, samples: np.ndarray, ended: bool, previous: Track | None) -> Lock | Miss:
        """A lock is in the units and positions of `samples`."""
        is_long_look, self._is_long_look = self._is_long_look, False
        least, size = 2 * self._sizes.least, samples.shape[1]
        if size < least or not samples.any():
            self.begin()
            return self._skip(size if ended else size - self._block)
        if not (ended or is_long_look) and self._empty.is_unchanged(samples):
            return self._next_window(size)
        normalized = _normalized(samples)[0]
        cleaned = without_jammers(normalized)
        first, stop = steady_stretch(cleaned, self._block, _LEVEL_RATIO, least)
        if first > _LEAD_IN * self._block + 4 * GROUP:
            self.begin()
            return self._skip(first - _LEAD_IN * self._block)

        found = self._try(samples, first, stop, previous, is_long_look)
        if isinstance(found, Lock):
            self.begin()
            return found
        if found and stop == size and not (ended or is_long_look):
            self._is_long_look = True
            return Miss(0)
        if stop < size and not self._had_line:
            self.begin()
            return self._skip(stop - self._block)
        if not self._had_line and cleaned is normalized:  # a jammer would hide a signal's start
            self._empty.note(samples)
        return self._next_window(stop)

    def _next_window(self, seen: int) -> Miss:
        window = min(seen, 2 * self._sizes.window)
        return self._skip(window // 2 if self._had_line else window * 3 // 4)

    def _skip(self, samples: int) -> Miss:
        return Miss(max(self._layout.outputs(samples), GROUP))

    def _try(
        self, samples: np.ndarray, first: int, stop: int, previous: Track | None, whole: bool
    ) -> Lock | bool:
        """Without a lock, whether a signal was there and resisted."""
        sizes = self._sizes
        # A long stretch averages out noise, and a short one keeps a moving channel still.
        lengths = [2 * n for n in (sizes.window, sizes.window // 4, sizes.window // 16)]
        lengths = [min(max(n, 2 * sizes.least), stop - first) for n in lengths]
        for index, length in enumerate([stop - first] if whole else dict.fromkeys(lengths)):
            if length < sizes.least * 3 // 2:
                return False
            raw, mean, scale = _normalized(samples[:, first : first + length // 2 * 2])
            if not scale:
                return False
            cleaned = without_jammers(raw)
            if index == 0:
                found = survey(cleaned)
                if not whole and not self._is_due(found.has_line):
                    return False
            cleaned, _, _ = _normalized(cleaned)
            if lock := self._acquisition.attempt(raw, cleaned, found, previous):
                lock.at.position += first
                lock.at.gain *= scale
                return replace(lock, track=replace(lock.track, dc=mean + lock.track.dc / scale))
            if not found.has_line:
                break
        return found.has_line

    def _is_due(self, has_line: bool) -> bool:
        if has_line and not self._had_line:
            self._failures, self._wait = self._failures // 2, 0
        self._had_line = has_line
        if self._wait:
            self._wait -= 1
            return False
        self._failures += 1
        growth = min(self._failures // 2 if has_line else 2 * self._failures, 12)
        self._wait = min(2**growth, _LONGEST_WAIT * (1 if has_line else 4)) - 1
        return True


def _normalized(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """(samples - mean) * scale at unit power, the mean, and the scale; 0 for a constant."""
    mean = samples.mean(1, dtype=complex)
    centred = samples - mean[:, None]
    power = np.vdot(centred, centred).real / centred.size
    scale = power**-0.5 if power > 1e-35 else 0.0
    return (centred * scale).astype(np.complex64), mean, scale
