"""Statistics of samples held in an array, a row an antenna.

They run on the blocks' kernels: samples are single precision and sums double. A product whose
later sample is past the end is 0.
"""

from typing import Any

import numpy as np

from .. import cycloeq_python as native
from ..model.arrays import by_antenna, construct
from ..model.errors import InputError
from ..model.statistics import BlockAutocorrelation, CyclicCorrelation, CyclicMean, TrainingFrames


def _measure(kind: type, samples: np.ndarray, *settings: Any) -> tuple[np.ndarray, np.ndarray, int]:
    rows = by_antenna(samples)
    if rows.size == 0:
        raise InputError("there are no samples to measure")
    kernel = construct(kind, len(rows), *settings)
    kernel.push(rows)
    return kernel.take()


def measure_cyclic_correlation(
    samples: np.ndarray, cycles: np.ndarray, max_lag: int, conjugate: bool = False
) -> CyclicCorrelation:
    """Lags 0 to `max_lag`, at any real `cycles` in turns a sample.

        values[a, b, k, lag] = mean over n of y[a, n + lag] conj(y[b, n]) exp(-2 pi j cycles[k] n)

    Example:
        >>> statistic = cycloeq.measure_cyclic_correlation([2, 0, 2, 0], [0, 0.5], max_lag=0)
        >>> statistic.values.real.ravel()
        array([2., 2.])
    """
    cycles = np.array(cycles, float).ravel()
    values, _, count = _measure(native.CyclicCorrelationKernel, samples, cycles, max_lag, conjugate)
    return CyclicCorrelation(values, cycles, count, conjugate)


def measure_block_autocorrelation(
    samples: np.ndarray, period: int, max_lag: int
) -> BlockAutocorrelation:
    """Lags 0 to `max_lag`, at each phase of `period` samples.

        values[a, b, p, lag] = mean over n = p (mod period) of y[a, n + lag] conj(y[b, n])

    Example:
        >>> statistic = cycloeq.measure_block_autocorrelation([2, 1j, 2, 1j], period=2, max_lag=0)
        >>> statistic.values.ravel()
        array([4.+0.j, 1.+0.j])
    """
    values, _, count = _measure(native.BlockAutocorrelationKernel, samples, period, max_lag)
    return BlockAutocorrelation(values, count)


def measure_cyclic_mean(samples: np.ndarray, period: int) -> CyclicMean:
    """The mean at each phase of `period` samples, and the power.

        values[a, p] = mean over n = p (mod period) of y[a, n]

    Example:
        >>> cycloeq.measure_cyclic_mean([1, 2j, 3, 4j], period=2).values
        array([[2.+0.j, 0.+3.j]])
    """
    return CyclicMean(*_measure(native.CyclicMeanKernel, samples, period))


def capture_training_frames(
    samples: np.ndarray, period: int, length: int, precursors: int = 0, first: int = 0
) -> TrainingFrames:
    """Frames start at samples first, first + period, ...; time before sample 0 is silent.

    Example:
        >>> cycloeq.capture_training_frames(np.arange(10), period=5, length=2).samples[:, 0].real
        array([[0., 1.],
               [5., 6.]])
    """
    frames, _, _ = _measure(
        native.TrainingCaptureKernel, samples, period, length, precursors, first
    )
    return TrainingFrames(frames, precursors)
