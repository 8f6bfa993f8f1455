"""Each form of a recording, written by NumPy, SciPy or the standard library, reads back alike."""

import io
import json
import os
import struct
import tarfile
import threading
import wave

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.cycloeq import InputError
from gnuradio.cycloeq.cli.sources.file import FileSource
from gnuradio.cycloeq.recordings.names import NameFacts, facts_from_name
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile

# Multiples of 1/128, which every datatype holds exactly.
NUMBERS = np.random.default_rng(0).integers(-128, 128, 2400) / 128
IQ = NUMBERS.view(complex)
SIGMF_TYPES = [
    f"{kind}{bits}{order}"
    for kind, widths in (("f", (32, 64)), ("i", (8, 16, 32)), ("u", (8, 16, 32)))
    for bits in widths
    for order in (("_le", "_be") if bits > 8 else ("",))
]


def encode(numbers, datatype):
    name, _, order = datatype.partition("_")
    kind, bits = name[0], int(name[1:])
    stored = numbers if kind == "f" else (numbers + (kind == "u")) * 2 ** (bits - 1)
    return stored.astype(f"{'>' if order == 'be' else '<'}{kind}{bits // 8}").tobytes()


def read(*paths, **flags):
    source = FileSource([str(path) for path in paths], **flags)
    samples = source.read(10**7)
    source.check()
    return samples, source


def write(path, data):
    path.write_bytes(data)
    return path


def write_sigmf(stem, data, datatype="cf32_le", captures=(), encoding="utf-8", **fields):
    fields = {"datatype": datatype, "version": "1.0.0", "sample_rate": 48000} | fields
    core = lambda each: {f"core:{key}": value for key, value in each.items()}  # noqa: E731
    metadata = {"global": core(fields), "captures": list(map(core, captures))}
    write(stem.with_suffix(".sigmf-data"), data)
    return write(stem.with_suffix(".sigmf-meta"), json.dumps(metadata).encode(encoding))


def chunk(name, body, size=None):
    return (
        name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)
    )


def riff(*chunks, magic=b"RIFF", size=None):
    return chunk(magic, b"WAVE" + b"".join(chunks), size)


S16 = encode(NUMBERS, "i16_le")
STEREO = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, 48000, 192000, 4, 16))
_PCM_GUID = bytes.fromhex("0100000000001000800000aa00389b71")
EXTENSIBLE = chunk(
    b"fmt ", struct.pack("<HHIIHHHHI", 0xFFFE, 2, 48000, 192000, 4, 16, 22, 16, 3) + _PCM_GUID
)
DS64 = chunk(b"ds64", struct.pack("<QQQI", len(S16) + 84, len(S16), len(IQ), 0))
WAVS = {
    "extensible": riff(EXTENSIBLE, chunk(b"data", S16)),
    "extra chunks": riff(
        chunk(b"auxi", b"odd"), STEREO, chunk(b"data", S16), chunk(b"LIST", b"xy")
    ),
    "many data chunks": riff(
        STEREO,
        *(
            chunk(b"kiwi", bytes(10)) + chunk(b"data", S16[n : n + 400])
            for n in range(0, 4800, 400)
        ),
    ),
    "length left at zero": riff(STEREO, chunk(b"data", S16, 0), size=0),
    "length of a pipe": riff(STEREO, chunk(b"data", S16, 2**32 - 1), size=2**32 - 1),
    "rf64": riff(
        DS64, STEREO, chunk(b"data", S16, 2**32 - 1), chunk(b"LIST", b"abcd"), magic=b"RF64"
    ),
}


@pytest.mark.parametrize("datatype", SIGMF_TYPES)
def test_every_sigmf_datatype(tmp_path, datatype):
    data = encode(NUMBERS, datatype)
    real, source = read(write_sigmf(tmp_path / "r", data, "r" + datatype))
    assert np.array_equal(real, [NUMBERS]) and source.real and source.rate == 48000
    zero = (1 + 1j) / 256 if datatype == "u8" else 0  # such converters' zero is 127.5
    assert np.array_equal(read(write_sigmf(tmp_path / "c", data, "c" + datatype))[0], [IQ + zero])


