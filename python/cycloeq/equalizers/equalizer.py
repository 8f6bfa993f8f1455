"""The result of an equalizer design."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Equalizer:
    """A filter whose output n is an unbiased estimate of data symbol n:

        out[n] = sum over a, i of feedforward[p, a, i] y[a, sps m + lead - i]
                 - sum over j of feedback[p, j] decision[n - 1 - j]

    where p = n mod phases, and m is the symbol's place on the line: n, or with repetition the
    place of its first copy.

    Attributes:
        feedforward: [phase, antenna, tap]; a time-invariant equalizer has one phase.
        feedback: [phase, tap]; no taps in a linear equalizer.
        sps: samples per symbol.
        lead: how many samples the filter looks ahead.
        sinr: predicted output SINR as a power ratio, given right decisions.
        repeat: the block length of a repetition link, else 0.
    """

    feedforward: np.ndarray
    feedback: np.ndarray
    sps: int
    lead: int
    sinr: float
    repeat: int = 0

    @property
    def sinr_db(self) -> float:
        return float(10 * np.log10(max(self.sinr, 1e-30)))


def line_positions(index: np.ndarray, repeat: int) -> np.ndarray:
    """Where data symbols are first sent, when each block of `repeat` goes out twice."""
    return index + index // repeat * repeat if repeat else index


def data_indices(position: np.ndarray, repeat: int) -> np.ndarray:
    """Which data symbol each place on the line carries."""
    return position // (2 * repeat) * repeat + position % repeat if repeat else position
