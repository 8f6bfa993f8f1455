"""The weighted least-squares fit of lag products, from many starts at once."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .paths import ChannelSpace
from .products import LagProducts

_MAX_TABLE = 2**19  # a small model's slopes come quicker from a table of second derivatives
_SETTLED = 0.05  # fall in cost, in which one unit is a standard deviation squared


class Prior(NamedTuple):
    """Independent Gaussians: their means, and the inverses of their variances."""

    centre: np.ndarray
    precision: np.ndarray

    def given(self, seen: np.ndarray, variance: float) -> "Prior":
        precision = self.precision + 1 / variance
        return Prior((self.centre * self.precision + seen / variance) / precision, precision)


def whitener(covariance: np.ndarray) -> np.ndarray:
    """W with W' W the inverse of the covariance, or of the nearest that has one."""
    factor, failed = lapack.dpotrf(covariance, lower=True, clean=True)
    if not failed:
        return lapack.dtrtri(factor, lower=True)[0]
    values, vectors = np.linalg.eigh(covariance)
    # The most negative eigenvalue shows how large the errors in all the others are.
    return (vectors / np.sqrt(np.maximum(values, max(-values[0], 1e-12 * values[-1])))).T


class Criterion:
    """|W (observed - model(channel) - noise)|^2, plus a Gaussian prior on theta.

    An unknown noise variance enters linearly, so it is projected out.
    """

    def __init__(
        self,
        products: LagProducts,
        space: ChannelSpace,
        observed: np.ndarray,
        weights: np.ndarray,
        noise: float | None,
        prior: Prior | None = None,
    ) -> None:
        self._products, self._space, self._observed = products, space, observed
        self._noise = noise
        self._hides_phase = not (products.real or space.offset.any())
        along = weights @ products.noise
        self._to_noise = along @ weights / (along @ along)
        if noise is None:
            weights = weights - np.outer(along, self._to_noise)
        self._weights = weights
        self._target = weights @ (observed - (noise or 0) * products.noise)
        size = space.basis.shape[1]
        self._curvature = None
        if products.size * size**2 <= _MAX_TABLE and not space.offset.any():
            self._curvature = (weights @ _curvature(products, space)).reshape(-1, size)
        self._centre, self._prior = prior or Prior(np.zeros(size), np.zeros(size))

    def noise(self, theta: np.ndarray) -> float:
        if self._noise is not None:
            return self._noise
        model = self._products.model(self._space.channels(theta[None]))[:, 0]
        return max(float(self._to_noise @ (self._observed - model)), 0.0)

    def descend(self, thetas: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """Levenberg-Marquardt from each row; returns the ends and their costs, lowest first."""
        thetas = thetas.copy()
        costs, pulls, normals = self._evaluate(thetas)
        damping = np.full(len(thetas), 1e-4)
        moving, identity = np.arange(len(thetas)), np.eye(thetas.shape[1])
        for _ in range(steps if len(identity) else 0):
            normal, pull = normals[moving], pulls[moving]
            load = damping[moving] * (normal.trace(0, 1, 2) / len(identity) + 1e-12)
            step = np.linalg.solve(normal + load[:, None, None] * identity, pull[..., None])[..., 0]
            tried = thetas[moving] + step
            cost, new_pull, normal = self._evaluate(tried)
            fall, expected = costs[moving] - cost, np.sum(step * pull, 1)
            better = fall > 0
            taken = moving[better]
            thetas[taken], costs[taken] = tried[better], cost[better]
            pulls[taken], normals[taken] = new_pull[better], normal[better]
            factor = np.where(fall > expected / 2, 0.2, np.where(better, 1.5, 10))
            damping[moving] = np.maximum(damping[moving] * factor, 1e-10)
            moving = moving[expected > _SETTLED]
            if not len(moving):
                break
        ranked = np.argsort(costs, kind="stable")
        return thetas[ranked], costs[ranked]

    def is_regular(self, theta: np.ndarray) -> bool:
        """Whether every change of theta, but for the phase, shows in the products."""
        values = np.linalg.svd(self._slopes(theta[None])[0], compute_uv=False)
        return np.count_nonzero(values > 1e-6 * values[0]) >= len(theta) - self._hides_phase

    def error_covariance(self, theta: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        """Of theta, to first order, if the observed products have that covariance.

        Theta's error is taken at the best phase, since the products cannot see one.
        """
        slopes = self._slopes(theta[None])[0]
        normal = slopes.T @ slopes + np.diag(self._prior)
        across = np.eye(len(theta))
        if self._hides_phase:
            turn = self._space.nearest(1j * self._space.channels(theta))
            across -= np.outer(turn, turn) / (turn @ turn)
        along = np.eye(len(theta)) - across + 1e-13 * across
        inverse = across @ np.linalg.inv(across @ normal @ across + normal.trace() * along)
        gain = inverse @ slopes.T @ self._weights
        return gain @ covariance @ gain.T + inverse * self._prior @ inverse.T

    def _evaluate(self, thetas: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each start: the cost, half its downhill slope, and the Gauss-Newton matrix."""
        slopes = self._slopes(thetas)
        if self._curvature is None:
            model = self._products.model(self._space.channels(thetas))
            residuals = self._target - model.T @ self._weights.T
        else:
            residuals = self._target - (slopes @ thetas[..., None])[..., 0] / 2
        return (
            np.sum(residuals**2, 1) + (thetas - self._centre) ** 2 @ self._prior,
            (residuals[:, None] @ slopes)[:, 0] - self._prior * (thetas - self._centre),
            slopes.swapaxes(1, 2) @ slopes + np.diag(self._prior),
        )

    def _slopes(self, thetas: np.ndarray) -> np.ndarray:
        """[start, residual, direction]."""
        if self._curvature is not None:
            return (thetas @ self._curvature.T).reshape(len(thetas), -1, thetas.shape[1])
        slopes = self._products.slopes(self._space.channels(thetas), self._space.basis)
        return self._weights @ np.ascontiguousarray(slopes.swapaxes(0, 1))


@lru_cache(maxsize=4)
def _curvature(products: LagProducts, space: ChannelSpace) -> np.ndarray:
    """The quadratic model's second derivatives, a row a product."""
    slopes = [products.slopes(direction[None], space.basis)[:, 0] for direction in space.basis.T]
    return np.hstack(slopes)
