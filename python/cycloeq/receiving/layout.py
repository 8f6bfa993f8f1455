"""Where a link puts its symbols, slot by slot."""

import math

import numpy as np

from ..cycloeq_python import tracking as native
from ..equalizers.equalizer import data_indices, line_positions
from ..model.errors import InputError
from ..model.link import Link, repeat_length

GROUP = 16  # symbols that the C++ loops take at once

_MOST_REACH = 640  # symbols, summed over antennas
_LEVELS = {"bpsk": 1, "qpsk": 2, "pi4qpsk": 2, "16qam": 4, "64qam": 8, "8psk": 0}


def whole_groups(symbols: float) -> int:
    """Rounded down."""
    return max(int(symbols), 0) // GROUP * GROUP


class Layout:
    """Output symbols take slots 0 to `period` - 1 in turn. The arrays have an entry a slot.

    Attributes:
        cycle: the scheme's own period in slots; `period` is a multiple of it.
        turns: the alphabet's rotation, 0 where the symbol is `known`.
        hidden: what is added to the symbol, and `gains` what multiplies it.
        pilot: all that the receiver knows of the sent symbol.
    """

    def __init__(self, link: Link) -> None:
        self.link, self.alphabet = link, link.alphabet
        sequence = np.zeros(0) if link.sequence is None else link.sequence
        self.repeat = repeat_length(link)
        self.cycle = self.repeat or link.line_period
        self.mean_block = self.cycle * link.data_dependent
        self.period = self.mean_block or self.cycle

        training = len(sequence) if link.scheme == "training" else 0
        if self.alphabet.spin and (self.period - training) % 2:
            self.period *= 2
        is_data = np.arange(self.period) % self.cycle >= training
        # Two spins of pi/4 map the alphabet onto itself.
        self.turns = is_data * np.exp(1j * self.alphabet.spin * ((np.cumsum(is_data) - 1) % 2))
        self.known = np.zeros(self.period, complex)
        self.hidden = np.zeros(self.period, complex)
        self.gains = np.ones(self.period, complex)
        if link.scheme == "training":
            self.known[~is_data] = np.resize(sequence, self.period - is_data.sum())
        elif link.scheme == "superimposed":
            self.hidden[:] = np.resize(sequence, self.period)
        elif link.scheme == "periodic":
            self.gains[:] = np.resize(sequence, self.period)
        self.pilot = self.known + self.hidden
        self.has_pilot = bool(self.pilot.any())
        self.pattern = self.pattern_with(self.hidden)

    def pattern_with(self, hidden: np.ndarray) -> native.Pattern:
        """The C++ form, for an equalizer whose output holds `hidden`."""
        levels = _LEVELS[self.alphabet.name]
        return native.Pattern(
            levels, self.turns, self.known, hidden, self.repeat, self.cycle, self.mean_block
        )

    def slots(self, first: int, count: int) -> np.ndarray:
        return (first + np.arange(count)) % self.period

    def on_line(self, slot: int, count: int) -> int:
        """How many sent symbols lie between the output at `slot` and the one `count` later."""
        ends = line_positions(np.array([slot, slot + count]), self.repeat)
        return int(ends[1] - ends[0])

    def outputs(self, samples: float) -> int:
        """Whole groups of outputs that surely lie within so many samples."""
        symbols = samples / 2
        return whole_groups((symbols - self.repeat) / 2 if self.repeat else symbols)

    def outputs_left(self, samples: np.ndarray, at: native.Cursor, margin: int = 0) -> int:
        """From the cursor to `margin` symbols before the end of those rows."""
        return self.outputs(2 * ((samples.shape[1] - at.position) / at.step - margin))

    def moved(self, at: native.Cursor, count: int) -> native.Cursor:
        """The cursor `count` outputs later, or earlier, at its present rates."""
        moved = at.copy()
        moved.move(at.step * self.on_line(at.slot, count))
        moved.slot = (at.slot + count) % self.period
        return moved

    def sent(self, symbols: np.ndarray, slot: int) -> tuple[np.ndarray, int]:
        """What those outputs put on the line, and where it starts, from the first one's place.

        Stretches that depend on other symbols are left out.
        """
        slots = self.slots(slot, len(symbols))
        if self.repeat:
            inside = slot % self.repeat
            first = (2 * self.repeat - inside) % (2 * self.repeat)
            positions = inside + np.arange(first, self.on_line(slot, len(symbols)))
            return symbols[data_indices(positions, self.repeat) - inside], first
        if self.mean_block:
            whole = self.whole_blocks(slot, len(symbols))
            blocks = symbols[whole].reshape(-1, self.link.data_dependent, self.cycle)
            centred = blocks - blocks.mean(1, keepdims=True)
            return centred.ravel() + self.hidden[slots[whole]], whole.start
        return symbols * self.gains[slots] + self.hidden[slots], 0

    def whole_blocks(self, slot: int, count: int) -> slice:
        """The outputs whose cyclic mean can be restored; all, unless the link removes it."""
        block = self.mean_block or 1
        first = min(-slot % block, count)
        return slice(first, first + (count - first) // block * block)


class Sizes:
    """Lengths in symbols that follow from the link."""

    def __init__(self, layout: Layout, antennas: int = 1) -> None:
        link = layout.link
        self.spread = math.ceil(link.delay_spread)
        self.tail = int(np.clip(2.5 / max(link.rolloff, 0.01), 7, 14))
        # Echoes may lie on either side of the response's centre.
        self.channel = self.spread + self.tail
        # Each way. Several antennas cancel an echo without repeating it, and need far less.
        self.equalizer = min(16 + 5 * self.spread, 96 + 2 * self.spread, 448)
        self.equalizer = min(self.equalizer, max(self.equalizer // antennas + 8, self.channel))
        self.blind_equalizer = min(4 + 2 * self.spread, 64 + 5 * self.spread // 4, self.equalizer)
        if antennas * self.equalizer > _MOST_REACH:
            raise InputError(
                f"{antennas} antennas and a delay spread of {link.delay_spread:g} are too much "
                "together; lower one of them"
            )
        # A deep notch rings for longer, the less noise there is.
        self.longest_equalizer = max(min(3 * self.equalizer, 256 // antennas), self.equalizer)
        self.history = 2 * self.longest_equalizer + 2 * self.channel + 2 * layout.repeat + 64

        self.edges = whole_groups(2 * self.channel + GROUP - 1) + whole_groups(layout.repeat)
        self.shortest_span = max(
            64, whole_groups(4 * self.spread), whole_groups(2 * layout.mean_block)
        )
        self.longest_probe = max(2048, whole_groups(32 * self.channel), self.shortest_span)
        training = np.count_nonzero(layout.known[: layout.cycle])
        cycles = {"training": 0, "fractional": 0}.get(link.scheme, 6 * link.line_period)
        self.least = max(
            192 + 8 * self.spread, cycles, training + 2 * self.channel, 2 * layout.mean_block
        )
        self.window = max(4096, 2 * self.least, 2 * link.line_period + training, self.longest_probe)
