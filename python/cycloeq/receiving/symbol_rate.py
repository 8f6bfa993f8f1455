"""Finds the symbol rate of a linearly modulated signal from its cyclic line.

Such a signal's spectrum repeats one symbol rate apart, so its two band edges are copies of each
other. Their product has a line at the symbol rate, whatever the channel and carrier offset.
Frames and gain sequences add other lines, but only at the symbol rate are the copies complete.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

FEWEST_SYMBOLS = 400
LOWEST_SPS = 1.2
_STEP = 1.15  # between the rates around which lines are sought
_EDGE_WIDTH = 0.36  # in symbol rates
_LAGS = (-2, -1, 0, 1, 2)  # about three symbols apart: echoes can cancel the line at any one lag
_SIGNIFICANT = 8.0  # times the median; noise passes it about once in 10^11 bins
_CANDIDATES_A_STEP = 3
_SMOOTHING = 16  # bins
_PARTS = 6
_LEAST_COHERENCE = 0.1


@dataclass(frozen=True)
class CyclicLine:
    """`rate` is in symbols a sample. `coherence` is 1 where the edges are perfect copies."""

    rate: float
    coherence: float


def find_symbol_rate(samples: np.ndarray, center: float = 0.0) -> CyclicLine | None:
    """The line of the signal near `center`, in turns a sample, or None. One antenna, real or IQ."""
    if len(samples) < FEWEST_SYMBOLS * LOWEST_SPS:
        return None
    spectrum = fft.fft(_cleaned(samples), fft.next_fast_len(len(samples)))
    size = len(spectrum)
    spectrum = np.roll(spectrum, size // 2 - round(center * size))
    rate = size / LOWEST_SPS  # in bins, from here on
    if np.isrealobj(samples):  # stay clear of the mirror image
        rate = min(rate, 2 * size * min(abs(center), 0.5 - abs(center)) or size / 2)
    lines = []
    while rate >= FEWEST_SYMBOLS:
        edges = _Edges(spectrum, rate)
        lines += [CyclicLine(line / size, edges.coherence(line)) for line in edges.lines()]
        rate /= _STEP
    best = max(lines, key=lambda line: line.coherence, default=None)
    return best if best and best.coherence >= _LEAST_COHERENCE else None


def _cleaned(samples: np.ndarray) -> np.ndarray:
    """Finite, free of spikes and DC, and near unit level."""
    samples = np.where(np.isfinite(samples), samples, 0)
    levels = abs(samples)
    ceiling = 4 * np.quantile(levels[levels > 0], 0.99) if levels.any() else 1.0
    samples = samples / np.maximum(levels, ceiling)
    return (samples - samples.mean()).astype(np.complex64)


class _Edges:
    """The two bands `rate` bins apart about the spectrum's middle, whitened."""

    def __init__(self, spectrum: np.ndarray, rate: float) -> None:
        middle, half = len(spectrum) // 2, round(rate / 2)
        reach = min(round(_EDGE_WIDTH * rate / 2), middle - half) // _SMOOTHING * _SMOOTHING
        self._spacing = 2 * half
        # Without a floor, whitening would lift a clean signal's sidelobes, which are copies too.
        inside = spectrum[middle - half : middle + half : 1 + half // 2048]
        floor = 0.01 * float(np.median(abs(inside) ** 2)) + 1e-20
        self._upper, self._lower = (
            self._whitened(spectrum[edge - reach : edge + reach], floor)
            for edge in (middle + half, middle - half)
        )

    @staticmethod
    def _whitened(band: np.ndarray, floor: float) -> np.ndarray:
        groups = band.reshape(-1, _SMOOTHING)
        power = np.mean(abs(groups) ** 2, 1, keepdims=True)
        return (groups / np.sqrt(power + np.float32(floor))).ravel()

    def lines(self) -> list[float]:
        """The strongest significant lines within one step of the spacing, in bins."""
        width = len(self._upper)
        size = fft.next_fast_len(width * 3 // 2)
        upper, lower = fft.ifft(self._upper, size), fft.ifft(self._lower, size).conj()
        reach = int(min(self._spacing * (_STEP - 1) / 2 + 2, width / 2))
        offsets = np.arange(-2 * reach, 2 * reach + 1)  # in half bins
        power = sum(
            abs(fft.fft(upper * np.roll(lower, round(1.5 * lag)), 2 * size)[offsets]) ** 2
            for lag in _LAGS
        )
        assert isinstance(power, np.ndarray)
        inner = power[1:-1]
        is_peak = (inner > power[:-2]) & (inner >= power[2:])
        peaks = 1 + np.flatnonzero(is_peak & (inner > _SIGNIFICANT * np.median(power)))
        found = []
        for peak in peaks[np.argsort(-power[peaks])][:_CANDIDATES_A_STEP]:
            before, top, after = np.sqrt(power[peak - 1 : peak + 2].astype(float))
            shift = (after - before) / (2 * (2 * top - before - after))
            found.append(self._spacing + float(offsets[peak] + shift) / 2)
        return found

    def coherence(self, line: float) -> float:
        """Between the edges at that spacing, in the part of the band where it is highest."""
        width = len(self._upper)
        padded = fft.next_fast_len(width * 3 // 2)
        turns = (line - self._spacing) / padded * np.arange(padded)
        shifted = fft.fft(fft.ifft(self._upper, padded) * np.exp(-2j * np.pi * turns))[:width]
        parts = np.array_split(shifted * self._lower.conj(), _PARTS)
        # Chance alone gives a short part some coherence, which is taken off.
        return max(float(abs(part.mean())) - 1 / len(part) ** 0.5 for part in parts)
