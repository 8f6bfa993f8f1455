"""A link as numbers: sent[k] = gain[k] * data[source[k]] + pilot[k], with data from `points`."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .constellations import Constellation

_SLOT_TURNS = {"plain": [1], "offset": [1, 1j], "continuous": [1, 1j, -1, -1j]}


class Pattern(NamedTuple):
    """One period of a scheme, before any scrambler or spin."""

    gain: np.ndarray
    pilot: np.ndarray
    source: np.ndarray

    def repeated(self, count: int) -> "Pattern":
        earlier = np.arange(count)[:, None] * (self.source.max() + 1)
        source = np.where(self.source < 0, -1, self.source + earlier).ravel()
        return Pattern(np.tile(self.gain, count), np.tile(self.pilot, count), source)


@dataclass(frozen=True, eq=False)
class Tables:
    """The arrays but `points` hold one cycle: the fewest frames after which the spin closes too.

    Attributes:
        points: of unit power.
        symmetry: how many rotations map the points onto themselves.
        gain: periodic gains times scrambler times spin; 0 at known slots.
        pilot: what is sent whatever the data.
        source: the data symbol's index within the cycle; -1 at known slots.
        shown: a receiver gives, and a transmitter takes, shown[k] * data. Two of OQPSK's slots
            add to sqrt(2) times a QPSK symbol.
        frame: the slots in the link's period, or in its scrambler if that is longer.
        turn: turns a slot of real points' spin, which their squares show; else 0.
        mean_block: the slots in a data-dependent block, whose data lose their mean over frames.
    """

    points: np.ndarray
    symmetry: int
    gain: np.ndarray
    pilot: np.ndarray
    source: np.ndarray
    shown: np.ndarray
    frame: int
    turn: float
    slots_per_symbol: int
    mean_block: int

    def __post_init__(self) -> None:
        for table in self.gain, self.pilot, self.source, self.shown:
            table.flags.writeable = False

    @property
    def is_real(self) -> bool:
        return not self.points.imag.any()

    @property
    def cycle(self) -> int:
        return len(self.gain)

    @property
    def data_per_cycle(self) -> int:
        return int(self.source.max()) + 1

    @property
    def data_per_frame(self) -> int:
        return self.data_per_cycle * self.frame // self.cycle

    @property
    def has_known_slots(self) -> bool:
        return bool((self.source < 0).any())

    @property
    def preamble(self) -> np.ndarray:
        """The known symbols that open the cycle."""
        return self.pilot[: np.argmax(self.source >= 0)]

    @property
    def repeat(self) -> int:
        """The slots from a data symbol to its second sending; 0 if it has none."""
        sendings = np.flatnonzero(self.source == 0)
        return int(sendings[-1] - sendings[0])

    @property
    def sent_period(self) -> int:
        """The slots after which the pilot, and the gain without `shown`, repeat."""
        return self.cycle if self.turn else self.frame

    def sources(self, slots: np.ndarray) -> np.ndarray:
        """Which data symbol of the whole stream each slot carries; -1 at known slots."""
        cycles, places = np.divmod(slots, self.cycle)
        source = self.source[places]
        return np.where(source < 0, -1, source + cycles * self.data_per_cycle)


def build_tables(
    alphabet: Constellation, period: Pattern, scrambler: np.ndarray | None, mean_block: int
) -> Tables:
    scrambler = np.ones(1) if scrambler is None else scrambler
    slot_turns = np.array(_SLOT_TURNS[alphabet.keying], complex)
    periods = max(1, len(scrambler) // len(period.gain))
    frame, data = periods * len(period.gain), periods * (int(period.source.max()) + 1)
    spin_length = round(2 * np.pi / alphabet.spin) if alphabet.spin else 1
    frames = math.lcm(
        spin_length // math.gcd(spin_length, data),
        len(slot_turns) // math.gcd(len(slot_turns), frame),
    )
    gain, pilot, source = period.repeated(periods * frames)
    turns = np.resize(slot_turns, len(gain))
    spin = np.exp(1j * (alphabet.angle + alphabet.spin * (source % spin_length)))
    spin[source < 0] = 1
    is_offset = alphabet.keying == "offset"
    return Tables(
        points=alphabet.points,
        symmetry=alphabet.symmetry,
        gain=gain * np.resize(scrambler, len(gain)) * spin * turns,
        pilot=pilot * turns,
        source=source,
        shown=turns if is_offset else spin,
        frame=frame,
        turn=0.0 if alphabet.keying == "plain" else 0.25,
        slots_per_symbol=1 + is_offset,
        mean_block=mean_block,
    )
