"""Tells what kind of recording a name stands for, and opens it."""

import os
import stat
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ..model.errors import InputError
from . import npy, sigmf, wav
from .datatypes import Datatype, parse_datatype
from .names import facts_from_name
from .recording import CUT_SHORT, Recording

MOST_CHANNELS = 64
_FORMATS = "cf32, cs16, cs8, cu8, f32, s16 or a SigMF datatype"
_CONTAINERS = ("wav", "sigmf", "npy")
_PACKED = {
    b"\x1f\x8b\x08": "gzip",
    b"\xfd7zXZ": "xz",
    b"PK\x03\x04": "zip",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"fLaC": "FLAC",
    b"OggS": "Ogg",
    b"ID3": "MP3",
}


def open_recording(
    name: str, format: str | None = None, *, channel: int | None = None, iq: bool = False
) -> Recording:
    """Opens a file, or standard input for `-`.

    Args:
        format: the samples' type, for a file that does not say.
        channel: the only one to read. By default every channel is an antenna.
        iq: pairs of real channels are I and Q. Stereo WAV is, unless `channel` is given.
    """
    given = parse_datatype(format) if format else None
    if format and given is None and format.lower() not in _CONTAINERS:
        raise InputError(f"unknown --format {format!r}; choose {_FORMATS}")
    label = "standard input" if name == "-" else name
    try:
        recording, is_wav = _open(name, given)
        recording.name = label
        _select_channels(recording, channel, iq, is_wav)
        if recording.length == 0:
            raise InputError("it holds no samples")
    except InputError as error:
        raise InputError(f"{label}: {error}") from error
    if given not in (None, recording.datatype) and not iq:
        recording.warnings.append(f"its header says {recording.datatype}, so --format is ignored")
    if (recording.size or 0) % recording.frame_size:
        recording.warnings.append(CUT_SHORT)
    facts = facts_from_name(Path(name).name)
    recording.rate = recording.rate or facts.rate
    recording.frequency = recording.frequency or facts.frequency
    return recording


def _open(name: str, given: Datatype | None) -> tuple[Recording, bool]:
    path = Path(name)
    if name == "-":
        if os.isatty(0):
            raise InputError("it is a terminal; pipe samples in")
        file: BinaryIO = os.fdopen(os.dup(0), "rb", buffering=0)
        path = Path("/dev/stdin")
    elif meta_path := _metadata_of(path, given):
        return sigmf.read_pair(meta_path), False
    else:
        file = path.open("rb", buffering=0)
    try:
        head = wav.read_exactly(file, 12)
        recording = _read_single(file, head, path, given)
    except InputError:
        file.close()
        raise
    recording.paths = [path]
    return recording, wav.is_wav(head)


def _metadata_of(path: Path, given: Datatype | None) -> Path | None:
    suffix = path.suffix.lower()
    if suffix == sigmf.META:
        return path
    if suffix == sigmf.DATA:
        path.stat()  # a missing file is reported as that
        meta_path = sigmf.sibling(path, sigmf.META)
        if meta_path is None and given is None:
            raise InputError(f"{path.stem}{sigmf.META} is missing; add --format and --rate")
        return meta_path
    return sigmf.metadata_naming(path) if path.exists() else sigmf.sibling(path, sigmf.META)


def _read_single(file: BinaryIO, head: bytes, path: Path, given: Datatype | None) -> Recording:
    if not head:
        raise InputError("it is empty")
    status = os.fstat(file.fileno())
    is_whole_file = stat.S_ISREG(status.st_mode) and file.tell() == len(head)
    size = status.st_size if is_whole_file else None
    if wav.is_wav(head):
        return wav.read_wav(file, head, size)
    head += wav.read_exactly(file, 250)
    is_archive = head[257:] == b"ustar"
    if is_archive or npy.is_npy(head):
        if size is None:
            raise InputError("an archive or .npy file cannot be piped; give its name")
        return sigmf.read_archive(file) if is_archive else npy.read_npy(file, size)
    extension = path.suffix[1:].lower()
    datatype = given or parse_datatype(facts_from_name(path.name).format or extension)
    if datatype is None:
        raise InputError(_why_unreadable(head, extension))
    if size is None:
        return Recording(file, datatype, None, start=head)
    return Recording(file, datatype, [(0, size)])


def _why_unreadable(head: bytes, extension: str) -> str:
    for magic, packing in _PACKED.items():
        if head.startswith(magic):
            return f"it is compressed ({packing}); unpack or convert it first"
    if extension in _CONTAINERS:
        return f"it has no {extension} header; if it is raw samples, add --format"
    return f"nothing says how its samples are stored; add --format with {_FORMATS}"


def _select_channels(recording: Recording, channel: int | None, iq: bool, is_wav: bool) -> None:
    if recording.channels > MOST_CHANNELS:
        raise InputError(f"it has {recording.channels} channels; the limit is {MOST_CHANNELS}")
    if is_wav and recording.channels > 1 and channel is None and not iq:
        if recording.channels > 2:
            raise InputError(f"it has {recording.channels} channels; add --channel N, or --iq")
        if wav.has_one_signal(recording):
            raise InputError(
                "its two channels hold one signal, as audio does; add --channel 0 (left) or "
                "--channel 1 (right), or --iq if it is IQ"
            )
        iq = True
    if iq and not recording.datatype.is_complex:
        if recording.channels % 2:
            raise InputError(f"--iq needs pairs of channels, and it has {recording.channels}")
        recording.datatype = replace(recording.datatype, is_complex=True)
        recording.channels //= 2
    if channel is not None and not 0 <= channel < recording.channels:
        raise InputError(f"it has no channel {channel}; the last is {recording.channels - 1}")
    recording.selected = list(range(recording.channels)) if channel is None else [channel]
