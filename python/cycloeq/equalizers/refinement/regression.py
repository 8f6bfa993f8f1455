"""Least squares for the taps and the DC offset, from sent symbols that are known or believed."""

from dataclasses import dataclass

import numpy as np

from ..window import Window

LEAST_NOISE = 1e-7  # of the received power


@dataclass(frozen=True)
class Fit:
    """A channel laid out as in `Window`, each column's DC offset, and the noise power."""

    taps: np.ndarray
    dc: np.ndarray
    noise: float


@dataclass(frozen=True)
class Moments:
    """Sums over rows of X' X, X' y and |y|^2, where X's last column is the DC offset's."""

    normal: np.ndarray
    cross: np.ndarray
    energy: np.ndarray
    count: int

    @classmethod
    def of(cls, window: Window, sent: np.ndarray, spread: np.ndarray | None = None) -> "Moments":
        """Without the symbols' `spread`, the rows that earlier symbols reach are left out."""
        first = window.before if spread is None else 0
        x, rows = window.delayed(sent)[first:], window.rows[first:]
        x = np.c_[x, np.ones(len(x))]
        adjoint = x.conj().T
        normal = adjoint @ x
        if spread is not None:
            normal[:-1, :-1] += spread
        return cls(normal, adjoint @ rows, np.sum(abs(rows) ** 2, 0), len(rows))

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(
            self.normal + other.normal,
            self.cross + other.cross,
            self.energy + other.energy,
            self.count + other.count,
        )

    def solve(self, wanted: np.ndarray) -> tuple[Fit, np.ndarray]:
        """The fit of the `wanted` taps, and each one's variance for unit noise."""
        solution = np.zeros(self.cross.shape, complex)
        gains = np.zeros(self.cross.shape)
        patterns: dict[bytes, list[int]] = {}
        for column, pattern in enumerate(wanted.T):
            patterns.setdefault(pattern.tobytes(), []).append(column)
        for columns in patterns.values():
            used = np.flatnonzero(np.r_[wanted[:, columns[0]], True])[:, None]
            inverse = np.linalg.inv(self.normal[used, used.T] + 1e-9 * np.eye(len(used)))
            solution[used, columns] = inverse @ self.cross[used, columns]
            gains[used, columns] = inverse.diagonal().real[:, None]
        left = self.energy.sum() - np.vdot(solution, self.cross).real
        freedom = max((self.count - 1) * len(self.energy) - wanted.sum(), 1)
        return Fit(solution[:-1], solution[-1], max(left / freedom, LEAST_NOISE)), gains[:-1]
