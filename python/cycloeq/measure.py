"""Statistics of samples held in an array, a row an antenna."""

import numpy as np

from .statistics import BlockAutocorrelation, CyclicCorrelation, CyclicMean, TrainingFrames


def _products(y: np.ndarray, lag: int, conjugate: bool = False) -> np.ndarray:
    later = np.pad(y[:, lag:], ((0, 0), (0, lag)))
    return later[:, None] * (y if conjugate else y.conj())


def measure_cyclic_correlation(
    samples: np.ndarray, cycles: np.ndarray, max_lag: int, conjugate: bool = False
) -> CyclicCorrelation:
    y, cycles = np.atleast_2d(samples), np.asarray(cycles, float)
    turns = np.exp(-2j * np.pi * np.outer(np.arange(y.shape[1]), cycles)) / y.shape[1]
    values = np.stack([_products(y, lag, conjugate) @ turns for lag in range(max_lag + 1)], -1)
    return CyclicCorrelation(values, cycles, y.shape[1], conjugate)


def _fold(x: np.ndarray, period: int) -> np.ndarray:
    return np.stack([x[..., phase::period].mean(-1) for phase in range(period)], -1)


def measure_block_autocorrelation(
    samples: np.ndarray, period: int, max_lag: int
) -> BlockAutocorrelation:
    y = np.atleast_2d(samples)
    values = np.stack([_fold(_products(y, lag), period) for lag in range(max_lag + 1)], -1)
    return BlockAutocorrelation(values, y.shape[1])


def measure_cyclic_mean(samples: np.ndarray, period: int) -> CyclicMean:
    y = np.atleast_2d(samples)
    return CyclicMean(_fold(y, period), np.mean(abs(y) ** 2, 1), y.shape[1])


def capture_training_frames(
    samples: np.ndarray, period: int, length: int, precursors: int = 0, first: int = 0
) -> TrainingFrames:
    """Frames start at samples first, first + period, ...; time before sample 0 is silent."""
    y = np.pad(np.atleast_2d(samples), ((0, 0), (precursors, 0)))
    starts = range(first, y.shape[1] - length + 1, period)
    return TrainingFrames(np.array([y[:, start : start + length] for start in starts]), precursors)
