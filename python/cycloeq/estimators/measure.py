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
    """Lags 0 to `max_lag`, at any real `cycles` in turns a sample."""
    cycles = np.array(cycles, float).ravel()
    values, _, count = _measure(native.CyclicCorrelationKernel, samples, cycles, max_lag, conjugate)
    return CyclicCorrelation(values, cycles, count, conjugate)


def measure_block_autocorrelation(
    samples: np.ndarray, period: int, max_lag: int
) -> BlockAutocorrelation:
    """Lags 0 to `max_lag`, at each phase of `period` samples."""
    values, _, count = _measure(native.BlockAutocorrelationKernel, samples, period, max_lag)
    return BlockAutocorrelation(values, count)


def measure_cyclic_mean(samples: np.ndarray, period: int) -> CyclicMean:
    """The mean at each phase of `period` samples, and the power."""
    return CyclicMean(*_measure(native.CyclicMeanKernel, samples, period))


def capture_training_frames(
    samples: np.ndarray, period: int, length: int, precursors: int = 0, first: int = 0
) -> TrainingFrames:
    """Frames start at samples first, first + period, ...; time before sample 0 is silent."""
    frames, _, _ = _measure(
        native.TrainingCaptureKernel, samples, period, length, precursors, first
    )
    return TrainingFrames(frames, precursors)
