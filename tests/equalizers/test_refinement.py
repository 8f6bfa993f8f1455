"""The decision-directed stage and MLSE, against known symbols and exhaustive search."""

import itertools

import numpy as np
import pytest
from gnuradio import cycloeq
from gnuradio.cycloeq.cycloeq_python import band_inverse, search_sequence
from gnuradio.cycloeq.model.link import METHODS
from gnuradio.cycloeq.reproduce.experiment import mean_db
from gnuradio.cycloeq.reproduce.refinement import errors
from gnuradio.cycloeq.reproduce.signals import add_noise, encode, gaussian, propagate
from hypothesis import given
from hypothesis import strategies as st
from streams import run_block

NOTCHED = np.array([0.407, 0.815j, -0.407])  # Proakis's channel B, turned to be complex


def dense(band):
    """The matrix whose entry [k, k + j] is band[k, j]."""
    return sum(np.diag(band[: len(band) - j, j], j) for j in range(min(band.shape)))


@given(st.integers(1, 6), st.integers(1, 4), st.integers(0, 999))
def test_the_search_finds_what_trying_every_sequence_finds(count, width, seed):
    rng, points = np.random.default_rng(seed), cycloeq.Link().alphabet.points
    band, z = gaussian(rng, count, width), gaussian(rng, count)
    band[:, 0] = abs(band[:, 0])
    every = np.array(list(itertools.product(points, repeat=count)))
    best = every[np.argmin(np.sum(abs(z - every @ dense(band).T) ** 2, 1))]
    assert np.array_equal(points[search_sequence(band, z, points, 4**width, np.inf)], best)


@given(st.integers(1, 12), st.integers(1, 5), st.integers(0, 999))
def test_the_band_of_an_inverse(count, width, seed):
    root = gaussian(np.random.default_rng(seed), count, width)
    root[:, 0] = 2 + abs(root[:, 0])
    lower = dense(root).T
    inverse = np.linalg.inv(lower @ lower.conj().T)
    assert np.allclose(dense(band_inverse(root)), np.tril(np.triu(inverse.T), width - 1))


@pytest.mark.parametrize("scheme", METHODS)
@pytest.mark.parametrize(
    "constellation, snr_db, antennas", [("bpsk", 20, 1), ("8psk", 25, 2), ("16qam", 30, 2)]
)
def test_refinement_nears_known_symbols(scheme, constellation, snr_db, antennas):
    rng, link = np.random.default_rng(1), cycloeq.Link(scheme, constellation)
    sps = 2 if scheme == "fractional" else 1
    _, refined, known = np.transpose([errors(rng, link, sps, snr_db, antennas) for _ in range(3)])
    assert mean_db(refined) < mean_db(known) + 2


def test_data_dependent_training_is_refined():
    rng, link = np.random.default_rng(2), cycloeq.Link("superimposed", data_dependent=16)
    first, refined, known = map(mean_db, np.transpose([errors(rng, link, 1, 25) for _ in range(4)]))
    assert refined < min(known + 2, first - 5)


def test_noise_is_not_refined():
    samples, start = gaussian(np.random.default_rng(3), 1200), cycloeq.ChannelEstimate([1, 0.5])
    refined = cycloeq.refine(samples, start, cycloeq.Link())
    assert not refined.details["refined"] and np.array_equal(refined.taps, start.taps)


@pytest.mark.parametrize("scheme", METHODS)
@pytest.mark.parametrize("constellation", ["bpsk", "pi4qpsk"])
def test_mlse_decodes_a_channel_that_a_linear_equalizer_cannot(scheme, constellation):
    rng, link = np.random.default_rng(4), cycloeq.Link(scheme, constellation)
    data = link.alphabet.draw(rng, 9008).astype(np.complex64)
    sent = run_block(cycloeq.transmitter(link, 1), data)[0]
    wanted = (sent if scheme == "training" else data)[:9000]
    samples = add_noise(rng, propagate(sent, NOTCHED), 0.015)
    truth = cycloeq.ChannelEstimate(NOTCHED, noise_variance=0.015)
    assert np.allclose(cycloeq.equalize_mlse(samples, truth, link)[:9000], wanted, atol=1e-6)
    if (scheme, constellation) == ("fractional", "pi4qpsk"):
        linear = cycloeq.apply_equalizer(samples, cycloeq.design_for_link(truth, link))
        assert np.mean(abs(linear[:9000] - wanted) > 0.75) > 0.01


def test_mlse_from_a_blind_estimate_is_right_but_for_a_quarter_turn():
    rng, link = np.random.default_rng(5), cycloeq.Link("periodic")
    sent = encode(rng, link, 4000)
    samples = add_noise(rng, propagate(sent, 3j**0.3 * NOTCHED), 0.01)
    estimate = cycloeq.estimate_channel(samples, link, sps=1, order=2)
    turns = (cycloeq.equalize_mlse(samples, estimate, link) * np.resize(link.sequence, 4000)) / sent
    assert np.allclose(turns[:-2], turns[0]) and np.isclose(turns[0] ** 4, 1)


def test_the_data_s_mean_is_restored():
    rng, link = np.random.default_rng(6), cycloeq.Link("superimposed", data_dependent=16)
    data = link.alphabet.draw(rng, 3 * 16 * 31).astype(np.complex64)
    soft = run_block(cycloeq.transmitter(link, 1), data)[0] - np.resize(link.sequence, len(data))
    assert abs(soft - data).max() > 0.3
    assert np.allclose(cycloeq.restore_data_mean(soft, link), data, atol=1e-5)


@pytest.mark.parametrize(
    "samples, link, settings, cause",
    [
        (np.arange(99.0), cycloeq.Link(), {"states": 0}, "states"),
        (np.arange(99.0), cycloeq.Link("superimposed", data_dependent=4), {}, "restore_data_mean"),
        (np.full(99, np.nan), cycloeq.Link(), {}, "NaN"),
        (np.zeros(99), cycloeq.Link(), {}, "no signal"),
        (np.ones((2, 99)), cycloeq.Link(), {}, "antennas"),
    ],
)
def test_mlse_refusals(samples, link, settings, cause):
    with pytest.raises(cycloeq.InputError, match=cause):
        cycloeq.equalize_mlse(samples, cycloeq.ChannelEstimate(NOTCHED), link, **settings)
