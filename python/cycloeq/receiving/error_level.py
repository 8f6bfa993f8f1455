"""How large a lock's decision errors usually are, and where they stop being usual."""

from dataclasses import dataclass

import numpy as np

from .layout import GROUP

_TOLERATED = 2  # times the usual error
_ALARM = 6  # summed excess, in groups of the usual error
_CLEAN_GROUPS = 4
_LEAST_ERROR = 1e-3  # nothing below this is trouble, however clean the signal was
_MEMORY = 8192  # symbols
_MOST_BURSTY = 16


@dataclass(frozen=True)
class ErrorLevel:
    """All arrays of errors hold the mean square of each group.

    Attributes:
        mean: the usual squared error, from `count` symbols.
        burstiness: how many symbols count as one. A notch makes errors narrowband, and their
            power then swings far more than white noise's.
    """

    mean: float
    burstiness: float = 2.0
    count: float = 0.0

    def updated(self, errors: np.ndarray) -> "ErrorLevel":
        mean, count = max(float(errors.mean()), 1e-9), GROUP * len(errors)
        blocks = errors[: len(errors) // 4 * 4].reshape(-1, 4).mean(1) / mean
        burstiness = self.burstiness
        if len(blocks) > 1:
            seen = np.clip(4 * GROUP * blocks.var(ddof=1), 1, _MOST_BURSTY)
            burstiness += (seen - burstiness) * count / (count + (2048 if self.count else 256))
        past = min(self.count, 3 * count, _MEMORY)
        if np.log(mean / self.mean) ** 2 * count > 9 * burstiness:
            past = 0
        total = past + count
        return ErrorLevel((past * self.mean + count * mean) / total, float(burstiness), total)

    def first_trouble(self, errors: np.ndarray) -> int:
        """The group at which the errors rise beyond chance, by Page's test; else their count."""
        total = np.cumsum(errors / max(self.mean, _LEAST_ERROR) - _TOLERATED)
        excess = total - np.minimum.accumulate(np.minimum(total, 0))
        alarms = np.flatnonzero(excess > _ALARM * self.burstiness)
        if not len(alarms):
            return len(errors)
        calm = np.flatnonzero(excess[: alarms[0]] == 0)
        return int(calm[-1]) + 1 if len(calm) else 0

    def first_clear(self, errors: np.ndarray) -> int | None:
        """The group, after the first, from which the errors are as usual again."""
        is_low = errors[1:] < _TOLERATED * max(self.mean, _LEAST_ERROR)
        if len(is_low) < _CLEAN_GROUPS:
            return None
        runs = np.convolve(is_low, np.ones(_CLEAN_GROUPS), "valid") == _CLEAN_GROUPS
        return int(runs.argmax()) + 1 if runs.any() else None