@pytest.mark.parametrize(
    ("name", "datatype"),
    [
        ("a.cf32", "f32"),
        ("b.CFILE", "f32"),
        ("été 1.Cs16", "i16"),
        ("d.cs8", "i8"),
        ("e.cu8", "u8"),
    ],
)
def test_raw_files_go_by_their_extension_or_the_flag(tmp_path, name, datatype):
    data = encode(NUMBERS, datatype)
    samples, _ = read(write(tmp_path / name, data))
    assert abs(samples - IQ).max() <= (0.006 if datatype == "u8" else 0)
    flagged, _ = read(write(tmp_path / "plain.bin", data), format=name.split(".")[1])
    assert np.array_equal(flagged, samples)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_metadata_in_any_unicode_encoding(tmp_path, encoding):
    meta = write_sigmf(tmp_path / "a", encode(NUMBERS, "f32"), encoding=encoding)
    assert np.array_equal(read(meta)[0], [IQ])


def test_sigmf_by_any_of_its_names(tmp_path):
    stem = tmp_path / "café 2"
    meta = write_sigmf(stem, encode(NUMBERS, "f32"))
    with tarfile.open(tmp_path / "all.SIGMF", "w") as archive:
        for path in (meta, stem.with_suffix(".sigmf-data")):
            archive.add(path, f"folder/{path.name}")
    meta = meta.rename(stem.with_suffix(".SIGMF-META"))
    for name in (meta, stem, stem.with_suffix(".sigmf-data"), tmp_path / "all.SIGMF"):
        assert np.array_equal(read(name)[0], [IQ])


def test_sigmf_channels_are_antennas(tmp_path):
    meta = write_sigmf(tmp_path / "a", S16, "ci16_le", num_channels=3)
    assert np.array_equal(read(meta)[0], IQ.reshape(-1, 3).T)
    assert np.array_equal(read(meta, channel=2)[0], [IQ[2::3]])


def test_sigmf_captures_skip_their_headers_and_tag_a_retune(tmp_path):
    captures = [
        {"sample_start": 0, "header_bytes": 6, "frequency": 1e8},
        {"sample_start": 100, "header_bytes": 3, "frequency": 2e8},
    ]
    data = b"header" + S16[:400] + b"hdr" + S16[400:] + b"end"
    source = FileSource(
        [str(write_sigmf(tmp_path / "a", data, "ci16_le", captures, trailing_bytes=3))]
    )
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(*source.connect(top), sink)
    top.run()
    assert np.array_equal(sink.data(), IQ)
    assert [(tag.offset, str(tag.key)) for tag in sink.tags()] == [(100, "rx_freq")]
    assert source.frequency == 1e8 and "not continuous" in source.warnings[0]


@pytest.mark.parametrize("datatype", ["u8", "i16", "i32", "f32", "f64"])
def test_wav_as_audio_and_as_iq(tmp_path, datatype):
    stored = np.frombuffer(encode(NUMBERS, datatype), f"{datatype[0]}{int(datatype[1:]) // 8}")
    wavfile.write(tmp_path / "mono.WAV", 11025, stored)
    wavfile.write(tmp_path / "iq.wav", 11025, stored.reshape(-1, 2))
    audio, source = read(tmp_path / "mono.WAV")
    assert np.array_equal(audio, [NUMBERS]) and source.real and source.rate == 11025
    assert abs(read(tmp_path / "iq.wav")[0] - IQ).max() <= (0.006 if datatype == "u8" else 0)
    assert np.array_equal(read(tmp_path / "iq.wav", channel=1)[0], [IQ.imag])


