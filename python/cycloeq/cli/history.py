"""What a receiver reported over a run."""

import math
from collections import Counter
from dataclasses import replace

from ..model.channel import ChannelEstimate
from ..model.status import Status
from .thinned import Thinned

_MOST_EVENTS = 100


class History:
    """Pass `add` as the receiver's `on_status`, and call close() after the run."""

    def __init__(self) -> None:
        self.samples: Thinned[Status] = Thinned(1000)
        self.events: list[Status] = []  # the first few
        self.event_counts: Counter[str] = Counter()
        self.latest = Status(0, False)
        self.last_locked: Status | None = None
        self.channel: ChannelEstimate | None = None  # the last while locked
        self.symbols = 0
        self.locked_symbols = 0
        self._error_energy = 0.0

    def add(self, status: Status) -> None:
        self._account(status.symbol)
        self.latest = status
        self.samples.offer(replace(status, channel=None))
        if status.locked:
            self.last_locked = status
            self.channel = status.channel or self.channel
        if status.event:
            self.event_counts[status.event.partition(":")[0]] += 1
            if len(self.events) < _MOST_EVENTS:
                self.events.append(status)

    def close(self, symbols: int) -> None:
        self._account(symbols)

    def _account(self, symbol: int) -> None:
        span = max(symbol - self.symbols, 0)
        self.symbols += span
        if self.latest.locked and math.isfinite(self.latest.sinr_db):
            self.locked_symbols += span
            self._error_energy += span * 10 ** (-self.latest.sinr_db / 10)

    @property
    def sinr_db(self) -> float:
        """Over all the locked symbols."""
        if not self._error_energy:
            return math.nan
        return 10 * math.log10(self.locked_symbols / self._error_energy)

    def describe(self) -> str:
        """The present state, for the progress line."""
        return f"SINR {self.latest.sinr_db:.1f} dB" if self.latest.locked else "searching"
