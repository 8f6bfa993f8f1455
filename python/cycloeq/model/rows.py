"""An oversampled signal as rows at the symbol rate: row a sps + p holds y[a, k sps + p]."""

import numpy as np
from numpy.typing import DTypeLike


def to_rows(taps: np.ndarray, sps: int, dtype: DTypeLike = complex) -> np.ndarray:
    """[antenna, sample] as [row, symbol], filled out with zeros to a whole symbol."""
    taps = np.atleast_2d(taps)
    whole = np.zeros((len(taps), -(-taps.shape[1] // sps) * sps), dtype)
    whole[:, : taps.shape[1]] = taps
    return whole.reshape(len(taps), -1, sps).transpose(0, 2, 1).reshape(len(taps) * sps, -1)


def to_taps(rows: np.ndarray, sps: int, order: int) -> np.ndarray:
    """The inverse of `to_rows`, cut to `order` + 1 taps."""
    phases = rows.reshape(-1, sps, rows.shape[1])
    return phases.transpose(0, 2, 1).reshape(len(phases), -1)[:, : order + 1]


def window_covariance(correlation: np.ndarray, length: int) -> np.ndarray:
    """[i, m, v, n] = E x[i, k - m] conj(x[v, k - n]), from a long enough [i, v, t + reach]."""
    age = np.arange(length)
    return correlation[..., age - age[:, None] + correlation.shape[2] // 2].transpose(0, 2, 1, 3)
