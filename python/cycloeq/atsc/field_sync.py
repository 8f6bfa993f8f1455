"""Finds a field sync, and estimates the channel from it."""

from collections.abc import Iterator

import numpy as np
from scipy import fft, signal

from ..cycloeq_python import atsc as native
from .vsb import TRAINING, pulse_spectrum, response_from_taps

_SHARED, _ALTERNATING = (TRAINING[0] + TRAINING[1]) / 2, (TRAINING[0] - TRAINING[1]) / 2
_DETECTION = 22  # times the mean power; data reaches it in one field of 10,000


def _correlate(samples: np.ndarray, symbols: np.ndarray) -> np.ndarray:
    return signal.oaconvolve(samples, symbols[::-1], "valid")


def _matched(samples: np.ndarray) -> np.ndarray:
    size = fft.next_fast_len(len(samples))
    return fft.ifft(fft.fft(samples, size) * pulse_spectrum(size))[: len(samples)]


def find_field_sync(samples: np.ndarray) -> tuple[int, bool] | None:
    """Where the strongest path's field sync starts, and whether it is a second field's."""
    samples = _matched(samples)
    shared = _correlate(samples, _SHARED)
    powers = abs(shared) ** 2
    start = int(np.argmax(powers))
    if not powers[start] > _DETECTION * powers.mean():
        return None
    alternating = samples[start : start + len(_ALTERNATING)] @ _ALTERNATING
    return start, bool((alternating * shared[start].conj()).real < 0)


def estimate_from_training(
    capture: np.ndarray, second_field: bool
) -> Iterator[tuple[str, np.ndarray]]:
    """Methods' names and responses, the cheapest first."""
    training = TRAINING[second_field]
    taps = _correlate(_matched(capture), training) / (training @ training)
    powers = abs(taps) ** 2
    strong = taps * (powers > 12 * np.median(powers))
    yield "correlation", response_from_taps(strong, -native.CAPTURE_MARGIN)


def review(capture: np.ndarray, second_field: bool, tracked: np.ndarray) -> np.ndarray | None:
    return None
