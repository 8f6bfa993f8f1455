"""What the commands need of their input, whether it is recorded or live."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.link import Link
from ..console import warn


@dataclass(eq=False)
class Source(ABC):
    """Sample-aligned streams, one an antenna.

    Attributes:
        name: for messages.
        antennas: how many streams.
        real: whether the samples are floats rather than complex.
        live: whether this is a radio, which cannot be made to wait.
        rate: samples a second, if known.
        frequency: what the radio was tuned to, if known.
        length: samples an antenna; None for a pipe or a radio.
        paths: the files being read, which no output may replace.
        link: what the recording says was sent, with its `sps`.
        warnings: those given so far.
    """

    name: str
    antennas: int = 1
    real: bool = False
    live: bool = False
    rate: float | None = None
    frequency: float | None = None
    length: int | None = None
    paths: list[Path] = field(default_factory=list)
    link: Link | None = None
    sps: float | None = None
    warnings: list[str] = field(default_factory=list)

    @abstractmethod
    def connect(self, top: Any) -> list[tuple[Any, int]]:
        """Adds the source to a flowgraph, and returns each antenna's (block, port)."""

    @abstractmethod
    def position(self) -> int:
        """Samples an antenna delivered so far."""

    @abstractmethod
    def finish(self) -> None:
        """Ends the streams now."""

    def check(self) -> None:  # noqa: B027
        """After the run: raises if reading failed or gave nothing."""

    def watch(self) -> None:  # noqa: B027
        """Called often during the run."""

    def require_rate(self) -> float:
        if self.rate is None:
            raise InputError(f"{self.name} does not give its sample rate; add --rate HZ")
        return self.rate

    def too_short(self, symbols: int, needed: int, what: str) -> InputError:
        return InputError(
            f"{self.name} is too short: it gives {symbols:,} symbols, and {what} needs {needed:,}"
        )

    def warn(self, line: str) -> None:
        self.warnings.append(line)
        warn(line)


class Input(Source):
    """A source that the user named, which may have to be examined first."""

    @abstractmethod
    def peek(self, count: int) -> np.ndarray:
        """Up to `count` samples, a row an antenna, before the flowgraph starts."""
