"""A recording's samples, as arrays or as a source block."""

import os
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..cycloeq_python import reader_source, sample_format, sample_reader
from ..model.errors import InputError
from .recording import CUT_SHORT, Break, Recording

UNLIMITED = 2**63
_PIECE = 1 << 18


def make_reader(
    recording: Recording, channels: list[int], extents: list[tuple[int, int]], limit: int
) -> Any:
    stored = recording.datatype
    layout = sample_format(
        stored.kind, stored.width, stored.big_endian, stored.is_complex, recording.channels
    )
    return sample_reader(recording.file.fileno(), layout, channels, extents, recording.start, limit)


class SampleStream:
    """One pass over the selected channels, up to `limit` samples. Arrays have a row a channel."""

    def __init__(self, recording: Recording, limit: int | None = None) -> None:
        self._recording = recording
        self.channels = len(recording.selected)
        self._dtype = np.complex64 if recording.datatype.is_complex else np.float32
        limit = UNLIMITED if limit is None else min(limit, UNLIMITED)
        if recording.limit is not None:
            limit = min(limit, recording.limit // recording.frame_size)
        self._reader = make_reader(recording, recording.selected, recording.extents or [], limit)
        recording.file.close()

    def read(self, count: int) -> np.ndarray:
        """The next `count` samples, or all that are left."""
        pieces = [self._reader.read(0)]
        while count and not self._reader.ended():
            piece = self._reader.read(min(count, _PIECE))
            if piece.size:
                pieces.append(piece.copy())  # a short piece would keep its whole buffer alive
                count -= pieces[-1].view(self._dtype).shape[1]
        return np.hstack(pieces).view(self._dtype)

    def peek(self, count: int) -> np.ndarray:
        """What read() would give."""
        while self._reader.look_ahead(count):
            pass
        return np.ascontiguousarray(self._reader.peek(count)).view(self._dtype)

    def block(self) -> Any:
        """A source block of the rest, which marks breaks with the tags that a USRP would."""
        return reader_source(self._reader, [self._tag(each) for each in self._recording.breaks])

    def _tag(self, where: Break) -> Any:
        tag = gr.tag_t()
        tag.offset = where.offset
        tag.key = pmt.intern("rx_rate" if where.frequency is None else "rx_freq")
        tag.value = pmt.from_double(where.frequency or self._recording.rate or 0.0)
        return tag

    def position(self) -> int:
        return self._reader.position()

    def finish(self) -> None:
        self._reader.finish()

    def check(self) -> list[str]:
        """After the pass: raises if it failed, and returns the warnings that it brought up."""
        name = self._recording.name
        if self._reader.error():
            raise InputError(f"cannot read {name}: {os.strerror(self._reader.error())}")
        is_news = self._reader.cut_short() and self._recording.extents is None
        lines: list[str | None] = [CUT_SHORT] if is_news else []
        if self._reader.exhausted() or self.position() == self._recording.length:
            lines += [check.result() for check in self._recording.checks]
        return [f"{name}: {line}" for line in lines if line]
