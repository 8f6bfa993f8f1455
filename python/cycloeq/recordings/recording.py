"""Where a recording's samples are, and what is known of them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from ..model.link import Link
from .datatypes import Datatype

CUT_SHORT = "the last sample is cut short, and is left out"


@dataclass(frozen=True)
class Break:
    """From sample `offset` on, the radio had lost samples or was tuned to a new `frequency`."""

    offset: int
    frequency: float | None = None


@dataclass(eq=False)
class Recording:
    """An open recording.

    Attributes:
        file: holds the samples.
        extents: (offset, length) in bytes of each run of samples; None for a pipe.
        start: of a pipe, the samples' bytes that were read while looking for a header.
        limit: of a pipe, how many bytes its header says are samples.
        channels: how many are interleaved.
        selected: those to read.
        paths: every file that is part of the recording.
        link: what was sent, at `sps` samples a symbol, if the recording says.
    """

    file: BinaryIO
    datatype: Datatype
    extents: list[tuple[int, int]] | None
    start: bytes = b""
    limit: int | None = None
    channels: int = 1
    selected: list[int] = field(default_factory=lambda: [0])
    name: str = ""
    paths: list[Path] = field(default_factory=list)
    rate: float | None = None
    frequency: float | None = None
    breaks: list[Break] = field(default_factory=list)
    link: Link | None = None
    sps: float | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def frame_size(self) -> int:
        return self.datatype.size * self.channels

    @property
    def size(self) -> int | None:
        """Bytes of samples; None for a pipe."""
        return None if self.extents is None else sum(length for _, length in self.extents)

    @property
    def length(self) -> int | None:
        """Samples a channel; None for a pipe."""
        return None if self.size is None else self.size // self.frame_size
