"""The channel without a field sync: equalize by the symbols' kurtosis, then correlate."""

import numpy as np
from scipy import fft

from ..cycloeq_python import atsc as native
from .vsb import SEGMENT, SEGMENT_SYNC, matched_spectrum, response_from_taps

LONGEST = 75 * SEGMENT  # symbols to use: more would cost time and assume a stiller channel

_REACHES = (24, 96, 384, 768)  # of the equalizer, in symbols; a short one converges on less data
_STEPS = 8  # at each reach
_OPEN_EYE = 0.7  # the segment syncs' gain at the output; 1 if the equalizer is right
_REAL_TAP = 10  # times the median power, which noise passes once in 1,024 taps
_DEEPEST_NOTCH = 1e-3  # of the mean power; whitening a deeper one would only raise the noise
_LEAST_CURVATURE = 0.2  # a closed eye's kurtosis is nearly Gaussian, and Newton's step endless
_PADDING = 2 * _REACHES[-1]


def estimate_blindly(samples: np.ndarray) -> tuple[int, np.ndarray] | None:
    """Where a segment starts, and the channel's response; None if the eye stays closed.

    `samples` are tuned, and without the pilot or other tones.
    """
    count = len(samples)
    matched = matched_spectrum(samples, _PADDING)
    symbols = _open_eye(_whiten(matched, count), count)
    syncs = _match_syncs(symbols)
    start = int(np.argmax(abs(syncs)))
    if abs(syncs[start]) * np.sqrt(native.SYMBOL_POWER) < _OPEN_EYE:
        return None
    symbols *= np.sign(syncs[start]) / (count * np.sqrt(native.SYMBOL_POWER))
    first, end = native.TRACKED_DELAYS
    taps = fft.ifft(matched * fft.fft(symbols, len(matched)).conj())[np.arange(first, end)]
    powers = abs(taps) ** 2
    return start, response_from_taps(taps * (powers > _REAL_TAP * np.median(powers)), first)


def _match_syncs(signal: np.ndarray) -> np.ndarray:
    """The gain that the segment sync has at each place in a segment."""
    folded = signal[: len(signal) // SEGMENT * SEGMENT].reshape(-1, SEGMENT).mean(0)
    weights = SEGMENT_SYNC / (SEGMENT_SYNC @ SEGMENT_SYNC)
    return np.sum([weight * np.roll(folded, -n) for n, weight in enumerate(weights)], axis=0)


def _whiten(spectrum: np.ndarray, count: int) -> np.ndarray:
    """Scaled so that the real part of the signal is white, and of power 1/4."""
    size, reach = len(spectrum), _REACHES[-1]
    lags = np.arange(-reach, reach + 1)
    correlation = fft.ifft(abs(spectrum) ** 2).real / count
    tapered = np.zeros(size, np.float32)
    tapered[lags] = correlation[lags] * (1 - abs(lags) / reach)
    both_sides = 2 * fft.fft(tapered).real
    return spectrum / np.sqrt(np.maximum(both_sides, _DEEPEST_NOTCH * both_sides.mean()))


def _open_eye(white: np.ndarray, count: int) -> np.ndarray:
    """Real symbols of unit power, by Newton steps towards the least kurtosis."""
    size = len(white)
    syncs = _match_syncs(fft.ifft(white)[:count])
    taps = np.zeros(size, np.complex64)
    taps[0] = syncs[np.argmax(abs(syncs))].conj()  # the strongest path's phase
    for reach in np.repeat(_REACHES, _STEPS):
        symbols = fft.ifft(white * fft.fft(taps)).real[:count]
        level = symbols.std()
        symbols /= level
        taps /= 2 * level
        cubes = symbols * symbols * symbols
        kurtosis = float(cubes @ symbols) / count
        gradient = fft.ifft(fft.fft(cubes - kurtosis * symbols, size) * white.conj()) / count
        lags = np.arange(-reach, reach + 1)
        taps[lags] -= gradient[lags] / max(3 - kurtosis, _LEAST_CURVATURE)
    return symbols
