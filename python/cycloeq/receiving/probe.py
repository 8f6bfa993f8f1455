"""A trial run of the C++ demodulator."""

from dataclasses import dataclass

import numpy as np

from ..cycloeq_python import tracking as native
from .layout import GROUP, Layout

_AGILE_ERROR = 0.8  # the agile loop also fits noise, and slips more easily


@dataclass(frozen=True, eq=False)
class Probe:
    """Attributes:
    symbols: the output, from `slot` on.
    errors: the mean squared decision error of each group.
    samples: the input as the loops left it, 2 a sent symbol from the first output's time.
    carrier: what each of those samples was multiplied by.
    end: the cursor after the last output.
    """

    symbols: np.ndarray
    errors: np.ndarray
    samples: np.ndarray
    carrier: np.ndarray
    end: native.Cursor
    slot: int

    @classmethod
    def run(
        cls, setting: native.Setting, samples: np.ndarray, at: native.Cursor, count: int
    ) -> "Probe":
        symbols, errors, synchronized, carrier, end = native.try_out(setting, samples, at, count)
        return cls(symbols, errors, synchronized, carrier, end, at.slot)

    @classmethod
    def choosing_loop(
        cls, setting: native.Setting, samples: np.ndarray, at: native.Cursor, count: int
    ) -> "Probe":
        """Makes the setting agile if the carrier wanders, as a cheap oscillator's does."""
        setting.agile = True
        agile = cls.run(setting, samples, at, count)
        setting.agile = False
        steady = cls.run(setting, samples, at, count)
        setting.agile = bool(agile.errors.mean() < _AGILE_ERROR * steady.errors.mean())
        return agile if setting.agile else steady

    def part(self, layout: Layout, first: int, stop: int) -> "Probe":
        """Outputs `first` to `stop`, both whole groups."""
        line = slice(2 * layout.on_line(self.slot, first), 2 * layout.on_line(self.slot, stop))
        return Probe(
            self.symbols[first:stop],
            self.errors[first // GROUP : stop // GROUP],
            self.samples[:, line],
            self.carrier[line],
            self.end,
            (self.slot + first) % layout.period,
        )
