"""Samples that must be decoded or rearranged, offered to the reader as a pipe."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress

from .datatypes import Datatype
from .recording import Recording

PIECE_BYTES = 1 << 20


def in_background(work: Callable[[], str | None]) -> "Future[str | None]":
    """Unlike an executor's thread, this one does not hold up the program's exit."""
    future: Future[str | None] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def piped(
    pieces: Iterator[bytes], datatype: Datatype, channels: int, length: int | None
) -> Recording:
    """A recording of the interleaved `pieces`, which should make up `length` samples."""
    reading, writing = os.pipe()
    recording = Recording(os.fdopen(reading, "rb", buffering=0), datatype, None, channels=channels)
    frame_size = recording.frame_size
    size = None if length is None else length * frame_size

    def pump() -> str | None:
        written = 0
        with suppress(BrokenPipeError), os.fdopen(writing, "wb") as pipe:
            for piece in pieces:
                written += pipe.write(piece if size is None else piece[: size - written])
                if written == size:
                    return None
            if length is not None:
                return f"it is damaged or cut short after {written // frame_size:,} samples"
        return None

    recording.limit = recording.promised_size = size
    recording.checks.append(in_background(pump))
    return recording
