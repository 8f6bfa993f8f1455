"""Least squares between measured nonzero cycles and those of a channel."""

import numpy as np
from scipy.linalg import lapack

from .factorization import extreme_vector

_MAX_STEPS = 40
_RANDOM_STARTS = 4
_SETTLED = 3e-4  # fall in the misfit, of the misfit


class CycleFit:
    """Fits observed[k, i, v, t] by the sum over j of h[i, j + t] conj(structure[k, j] h[v, j]).

    The observed values have norm 1 and their delays t run from -degree to degree. Each cycle k
    comes with its negative. A fit is a channel h[row, tap], with the share of the observed energy
    that it explains.
    """

    def __init__(self, observed: np.ndarray, structure: np.ndarray, free: np.ndarray) -> None:
        rows, length = free.shape
        tap = np.arange(length)
        self._free, self._lag = free, tap[:, None] - tap + length - 1
        products = (structure.T @ observed.reshape(len(structure), -1)).reshape(
            length, rows, rows, -1
        )
        by_tap = products[tap, :, :, self._lag]  # [later tap, earlier tap, i, v]
        self._products = by_tap.transpose(2, 0, 3, 1).reshape(rows * length, -1)
        self._overlap = structure.T @ structure.conj()

    def dominant(self) -> np.ndarray:
        """The best channel if the cycles were so many that no two lag products overlapped."""
        return extreme_vector(self._products, self._free, largest=True)[1]

    def scaled(self, rows: np.ndarray) -> tuple[np.ndarray, float]:
        """The fit of that channel at its best size."""
        return self._scaled(rows)[:2]

    def best(self, start: np.ndarray) -> tuple[np.ndarray, float]:
        """The best of the minima below that start and a few others, the same on every call."""
        drawn = np.random.default_rng(0).standard_normal((_RANDOM_STARTS, *start.shape, 2))
        starts = [start, self.dominant(), *(drawn.view(complex)[..., 0] * self._free)]
        fits = [self.descended(each) for each in starts]
        # A delay can fit as well as the channel does; the first start knows which is meant.
        enough = 1 - 1.01 * (1 - max(explained for _, explained in fits)) - 1e-9
        return next(fit for fit in fits if fit[1] >= enough)

    def descended(self, rows: np.ndarray) -> tuple[np.ndarray, float]:
        """The nearest best fit, by Levenberg-Marquardt."""
        rows, explained, gram = self._scaled(rows)
        kept = np.flatnonzero(np.repeat(self._free, 2))  # of the real and imaginary parts
        damping = 1e-3
        for _ in range(_MAX_STEPS):
            slope = (self._products @ rows.ravel() - (rows @ gram.T).ravel()).view(float)[kept]
            normal = self._normal(rows, gram)[kept][:, kept]
            normal.flat[:: len(kept) + 1] += damping * gram[0, 0].real
            *_, solved, failed = lapack.dposv(normal, slope)
            step = np.zeros(2 * rows.size)
            step[kept] = 0 if failed else solved
            tried = self._scaled(rows + step.view(complex).reshape(rows.shape))
            damping *= 0.3 if tried[1] > explained else 10
            if tried[1] > explained:
                rows, explained, gram = tried
            if not failed and 2 * slope @ solved < _SETTLED * max(1 - explained, 1e-9):
                break
        return rows, explained

    def _scaled(self, rows: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
        """Also the normal matrix for the model's first factor, with the second held still."""
        products, lag = (rows.T @ rows.conj()).ravel(), self._lag.ravel()
        correlation = np.bincount(lag, products.real) + 1j * np.bincount(lag, products.imag)
        gram = self._overlap * correlation[self._lag]
        along = np.vdot(rows, self._products @ rows.ravel()).real
        energy = max(np.vdot(rows, rows @ gram.T).real, 1e-300)
        size = abs(along) / energy
        return rows * np.sqrt(size), float(max(along, 0) * size), gram * size

    def _normal(self, rows: np.ndarray, gram: np.ndarray) -> np.ndarray:
        """The Gauss-Newton matrix, over real and imaginary parts in turn."""
        count, length = rows.shape
        padded = np.zeros((count, 3 * length), complex)
        padded[:, length - 1 : 2 * length - 1] = rows
        shifted = padded[:, np.arange(length)[:, None, None] + self._lag]  # [i, j, u, m]
        crossed = (shifted @ (self._overlap[..., None] * rows.T)).transpose(0, 2, 3, 1)
        plain = np.eye(count)[:, None, :, None] * gram[:, None]
        by_real, by_imaginary = plain + crossed, 1j * (plain - crossed)
        columns = np.stack([by_real, by_imaginary], -1).reshape(rows.size, -1)
        return np.ascontiguousarray(columns.T).view(float)
