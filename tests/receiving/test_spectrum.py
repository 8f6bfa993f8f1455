"""The spectrum's measures, on signals whose spectra are known exactly."""

import numpy as np
import pytest
from gnuradio.cycloeq.receiving.spectrum import Spectrum
from streams import noise

SIZE = 1 << 14
FREQUENCIES = np.fft.fftfreq(SIZE)


def with_density(*bands, floor=1.0):
    """Random phases under flat bands of (centre, width, height over the floor)."""
    density = np.full(SIZE, floor)
    for center, width, height in bands:
        density[abs((FREQUENCIES - center + 0.5) % 1 - 0.5) < width / 2] += height
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(SIZE))
    return np.fft.ifft(np.sqrt(density) * phases)


def msk(bit_rate, carrier, count=SIZE):
    bits = np.random.default_rng(1).choice([-0.25, 0.25], round(count * bit_rate) + 1)
    frequency = carrier + bit_rate * bits[(np.arange(count) * bit_rate).astype(int)]
    return np.exp(2j * np.pi * np.cumsum(frequency))


@pytest.mark.parametrize("length, size", [(0, 2), (2, 2), (1023, 1024), (1024, 1024), (1025, 2048)])
def test_the_transform_is_the_least_power_of_two(length, size):
    assert len(Spectrum(np.ones(length)).bins) == size


def test_dc_level_spikes_and_gaps_leave_a_tone_as_it_is():
    tone = np.exp(2j * np.pi * np.arange(1024) / 8)
    clean = Spectrum(tone).bins
    assert clean == pytest.approx(np.fft.fft(tone) / 4, abs=1e-3)
    assert Spectrum(1e-9 * tone).bins == pytest.approx(clean, abs=1e-3)
    assert abs(Spectrum(tone + 0.5j).bins[0]) < 1e-3
    spoilt = tone.copy()
    spoilt[100], spoilt[200] = 1e6, np.nan
    expected = tone / 4
    expected[100], expected[200] = 1, 0
    assert np.fft.ifft(Spectrum(spoilt).bins) == pytest.approx(expected - expected.mean(), abs=1e-5)


def test_silence_does_not_set_the_level():
    burst = np.r_[np.zeros(4090), 3.0, -3, 3, -3, 3, -3]
    assert np.fft.ifft(Spectrum(burst).bins)[-2:] == pytest.approx([0.25, -0.25], abs=1e-5)


def test_a_band_s_density_is_its_mean_and_wraps_round():
    spectrum = Spectrum(with_density((0.45, 0.2, 8)))
    floor = spectrum.density(-0.2, 0.1)
    assert spectrum.density(0.5, 0.1) / floor == pytest.approx(9, rel=0.01)
    assert spectrum.density(0.35, 0.1) / floor == pytest.approx(5, rel=0.01)
    assert spectrum.density(0.1, 7) / floor == pytest.approx(2.6, rel=0.01)
    assert spectrum.density(0.45, 0) / floor == pytest.approx(9, rel=0.01)


def test_bands_come_strongest_first_and_spurs_are_left_out():
    samples = with_density((-0.3, 0.05, 30), (0.1, 0.05, 100), (0.35, 0.05, 15), (-0.1, 0.05, 7))
    assert Spectrum(samples).bands(0.05) == pytest.approx([0.1, -0.3, 0.35], abs=0.002)


@pytest.mark.parametrize("height, count", [(0.55, 0), (0.7, 1)])
def test_a_band_must_stand_seven_deviations_over_a_filter_s_ripple(height, count):
    # Each flank has 9 of 640 cells, or 230 bins: 1.15 + 7 / sqrt(230) = 1.61 times the floor.
    assert len(Spectrum(with_density((0.2, 0.05, height))).bands(0.05)) == count


def test_a_tone_a_step_and_a_wider_band_are_no_bands():
    for band in (0.25, 1e-4, 1e4), (0.25, 0.5, 100), (0.1, 0.15, 100):
        assert Spectrum(with_density(band)).bands(0.05) == []


@pytest.mark.parametrize("center", [0.03, 0.2, 0.46])
def test_real_samples_have_each_band_once(center):
    samples = with_density((center, 0.02, 100)).real
    assert Spectrum(samples).bands(0.02) == pytest.approx([center], abs=0.002)


def test_real_baseband_is_a_band_at_zero():
    assert Spectrum(with_density((0, 0.1, 1000)).real).bands(0.1) == pytest.approx([0], abs=0.004)


@pytest.mark.parametrize("rate, length, count", [(0.5, SIZE, 1), (0.6, SIZE, 0), (0.05, 1200, 0)])
def test_a_band_needs_room_for_its_flanks_and_bins_for_its_cells(rate, length, count):
    assert len(Spectrum(with_density((0.1, rate, 100))[:length]).bands(rate)) == count


@pytest.mark.parametrize(
    "bands, has_edges",
    [
        ([(0.2, 0.1, 0.6)], False),  # the limit is 1.15 + 7 / sqrt(205 bins) = 1.64
        ([(0.2, 0.1, 0.7)], True),
        ([(0.2, 0.15, 9)], True),
        ([(0.2, 0.2, 9)], False),
        ([(0.25, 0.2, 9)], False),
        ([(0.15, 0.2, 9)], False),
        ([(0.2, 0.02, 9)], False),
        ([(0.2, 0.1, 9), (0.32, 0.1, 50), (0.08, 0.1, 50)], True),
    ],
)
def test_edges(bands, has_edges):
    assert Spectrum(with_density(*bands)).has_edges(0.2, 0.1) == has_edges


def test_noise_and_silence_are_flat():
    assert Spectrum(noise(np.random.default_rng(2), SIZE)).is_flat()
    assert Spectrum(np.zeros(100)).is_flat()


@pytest.mark.parametrize("parts", [4, 64, 1024])
@pytest.mark.parametrize("factor, is_flat", [(0.99, True), (1.01, False)])
def test_a_part_of_any_width_may_stand_3_5_deviations_high(parts, factor, is_flat):
    ratio = factor * 1.02 * (1 + 3.5 / np.sqrt(SIZE / parts)) ** 2
    height = (ratio - 1) / (1 - ratio / parts)
    band = (1.5 / parts - 0.5 / SIZE, 1 / parts, height)
    assert Spectrum(with_density(band)).is_flat() == is_flat


@pytest.mark.parametrize("carrier, center, width", [(0.1, 0, 1), (-0.27, -0.25, 0.25)])
def test_the_square_of_msk_has_lines_a_bit_rate_apart(carrier, center, width):
    samples = msk(0.05, carrier) + 0.3 * noise(np.random.default_rng(3), SIZE)
    assert Spectrum(samples).squared_rate(center, width) == pytest.approx((0.05, carrier), abs=6e-5)


@pytest.mark.parametrize("carrier", [0.1, -0.1, 0.4])
def test_real_msk_is_squared_without_its_mirror_image(carrier):
    found = Spectrum(msk(0.05, carrier).real).squared_rate(carrier, 1)
    assert found == pytest.approx((0.05, carrier), abs=6e-5)


def test_a_square_with_no_line_one_or_three_has_no_rate():
    time, hiss = np.arange(SIZE), noise(np.random.default_rng(4), SIZE)
    tones = np.exp(2j * np.pi * np.outer([0.1, 0.13], time))
    for samples in hiss, hiss + tones[0], hiss + tones.sum(0):
        assert Spectrum(samples).squared_rate(0, 1) is None
    assert Spectrum(msk(0.05, 0, 200)).squared_rate(0, 1) is None
