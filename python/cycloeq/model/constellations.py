"""The symbol alphabets, all of unit power."""

from dataclasses import dataclass

import numpy as np

from .errors import InputError


@dataclass(frozen=True, eq=False)
class Constellation:
    """Symbol n is one of `points`, times exp(j spin n).

    `symmetry` counts the rotations that map the points onto themselves: the phase ambiguity
    that a blind receiver is left with.
    """

    name: str
    points: np.ndarray
    symmetry: int
    spin: float = 0.0

    @property
    def is_real(self) -> bool:
        return self.symmetry == 2

    @property
    def kurtosis(self) -> float:
        """The fourth-order cumulant, E|s|^4 - 2 - |E s^2|^2."""
        return float(np.mean(abs(self.points) ** 4) - 2 - abs(np.mean(self.points**2)) ** 2)

    @property
    def spacing(self) -> float:
        """The distance between neighbouring points."""
        return float(np.sort(abs(self.points - self.points[0]))[1])

    def nearest(self, soft: np.ndarray) -> np.ndarray:
        """The point nearest to each soft symbol, whose spin has been removed."""
        if self.symmetry != 4:
            step = 2 * np.pi / self.symmetry
            return np.exp(1j * step * np.round(np.angle(soft) / step))
        step, edge = self.spacing, self.points.real.max()
        real, imag = (
            np.clip(step * (np.floor(axis / step) + 0.5), -edge, edge)
            for axis in (soft.real, soft.imag)
        )
        return real + 1j * imag

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Independent, equally likely symbols."""
        return rng.choice(self.points, count) * np.exp(1j * self.spin * np.arange(count))


def _square(side: int) -> np.ndarray:
    axis = np.arange(1 - side, side, 2)
    points = (axis[:, None] + 1j * axis).ravel()
    return points / np.sqrt(np.mean(abs(points) ** 2))


CONSTELLATIONS = {
    each.name: each
    for each in (
        Constellation("bpsk", np.array([-1, 1], complex), 2),
        Constellation("qpsk", _square(2), 4),
        Constellation("pi4qpsk", _square(2), 4, np.pi / 4),
        Constellation("8psk", np.exp(2j * np.pi * np.arange(8) / 8), 8),
        Constellation("16qam", _square(4), 4),
        Constellation("64qam", _square(8), 4),
    )
}


def constellation(name: str) -> Constellation:
    """The alphabet of that name."""
    if name not in CONSTELLATIONS:
        raise InputError(f"unknown constellation {name!r}; choose {', '.join(CONSTELLATIONS)}")
    return CONSTELLATIONS[name]
