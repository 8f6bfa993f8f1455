"""Telling taps from estimation noise at a constant false-alarm rate."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..model.channel import ChannelEstimate
from ..model.errors import InputError


def significant(taps: np.ndarray, error_variance: np.ndarray, false_alarm: float) -> np.ndarray:
    """Marks the taps that noise alone would reach with a chance below `false_alarm`.

    The errors are Gaussian: circular, or real if all the taps are.
    """
    if not 0 < false_alarm <= 1:
        raise InputError(f"the false-alarm rate must be above 0 and at most 1, not {false_alarm}")
    level = -np.log(false_alarm) if taps.imag.any() else special.ndtri(false_alarm / 2) ** 2
    return abs(taps) ** 2 >= level * error_variance


def threshold_taps(estimate: ChannelEstimate, false_alarm: float = 1e-5) -> ChannelEstimate:
    """Zeroes the taps that do not stand out from their predicted error.

    Of the taps that are truly 0, the fraction `false_alarm` survives.

        keep a tap if |tap|^2 >= -ln(false_alarm) error_variance

    Özen et al., Section III-B, (47). Real taps get the level for a real Gaussian.

    Example:
        >>> noisy = cycloeq.ChannelEstimate([1, 0.2j, 0.4], error_variance=np.full((1, 3), 0.01))
        >>> abs(cycloeq.threshold_taps(noisy).taps)
        array([[1. , 0. , 0.4]])
    """
    if estimate.error_variance is None:
        raise InputError("this estimate has no error variance to set a threshold from")
    kept = significant(estimate.taps, estimate.error_variance, false_alarm)
    return replace(estimate, taps=estimate.taps * kept)


def detected_order(taps: np.ndarray, error_variance: np.ndarray, false_alarm: float = 1e-3) -> int:
    """The last significant tap; it is too late with a chance of about `false_alarm`."""
    kept = significant(taps, error_variance, false_alarm / taps.size).any(0)
    return int(np.flatnonzero(kept).max(initial=0))


def is_trusted(taps: np.ndarray, error_variance: np.ndarray) -> bool:
    """Noise alone gives taps about as strong as their predicted error."""
    margin = 2 + 4 / np.sqrt(taps.size)
    return bool(np.sum(abs(taps) ** 2) > margin * error_variance.sum())
