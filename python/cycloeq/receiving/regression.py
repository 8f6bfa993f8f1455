"""Least squares for a channel's taps, from the symbols that were probably sent."""

import numpy as np
from scipy.linalg import toeplitz

from ..cycloeq_python import tracking as native


class Regression:
    """Samples against sent symbols, over the samples whose symbols are all given.

    Sample `first` of each row is where tap 0 puts the first symbol. `doubt` is the symbols'
    mean posterior variance: with it, a step is one of expectation-maximization.
    """

    def __init__(
        self,
        samples: np.ndarray,
        sent: np.ndarray,
        sps: int,
        length: int,
        first: int = 0,
        doubt: float = 0.0,
    ) -> None:
        start = max(length - sps, -first, 0)
        stop = max(start, min(sps * len(sent), samples.shape[1] - first))
        pulses = np.zeros(sps * (len(sent) + 1), np.complex64)
        pulses[sps::sps] = sent
        self.rows = slice(first + start, first + stop)
        self.count = stop - start
        self._pulses = pulses[sps + start - length + 1 : sps + stop]
        self._samples = samples[:, self.rows]
        self._length, self._doubt = length, doubt / sps

    def residual(self, taps: np.ndarray) -> np.ndarray:
        return self._samples - np.array([native.convolve(self._pulses, row) for row in taps])

    def normal_equations(
        self, taps: np.ndarray, whitener: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(N, g, v): the correction d to each antenna's taps solves N d = g, leaving noise v.

        N is taken as Toeplitz, which errs only in proportion to d.
        """
        pulses = native.convolve(self._pulses, whitener)
        residual = np.array([native.convolve(row, whitener) for row in self.residual(taps)])
        count, length = residual.shape[1], self._length
        gradient = np.array([native.correlate(pulses, row)[::-1].conj() for row in residual])

        padded = np.zeros(count + length - 1, np.complex64)
        padded[:count] = pulses[length // 2 : length // 2 + count]
        normal = toeplitz(native.correlate(padded, padded[:count]))
        if self._doubt:
            spread = np.correlate(np.pad(whitener, (0, length - 1)), whitener)
            unsure = toeplitz(self._doubt * count * spread)
            normal += unsure
            gradient -= taps @ unsure.T
        normal[np.diag_indices(length)] *= 1 + 1e-6

        energy = np.sum(abs(residual) ** 2, 1)
        explained = np.sum(gradient.conj() * np.linalg.solve(normal, gradient.T).T, 1).real
        left = np.maximum(energy - explained, energy * length / count / 4)
        return normal, gradient, left / max(count - length, 1) + 1e-30
