"""Blind equalizers from the symbols' modulus, solved in one batch."""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from .framing import find_place, strongest_line
from .layout import Layout

_ITERATIONS = 60
_SETTLED = 1e-3  # relative fall in cost
_WEAKEST_DIRECTION = 1e-3  # of the mean eigenvalue


class Snapshots:
    """Samples at 2 a symbol, seen through an equalizer of +-`reach` symbols.

    Taps are [antenna, tap], latest sample first, and output n is for time 2 n.
    """

    def __init__(self, samples: np.ndarray, reach: int) -> None:
        self.samples, self.reach = samples, reach
        self.lead = 2 * reach - 1
        self._padded = np.pad(samples, ((0, 0), (2 * reach, 2 * reach)))

    def output(self, taps: np.ndarray) -> np.ndarray:
        return self._rows @ taps.ravel().astype(np.complex64)

    def spike(self, delay: int) -> np.ndarray:
        """Taps that whiten the signal around one instant, `delay` samples late."""
        taps = np.zeros((len(self.samples), 4 * self.reach), np.complex64)
        taps[np.argmax(np.var(self.samples, 1)), self.lead - delay] = 1
        values, vectors = self._eigen
        softened = (
            vectors.conj().T @ taps.ravel() * np.sqrt(values) / (values + 0.1 * values.mean())
        )
        return (vectors @ softened).reshape(taps.shape)

    def for_gains(self, gains: np.ndarray) -> np.ndarray:
        """Taps whose output's power follows the gains best: the Gaussian likelihood's maximum."""
        rows = self._whitened[0] / abs(gains[:, None]).astype(np.float32)
        return self._taps(linalg.eigh(_gram(rows), subset_by_index=(0, 0))[1][:, 0])

    def polished(self, layout: Layout, taps: np.ndarray) -> np.ndarray:
        """The nearest taps at which the data's modulus is most nearly constant."""
        rows, _ = self._whitened
        output = self.output(taps)
        weights = rows.conj().T @ output / len(rows)
        undo = np.ones(len(rows))
        if layout.link.scheme == "periodic":
            undo = 1 / layout.gains[layout.slots(find_place(layout, output), len(rows))]
        if layout.alphabet.is_real:
            undo = undo * _derotation(output * undo)
        if layout.link.scheme == "periodic" or layout.alphabet.is_real:
            rows = rows * undo[:, None].astype(np.complex64)
        return self._taps(_minimize_dispersion(rows, weights, layout.alphabet.is_real))

    @cached_property
    def _rows(self) -> np.ndarray:
        windows = sliding_window_view(self._padded, 4 * self.reach, 1)
        latest_first = windows[:, : self.samples.shape[1] : 2, ::-1].transpose(1, 0, 2)
        return np.ascontiguousarray(latest_first).reshape(len(latest_first), -1)

    @cached_property
    def _eigen(self) -> tuple[np.ndarray, np.ndarray]:
        values, vectors = np.linalg.eigh(_gram(self._rows))
        kept = values > _WEAKEST_DIRECTION * values.mean()
        return values[kept], vectors[:, kept]

    @cached_property
    def _whitened(self) -> tuple[np.ndarray, np.ndarray]:
        values, vectors = self._eigen
        basis = vectors / np.sqrt(values)
        return self._rows @ basis, basis

    def _taps(self, weights: np.ndarray) -> np.ndarray:
        return (self._whitened[1] @ weights).reshape(len(self.samples), -1)


def _gram(rows: np.ndarray) -> np.ndarray:
    return rows.conj().T @ rows / np.float32(len(rows))


def _derotation(output: np.ndarray) -> np.ndarray:
    """What stops the carrier of real symbols, whose products have a line at twice its offset."""
    lags = 6
    products = np.array(
        [output[lag:][: len(output) - lags] * output[:-lags] for lag in range(lags)]
    )
    return np.exp(-1j * np.pi * strongest_line(products) * np.arange(len(output)))


def _minimize_dispersion(rows: np.ndarray, weights: np.ndarray, is_real: bool) -> np.ndarray:
    """Conjugate gradients on mean |z conj(z) - 1|^2, a quartic along any line.

    For real symbols the cost is mean |z z - 1|^2: two of them in quadrature also have a constant
    modulus.
    """

    def partner(z: np.ndarray) -> np.ndarray:
        return z if is_real else z.conj()

    z = rows @ weights
    scale = 1 / np.sqrt(np.mean(z * partner(z)) + 1e-20)
    scale = np.complex64(scale / abs(scale) / np.sqrt(np.mean(abs(z) ** 2) + 1e-20))
    weights, z = weights * scale, z * scale
    direction = last = np.zeros_like(weights)
    for _ in range(_ITERATIONS):
        excess = z * partner(z) - 1
        gradient = ((excess.conj() * partner(z)) @ rows).conj() / np.float32(len(z))
        memory = np.vdot(gradient, gradient - last).real / (np.vdot(last, last).real + 1e-20)
        direction, last = np.float32(np.clip(memory, 0, 2)) * direction - gradient, gradient
        along = rows @ direction
        linear = 2 * z * along if is_real else 2 * (z * along.conj()).real + np.complex64(0)
        terms = np.array([excess, linear, along * partner(along)])
        products = (terms.conj() @ terms.T).real.astype(float)
        cost = np.array([np.fliplr(products).trace(k) for k in range(-2, 3)])
        steps = np.roots(np.polyder(cost)).real
        if not len(steps):
            break
        costs = np.polyval(cost, steps)
        step = np.float32(steps[costs.argmin()])
        weights, z = weights + step * direction, z + step * along
        if costs.min() > cost[-1] * (1 - _SETTLED):
            break
    return weights
