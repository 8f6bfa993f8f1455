"""The sequences that transmitters send. Both ends of a link compute them, so they never change."""

import itertools
import math
from typing import Literal

import numpy as np

from .errors import InputError

MAX_LENGTH = 65535
_MAX_ARRANGED = 64  # longer periods keep their first arrangement of peaks

# Middle exponents of a primitive polynomial of each degree.
_PRIMITIVE = {
    2: (1,),
    3: (2,),
    4: (3,),
    5: (3,),
    6: (5,),
    7: (6,),
    8: (7, 6, 1),
    9: (5,),
    10: (7,),
}


def gain_sequence(
    period: int,
    floor: float = 0.6,
    *,
    position: int = 0,
    peak: float | None = None,
    design: Literal["best", "conjecture", "vertex"] = "best",
) -> np.ndarray:
    """Lin and Wu's periodic gains: real, of unit mean power, one high and the rest low.

        gains[position]^2 = period (1 - floor) + floor,    every other gain^2 = floor

    Lin and Wu, Section IV-A, (4.12).

    Args:
        floor: the least power of any symbol. Lower floors estimate better and decode worse.
        position: where the highest gain stands.
        peak: the most power of any symbol, if the transmitter has a limit.
        design: how to meet that limit. "conjecture" keeps one peak and raises the floor;
            "vertex" keeps the floor and has as many peaks as the power allows; "best" takes
            the one with the lower predicted error.

    Example:
        >>> cycloeq.gain_sequence(4, floor=0.5) ** 2
        array([2.5, 0.5, 0.5, 0.5])
    """
    _check_length("the gain sequence's period", period, 2)
    if not 0 < floor < 1:
        raise InputError(f"the floor must be between 0 and 1, not {floor}")
    if not 0 <= position < period:
        raise InputError(f"the peak's position must be 0 to {period - 1}, not {position}")
    if peak is not None and not peak > 1:
        raise InputError(f"the peak power must be above the mean power of 1, not {peak}")
    if design not in ("best", "conjecture", "vertex"):
        raise InputError(f"unknown design {design!r}; choose best, conjecture, vertex")

    unlimited = period - (period - 1) * floor
    peak = unlimited if peak is None else min(peak, unlimited)
    powers = np.r_[peak, np.full(period - 1, (period - peak) / (period - 1))]
    if peak < unlimited and design != "conjecture":
        vertex = _vertex(period, floor, peak)
        if design == "vertex" or _is_better(vertex, powers):
            powers = vertex
    return np.sqrt(np.roll(powers, position))


def predicted_gain_error(gains: np.ndarray) -> float:
    """The channel error that periodic gains leave, up to a factor that they do not affect.

    The estimator divides by each line of the power sequence's spectrum but the one at DC.
    """
    powers = abs(np.asarray(gains)) ** 2
    lines = abs(np.fft.fft(powers)[1:] / powers.sum()) ** 2
    return float(np.mean(1 / lines)) if lines.min() > 1e-20 else math.inf


def hidden_sequence(period: int, power_ratio: float = 0.2) -> np.ndarray:
    """A real sequence to add to the data, with a low peak and equal lines at all but DC.

    Periods of 3, 7, 15, ... 1023 give an m-sequence, whose amplitude is constant, as in Tugnait and
    Luo, Section III-B.

        mean of sequence^2 = power_ratio, beside data of unit power

    Example:
        >>> abs(np.fft.fft(cycloeq.hidden_sequence(7, power_ratio=1))) ** 2
        array([1., 8., 8., 8., 8., 8., 8.])
    """
    _check_length("the hidden sequence's period", period, 2)
    if not 0 < power_ratio < math.inf:
        raise InputError(f"the power ratio must be positive, not {power_ratio}")
    degree = int(period).bit_length()
    if period == 2**degree - 1 and degree in _PRIMITIVE:
        sequence = _maximal_length(degree)
    else:
        sequence = _flat_low_peak(period)
    return sequence * np.sqrt(power_ratio / np.mean(sequence**2))


def training_sequence(length: int) -> np.ndarray:
    """Symbols of +-1 with low sidelobes in delay and in frequency.

    They are a Legendre sequence turned by a quarter, which about halves the sidelobe energy
    of an m-sequence when, as here, the sequence is not sent back to back. With p the first prime
    that is long enough, they are a stretch of

        s[n] = 1 if n is a square modulo p, else -1

    Example:
        >>> training = cycloeq.training_sequence(127)
        >>> int(abs(np.correlate(training, training, "full")[127:]).max())  # beside a peak of 127
        12
    """
    _check_length("the training's length", length, 1)
    prime = next(
        n
        for n in itertools.count(max(length, 3))
        if all(n % divisor for divisor in range(2, math.isqrt(n) + 1))
    )
    signs = np.full(prime, -1.0)
    signs[np.arange(prime, dtype=np.int64) ** 2 % prime] = 1
    return np.roll(signs, -((prime + 2) // 4 + (prime - length) // 2))[:length]


def _check_length(what: str, length: int, least: int) -> None:
    if not isinstance(length, int | np.integer) or not least <= length <= MAX_LENGTH:
        raise InputError(f"{what} must be a whole number, {least} to {MAX_LENGTH}, not {length}")


def _is_better(powers: np.ndarray, other: np.ndarray) -> bool:
    """The margin keeps rounding from settling a tie differently on another machine."""
    return predicted_gain_error(powers**0.5) < (1 - 1e-6) * predicted_gain_error(other**0.5)


def _vertex(period: int, floor: float, peak: float) -> np.ndarray:
    """As many peaks as the power allows, arranged so that no line of the spectrum is weak."""
    spare = period * (1 - floor) - (peak - floor) * np.arange(period)
    levels = floor + np.clip(spare, 0, peak - floor)
    powers = np.empty(period)
    powers[np.argsort(_scattered(period), kind="stable")] = levels
    improved = period <= _MAX_ARRANGED
    while improved:
        improved = False
        for first, second in itertools.combinations(range(1, period), 2):
            if powers[first] != powers[second]:
                swapped = powers.copy()
                swapped[[first, second]] = powers[[second, first]]
                if _is_better(swapped, powers):
                    powers, improved = swapped, True
    return powers


def _scattered(count: int) -> np.ndarray:
    """Numbers in [0, 1) that start at 0 and follow no line or parabola, in exact arithmetic."""
    prime = 1_000_003
    return np.arange(count, dtype=np.int64) ** 3 % prime * 618_034 % prime / prime


def _maximal_length(degree: int) -> np.ndarray:
    bits = [1] * degree
    for n in range(2**degree - 1 - degree):
        bits.append(sum(bits[n + tap] for tap in (0, *_PRIMITIVE[degree])) % 2)
    return 1 - 2.0 * np.array(bits)


def _flat_low_peak(period: int) -> np.ndarray:
    """Clips the peaks and levels the spectrum in turn, from several starts; keeps the lowest."""
    starts, lines = 8, period // 2 + 1
    phases = 2 * np.pi * _scattered(starts * lines).reshape(starts, lines)
    for _ in range(40):
        spectra = np.exp(1j * phases)
        spectra[:, 0] = 0
        if period % 2 == 0:
            spectra[:, -1] = np.where(spectra[:, -1].real < 0, -1, 1)
        sequences = np.fft.irfft(spectra, period, norm="ortho")
        phases = np.angle(np.fft.rfft(np.clip(sequences, -1, 1)))
    return sequences[np.round(abs(sequences).max(1), 6).argmin()]