def test_wav_of_24_bits(tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((2, 3, 48000, 0, "NONE", ""))
        file.writeframes(
            np.frombuffer(encode(NUMBERS, "i32"), "u1").reshape(-1, 4)[:, 1:].tobytes()
        )
    assert np.array_equal(read(tmp_path / "a.wav")[0], [IQ])


@pytest.mark.parametrize("form", WAVS)
def test_wav_as_recorders_write_it(tmp_path, form):
    assert np.array_equal(read(write(tmp_path / "a.wav", WAVS[form]))[0], [IQ])


def test_npy(tmp_path):
    np.save(tmp_path / "a.npy", IQ.reshape(-1, 2))
    assert np.array_equal(read(tmp_path / "a.npy")[0], IQ.reshape(-1, 2).T)


@pytest.mark.parametrize("form", ["raw", "length of a pipe", "extra chunks"])
def test_a_pipe_that_delivers_odd_pieces(tmp_path, form):
    data = WAVS.get(form, S16 + b"x")
    os.mkfifo(pipe := tmp_path / "a.cs16")

    def feed():
        with pipe.open("wb", buffering=0) as file:
            for start in range(0, len(data), 333):
                file.write(data[start : start + 333])

    threading.Thread(target=feed, daemon=True).start()
    source = FileSource([str(pipe)])
    assert np.array_equal(source.peek(50), [IQ[:50]])
    assert np.array_equal(source.read(10**6), [IQ])
    source.check()
    assert len(source.warnings) == (form == "raw")


@pytest.mark.parametrize(
    ("name", "data"), [("a.cs16", S16), ("a.wav", WAVS["extensible"])], ids=[0, 1]
)
def test_a_last_sample_cut_short_is_left_out_with_a_warning(tmp_path, name, data):
    samples, source = read(write(tmp_path / name, data[:-1]))
    assert np.array_equal(samples, [IQ[:-1]]) and "cut short" in source.warnings[-1]


def test_several_files_are_cut_to_the_shortest(tmp_path):
    samples, source = read(write(tmp_path / "a.cs16", S16), write(tmp_path / "b.cs16", S16[400:]))
    assert np.array_equal(samples, [IQ[:-100], IQ[100:]]) and "differ" in source.warnings[0]


def test_a_huge_file_is_not_loaded(tmp_path):
    os.truncate(path := write(tmp_path / "a.cs16", S16), 1 << 40)
    source = FileSource([str(path)])
    assert source.length == 1 << 38 and np.array_equal(source.read(len(IQ)), [IQ])
    path.unlink()


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("gqrx_20240131_235959_433920000_1800000_fc.raw", NameFacts(1.8e6, 433.92e6, "cf32")),
        ("SDRSharp_20240131_235959Z_101700000Hz_IQ.wav", NameFacts(None, 101.7e6)),
        ("HDSDR_20240131_235959Z_7100kHz_RF.wav", NameFacts(None, 7.1e6)),
        ("g001_433.92M_250k.cu8", NameFacts(250e3, 433.92e6)),
        ("tower_2.4MSps_868MHz.cs8", NameFacts(2.4e6, 868e6)),
        ("RTL-SDR-20240101_120000-868_3MHz-2_048MSps.complex", NameFacts(2.048e6, 868.3e6)),
        ("2024-01-31_23-59-59_6000000SPS_1701300000Hz.s8", NameFacts(6e6, 1701.3e6, "cs8")),
        ("take_2_4MSps.cs8", NameFacts()),
        ("from_1MHz_to_2MHz.cf32", NameFacts()),
    ],
)
def test_rate_and_frequency_from_the_name(name, facts):
    assert facts_from_name(name) == facts


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.cf32", b"", "is empty"),
        ("a.cf32", b"abc", "no samples"),
        ("a.iq", S16, "add --format"),
        ("a.gz", b"\x1f\x8b\x08" + S16, "compressed"),
        ("a.wav", S16, "no wav header"),
        ("a.wav", riff(STEREO), "no data chunk"),
        ("a.sigmf-data", S16, "a.sigmf-meta is missing"),
        ("a.sigmf-meta", b"{", "not JSON"),
        ("a.sigmf-meta", b'{"global": {}}', "a.sigmf-data, are missing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_doubt_and_damage_are_refused_with_the_cause(tmp_path, name, data, cause):
    with pytest.raises(InputError, match=cause):
        read(write(tmp_path / name, data))


@given(st.data())
def test_a_damaged_header_is_read_or_refused(tmp_path_factory, data):
    np.save(npy := io.BytesIO(), IQ)
    damaged = bytearray(data.draw(st.sampled_from([*WAVS.values(), npy.getvalue()])))
    for place, value in data.draw(st.dictionaries(st.integers(0, 90), st.integers(0, 255))).items():
        damaged[place] = value
    try:
        samples, source = read(write(tmp_path_factory.mktemp("damaged") / "a.wav", damaged))
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert samples.shape == (source.antennas, source.length)


def test_other_programs_recordings(recordings):
    folder = recordings / "formats"
    kiwi, source = read(folder / "kiwisdr_iq.wav")
    assert kiwi.shape == (1, 680 * 512) and source.rate == 12001 and not source.real
    logo, _ = read(folder / "sigmf_logo.sigmf-meta")
    stored = np.fromfile(folder / "sigmf_logo.sigmf-data", "<i2")
    assert np.array_equal(logo * 32768, stored.reshape(-1, 2).T)
    call, _ = read(folder / "dmr_call_48k.sigmf-meta")
    assert np.array_equal(call[0], np.fromfile(folder / "dmr_call_48k.sigmf-data", "<c8"))
