"""One signal reads the same in every form, and what cannot be read is named."""

import bz2
import gzip
import io
import json
import lzma
import os
import pickle
import struct
import threading

import numpy as np
import pmt
import pytest
import recording_forms as forms
import soundfile
from command import load, sinr_db, succeed, through_air, transmit
from gnuradio.cycloeq import InputError
from gnuradio.cycloeq.cli.sources.file import FileSource
from gnuradio.cycloeq.recordings import sigmf
from gnuradio.cycloeq.recordings.opening import open_recording
from gnuradio.cycloeq.recordings.recording import Break
from hypothesis import given, settings
from hypothesis import strategies as st
from recording_forms import FORMS, FREQUENCY, RATE, integers, pairs, put
from scipy.io import savemat


def any_iq(seed=0, length=1000):
    return (np.random.default_rng(seed).integers(-128, 128, 2 * length) / 128).view(complex)


def read(path, **flags):
    source = FileSource([str(path)], **flags)
    samples = source.read(10**7)
    source.check()
    return samples, source


IQ = any_iq()
AUDIO = 0.3 * np.sin(0.7 * np.arange(20_000)) * np.cos(0.01 * np.arange(20_000))


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=4)
@given(seed=st.integers(0, 2**32), length=st.integers(20, 9000))
def test_every_form_gives_the_same_samples(tmp_path_factory, form, seed, length):
    iq = any_iq(seed, length)
    path = FORMS[form](tmp_path_factory.mktemp("form"), iq)
    samples, source = read(path, iq=form.startswith("npy"))
    scale = 256 if form == "headed sdriq 24" else 1  # its 24 bits are the low ones of 32
    assert np.array_equal(samples * scale, [iq]) and not source.warnings
    assert source.length == length
    assert source.rate == (None if form.startswith(("npy", "raw cf32")) else RATE)
    is_tuned = form.startswith(("raw", "headed sdriq", "meta", "sigmf")) and form != "raw cf32"
    assert source.frequency == (FREQUENCY if is_tuned else None)


def equalized(folder, form, iq):
    flags = ["--iq"] * form.startswith("npy")
    succeed("equalize", FORMS[form](folder, iq), *flags, "--sps", 4, "-o", folder / "out.cf32")
    return load(folder / "out.cf32")


@pytest.fixture(scope="module")
def signal(tmp_path_factory):
    """IQ that every form holds exactly, and the symbols that it gives as plain cf32."""
    samples, sent = transmit(folder := tmp_path_factory.mktemp("sent"), "--sps=4", "--symbols=4000")
    iq = np.round(32 * through_air(samples)) / 128
    symbols = equalized(folder, "raw cf32", iq)
    assert sinr_db(sent, symbols) > 20
    return iq, symbols


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_symbols(tmp_path, signal, form):
    np.testing.assert_allclose(equalized(tmp_path, form, signal[0]), signal[1], atol=0.02)


@pytest.mark.parametrize(
    ("name", "subtype"),
    [("a.ogg", "VORBIS"), ("a.ogg", "OPUS"), ("a.mp3", None), ("a.wav", "ULAW")],
)
def test_lossy_audio(tmp_path, name, subtype):
    soundfile.write(tmp_path / name, AUDIO, RATE, subtype)
    samples, source = read(tmp_path / name)
    assert source.real and source.rate == RATE and not source.warnings
    assert np.corrcoef(samples[0], AUDIO)[0, 1] > 0.99
    np.testing.assert_allclose(samples[0], soundfile.read(tmp_path / name)[0], atol=1e-4)


