"""What a receiver says about itself."""

from dataclasses import dataclass

from .channel import ChannelEstimate


@dataclass(frozen=True, eq=False)
class Status:
    """The receiver's state from one output symbol on.

    Attributes:
        symbol: the index of that output symbol.
        locked: whether the output holds the link's symbols.
        event: what happened here; empty in a routine report.
        sinr_db: of the output; NaN when not locked.
        carrier_offset: in turns a symbol, beyond the receiver's `center`.
        clock_offset_ppm: positive when symbols arrive faster than `sps` says.
        start: the method that opened the eye.
        channel: a new estimate at 2 samples a symbol, pulse included and of unit power; or None.
    """

    symbol: int
    locked: bool
    event: str = ""
    sinr_db: float = float("nan")
    carrier_offset: float = 0.0
    clock_offset_ppm: float = 0.0
    start: str = ""
    channel: ChannelEstimate | None = None
