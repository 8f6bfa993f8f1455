"""Writes one signal in every form that is read, by other programs' code wherever there is some.

Each writer takes a folder and IQ whose parts are multiples of 1/128, and returns the file to open.
"""

import hashlib
import json
import struct
import tarfile
import zlib

import numpy as np
import pmt
import soundfile
from gnuradio import blocks, gr

RATE, FREQUENCY = 48000, 137_900_000
SOUND_FORMATS = "FLAC AIFF AU CAF W64 NIST PAF PVF IRCAM VOC AVR MAT5"
SATDUMP_NAME = f"2024-01-31_23-59-59_{RATE}SPS_{FREQUENCY}Hz"
URH_NAME = "HackRF-20240131_235959-137_9MHz-48KSps-2MHz"


def pairs(iq):
    return np.column_stack([iq.real, iq.imag])


def integers(iq, bits, dtype=None, zero=0):
    return ((pairs(iq) + zero) * 2 ** (bits - 1)).astype(dtype or f"<i{bits // 8}")


def put(path, *parts):
    path.write_bytes(
        b"".join(each if isinstance(each, bytes) else each.tobytes() for each in parts)
    )
    return path


def raw(name, encode):
    return lambda folder, iq: put(folder / name, encode(iq))


def sound(format, subtype, name="a.dat", endian=None):
    def write(folder, iq):
        stored = pairs(iq) if subtype in ("FLOAT", "DOUBLE") else integers(iq, 32)
        soundfile.write(folder / name, stored, RATE, subtype, endian, format)
        return folder / name

    return write


def npy(arrange):
    def write(folder, iq):
        np.save(folder / "a.npy", arrange(iq))
        return folder / "a.npy"

    return write


def kiwi(folder, iq):
    def chunk(name, body):
        return name + struct.pack("<I", len(body)) + body

    layout = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, RATE, 4 * RATE, 4, 16))
    parts = np.array_split(integers(iq, 16), 3)
    data = b"".join(chunk(b"kiwi", bytes(10)) + chunk(b"data", part.tobytes()) for part in parts)
    return put(folder / "a.wav", chunk(b"RIFF", b"WAVE" + layout + data))


def sdriq(bits, dtype):
    header = struct.pack("<IQQII", RATE, FREQUENCY, 1706745599, bits, 0)
    checked = header + struct.pack("<I", zlib.crc32(header))
    return lambda folder, iq: put(folder / "a.sdriq", checked, integers(iq, bits, dtype))


def ziq(folder, iq):
    return put(
        folder / "a.ziq", b"ZIQ_\0\x10", struct.pack("<QQ", RATE, 2), b"{}", integers(iq, 16)
    )


def tag(offset, key, value):
    made = gr.tag_t()
    made.offset, made.key, made.value = offset, pmt.intern(key), value
    return made


def meta_sink(detached, tags=()):
    def write(folder, iq):
        path, graph = folder / "a.cf32", gr.top_block()
        sink = blocks.file_meta_sink(
            8, str(path), RATE, 1, blocks.GR_FILE_FLOAT, True, 100, pmt.make_dict(), detached
        )
        tuned = tag(0, "rx_freq", pmt.from_double(FREQUENCY))
        graph.connect(blocks.vector_source_c(iq, tags=[tuned, *tags]), sink)
        graph.run()
        sink.close()
        return path

    return write


def sigmf(folder, iq):
    """With all that a dataset which does not conform may have."""
    stored, half = integers(iq, 16, ">i2"), len(iq) // 2
    dataset = put(folder / "b.dat", stored[:half], b"header", stored[half:], b"end")
    fields = {
        "core:datatype": "ci16_be",
        "core:version": "1.2.0",
        "core:sample_rate": RATE,
        "core:num_channels": 1,
        "core:offset": 2**60,
        "core:dataset": dataset.name,
        "core:trailing_bytes": 3,
        "core:sha512": hashlib.sha512(dataset.read_bytes()).hexdigest(),
        "core:extensions": [{"name": "antenna", "version": "1.0.0", "optional": True}],
    }
    capture = {
        "core:sample_start": 2**60 + half,
        "core:header_bytes": 6,
        "core:frequency": FREQUENCY,
        "core:datetime": "2024-01-31T23:59:59Z",
    }
    whole = {"global": fields, "captures": [capture], "annotations": []}
    return put(folder / "a.sigmf-meta", json.dumps(whole).encode())


def sigmf_archive(folder, iq):
    with tarfile.open(folder / "a.sigmf", "w", format=tarfile.USTAR_FORMAT) as archive:
        for path in (sigmf(folder, iq), folder / "b.dat"):
            archive.add(path, f"a/{path.name}")
    return folder / "a.sigmf"


FORMS = {
    "raw cf32": raw("a.cf32", np.complex64),
    "raw gqrx": raw(f"gqrx_20240131_235959_{FREQUENCY}_{RATE}_fc.raw", np.complex64),
    "raw URH": raw(f"{URH_NAME}.complex", np.complex64),
    "raw URH 16s": raw(f"{URH_NAME}.complex16s", lambda iq: integers(iq, 8)),
    "raw URH 32s": raw(f"{URH_NAME}.complex32s", lambda iq: integers(iq, 16)),
    "raw URH 32u": raw(f"{URH_NAME}.complex32u", lambda iq: integers(iq, 16, "<u2", zero=1)),
    "raw SatDump f32": raw(f"{SATDUMP_NAME}.f32", np.complex64),
    "raw SatDump s16": raw(f"{SATDUMP_NAME}.s16", lambda iq: integers(iq, 16)),
    "raw SatDump s8": raw(f"{SATDUMP_NAME}.s8", lambda iq: integers(iq, 8)),
    "headed ziq": ziq,
    "headed sdriq 16": sdriq(16, "<i2"),
    "headed sdriq 24": sdriq(24, "<i4"),
    "meta_sink inline": meta_sink(False, [tag(7, "note", pmt.intern("strt"))]),
    "meta_sink detached": meta_sink(True),
    "sigmf pair": sigmf,
    "sigmf archive": sigmf_archive,
    "wav kiwi": kiwi,
    "wav 16": sound("WAV", "PCM_16"),
    "wav big-endian": sound("WAV", "PCM_32", endian="BIG"),
    "wav extensible": sound("WAVEX", "PCM_24"),
    "wav rf64": sound("RF64", "FLOAT"),
    **{f"sound {format}": sound(format, "PCM_16") for format in SOUND_FORMATS.split()},
    "sound MAT4": sound("MAT4", "DOUBLE", "a.mat"),
    "sound ALAC": sound("CAF", "ALAC_16"),
    "sound misnamed": sound("FLAC", "PCM_24", "a.cf32"),
    "npy vector": npy(np.complex128),
    "npy row": npy(lambda iq: iq[None].astype(">c8")),
    "npy long double": npy(np.clongdouble),
    "npy columns": npy(pairs),
    "npy columns by column": npy(lambda iq: np.asfortranarray(pairs(iq))),
    "npy rows": npy(lambda iq: np.ascontiguousarray(integers(iq, 16).T)),
    "npy halves": npy(lambda iq: pairs(iq).astype(np.float16)[None]),
    "npy fields": npy(lambda iq: integers(iq, 16).view([("i", "<i2"), ("q", "<i2")])),
}
