"""The spectrum of what the channel does not explain: noise, jammers and neighbours."""

from dataclasses import dataclass

import numpy as np

from ..cycloeq_python import tracking as native
from ..equalizers.design import noise_covariance

_MOST_LAGS = 128
_WHITENER_ORDER = 8
_MEMORY = 12  # measurements
_CAUTION = 2  # measurements; a jammer that fades will be back
_FLOOR = 1e-3  # of the noise's own power; an empty band must not look noiseless


@dataclass(frozen=True, eq=False)
class NoiseSpectrum:
    """A running mean of correlations [a, b, lag], over `count` samples."""

    correlation: np.ndarray
    count: float

    @classmethod
    def measure(cls, residual: np.ndarray, lags: int) -> "NoiseSpectrum":
        lags, size = min(lags, _MOST_LAGS), residual.shape[1]
        # Cut off abruptly, a jammer would spread over the band.
        ramp = np.sin(np.pi / 2 * (np.arange(size // 8) + 0.5) / max(size // 8, 1)) ** 2
        taper = np.concatenate([ramp, np.ones(size - 2 * len(ramp)), ramp[::-1]])
        padded = np.zeros((len(residual), size + lags - 1), np.complex64)
        padded[:, :size] = residual * taper
        weight = float(taper @ taper)
        sums = [[native.correlate(later, row[:size]) for row in padded] for later in padded]
        return cls(np.array(sums) / weight, weight)

    @property
    def power(self) -> float:
        return float(self.correlation[..., 0].trace().real / len(self.correlation))

    def merged(self, newer: "NoiseSpectrum") -> "NoiseSpectrum":
        """The past counts for less when the level has changed by more than chance."""
        change = np.log(max(newer.power, 1e-30) / max(self.power, 1e-30))
        count = min(self.count, _MEMORY * newer.count)
        if change**2 * newer.count > 9:
            count = min(count, 4 / change**2 + _CAUTION * newer.count * (change < 0))
        total = count + newer.count
        return NoiseSpectrum(
            (count * self.correlation + newer.count * newer.correlation) / total, total
        )

    def scaled(self, power_ratio: float) -> "NoiseSpectrum":
        return NoiseSpectrum(self.correlation * power_ratio, self.count)

    def whitener(self) -> np.ndarray:
        """A short filter that roughly flattens the noise of every antenna."""
        mean = self.correlation.trace()[None, None, : _WHITENER_ORDER + 1].copy()
        mean[..., 0] = mean[..., 0].real * 1.01 + 1e-30
        return np.concatenate([[1], -_predictor(mean, self.count)[0]])

    def model(self, lags: int, least: float) -> np.ndarray:
        """Correlations of the autoregressive process that the measurement supports.

        White noise then stays white, in place of the ripple that sample correlations have.
        """
        antennas = len(self.correlation)
        measured = self.correlation.copy()
        measured[..., 0] += np.diag(_FLOOR * measured[..., 0].diagonal().real + least)
        predictor = _predictor(measured, self.count)
        order = predictor.shape[1] // antennas
        if not order:
            return measured[..., :1]
        # Longest lag first, so that each lag's predecessors are one run of rows.
        rows = np.zeros((max(lags, order + 1), antennas, antennas), complex)
        rows[-order - 1 :] = measured[..., order::-1].transpose(2, 0, 1)
        for row in range(len(rows) - order - 2, -1, -1):
            rows[row] = predictor @ rows[row + 1 : row + 1 + order].reshape(-1, antennas)
        return rows[::-1].transpose(1, 2, 0)


def _predictor(correlation: np.ndarray, count: float) -> np.ndarray:
    """[A1 A2 ...] with v[n] = A1 v[n - 1] + ... + innovation, of the order that pays its way."""
    antennas, _, lags = correlation.shape
    shape = (antennas, lags, antennas, lags)
    by_time = noise_covariance(correlation, lags).reshape(shape).transpose(1, 0, 3, 2)
    covariance = by_time.reshape(antennas * lags, -1)
    errors = np.log(np.linalg.cholesky(covariance).diagonal().real ** 2)
    scores = count * errors.reshape(lags, antennas).sum(1) + 3 * antennas**2 * np.arange(lags)
    past = slice(antennas, antennas * (int(scores.argmin()) + 1))
    return np.linalg.solve(covariance[past, past], covariance[past, :antennas]).conj().T
