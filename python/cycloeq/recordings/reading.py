"""Bytes from a file or a pipe."""

import select
from typing import BinaryIO


def read_exactly(file: BinaryIO, count: int) -> bytes:
    """Fewer bytes only at the end of the file. A pipe's reads may be short at any time."""
    data = bytearray()
    while len(data) < count and (more := file.read(count - len(data))) != b"":
        if more is None:  # the writer made the pipe non-blocking
            select.select([file], [], [])
        else:
            data += more
    return bytes(data)
