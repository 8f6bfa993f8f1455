"""Finding where decisions go bad, and naming what the samples there show."""

import numpy as np

_TOLERATED = 2  # times the usual error
_ALARM = 6  # summed excess, in groups of the usual error
_CLEAN_GROUPS = 4
_LEAST_ERROR = 1e-3  # nothing below this is trouble, however clean the signal was
_ZERO_RUN = 16  # samples
_GAIN_STEP = 4  # in power


def first_trouble(errors: np.ndarray, usual: float) -> int:
    """The group at which the errors rise beyond chance, by Page's test; their count if none."""
    total = np.cumsum(errors / max(usual, _LEAST_ERROR) - _TOLERATED)
    excess = total - np.minimum.accumulate(np.minimum(total, 0))
    alarms = np.flatnonzero(excess > _ALARM)
    if not len(alarms):
        return len(errors)
    calm = np.flatnonzero(excess[: alarms[0]] == 0)
    return int(calm[-1]) + 1 if len(calm) else 0


def first_clear(errors: np.ndarray, usual: float) -> int | None:
    """The group, after the first, from which the errors are as usual again."""
    is_low = errors[1:] < _TOLERATED * max(usual, _LEAST_ERROR)
    if len(is_low) < _CLEAN_GROUPS:
        return None
    runs = np.flatnonzero(np.convolve(is_low, np.ones(_CLEAN_GROUPS), "valid") == _CLEAN_GROUPS)
    return int(runs[0]) + 1 if len(runs) else None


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
