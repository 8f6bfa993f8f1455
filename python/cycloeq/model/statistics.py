"""The statistics that solvers take.

One convention holds everywhere: the later sample is not conjugated, and the cycle's phase is
that of the earlier one. Sample 0 of the stream has phase 0.
"""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class CyclicCorrelation:
    """values[a, b, k, lag] = mean over n of y[a, n + lag] conj(y[b, n]) exp(-2 pi j cycles[k] n).

    Lags run from 0, cycles are in turns a sample, and `count` is the number of samples. In the
    `conjugate` form y[b, n] is not conjugated.
    """

    values: np.ndarray
    cycles: np.ndarray
    count: int
    conjugate: bool = False

    def delayed(self, shift: int) -> "CyclicCorrelation":
        """The statistic of y[n - shift]."""
        turns = np.exp(-2j * np.pi * np.asarray(self.cycles) * shift)
        return replace(self, values=self.values * turns[:, None])


@dataclass(frozen=True, eq=False)
class BlockAutocorrelation:
    """values[a, b, p, lag] = mean over n = p (mod period) of y[a, n + lag] conj(y[b, n])."""

    values: np.ndarray
    count: int

    @property
    def period(self) -> int:
        return self.values.shape[2]

    def delayed(self, shift: int) -> "BlockAutocorrelation":
        """The statistic of y[n - shift]."""
        return replace(self, values=np.roll(self.values, shift, axis=2))

    def cyclic(self) -> CyclicCorrelation:
        """The same lag products at the cycles k / period."""
        values = np.fft.fft(self.values, axis=2) / self.period
        return CyclicCorrelation(values, np.arange(self.period) / self.period, self.count)


@dataclass(frozen=True, eq=False)
class CyclicMean:
    """values[a, p] = mean over n = p (mod period) of y[a, n], and power[a] = mean |y[a, n]|^2."""

    values: np.ndarray
    power: np.ndarray
    count: int

    def delayed(self, shift: int) -> "CyclicMean":
        """The statistic of y[n - shift]."""
        return replace(self, values=np.roll(self.values, shift, axis=1))


@dataclass(frozen=True, eq=False)
class TrainingFrames:
    """samples[frame, a, i]: the samples that each frame's training reaches.

    Each capture starts `precursors` samples before the first training symbol's lag 0. With T
    training symbols and L + 1 taps it holds (T - 1) sps + L + 1 samples.
    """

    samples: np.ndarray
    precursors: int = 0
