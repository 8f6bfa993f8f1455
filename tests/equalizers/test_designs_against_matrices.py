"""Every design against the Wiener solution of the model written out in full."""

import numpy as np
import pytest
from exact import channel, channel_matrix, coloured, data_matrix, noise_matrix, white
from gnuradio import cycloeq
from gnuradio.cycloeq import ChannelEstimate, InputError, Link, design_equalizer, design_for_link
from gnuradio.cycloeq.reproduce.signals import add_noise, encode, propagate
from numpy.testing import assert_allclose

SCHEMES = [{}, {"gains": np.array([1.5j, 0.6, -0.8])}, {"repeat": 3}]
PLACES = np.arange(-48, 48)


def estimate_of(antennas, sps, is_coloured, precursors=2, power=0.5):
    noise = coloured(1, power, antennas, 3) if is_coloured else None
    return ChannelEstimate(channel(1, antennas, 5), sps, precursors, power, noise)


def written_out(estimate, times, scheme):
    """Samples, antenna after antenna, from data; which data those are; the noise's covariance."""
    mixing, data = data_matrix(PLACES, **scheme)
    matrix = channel_matrix(estimate.taps, estimate.sps, times, PLACES, estimate.precursors)
    noise = estimate.noise_correlation
    noise = white(estimate.noise_variance, estimate.antennas) if noise is None else noise
    size = estimate.antennas * len(times)
    return np.vstack(matrix) @ mixing, data, noise_matrix(noise, times).reshape(size, size)


def wiener(estimate, size, lead, symbol=0, feedback=0, **scheme):
    """The unbiased filter for that symbol, its feedback taps, and its mean squared error."""
    times = estimate.sps * symbol + lead - np.arange(size)
    matrix, data, noise = written_out(estimate, times, scheme)
    left = matrix[:, (data >= symbol) | (data < symbol - feedback)]
    wanted = matrix[:, data == symbol][:, 0]
    taps = np.linalg.solve(left @ left.conj().T + noise, wanted).conj()
    gain = max((taps @ wanted).real, 1e-12)
    return taps / gain, (taps @ matrix)[data < symbol][::-1][:feedback] / gain, 1 / gain - 1


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    "antennas, sps, is_coloured, feedback", [(1, 1, False, 1), (2, 2, True, 3), (1, 3, True, 0)]
)
def test_the_design_is_wiener_s(scheme, antennas, sps, is_coloured, feedback):
    estimate = estimate_of(antennas, sps, is_coloured)
    found = design_equalizer(estimate, 6, feedback=feedback, delay=4, **scheme)
    assert found.lead == 5 * sps - 1 - 2 and len(found.feedforward) == (3 if scheme else 1)
    phases = range(len(found.feedforward))
    solutions = [wiener(estimate, 6 * sps, found.lead, n, feedback, **scheme) for n in phases]
    taps, back, errors = zip(*solutions, strict=True)
    assert_allclose(found.feedforward.reshape(len(taps), -1), taps, atol=1e-6)
    assert_allclose(found.feedback, back, atol=1e-6)
    assert found.sinr_db == pytest.approx(-10 * np.log10(np.mean(errors)))


@pytest.mark.parametrize("scheme", [{}, {"gains": np.array([1.5j, 0.4])}, {"repeat": 2}])
@pytest.mark.parametrize("feedback", [0, 1])
def test_the_default_delay_has_the_least_error(scheme, feedback):
    def error(lead):
        each = [wiener(estimate, 4, lead, n, feedback, **scheme)[2] for n in (0, 1)]
        return np.mean(np.divide(each, np.add(each, 1)))

    for seed in range(8):
        estimate = ChannelEstimate(channel(seed, 1, 4), noise_variance=4.0 ** (seed - 3))
        found = design_equalizer(estimate, 4, feedback=feedback, **scheme)
        assert error(found.lead) == pytest.approx(min(map(error, range(7))))


