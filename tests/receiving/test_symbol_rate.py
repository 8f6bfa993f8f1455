import numpy as np
import pytest
from command import through_air, transmit
from gnuradio.cycloeq.cli.locating import measure_rate
from gnuradio.cycloeq.cli.sources.file import FileSource
from gnuradio.cycloeq.model.link import METHODS, Link
from gnuradio.cycloeq.model.pulses import root_raised_cosine
from gnuradio.cycloeq.receiving.symbol_rate import find_bit_rate, find_symbol_rate
from scipy.signal import upfirdn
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


SPS = 8
ROUND = root_raised_cosine(np.arange(-8 * SPS, 8 * SPS + 1) / SPS, 0.35)
SQUARE = np.ones(SPS)


def bpsk(bits, pulse, noise_db=-20, carrier=0.0, sweep=0.0):
    samples = upfirdn(pulse, 2.0 * np.asarray(bits) - 1, SPS)
    swept = samples * np.exp(1j * np.pi * sweep * np.arange(len(samples)) ** 2)
    return through_air(swept, np.ones(1), carrier, noise_db)


def bits_of(data, count):
    return np.resize(np.unpackbits(np.frombuffer(data, np.uint8)), count)


@pytest.mark.parametrize("noise_db", [-60, -20])
@pytest.mark.parametrize("carrier", [0, 0.03, -0.3])
def test_a_square_pulse_gives_its_rate_and_no_harmonic(noise_db, carrier):
    bits = np.random.default_rng(1).integers(2, size=3000)
    line = find_symbol_rate(bpsk(bits, SQUARE, noise_db, carrier))
    assert line.rate * SPS == pytest.approx(1, abs=1e-4)
    assert line.center == pytest.approx(carrier, abs=0.1 / SPS)


@pytest.mark.parametrize("sweep", [0, 3e-7], ids=["still", "swept"])
@pytest.mark.parametrize("pulse", [ROUND, SQUARE], ids=["round", "square"])
@pytest.mark.parametrize(
    "data",
    [b"\x7e", b"\x01", b"\x55", b"\x01\x02\x03\x04", b"Hello World\n", bytes(range(40))],
    ids=["flags", "ones", "alternating", "count", "hello", "long"],
)
def test_data_that_repeat_give_no_false_line(data, pulse, sweep):
    idle, message = bits_of(data, 2400), np.random.default_rng(1).integers(2, size=1600)
    line = find_symbol_rate(bpsk(idle, pulse, sweep=sweep))
    assert line is None or line.rate * SPS == pytest.approx(1, abs=1e-3)
    line = find_symbol_rate(bpsk(np.r_[idle[:1000], message], pulse, sweep=sweep))
    assert line.rate * SPS == pytest.approx(1, abs=1e-3)


def test_a_gain_of_period_two_does_not_halve_the_rate():
    symbols = np.random.default_rng(1).choice([-1, 1], 4000) * np.resize([1.3, 0.5], 4000)
    line = find_symbol_rate(through_air(upfirdn(ROUND, symbols, SPS), np.ones(1)))
    assert line.rate * SPS == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("name, bits", [("oqpsk", 2), ("msk", 1), ("gmsk", 1), ("qpsk", 0)])
def test_the_square_shows_the_bit_rate_of_offset_keying(tmp_path, name, bits):
    samples, _ = transmit(tmp_path, "--constellation", name, "--sps", 6, "--symbols", 4000)
    line = find_bit_rate(through_air(samples, carrier=-0.21, noise_db=-8))
    found = (line.rate * 6, line.center) if line else (0, -0.21)
    assert found == pytest.approx((bits, -0.21), abs=1e-3)


@pytest.mark.parametrize(
    "name, baud, center",
    [
        ("ao73", 1200, 1100),
        ("gr01", 1200, 1500),
        ("il01", 9600, 12000),
        ("itasat1", 1200, 1600),
        ("lilacsat1", 9600, 12300),
        ("mysat1", 1200, 2000),
        ("picsat_9k6", 9600, 12200),
        ("pwsat2", 1200, 1500),
    ],
)
def test_satellites_with_idle_preambles_and_no_centre(recordings, name, baud, center):
    source = FileSource([str(recordings / f"satellites/{name}.wav")])
    line = measure_rate(source, Link(constellation="bpsk"), None)
    assert line.rate * source.rate == pytest.approx(baud, rel=0.02)
    assert line.center * source.rate == pytest.approx(center, abs=baud / 5)


def test_the_dummy_bursts_of_gsm_give_no_line(recordings):
    samples = np.fromfile(recordings / "gsm_500ksps.cf32", np.complex64)
    line = find_symbol_rate(samples)
    assert line is None or line.rate * 500e3 == pytest.approx(270_833, rel=2e-3)
    assert find_bit_rate(samples).rate * 500e3 == pytest.approx(270_833, rel=2e-3)


def qpsk(sps, carrier, seed, count=1 << 15, pulse=None):
    """Of unit power."""
    rng = np.random.default_rng(seed)
    if pulse is None:
        pulse = root_raised_cosine(np.arange(-8 * sps, 8 * sps + 1) / sps, 0.35)
    samples = upfirdn(pulse, 1j ** rng.integers(4, size=count // sps + 1), sps)[:count]
    return samples / samples.std() * np.exp(2j * np.pi * carrier * np.arange(count))


def hiss(level, count=1 << 15):
    return level * noise(np.random.default_rng(9), count)


@pytest.mark.parametrize("sps", [3, 5, 7, 11, 13])
def test_the_line_is_placed_to_a_twentieth_of_a_bin(sps):
    line = find_symbol_rate(qpsk(sps, 0, sps) + hiss(0.01))
    assert (line.rate - 1 / sps) * (1 << 15) == pytest.approx(0, abs=0.05)
    assert 0.7 < line.coherence < 1


@pytest.mark.parametrize("side", [-1, 1])
def test_the_signal_at_the_centre_is_taken_before_a_stronger_neighbour(side):
    samples = 0.5 * qpsk(16, 0, 1) + qpsk(10, 0.3 * side, 2) + hiss(0.3)
    assert find_symbol_rate(samples).rate == pytest.approx(1 / 16, rel=1e-4)
    line = find_symbol_rate(samples, 0.3 * side)
    assert (line.rate, line.center) == pytest.approx((0.1, 0.3 * side), rel=1e-4)


@pytest.mark.parametrize("carrier", [-0.25, 0.25])
def test_a_square_pulse_s_sidelobes_at_the_centre_are_no_signal(carrier):
    line = find_symbol_rate(qpsk(16, carrier, 3, pulse=np.ones(16)) + hiss(1e-3))
    assert (line.rate, line.center) == pytest.approx((1 / 16, carrier), abs=0.004)


@pytest.mark.parametrize("carrier", [0, 0.2])
def test_real_samples_are_baseband_or_a_band(carrier):
    samples = (qpsk(10, carrier, 4) + hiss(0.01)).real
    line = find_symbol_rate(samples)
    assert (line.rate, line.center) == pytest.approx((0.1, carrier), abs=0.004)


@pytest.mark.parametrize("given, is_found", [(0.19, True), (0.26, False), (0.14, False)])
def test_offset_keying_must_lie_at_the_centre_that_is_given(tmp_path, given, is_found):
    samples, _ = transmit(tmp_path, "--constellation", "msk", "--sps", 12, "--symbols", 2000)
    line = find_bit_rate(through_air(samples, np.ones(1), 0.2, -10), given)
    assert (line and round(1 / line.rate, 2)) == (12 if is_found else None)
