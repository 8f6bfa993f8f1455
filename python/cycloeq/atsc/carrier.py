"""Finds the carrier and the symbol clock, whatever the echoes.

The segment syncs repeat, so they put a comb of 416 weak lines across the band. Its spacing is the
clock and its position the carrier. No channel fades them all, as one can the pilot.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .vsb import SEGMENT, SEGMENT_SYNC, SYMBOL_RATE, over_local_level

CARRIER_RANGE = 150e3 / SYMBOL_RATE
CLOCK_RANGE = 200e-6

_LINES = np.arange(SEGMENT // 2 + 1)
_MIDDLE = SEGMENT // 4
_STRENGTHS = abs(fft.rfft(SEGMENT_SYNC, SEGMENT)) ** 2
_VISIBLE_PILOT = 40  # times the power of the bins around it
_STRONGEST_LINE = 12  # likewise: a spur counts for no more than this
# In standard deviations; the search without a pilot has far more cells.
_COMB_WITH_PILOT, _COMB_ALONE = 3.5, 5.5


class Carrier(NamedTuple):
    """The pilot's frequency in turns a sample, once an `inverted` input has been conjugated, and
    the symbols a sample."""

    pilot: float
    clock: float
    inverted: bool


def find_carriers(samples: np.ndarray) -> Iterator[Carrier]:
    """The likeliest first; none for noise. `samples` are centred, at the nominal symbol rate."""
    spectrum = _whitened_power(samples)
    for inverted in (False, True):
        facing = np.roll(spectrum[::-1], 1) if inverted else spectrum
        pilot = _visible_pilot(facing)
        if pilot is not None:
            score, clock = _comb_from(facing, pilot, len(samples))
            if score > _COMB_WITH_PILOT:
                yield Carrier(pilot, clock, inverted)
    score, middle, clock = _comb_anywhere(spectrum, len(samples))
    if score > _COMB_ALONE:
        yield from _by_band_edges(samples, middle, clock)


def _whitened_power(samples: np.ndarray) -> np.ndarray:
    """The periodogram, twice oversampled, over its local level."""
    size = 2 << (len(samples) - 1).bit_length()
    return over_local_level(fft.fft(samples, size), 512)


def _summit(values: np.ndarray) -> float:
    """The place of the maximum, between samples."""
    peak = int(np.argmax(values[1:-1])) + 1
    before, top, after = values[peak - 1 : peak + 2]
    return peak + float(np.clip((after - before) / (4 * top - 2 * (after + before) + 1e-9), -1, 1))


def _visible_pilot(spectrum: np.ndarray) -> float | None:
    first, last = (round((0.75 + side * CARRIER_RANGE) * len(spectrum)) for side in (-1, 1))
    near = spectrum[first:last]
    if near.max() < _VISIBLE_PILOT:
        return None
    return (first + _summit(np.sqrt(near))) / len(spectrum) - 1


def _excess(power: np.ndarray) -> np.ndarray:
    """Of zero mean and unit variance where there is no line."""
    return np.minimum(power, _STRONGEST_LINE) - 1


def _comb_score(spectrum: np.ndarray, lines: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """In standard deviations, for each row of line frequencies."""
    bins = np.rint(lines * len(spectrum)).astype(int)
    return _excess(spectrum[bins]) @ (weights / np.linalg.norm(weights))


def _comb_from(spectrum: np.ndarray, pilot: float, count: int) -> tuple[float, float]:
    """The score and clock of the best comb that starts at the pilot."""
    step = 0.25 / count
    clocks = 1 + np.arange(-CLOCK_RANGE, CLOCK_RANGE, step)
    scores = _comb_score(spectrum, pilot + np.outer(clocks, _LINES / SEGMENT), _STRENGTHS)
    return scores.max(), clocks[0] + step * _summit(np.convolve(scores, np.hanning(11), "same"))


def _comb_anywhere(spectrum: np.ndarray, count: int) -> tuple[float, float, float]:
    """The best comb's score, the frequency of a line near the middle, and the clock."""
    size = len(spectrum)
    weights = _STRENGTHS + _STRENGTHS[::-1]  # for either way up
    lines = (_LINES - _MIDDLE) / SEGMENT
    clocks = 1 + np.arange(-CLOCK_RANGE, CLOCK_RANGE, 2 / count)
    spacings = sliding_window_view(_excess(fft.fftshift(spectrum)), size // SEGMENT + 1)
    starts = np.rint(np.outer(clocks, lines) * size).astype(int) + size // 2
    unit = (weights / np.linalg.norm(weights)).astype(np.float32)
    coarse = np.array([unit @ spacings[row] for row in starts])
    row, column = np.unravel_index(np.argmax(coarse), coarse.shape)

    middle, clock, near = int(column) / size, clocks[row], np.arange(-8, 9) / 8
    for _ in range(2):
        middles = middle + near * 0.5 / count
        scores = _comb_score(spectrum, middles[:, None] + clock * lines, weights)
        middle = float(np.interp(_summit(scores), range(len(near)), middles))
        clocks = clock + near * 4 / count
        scores = _comb_score(spectrum, middle + np.outer(clocks, lines), weights)
        clock = float(np.interp(_summit(scores), range(len(near)), clocks))
    return coarse[row, column], middle, clock


def _by_band_edges(samples: np.ndarray, middle: float, clock: float) -> Iterator[Carrier]:
    """Which of the comb's lines is the pilot? The symbols being real, the squared signal has a
    line at twice each edge of the band, the pilot's or not."""
    squared = _whitened_power(samples**2)
    reach = int(CARRIER_RANGE * SEGMENT) + 1
    centres = middle + clock / SEGMENT * np.arange(-reach, reach + 1)
    edges = 2 * (centres[:, None] + [-clock / 4, clock / 4]) * len(squared)
    around = np.rint(edges).astype(int)[..., None] + np.arange(-2, 3)
    strengths = squared[around % len(squared)].max(2).sum(1)
    for centre in centres[np.argsort(-strengths)]:
        yield Carrier(centre - clock / 4, clock, False)
        yield Carrier(-centre - clock / 4, clock, True)
