"""A receiver on a source, as `equalize` and `estimate` both set it up."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..blocks.receiver import receiver, replaying_receiver
from ..model.errors import InputError
from ..model.link import Link
from ..model.status import Status
from .console import with_prefix
from .exits import NeverLockedError
from .history import History
from .link_flags import link_from, samples_per_symbol
from .sources.flags import center_in_turns
from .sources.source import Input, Source

Port = tuple[Any, int]


@dataclass(frozen=True, eq=False)
class Reception:
    source: Source
    link: Link
    sps: float
    center: float
    method: str | None

    @classmethod
    def from_flags(cls, args: Namespace, source: Input) -> "Reception":
        link, center = link_from(args, source.link), center_in_turns(args, source)
        link.method(args.method)
        if source.real and not center and not link.alphabet.is_real:
            raise InputError(_why_center_is_needed(source))
        return cls(source, link, samples_per_symbol(args, source), center, args.method)

    @property
    def symbol_rate(self) -> float | None:
        return self.source.rate / self.sps if self.source.rate else None

    def attach(
        self, top: Any, ports: list[Port], on_status: Callable[[Status], None], **settings: Any
    ) -> Any:
        """Connects a new receiver to the ports, and returns it. Keep a reference while it runs."""
        block = (receiver if self.source.length is None else replaying_receiver)(
            self.link,
            self.sps,
            center=self.center,
            real_input=self.source.real,
            antennas=self.source.antennas,
            method=self.method,
            live=self.source.live,
            on_status=on_status,
            **settings,
        )
        if self.source.length is not None:
            self.require_enough(block, self.source.length)
        for antenna, port in enumerate(ports):
            top.connect(port, (block, antenna))
        return block

    def require_enough(self, block: Any, samples: int) -> None:
        if samples < int(block.minimum_symbols * self.sps):
            raise self.source.too_short(int(samples / self.sps), block.minimum_symbols, "this link")

    def require_lock(self, block: Any, history: History) -> None:
        """After the run. The length of a pipe is known only now."""
        if history.last_locked is None:
            self.require_enough(block, self.source.position())
            raise self.never_locked()

    def never_locked(self) -> NeverLockedError:
        return NeverLockedError(
            f"never locked to a {self.link.scheme} {self.link.constellation} signal at "
            f"{self.sps:.6g} samples a symbol; check the link's flags, --center and --format"
        )

    def carrier_text(self, status: Status) -> str:
        if self.symbol_rate is None:
            return f"{status.carrier_offset:+.3%} of the symbol rate"
        offset = status.carrier_offset * self.symbol_rate
        return "+" * (offset >= 0) + with_prefix(offset, "Hz", 4)

    def summary(self, history: History) -> dict[str, str]:
        """Labelled facts about a finished run."""
        source, link = self.source, self.link
        samples = f"{source.position():,} {'real' if source.real else 'IQ'} samples"
        samples += f" at {with_prefix(source.rate, 'Hz')}" if source.rate else ""
        samples += (
            f", tuned to {with_prefix(source.frequency, 'Hz', 9)}" if source.frequency else ""
        )
        samples += f", {source.antennas} antennas" if source.antennas > 1 else ""
        rate = f", {with_prefix(self.symbol_rate, 'Bd')}" if self.symbol_rate else ""
        facts = {
            "Input": samples,
            "Link": f"{link.scheme}, {link.constellation}{rate}, {self.sps:.6g} samples a symbol",
            "Locked": f"{history.locked_symbols:,} of {history.symbols:,} symbols",
        }
        if last := history.last_locked:
            facts["Locked"] += f", started by {last.start}" if last.start else ""
            facts["SINR"] = f"{history.sinr_db:.1f} dB"
            facts["Offsets"] = (
                f"carrier {self.carrier_text(last)}, clock {last.clock_offset_ppm:+.1f} ppm"
            )
        if history.event_counts:
            counts = history.event_counts.most_common(8)
            facts["Events"] = ", ".join(f"{event} ({count})" for event, count in counts)
        return facts


def _why_center_is_needed(source: Input) -> str:
    message = f"{source.name} holds real samples, so it needs --center HZ, the carrier's frequency"
    samples = np.nan_to_num(source.peek(1 << 17)[0].astype(float), posinf=0, neginf=0)
    if (
        source.rate
        and len(samples)
        and (power := abs(np.fft.rfft(samples - samples.mean())) ** 2).any()
    ):
        middle = np.average(np.fft.rfftfreq(len(samples), 1 / source.rate), weights=power)
        message += f" (its power lies around {middle:.0f} Hz)"
    return message + ("; add --iq if its channels are I and Q" if source.antennas > 1 else "")
