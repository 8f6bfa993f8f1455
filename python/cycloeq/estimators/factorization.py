"""The subspace factorization: a polynomial vector from the span of its Sylvester matrix."""

import numpy as np
from scipy import linalg


def extreme_vector(form: np.ndarray, free: np.ndarray, largest: bool) -> tuple[float, np.ndarray]:
    """The least or largest value of a Hermitian form over unit vectors that are 0 outside `free`.

    `form` has the shape of `free` twice, and the vector has it once.
    """
    kept = np.flatnonzero(free)
    matrix = form.reshape(free.size, -1)[kept[:, None], kept]
    index = len(kept) - 1 if largest else 0
    values, vectors = linalg.eigh(matrix, subset_by_index=(index, index), check_finite=False)
    if not len(values):  # LAPACK may find none in a cluster of equal eigenvalues
        values, vectors = (part[..., index, None] for part in np.linalg.eigh(matrix))
    vector = np.zeros(free.shape, complex)
    vector[free] = vectors[:, 0]
    return float(values[0]), vector


def channel_in_span(span: np.ndarray, structure: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The unit h[b, j] whose Sylvester matrix lies most nearly in a subspace.

    Entry (k, b) of the polynomial vector has the coefficients structure[k, j] h[b, j], and row
    (k, b, n) of its Sylvester matrix holds them from column n on.

    Args:
        span: [k, b, n, r]: orthonormal vectors r.
        structure: [k, j], with columns of equal norm.
        free: [b, j]: the taps that may be other than 0.
    """
    _, rows, window, rank = span.shape
    length = structure.shape[1]
    inner = np.tensordot(structure, span.conj(), (0, 0))  # [j, b, n, r]
    projected = np.zeros((rows, length, window + length - 1, rank), complex)
    tap = np.arange(length)[:, None]
    projected[:, tap, tap + np.arange(window)] = inner.transpose(1, 0, 2, 3)
    flat = projected.reshape(rows * length, -1)
    return extreme_vector(flat.conj() @ flat.T, free, largest=True)[1]


def factorize(
    laurent: np.ndarray, structure: np.ndarray, free: np.ndarray, window: int
) -> np.ndarray:
    """h, up to a scale, from the Laurent coefficients of S(z) = H(z) l*(1 / z).

    `laurent` is [k, b, a, t + degree], with a column a for each l, and H is as in
    `channel_in_span`. The block Toeplitz matrix of S keeps its anticausal columns: without them
    it is ill-conditioned when the first tap is small.
    """
    entries, rows, columns, lags = laurent.shape
    toeplitz = np.zeros((entries, rows, window, columns, lags + window - 1), complex)
    for shift in range(window):
        toeplitz[:, :, shift, :, shift : shift + lags] = laurent
    matrix = toeplitz.reshape(entries * rows * window, -1)
    rank = structure.shape[1] + window - 1
    if len(matrix) <= matrix.shape[1]:
        span = np.linalg.eigh(matrix @ matrix.conj().T)[1][:, -rank:]
    else:
        span = matrix @ np.linalg.eigh(matrix.conj().T @ matrix)[1][:, -rank:]
        span /= np.maximum(np.linalg.norm(span, axis=0), 1e-150)
    return channel_in_span(span.reshape(entries, rows, window, -1), structure, free)
