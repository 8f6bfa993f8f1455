import numpy as np
import pytest
from command import through_air, transmit
from gnuradio.cycloeq.cli.sources.file import FileSource
from gnuradio.cycloeq.model.link import METHODS
from gnuradio.cycloeq.receiving.symbol_rate import find_symbol_rate
from streams import noise


@pytest.mark.parametrize("scheme", METHODS)
@pytest.mark.parametrize("sps", [2, 7.3])
def test_the_line_is_found_through_echoes(tmp_path, scheme, sps):
    samples, _ = transmit(tmp_path, "--scheme", scheme, "--sps", sps, "--symbols", 8000)
    line = find_symbol_rate(through_air(samples, noise_db=-12))
    assert line.rate * sps == pytest.approx(1, abs=5e-5)


def test_real_audio(tmp_path):
    samples, _ = transmit(tmp_path, "--sps", 4.6, "--rolloff", 0.2, "--symbols", 8000)
    line = find_symbol_rate(through_air(samples, carrier=0.17).real, 0.17)
    assert line.rate * 4.6 == pytest.approx(1, abs=5e-5)


def test_noise_tones_and_silence_have_no_line():
    hiss, time = noise(np.random.default_rng(0), 30000), np.arange(30000)
    tones = np.exp(2j * np.pi * 0.11 * time) + np.exp(-2j * np.pi * 0.12 * time)
    for samples in (hiss, np.convolve(hiss, np.ones(6)), hiss + 3 * tones, 0 * hiss, hiss[:9]):
        assert find_symbol_rate(samples) is None


@pytest.mark.parametrize(
    ("name", "rate", "center", "symbol_rate"),
    [("stanag_4285.wav", 11025, 1800, 2400), ("p25_control_48k.cu8", 48000, 0, 4800)],
)
def test_off_air(recordings, name, rate, center, symbol_rate):
    samples = FileSource([str(recordings / name)]).read(1 << 17)[0]
    assert find_symbol_rate(samples, center / rate).rate * rate == pytest.approx(symbol_rate, 1e-4)
