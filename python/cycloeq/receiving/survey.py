"""A first look at raw samples: where a signal lies, its clock and roughly its carrier."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

WIDEST_CLOCK_OFFSET = 1e-3
_LINE_SIGMAS = 5
_TRUSTED_OFFSET = 0.04  # symbol rates; multipath can pull the band's middle this far
_JAMMER_RATIO = 8  # over the signal's spectrum, which multipath rarely lifts so much


@dataclass(frozen=True)
class Survey:
    """Attributes:
    has_line: whether the symbol rate's cyclic line is there.
    step: samples a symbol.
    frequency: the band's middle, in turns a symbol.
    """

    has_line: bool
    step: float = 2.0
    frequency: float = 0.0


def survey(samples: np.ndarray) -> Survey:
    """A signal's two band edges, a symbol rate apart, carry the same data whatever the channel.

    Their coherence turns at the clock offset, and is centred on the carrier.
    """
    half = _power_of_two(samples.shape[1] / 32, 16, 128)
    spectra = _short_spectra(samples, 2 * half)
    frames = spectra.shape[1]
    level = np.sqrt(np.mean(abs(spectra) ** 2, 1, keepdims=True)) + 1e-20
    cross = (
        spectra[..., :half] * spectra[..., half:].conj() / (level[..., :half] * level[..., half:])
    )

    times = np.arange(frames) * half / 2
    count = int(8 * WIDEST_CLOCK_OFFSET * times[-1]) + 1
    offsets = np.linspace(-WIDEST_CLOCK_OFFSET, WIDEST_CLOCK_OFFSET, 2 * count + 1)
    turning = np.exp(-2j * np.pi * np.outer(offsets, times)).astype(np.complex64)
    coherence = np.mean(abs(turning @ cross / frames) ** 2, 0)
    totals = coherence.sum(1)
    best = int(totals.argmax())
    by_chance = 1.1 / frames
    if totals[best] < by_chance * (half + _LINE_SIGMAS * np.sqrt(1.6 * half)):
        return Survey(False)

    offset = WIDEST_CLOCK_OFFSET * (peak_position(totals) / count - 1)
    weights = np.maximum(coherence[best] - 2 * by_chance, 0)
    frequency = np.angle(-weights @ np.exp(2j * np.pi * np.arange(half) / half)) / (2 * np.pi)
    return Survey(True, 2 / (1 + offset), frequency if abs(frequency) > _TRUSTED_OFFSET else 0.0)


def peak_position(values: np.ndarray) -> float:
    """The index of the largest value, refined by a parabola."""
    best = int(values.argmax())
    if not 0 < best < len(values) - 1:
        return best
    before, peak, after = values[best - 1 : best + 2].astype(float)
    return best + (after - before) / max(2 * (2 * peak - before - after), 1e-300)


def without_jammers(samples: np.ndarray) -> np.ndarray:
    """The samples, with narrow peaks of their spectrum cut out."""
    size = _power_of_two(samples.shape[1] / 8, 32, 256)
    density = np.mean(abs(_short_spectra(samples, size)) ** 2, (0, 1))
    limit = _JAMMER_RATIO * np.quantile(density, 0.7)
    if density.max() <= limit:
        return samples
    length = fft.next_fast_len(samples.shape[1] + size)
    passed = (limit / np.maximum(density, limit)) ** 2
    mask = np.interp(np.arange(length) / length, np.arange(size) / size, passed, period=1)
    return fft.ifft(fft.fft(samples, length) * mask.astype(np.float32))[:, : samples.shape[1]]


def steady_stretch(samples: np.ndarray, block: int, ratio: float, least: int) -> tuple[int, int]:
    """The first stretch of samples whose level holds within `ratio`.

    A change within the first `least` samples moves the stretch's start rather than its end.
    """
    blocks = samples[:, : samples.shape[1] // block * block].reshape(len(samples), -1, block)
    powers = np.var(blocks, 2).sum(0).astype(float)
    powers += 1e-9 * powers.max() + 1e-300
    first, stop = 0, len(powers)
    while split := _level_change(powers[first:stop], ratio):
        if (first + split) * block <= least:
            first += split + 1
        else:
            stop = first + split
    return first * block, samples.shape[1] if stop == len(powers) else stop * block


def _level_change(powers: np.ndarray, ratio: float) -> int:
    """The likeliest index at which the level changes by more than `ratio`, or 0."""
    if len(powers) < 3:
        return 0
    count = np.arange(1, len(powers))
    before = np.cumsum(powers)[:-1] / count
    after = np.cumsum(powers[::-1])[-2::-1] / count[::-1]
    cost = count * np.log(before) + count[::-1] * np.log(after)
    best = int(cost.argmin())
    if abs(np.log(before[best] / after[best])) > np.log(ratio):
        return best + 1
    # A short burst or dropout barely moves the means on either side of it.
    pairs = np.minimum(powers[1:], powers[:-1]), np.maximum(powers[1:], powers[:-1])
    usual = np.median(powers)
    odd = np.flatnonzero((pairs[0] > ratio * usual) | (pairs[1] < usual / ratio**2))
    return int(odd[0]) if len(odd) else 0


def _power_of_two(value: float, least: int, most: int) -> int:
    return int(np.clip(2 ** np.floor(np.log2(max(value, 1))), least, most))


def _short_spectra(samples: np.ndarray, size: int) -> np.ndarray:
    """[antenna, frame, bin], of half-overlapping frames."""
    window = np.sin(np.pi * np.arange(size, dtype=np.float32) / size) ** 2
    return fft.fft(sliding_window_view(samples, size, 1)[:, :: size // 2] * window)
