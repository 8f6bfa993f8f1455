"""A Kalman filter on a channel's taps that learns how fast, and in which directions, they move."""

from dataclasses import dataclass, replace

import numpy as np

from ..model.pulses import root_raised_cosine

_OTHER_PULSES = 0.02  # share of the prior left for what no path through the pulse explains
_GAIN_FREEDOM = 1e-3  # the C++ loop moves the common gain between measurements
_DIRECTION_MEMORY = 0.95


def path_prior(half: int, spread: float, rolloff: float) -> np.ndarray:
    """Covariance, of trace 1, of 4 half + 1 taps at 2 a symbol for paths within +-spread."""
    delays = np.arange(-spread - 1, spread + 1.01, 0.5)
    paths = root_raised_cosine(np.arange(-2 * half, 2 * half + 1)[:, None] / 2 - delays, rolloff)
    covariance = paths @ paths.T
    size = len(covariance)
    return (1 - _OTHER_PULSES) * covariance / covariance.trace() + _OTHER_PULSES * np.eye(
        size
    ) / size


@dataclass(frozen=True, eq=False)
class ChannelFilter:
    """One antenna's taps.

    Attributes:
        covariance: of their error.
        directions: the covariance, of trace 1, of their recent changes.
        speed: their squared change over one symbol.
    """

    taps: np.ndarray
    covariance: np.ndarray
    prior: np.ndarray
    directions: np.ndarray
    speed: float = 0.0

    @classmethod
    def unknown(cls, prior: np.ndarray, energy: float) -> "ChannelFilter":
        return cls(np.zeros(len(prior), complex), energy * prior, prior, prior)

    def corrected(
        self, normal: np.ndarray, gradient: np.ndarray, elapsed: float
    ) -> "ChannelFilter":
        """After a measurement, given in units of its noise, `elapsed` symbols after the last."""
        shape = 0.2 * self.prior + 0.8 * self.directions
        before = self.covariance + _GAIN_FREEDOM * np.outer(self.taps, self.taps.conj())
        change = 0.0
        if elapsed:
            seen = self._change_seen(normal, gradient, before, shape)
            change = max(seen, 0.3 * seen + 0.6 * self.speed * elapsed**2)
        before = before + change * shape
        after = np.linalg.solve(np.eye(len(normal)) + before @ normal, before)
        step = after @ gradient

        directions = self.directions
        if change and (size := np.vdot(step, step).real):
            latest = np.outer(step, step.conj()) / size
            directions = _DIRECTION_MEMORY * directions + (1 - _DIRECTION_MEMORY) * latest
        speed = change / elapsed**2 if elapsed else self.speed
        return ChannelFilter(
            self.taps + step, (after + after.conj().T) / 2, self.prior, directions, speed
        )

    def _change_seen(
        self, normal: np.ndarray, gradient: np.ndarray, covariance: np.ndarray, shape: np.ndarray
    ) -> float:
        """The squared change that explains the innovation, less what chance would."""
        unit = self.taps / max(np.linalg.norm(self.taps), 1e-30)
        across = shape - np.outer(unit, unit.conj() @ shape)
        across = across - np.outer(across @ unit, unit.conj())
        weighted = normal @ across @ normal
        chance = weighted @ covariance + across @ normal
        deviation = np.sqrt(abs(np.sum(chance * chance.T)))
        excess = np.vdot(gradient, across @ gradient).real - chance.trace().real - deviation
        return max(excess, 0.0) / np.sum(weighted * shape.T).real

    def scaled(self, factor: complex) -> "ChannelFilter":
        power = abs(factor) ** 2
        return replace(
            self,
            taps=self.taps * factor,
            covariance=self.covariance * power,
            speed=self.speed * power,
        )

    def advanced(self, samples: int) -> "ChannelFilter":
        """As seen when sampling so much later."""
        move = np.eye(len(self.taps), k=samples)
        entering = np.diag(1 - move.sum(1)) * self.covariance.diagonal().real.max()
        return replace(
            self,
            taps=move @ self.taps,
            covariance=move @ self.covariance @ move.T + entering,
            directions=move @ self.directions @ move.T,
        )
