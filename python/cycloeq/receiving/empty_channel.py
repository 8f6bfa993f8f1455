"""Recognizing, for far less than a survey costs, that an empty channel is still empty."""

import numpy as np

_BLOCK = 256  # samples
_BURST = 1.5  # a block's power over the mean; the weakest signal that locks gives over 2
_CHANCE = 5  # deviations
_MOST_PASSED = 31  # windows between surveys


class EmptyChannel:
    """Compares each window with the last one in which a survey found only noise."""

    def __init__(self) -> None:
        self._usual = np.zeros(0)
        self._surveys = self._passes = 0

    def note(self, samples: np.ndarray) -> None:
        """The longer it has been empty, the more windows may pass without a survey."""
        self._usual = _correlations(samples - samples.mean(1, keepdims=True))
        self._surveys += 1
        self._passes = min(self._surveys // 2, _MOST_PASSED)

    def is_unchanged(self, samples: np.ndarray) -> bool:
        """In level, and in colour, which shows a signal even where an AGC hides its start."""
        if not self._passes:
            return False
        self._passes -= 1
        centred, power = samples - samples.mean(1, keepdims=True), self._usual[0].real
        size = samples.shape[1] // _BLOCK * _BLOCK
        blocks = centred[:, -size:].reshape(len(samples), -1, _BLOCK)
        loudest = np.mean(blocks.real**2 + blocks.imag**2, (0, 2)).max()
        change = abs(_correlations(centred) - self._usual).max()
        if loudest < _BURST * power and change < _CHANCE * power * np.sqrt(2 / size):
            return True
        self._passes = 0
        return False


def _correlations(centred: np.ndarray) -> np.ndarray:
    row = centred.ravel().astype(complex)
    return np.array([np.vdot(row[: len(row) - lag], row[lag:]) for lag in range(4)]) / len(row)
