"""The samples that a training burst reaches: y = A h + H d + noise.

A holds the training, h the channel, and d the unknown data on either side. Samples and taps are
interleaved by antenna, so that one symbol is a shift by `stride` = sps * antennas entries.
"""

import numpy as np
from scipy import fft, linalg


def convolve(training: np.ndarray, taps: np.ndarray, stride: int) -> np.ndarray:
    """A h."""
    out = np.zeros((len(training) - 1) * stride + len(taps), np.result_type(training, taps))
    for phase in range(min(stride, len(taps))):
        out[phase::stride] = np.convolve(training, taps[phase::stride])
    return out


def correlate(training: np.ndarray, columns: np.ndarray, stride: int) -> np.ndarray:
    """A' x for each column x."""
    rows, count = columns.shape
    size = fft.next_fast_len(-(-rows // stride))
    padded = np.zeros((size * stride, count), columns.dtype)
    padded[:rows] = columns
    spectrum = fft.fft(padded.reshape(size, -1), axis=0) * fft.fft(training, size).conj()[:, None]
    out = fft.ifft(spectrum, axis=0).reshape(-1, count)[: rows - (len(training) - 1) * stride]
    return out if "c" in (training.dtype.kind, columns.dtype.kind) else out.real


def data_sums(terms: np.ndarray, length: int, stride: int) -> np.ndarray:
    """out[r] = the sum of terms[r - k stride] over the data symbols: all k but 0 to length - 1."""
    taps, rest = len(terms), terms.shape[1:]
    span = -(-taps // stride)
    sums = np.zeros((span * stride, *rest), terms.dtype)
    sums[:taps] = terms
    sums = sums.reshape(span, stride, *rest).cumsum(0)
    out = np.zeros((length + span - 1, stride, *rest), terms.dtype)
    out[: span - 1] = sums[-1] - sums[:-1]
    out[length:] += sums[:-1]
    return out.reshape(-1, *rest)[: (length - 1) * stride + taps]


def covariance_band(taps: np.ndarray, noise: np.ndarray, length: int, stride: int) -> np.ndarray:
    """K = H H' + N as band[r, d] = K[r + d, r]; noise[a, d] is that band at antenna a's rows."""
    antennas, lags = noise.shape
    reach = int(np.ptp(np.flatnonzero(taps))) + 1 if taps.any() else 1
    width = min(max(reach, lags), (length - 1) * stride + len(taps))
    later = np.lib.stride_tricks.sliding_window_view(np.pad(taps, (0, width - 1)), width)
    band = data_sums(later * taps.conj()[:, None], length, stride)
    band.reshape(-1, antennas, width)[..., :lags] += noise[:, :width]
    return band


class WeightedFit:
    """Generalized least squares, (A' K^-1 A)^-1 A' K^-1 y, for K = H H' + N.

    K is banded. Shifted by a symbol it changes by rank 2, and A's columns are shifts of each
    other, so A' K^-1 A follows from a few solutions with K, by sums along its diagonals.

    Args:
        taps: the channel that H is built from, times the data's amplitude.
        noise: as `covariance_band` takes it.
        support: the indices of the taps to fit; by default all.
    """

    def __init__(
        self,
        training: np.ndarray,
        taps: np.ndarray,
        noise: np.ndarray,
        stride: int,
        support: np.ndarray | None = None,
    ) -> None:
        self._training, self._stride = training, stride
        self._taps = taps.astype(np.result_type(training, taps, noise))
        band = covariance_band(self._taps, noise, len(training), stride)
        self._rows = len(band)
        self._factor = linalg.cholesky_banded(
            band.T, overwrite_ab=True, lower=True, check_finite=False
        )
        self._support = slice(None) if support is None else support
        gram = self._gram()[self._support][:, self._support]
        lower = linalg.cholesky(gram, lower=True, overwrite_a=True, check_finite=False)
        self._root = linalg.get_lapack_funcs("trtri", [lower])(lower, lower=True)[0]

    @property
    def variance(self) -> np.ndarray:
        """Of each tap's error, if K is right."""
        return self._spread(np.sum(abs(self._root) ** 2, 0))

    def solve(self, samples: np.ndarray) -> np.ndarray:
        matched = correlate(self._training, self._weigh(samples[:, None]), self._stride)[:, 0]
        return self._spread(((self._root @ matched[self._support]).conj() @ self._root).conj())

    def matrix(self) -> np.ndarray:
        """The matrix that `solve` applies."""
        columns = [convolve(self._training, tap, self._stride) for tap in np.eye(len(self._taps))]
        weighted = self._weigh(np.array(columns)[self._support].T).conj().T
        return self._spread(self._root.conj().T @ (self._root @ weighted))

    def _spread(self, fitted: np.ndarray) -> np.ndarray:
        out = np.zeros((len(self._taps), *fitted.shape[1:]), fitted.dtype)
        out[self._support] = fitted
        return out

    def _weigh(self, columns: np.ndarray) -> np.ndarray:
        return linalg.cho_solve_banded((self._factor, True), columns, check_finite=False)

    def _gram(self) -> np.ndarray:
        """The lower triangle of A' K^-1 A."""
        size, stride = len(self._taps), self._stride
        known = min(size, stride)
        columns = np.zeros((self._rows, known), self._taps.dtype)
        for column in range(known):
            columns[column::stride, column][: len(self._training)] = self._training
        gram = np.empty((size, size), self._taps.dtype)
        gram[:, :known] = correlate(self._training, self._weigh(columns), stride)
        if size > stride:
            gram[:stride, stride:] = 0
            gram[stride:, stride:] = self._gram_steps()
            for row in range(stride, size):
                gram[row, stride : row + 1] += gram[row - stride, : row + 1 - stride]
        return gram

    def _gram_steps(self) -> np.ndarray:
        """G[i + stride, j + stride] - G[i, j], for G = A' K^-1 A.

        K0 and K1 are K without its last and its first symbol. The inverse of each is K^-1 less a
        term of rank `stride`, and K1 = K0 - e e' + f f', for the responses e and f to the data
        symbols before and after the training.
        """
        stride, rows, shifted = self._stride, self._rows, len(self._taps) - self._stride
        first, last, data = slice(stride), slice(stride, 2 * stride), slice(2 * stride, None)
        probes = np.zeros((rows, 2 * stride + 2), self._taps.dtype)
        probes[:stride, first] = probes[-stride:, last] = np.eye(stride)
        probes[:shifted, -2] = self._taps[stride:]
        probes[rows - len(self._taps) : -stride, -1] = self._taps[:shifted]
        solved = self._weigh(probes)
        inner = probes.conj().T @ solved
        seen = correlate(self._training, solved, stride)

        through_last = np.linalg.solve(inner[last, last], inner[last, data])
        edges = seen[:shifted, data] - seen[:shifted, last] @ through_last
        capacitance = np.diag([-1, 1]) + inner[data, data] - inner[data, last] @ through_last
        outer = np.hstack([seen[stride:, first], seen[:shifted, last], edges])
        middle = linalg.block_diag(inner[first, first], -inner[last, last], -capacitance)
        return outer @ np.linalg.solve(middle, outer.conj().T)
