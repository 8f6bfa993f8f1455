"""The weighted least-squares fit of lag products, from many starts at once."""

import numpy as np
from scipy.linalg import lapack

from .paths import ChannelSpace
from .products import LagProducts

_SETTLED = 1e-2  # fall in cost, in which one unit is a standard deviation squared


def whitener(covariance: np.ndarray) -> np.ndarray:
    """W with W' W the inverse of the covariance, or of the nearest that has one."""
    factor, failed = lapack.dpotrf(covariance, lower=True, clean=True)
    if not failed:
        return lapack.dtrtri(factor, lower=True)[0]
    values, vectors = np.linalg.eigh(covariance)
    # The most negative eigenvalue shows how large the errors in all the others are.
    return (vectors / np.sqrt(np.maximum(values, max(-values[0], 1e-12 * values[-1])))).T


class Criterion:
    """|W (observed - model(channel) - noise)|^2, plus the space's prior on the channel.

    An unknown noise variance enters linearly, so it is projected out.
    """

    def __init__(
        self,
        products: LagProducts,
        space: ChannelSpace,
        observed: np.ndarray,
        weights: np.ndarray,
        noise: float | None,
    ) -> None:
        self._products, self._space, self._observed = products, space, observed
        self._noise = noise
        self._hides_phase = not (products.real or space.offset.any())
        along = weights @ products.noise
        self._to_noise = along @ weights / (along @ along)
        if noise is None:
            weights = weights - np.outer(along, self._to_noise)
        self._weights = weights
        self._target = observed - (noise or 0) * products.noise
        self._prior = np.zeros(space.basis.shape[1])
        if space.variances is not None:
            self._prior = 1 / (space.variances * products.antennas * products.sps)

    def noise(self, theta: np.ndarray) -> float:
        if self._noise is not None:
            return self._noise
        model = self._products.model(self._space.channels(theta[None]))[:, 0]
        return max(float(self._to_noise @ (self._observed - model)), 0.0)

    def costs(self, thetas: np.ndarray) -> np.ndarray:
        return self._evaluate(thetas)[1]

    def descend(self, thetas: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """Levenberg-Marquardt from each row; returns the ends and their costs, lowest first."""
        thetas = thetas.copy()
        residuals, costs = self._evaluate(thetas)
        damping = np.full(len(thetas), 1e-4)
        moving = np.arange(len(thetas))
        diagonal = np.arange(thetas.shape[1])
        for _ in range(steps if len(diagonal) else 0):
            slopes = self._slopes(thetas[moving])
            normal = slopes.swapaxes(1, 2) @ slopes
            scale = normal[:, diagonal, diagonal].mean(1) + 1e-12
            normal[:, diagonal, diagonal] += self._prior + (damping[moving] * scale)[:, None]
            pull = (residuals[moving, None] @ slopes)[:, 0] - self._prior * thetas[moving]
            step = np.linalg.solve(normal, pull[..., None])[..., 0]
            tried = thetas[moving] + step
            new_residuals, new_costs = self._evaluate(tried)
            fall = costs[moving] - new_costs
            expected = np.sum(step * pull, 1)
            better = fall > 0
            taken = moving[better]
            thetas[taken], costs[taken] = tried[better], new_costs[better]
            residuals[taken] = new_residuals[better]
            factor = np.where(fall > expected / 2, 0.2, np.where(better, 1.5, 8))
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

    def _evaluate(self, thetas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        model = self._products.model(self._space.channels(thetas))
        residuals = (self._target - model.T) @ self._weights.T
        return residuals, np.sum(residuals**2, 1) + thetas**2 @ self._prior

    def _slopes(self, thetas: np.ndarray) -> np.ndarray:
        """[start, residual, direction]."""
        slopes = self._products.slopes(self._space.channels(thetas), self._space.basis)
        weighted = self._weights @ slopes.reshape(len(slopes), -1)
        return weighted.reshape(len(weighted), *thetas.shape).swapaxes(0, 1)
