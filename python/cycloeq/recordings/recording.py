"""Where a recording's samples are, and what is known of them."""

from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from ..model.link import Link
from .datatypes import Datatype

CUT_SHORT = "the last sample is cut short, and is left out"
MOST_CHANNELS = 64
MOST_PARTS = 1 << 22  # chunks or segments, each of which is listed in memory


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
        promised_size: of a pipe that decodes a file, the bytes that it will give.
        is_sound: whether it is a sound file, in which two channels are I and Q or are audio.
        channels: how many are interleaved.
        selected: those to read.
        paths: every file that is part of the recording.
        link: what was sent, at `sps` samples a symbol, if the recording says.
        checks: work beside the reading. Each may give a warning once all has been read.
    """

    file: BinaryIO
    datatype: Datatype
    extents: list[tuple[int, int]] | None
    start: bytes = b""
    limit: int | None = None
    promised_size: int | None = None
    is_sound: bool = False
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
    checks: "list[Future[str | None]]" = field(default_factory=list)

    @property
    def frame_size(self) -> int:
        return self.datatype.size * self.channels

    @property
    def size(self) -> int | None:
        """Bytes of samples; None for a pipe."""
        if self.extents is None:
            return self.promised_size
        return sum(length for _, length in self.extents)

    @property
    def length(self) -> int | None:
        """Samples a channel; None for a pipe."""
        return None if self.size is None else self.size // self.frame_size