@pytest.mark.parametrize("is_coloured", [False, True])
@pytest.mark.parametrize("power", [1e-6, 1e3])
def test_zero_forcing_is_the_least_noisy_exact_inverse(is_coloured, power):
    estimate = estimate_of(2, 1, is_coloured, power=power)
    found = design_equalizer(estimate, 8, criterion="zf", delay=5)
    matrix, data, noise = written_out(estimate, found.lead - np.arange(8), {})
    seen = matrix.any(0)
    matched = np.linalg.solve(noise, matrix[:, seen]).conj().T
    want = np.linalg.solve(matched @ matrix[:, seen], matched)[data[seen] == 0]
    assert_allclose(found.feedforward.reshape(1, -1), want, atol=1e-4)


def test_the_limits_of_a_design():
    estimate = ChannelEstimate(3j * np.ones((2, 2)), 2)
    assert design_equalizer(estimate, 1, delay=0).sinr_db == pytest.approx(100, abs=0.1)
    with pytest.raises(InputError, match="1 to 2048 symbols"):
        design_equalizer(estimate, 2049)
    with pytest.raises(InputError, match="feedback"):
        design_equalizer(estimate, 1, feedback=-1)


@pytest.mark.parametrize(
    "link, count, length, scheme",
    [
        (Link(), 5, 16, {}),
        (Link("periodic", sequence=[1.5j, 0.6, -0.8]), 13, 21, SCHEMES[1]),
        (Link("repetition", period=6), 5, 19, SCHEMES[2]),
    ],
)
def test_a_link_s_design_knows_its_scheme(link, count, length, scheme):
    estimate = ChannelEstimate(channel(2, 1, count), 2, noise_variance=0.5)
    want = design_equalizer(estimate, length, **scheme)
    assert_allclose(design_for_link(estimate, link).feedforward, want.feedforward)
    assert design_for_link(estimate, link, 7, feedback=2).feedforward.shape[2] == 14


@pytest.mark.parametrize(
    "scheme, name, feedback",
    [
        ("periodic", "qpsk", 0),
        ("repetition", "16qam", 2),
        ("superimposed", "qpsk", 0),
        ("superimposed", "8psk", 3),
        ("training", "qpsk", 3),
    ],
)
def test_the_filter_s_output_has_the_predicted_sinr(scheme, name, feedback):
    rng, link, taps = np.random.default_rng(3), Link(scheme, name), channel(3, 2, 7)
    sent, dc = encode(rng, link, 6400), np.array([[2, -1], [0.5, 3]]) * (scheme == "superimposed")
    samples = add_noise(rng, propagate(sent, taps, 2)[:, 3:] + dc @ [[1], [1j]], 0.05)
    estimate = ChannelEstimate(taps, 2, 3, 0.05, details={"dc": dc.tolist()})
    equalizer = design_for_link(estimate, link, feedback=feedback)
    soft = cycloeq.apply_equalizer(samples, equalizer, link, estimate)
    if scheme == "repetition":
        sent = sent.reshape(-1, 2, 16)[:, 0].ravel()
    elif scheme != "training":
        pattern = np.resize(link.sequence, len(sent))
        sent = sent / pattern if scheme == "periodic" else sent - pattern
    assert len(sent) - 2 <= len(soft) <= len(sent)
    error = np.mean(abs(soft[20 : len(sent) - 20] - sent[20:-20]) ** 2)
    assert error * equalizer.sinr == pytest.approx(1, abs=0.06)


def test_the_filter_says_what_it_lacks():
    estimate, samples = estimate_of(1, 1, False), np.ones(99)
    with pytest.raises(InputError, match="needs the link"):
        cycloeq.apply_equalizer(samples, design_equalizer(estimate, 4, feedback=1))
    with pytest.raises(InputError, match="needs the channel estimate"):
        cycloeq.apply_equalizer(samples, design_equalizer(estimate, 4), Link("superimposed"))
