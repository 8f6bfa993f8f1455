"""Naming what the samples show where decisions go bad."""

import numpy as np

_ZERO_RUN = 16  # samples
_GAIN_STEP = 4  # in power


def cause(before: np.ndarray, after: np.ndarray, otherwise: str) -> str:
    """The event that sets those samples apart from the ones before them."""
    if not before.size or after.shape[1] < 4 * _ZERO_RUN:
        return otherwise
    if np.convolve(~after.any(0), np.ones(_ZERO_RUN), "valid").max() == _ZERO_RUN:
        return "silence"
    if is_clipped(after):
        return "clipping"
    was, now = (np.var(part.astype(complex), 1).sum() for part in (before, after))
    return otherwise if was / _GAIN_STEP <= now <= was * _GAIN_STEP else "gain-step"


def is_clipped(samples: np.ndarray) -> bool:
    """Whether I, Q or the magnitude often stands at its extreme."""
    for values in (abs(samples.real), abs(samples.imag), abs(samples)):
        peaks = values.max(1, keepdims=True)
        at_peak = np.count_nonzero((values >= peaks * (1 - 1e-5)) & (peaks > 0), 1)
        if at_peak.max() >= 4 + samples.shape[1] // 100:
            return True
    return False
