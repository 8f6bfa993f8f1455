"""One description of a link, from which both the transmitter and the receiver are built."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from . import sequences
from .constellations import Constellation, constellation
from .errors import InputError, check_range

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
MAX_DELAY_SPREAD = 256

# The default period and the longest, in sent symbols.
_PERIODS = {
    "periodic": (16, 256),
    "repetition": (32, 256),
    "superimposed": (31, 4096),
    "training": (1024, 65536),
}
_TRAINING_LENGTH = 127
_MAX_MEAN_BLOCK = 32768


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
        period: in sent symbols: the frame for training, twice the block for repetition, else
            the sequence's length.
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
        check_range("the rolloff", self.rolloff, 0, 1)
        check_range("the delay spread", self.delay_spread, 0, MAX_DELAY_SPREAD)
        sequence = self._checked_sequence()
        object.__setattr__(self, "period", self._checked_period(sequence))
        if sequence is None and (sequence := self._own_sequence()) is not None:
            sequence.flags.writeable = False
        object.__setattr__(self, "sequence", sequence)
        self._check_data_dependent()

    def __str__(self) -> str:
        """Short enough for the face of a GRC block."""
        return f"{self.scheme}, {self.constellation}"

    @property
    def alphabet(self) -> Constellation:
        return constellation(self.constellation)

    @property
    def line_period(self) -> int:
        """The sent symbols after which the scheme's pattern repeats; 1 for fractional."""
        return self.period or 1

    def method(self, name: str | None = None) -> str:
        """That estimator's name if the scheme has it; by default, the scheme's first."""
        choices = METHODS[self.scheme]
        if name and name not in choices:
            raise InputError(
                f"the {self.scheme} scheme has no method {name!r}; choose {', '.join(choices)}"
            )
        return name or choices[0]

    def _checked_sequence(self) -> np.ndarray | None:
        if self.sequence is None:
            return None
        if self.scheme in ("fractional", "repetition"):
            raise InputError(f"the {self.scheme} scheme takes no sequence")
        try:
            sequence = np.array(self.sequence)
        except ValueError:
            sequence = np.zeros(0)
        if sequence.ndim != 1 or not sequence.size or sequence.dtype.kind not in "iufc":
            raise InputError("the sequence must be one row of numbers")
        sequence = sequence.astype(complex if sequence.dtype.kind == "c" else float)
        peak = abs(sequence).max()
        if not 1e-3 <= peak <= 1e3:
            raise InputError(
                f"the sequence peaks at {peak:.3g}; give it as sent, beside data of unit power"
            )
        if self.scheme == "periodic" and abs(sequence).min() < 1e-3 * peak:
            raise InputError("a gain of 0 in the sequence would erase its symbols")
        sequence.flags.writeable = False
        return sequence

    def _checked_period(self, sequence: np.ndarray | None) -> int | None:
        period = self.period
        if self.scheme == "fractional":
            if period is not None:
                raise InputError("the fractional scheme takes no period")
            return None
        default, longest = _PERIODS[self.scheme]
        if sequence is not None and self.scheme != "training":
            if period not in (None, len(sequence)):
                raise InputError(f"the period is {period}, but the sequence has {len(sequence)}")
            period = len(sequence)
        period = default if period is None else period
        check_range(f"the {self.scheme} scheme's period", period, 2, longest, Integral)
        if self.scheme == "repetition" and period % 2:
            raise InputError(f"the period is twice the block's length, so not {period}")
        if self.scheme == "training" and sequence is not None and len(sequence) >= period:
            raise InputError(
                f"a period of {period} leaves no room for data after {len(sequence)} of training"
            )
        return int(period)

    def _own_sequence(self) -> np.ndarray | None:
        period = self.line_period
        match self.scheme:
            case "periodic":
                return sequences.gain_sequence(period)
            case "superimposed":
                return sequences.hidden_sequence(period)
            case "training":
                return sequences.training_sequence(min(_TRAINING_LENGTH, period // 2))
        return None

    def _check_data_dependent(self) -> None:
        if self.data_dependent == 0:
            return
        if self.scheme != "superimposed":
            raise InputError("only the superimposed scheme can be data-dependent")
        most = _MAX_MEAN_BLOCK // self.line_period
        check_range("a data-dependent block's periods", self.data_dependent, 2, most, Integral)


def repeat_length(link: Link) -> int:
    """The symbols in each block that a repetition link sends twice; 0 on any other."""
    return link.line_period // 2 if link.scheme == "repetition" else 0