def test_a_flac_file_cut_short_gives_its_start_and_a_warning(tmp_path):
    path = FORMS["sound FLAC"](tmp_path, iq := any_iq(length=40_000))
    os.truncate(path, path.stat().st_size // 2)
    samples, source = read(path)
    assert samples.shape[1] > 10_000 and np.array_equal(samples[0], iq[: samples.shape[1]])
    assert f"cut short after {samples.shape[1]:,}" in source.warnings[0]


@pytest.mark.parametrize("kind", ["a.wav", "a.flac", "pipe"])
@pytest.mark.parametrize(
    ("gains", "channel"), [((1, 1), 0), ((1, 0.9), 0), ((1, -1), 0), ((1, 0), 0), ((0, 1), 1)]
)
def test_dithered_audio_in_two_channels_is_audio(tmp_path, kind, gains, channel):
    stereo = AUDIO[:, None] * gains + np.random.default_rng(0).normal(size=(len(AUDIO), 2)) / 256
    soundfile.write(path := tmp_path / kind.replace("pipe", "a.wav"), stereo, RATE)
    if kind == "pipe":
        data = path.read_bytes()
        os.mkfifo(path := tmp_path / kind)
        threading.Thread(target=path.write_bytes, args=[data], daemon=True).start()
    samples, source = read(path)
    np.testing.assert_allclose(samples, [stereo[:, channel]], atol=1e-4)
    assert "read as audio" in source.warnings[0]


@pytest.mark.filterwarnings("error")
def test_a_signalling_nan_in_a_stereo_file_raises_no_numpy_warning(tmp_path):
    path = FORMS["wav rf64"](tmp_path, IQ[:100])
    put(path, path.read_bytes()[:-4], struct.pack("<I", 0x7F800001))
    assert np.array_equal(read(path)[0][0, :99], IQ[:99])


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("axes", [(0, 1, 2), (1, 0, 2), (2, 1, 0), (1, 2, 0)])
def test_antennas_of_i_and_q_on_any_axes(tmp_path, axes, order):
    antennas = any_iq(length=900).reshape(3, -1)
    stored = np.stack([antennas.real, antennas.imag], axis=2).transpose(axes)
    np.save(tmp_path / "a.npy", stored.copy(order))
    np.save(tmp_path / "b.npy", antennas.copy(order))
    for name in ("a.npy", "b.npy"):
        assert np.array_equal(read(tmp_path / name)[0], antennas)


def test_a_second_array_in_a_npy_file_is_not_read_as_samples(tmp_path):
    with open(tmp_path / "a.npy", "wb") as file:
        np.save(file, IQ), np.save(file, IQ)
    samples, source = read(tmp_path / "a.npy")
    assert np.array_equal(samples, [IQ]) and "the file holds" in source.warnings[0]


@pytest.mark.parametrize("detached", [False, True])
def test_a_meta_sink_marks_retunes_and_gaps(tmp_path, detached):
    late = pmt.make_tuple(pmt.from_uint64(5), pmt.from_double(0.25))
    tags = [forms.tag(250, "rx_freq", pmt.from_double(2e8)), forms.tag(630, "rx_time", late)]
    recording = open_recording(str(forms.meta_sink(detached, tags)(tmp_path, IQ)))
    assert recording.breaks == [Break(250, 2e8), Break(630)]
    assert len(recording.paths) == 1 + detached


def test_a_meta_sink_that_was_never_closed(tmp_path):
    path = FORMS["meta_sink inline"](tmp_path, IQ[:50])
    before, mark, after = path.read_bytes().rpartition(b"bytes\x0b")
    assert np.array_equal(read(put(path, before, mark, bytes(8), after[8:]))[0], [IQ[:50]])


def saved(save):
    save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(IQ.tobytes()), "gzip -dc"),
        (bz2.compress(IQ.tobytes()), "bzip2 -dc"),
        (lzma.compress(IQ.tobytes()), "xz -dc"),
        (saved(lambda file: np.savez(file, IQ)), "npz.*unzip"),
        (saved(lambda file: savemat(file, {"x": IQ})), "MATLAB.*loadmat"),
        (saved(lambda file: np.savetxt(file, pairs(IQ), delimiter=",", header="i,q")), "is text"),
        (pickle.dumps(IQ, 4), "pickle"),
        (b"ZIQ_\1\x10" + struct.pack("<QQ", RATE, 2) + bytes(99), r"tail -c \+25 .*ci16_le"),
        (b"<!DOCTYPE html><html>", "web page"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("name", ["a.cf32", "a.mat"])
def test_another_container_is_named_whatever_it_is_called(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read(put(tmp_path / name, content))


@pytest.mark.parametrize("start", [b"\xff\xfb\x90\x64", b"ID3\x7f", b"\x1f\x8b\x08\x80", b"1234"])
def test_raw_samples_that_begin_a_little_like_a_container(tmp_path, start):
    assert read(put(tmp_path / "a.cs8", start, integers(IQ, 8)))[0].shape == (1, len(IQ) + 2)


def edited_sigmf(folder, fields=(), captures=()):
    metadata = json.loads((path := forms.sigmf(folder, IQ)).read_text())
    metadata["global"] |= {f"core:{key}": value for key, value in dict(fields).items()}
    metadata["captures"] += captures
    return put(path, json.dumps(metadata).encode())


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"extensions": [{"name": "scrambled", "optional": False}]}, "extension 'scrambled'"),
        ({"dataset": "gone.dat"}, "gone.dat"),
        ({"dataset": "gone.dat", "metadata_only": True}, "metadata only"),
        ({"trailing_bytes": 2**64}, "no samples"),
        ({"num_channels": 2**64}, "channels"),
    ],
)
def test_sigmf_that_must_be_refused(tmp_path, fields, cause):
    put(tmp_path / "a.sigmf-data", IQ)
    with pytest.raises(InputError, match=cause):
        read(edited_sigmf(tmp_path, fields))


@pytest.mark.parametrize(
    ("fields", "captures", "warning"),
    [
        ({"sha512": "0" * 128}, [], "sha512"),
        ({"sample_rate": 1e308}, [], "sample rate"),
        ({}, [{"core:sample_start": 2**64, "core:frequency": 5}], "sample_start"),
    ],
)
@pytest.mark.parametrize("is_large", [False, True])
def test_sigmf_that_is_read_with_a_warning(
    tmp_path, monkeypatch, is_large, fields, captures, warning
):
    if is_large:
        monkeypatch.setattr(sigmf, "_QUICKLY_HASHED", 0)
    samples, source = read(edited_sigmf(tmp_path, fields, captures))
    assert np.array_equal(samples, [IQ])
    assert len(source.warnings) == 1 and warning in source.warnings[0]
