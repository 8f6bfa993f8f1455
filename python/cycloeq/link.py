"""One description of a link, from which both the transmitter and the receiver are built."""

from dataclasses import dataclass

import numpy as np

from .constellations import Constellation, constellation
from .errors import InputError

METHODS = {
    "fractional": (
        "matching",
        "matching-unweighted",
        "subspace",
        "cross-relation",
        "linear-cyclic",
        "nonzero-cycles",
    ),
    "periodic": ("decoupled", "nonzero-cycles"),
    "repetition": ("nonzero-cycles",),
    "superimposed": ("first-order",),
    "training": ("blue", "ablue", "ls", "correlation"),
}


@dataclass(frozen=True, eq=False)
class Link:
    """What the transmitter sends. After construction `sequence` and `period` are filled in.

    Attributes:
        scheme: fractional, periodic, repetition, superimposed or training.
        constellation: bpsk, qpsk, pi4qpsk, 8psk, 16qam or 64qam.
        rolloff: excess bandwidth of the root-raised-cosine pulse.
        delay_spread: bound on the last echo, in symbols, pulse tails not counted.
        sequence: one period of the gain, hidden or training sequence at its sent amplitude,
            data having unit power. By default, the scheme's own design.
        period: in sent symbols: the frame for training, twice the block for repetition.
        data_dependent: superimposed only: the data's own cyclic mean, over blocks of this many
            periods, is removed before sending. 0 turns that off.
    """

    scheme: str = "fractional"
    constellation: str = "qpsk"
    rolloff: float = 0.35
    delay_spread: float = 4
    sequence: np.ndarray | None = None
    period: int | None = None
    data_dependent: int = 0

    def __post_init__(self) -> None:
        if self.scheme not in METHODS:
            raise InputError(f"unknown scheme {self.scheme!r}; choose {', '.join(METHODS)}")
        constellation(self.constellation)

    @property
    def alphabet(self) -> Constellation:
        return constellation(self.constellation)
