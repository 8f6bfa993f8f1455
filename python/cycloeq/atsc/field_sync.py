"""Finds a field sync, and estimates the channel from it by a-BLUE, iterative BLUE and CFAR."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import fft

from ..cycloeq_python import atsc as native
from ..estimators.cfar import significant, threshold_taps
from ..estimators.training import estimate_approximate_blue, estimate_blue
from ..model.channel import ChannelEstimate
from ..model.statistics import TrainingFrames
from .vsb import TRAINING, matched_spectrum, pulse_spectrum, response_from_taps, taps_from_response

SPAN, PRECURSORS = 576, 96  # taps: from 8.9 microseconds before the first strong path to 44.6 after

_LENGTH = len(TRAINING[0])
_SHARED, _ALTERNATING = (TRAINING[0] + TRAINING[1]) / 2, (TRAINING[0] - TRAINING[1]) / 2
_DETECTION = 22  # times the mean power; data reach it in one field of 10,000
_FALSE_ALARM = 1e-2  # a false tap costs less than a missed one
_FALSE_PATH = 1e-5  # of a tap in the plain correlation: about one false path in 70 field syncs
_HELD_POWER = 0.999  # a span that leaves out less than -30 dB is as good as the best
_FALSE_CONTRADICTION = 1e-8  # of a tap
# The a-BLUE's variances take the data's leakage to be white, but it fills only half of the band.
_LEAKAGE_DENSITY = 2
_NOISE_COLOUR = fft.ifft(pulse_spectrum(1024) ** 2)[:64]
_DELAYS = np.arange(*native.TRACKED_DELAYS)


def _correlate(spectrum: np.ndarray, symbols: np.ndarray) -> np.ndarray:
    return fft.ifft(spectrum * fft.fft(symbols, len(spectrum)).conj()) / (symbols @ symbols)


def find_field_sync(samples: np.ndarray) -> tuple[int, bool] | None:
    """Where the strongest path's field sync starts, and whether it is a second field's."""
    spectrum = matched_spectrum(samples)
    shared = _correlate(spectrum, _SHARED)[: len(samples) - _LENGTH]
    powers = abs(shared) ** 2
    start = int(np.argmax(powers))
    if not powers[start] > _DETECTION * powers.mean():
        return None
    alternating = samples[start : start + _LENGTH] @ _ALTERNATING
    return start, bool((alternating * shared[start].conj()).real < 0)


class FieldSync:
    """One field sync: samples without the pilot, from CAPTURE_MARGIN before it to as far after."""

    def __init__(self, capture: np.ndarray, second_field: bool) -> None:
        self._training = TRAINING[second_field]
        spectrum = matched_spectrum(capture)
        taps = _correlate(spectrum, self._training)[native.CAPTURE_MARGIN + _DELAYS]
        noise = np.median(abs(taps) ** 2) / np.log(2)
        self._correlation = taps * significant(taps, noise, _FALSE_PATH)
        first = _best_window(abs(self._correlation) ** 2)
        self._window = slice(first, first + SPAN)
        start = native.CAPTURE_MARGIN + _DELAYS[first]
        reached = fft.ifft(spectrum)[start : start + _LENGTH + SPAN - 1]
        self._frames = TrainingFrames(reached[None, None], PRECURSORS)
        self._approximate = estimate_approximate_blue(
            self._frames, self._training, SPAN - 1, data_power=native.SYMBOL_POWER
        )

    def responses(self) -> Iterator[tuple[str, np.ndarray]]:
        """Methods' names and their estimates, the cheapest first."""
        yield "ablue", self._response(self._approximate)
        yield "blue", self._response(self._iterate())

    def challenge(self, tracked: np.ndarray) -> np.ndarray | None:
        """The iterative BLUE's response, if the a-BLUE contradicts the `tracked` one."""
        found = self._approximate
        difference = found.taps - taps_from_response(tracked)[_DELAYS[self._window]]
        excess = replace(found, taps=difference / np.sqrt(_LEAKAGE_DENSITY))
        if threshold_taps(excess, _FALSE_CONTRADICTION).taps.any():
            return self._response(self._iterate())
        return None

    def _iterate(self) -> ChannelEstimate:
        return estimate_blue(
            self._frames,
            self._training,
            SPAN - 1,
            iterations=2,
            start=self._approximate,
            data_power=native.SYMBOL_POWER,
            noise_colour=_NOISE_COLOUR,
        )

    def _response(self, estimate: ChannelEstimate) -> np.ndarray:
        """Paths beyond the estimate's span keep what the plain correlation gave them."""
        taps = self._correlation.copy()
        taps[self._window] = threshold_taps(estimate, _FALSE_ALARM).taps[0]
        return response_from_taps(taps, _DELAYS[0])


def _best_window(powers: np.ndarray) -> int:
    """The first of SPAN taps that hold the most power, as near as can be to the usual place."""
    margin = 16  # for the pulse's tails
    sums = np.r_[0, np.cumsum(powers)]
    firsts = np.arange(len(powers) - SPAN + 1)
    held = sums[firsts + SPAN - margin] - sums[firsts + margin]
    good = firsts[held >= _HELD_POWER * held.max()]
    return int(good[np.argmin(abs(_DELAYS[good] + PRECURSORS))])


def review(capture: np.ndarray, second_field: bool, tracked: np.ndarray) -> np.ndarray | None:
    """For the receiver to call at each field sync while it is locked."""
    return FieldSync(capture, second_field).challenge(tracked)
