"""A file as packets, and back. docs/packets.md defines their fields."""

import hashlib
import math
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..cycloeq_python import MAX_PAYLOAD
from ..model.errors import InputError, check_range
from .erasure import FIRST_PARITY, MAX_PARITY, parity_share, recover

VERSION = 1
MAX_BYTES = 64 << 20  # both ends hold the file in memory, and its signal is over 100 times larger
DEFAULT_REDUNDANCY = 1 / 16

_MARK = 0xF0 | VERSION
_FIELDS = struct.Struct(">B8sIHB")  # mark, digest, size, group, share
FIELD_BYTES = _FIELDS.size
MAX_SHARE = MAX_PAYLOAD - FIELD_BYTES
_MAX_GROUPS = 1 << 16
_MAX_FILES = 4  # gathered at once, so that other senders cannot fill the memory


class Layout(NamedTuple):
    """How a file is cut into shares of one length, and those into groups of near-equal size."""

    digest: bytes
    size: int
    share_bytes: int

    @property
    def shares(self) -> int:
        return max(1, math.ceil(self.size / self.share_bytes))

    @property
    def groups(self) -> int:
        return math.ceil(self.shares / FIRST_PARITY)

    def group(self, number: int) -> range:
        return range(*(self.shares * each // self.groups for each in (number, number + 1)))


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()[:8]


class Outgoing:
    """A file's payloads: each group's shares, then its parity.

    Args:
        longest: the most bytes of the file in a packet.
        redundancy: parity packets for each packet of the file; a group gets at least two.
        least_bytes: a small file gets more parity, until its payloads hold this much.
    """

    def __init__(self, content: bytes, longest: int, redundancy: float, least_bytes: int) -> None:
        check_range("the redundancy", redundancy, 0, 1)
        check_range("a packet's share of the file", longest, 1, MAX_SHARE)
        most = min(MAX_BYTES, longest * FIRST_PARITY * _MAX_GROUPS)
        if len(content) > most:
            raise InputError(f"a file may have at most {most:,} bytes; split it")
        even = math.ceil(len(content) / math.ceil(len(content) / longest)) if content else 1
        self._content = content
        self.layout = layout = Layout(_digest(content), len(content), even)
        self.payload_bytes = FIELD_BYTES + even
        wanted = math.ceil(redundancy * math.ceil(layout.shares / layout.groups))
        filling = math.ceil(least_bytes / self.payload_bytes) - layout.shares
        self._parity = min(MAX_PARITY, max(2, wanted, filling))

    def __len__(self) -> int:
        return self.layout.shares + self.layout.groups * self._parity

    def __iter__(self) -> Iterator[bytes]:
        digest, size, length = self.layout
        for number in range(self.layout.groups):
            group = self.layout.group(number)
            part = self._content[group.start * length : group.stop * length]
            rows = np.frombuffer(part.ljust(len(group) * length, b"\0"), np.uint8)
            rows = rows.reshape(-1, length)
            for index in [*range(len(rows)), *range(FIRST_PARITY, FIRST_PARITY + self._parity)]:
                share = rows[index] if index < FIRST_PARITY else parity_share(rows, index)
                yield _FIELDS.pack(_MARK, digest, size, number, index) + share.tobytes()


class Incoming:
    """What has come of one file. Its memory grows with the packets, whatever size they claim."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.packets, self.repaired = layout, 0, 0
        self._open: dict[int, dict[int, bytes]] = {}
        self._whole: dict[int, bytes] = {}

    def add(self, number: int, index: int, share: bytes) -> None:
        self.packets += 1
        if number in self._whole:
            return
        shares, count = self._open.setdefault(number, {}), len(self.layout.group(number))
        shares[index] = share
        if len(shares) == count:
            self.repaired += sum(each >= FIRST_PARITY for each in shares)
            self._whole[number] = recover(self._open.pop(number), count)

    @property
    def is_complete(self) -> bool:
        return len(self._whole) == self.layout.groups

    def content(self) -> bytes | None:
        """The file, if all of it has come and it has the digest that its packets gave."""
        if not self.is_complete:
            return None
        content = b"".join(part for _, part in self.parts())
        return content if _digest(content) == self.layout.digest else None

    def parts(self) -> Iterator[tuple[int, bytes]]:
        """(offset, bytes) of all that has come, in order."""
        _, size, length = self.layout
        for number in sorted(self._whole.keys() | self._open.keys()):
            shares = self._open.get(number) or {0: self._whole[number]}
            for index in sorted(each for each in shares if each < FIRST_PARITY):
                offset = (self.layout.group(number).start + index) * length
                yield offset, shares[index][: size - offset]

    def missing(self) -> list[range]:
        gaps, end = [], 0
        for offset, part in [*self.parts(), (self.layout.size, b"")]:
            if offset > end:
                gaps.append(range(end, offset))
            end = offset + len(part)
        return gaps


class Collector:
    """Sorts payloads by the file that they belong to, until one is whole.

    Attributes:
        content: that file, or None.
        foreign: how many payloads were no part of a file that this version can read.
    """

    def __init__(self) -> None:
        self.content: bytes | None = None
        self.foreign = 0
        self._files: dict[Layout, Incoming] = {}  # the one heard of last is last

    @property
    def best(self) -> Incoming | None:
        """The whole file, or else the one with the most packets."""
        return max(self._files.values(), key=lambda file: file.packets, default=None)

    def add(self, payload: bytes) -> None:
        if self.content is not None:
            return
        if not (fields := _fields(payload)):
            self.foreign += 1
            return
        layout, number, index = fields
        file = self._files.pop(layout, None) or Incoming(layout)
        self._files[layout] = file
        if len(self._files) > _MAX_FILES:
            best = self.best
            del self._files[next(key for key, other in self._files.items() if other is not best)]
        was_complete = file.is_complete
        file.add(number, index, payload[FIELD_BYTES:])
        if not was_complete and (content := file.content()) is not None:
            self.content, self._files = content, {layout: file}


def _fields(payload: bytes) -> tuple[Layout, int, int] | None:
    if len(payload) <= FIELD_BYTES:
        return None
    mark, digest, size, number, index = _FIELDS.unpack_from(payload)
    layout = Layout(digest, size, len(payload) - FIELD_BYTES)
    if mark != _MARK or size > MAX_BYTES or not number < layout.groups <= _MAX_GROUPS:
        return None
    return None if len(layout.group(number)) <= index < FIRST_PARITY else (layout, number, index)
