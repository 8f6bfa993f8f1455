"""The 8-VSB signal as the receiver sees it: one complex sample a symbol, the pilot at frequency 0.

Frequencies are in turns a symbol, so the band runs from a little below 0 to a little above 1/2.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ..cycloeq_python import atsc as native
from ..model.pulses import root_raised_cosine_spectrum

SYMBOL_RATE: float = native.SYMBOL_RATE
SEGMENT: int = native.SEGMENT
TRAINING = native.training(False), native.training(True)
SEGMENT_SYNC = TRAINING[0][:4]

_PULSE_FLOOR = 0.1  # the pulse is not undone where it is over 10 dB down
_TONE = 16  # times the local power, which data pass in one bin of nine million
_BAND = np.arange(-native.EDGE_BINS, native.BLOCK // 2 + native.EDGE_BINS + 1)


class Start(NamedTuple):
    """A guess to lock from: the tuning of a segment's first symbol, and the channel's response."""

    tuning: Any
    response: np.ndarray
    method: str


@lru_cache(maxsize=8)
def pulse_spectrum(size: int) -> np.ndarray:
    """The transmitter's filter, which is also the matched one, at the bins of an FFT."""
    from_middle = (np.arange(size) / size + 0.25) % 1 - 0.5
    return root_raised_cosine_spectrum(2 * from_middle, native.ROLLOFF).astype(np.float32)


_PULSE = pulse_spectrum(native.BLOCK)[_BAND]


def response_from_taps(taps: np.ndarray, first_delay: int) -> np.ndarray:
    """The response over the band, from the impulse response after the matched filter."""
    circular = np.zeros(native.BLOCK, np.complex64)
    circular[first_delay + np.arange(len(taps))] = taps
    return fft.fft(circular)[_BAND] * _PULSE / np.maximum(_PULSE**2, _PULSE_FLOOR)


def taps_from_response(response: np.ndarray) -> np.ndarray:
    """The impulse response after the matched filter; negative delays count from the end."""
    spectrum = np.zeros(native.BLOCK, np.complex64)
    spectrum[_BAND] = response * _PULSE
    return fft.ifft(spectrum)


def matched_spectrum(samples: np.ndarray, padding: int = 0) -> np.ndarray:
    """The spectrum after the matched filter, with at least that many zeros added."""
    size = fft.next_fast_len(len(samples) + padding)
    return fft.fft(samples, size) * pulse_spectrum(size)


def over_local_level(spectrum: np.ndarray, groups: int) -> np.ndarray:
    """Each bin's power over the mean in its group of bins, which a few lines do not raise."""
    power = (abs(spectrum) ** 2).reshape(groups, -1)
    level = np.median(power[:, :: max(power.shape[1] // 256, 1)], axis=1, keepdims=True) / np.log(2)
    return (power / np.maximum(level, 1e-30)).ravel()


def without_tones(samples: np.ndarray) -> np.ndarray:
    """Less the pilot, and any spur or narrow jammer. Missing samples are zeros and stay so."""
    groups = 64
    received = samples != 0
    pilot = np.complex64(samples.sum() / max(received.sum(), 1))
    size = groups * fft.next_fast_len(-(-len(samples) // groups))
    spectrum = fft.fft(samples - received * pilot, size)
    spectrum[over_local_level(spectrum, groups) > _TONE] = 0
    return fft.ifft(spectrum)[: len(samples)] * received
