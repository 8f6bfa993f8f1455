"""Every result follows its input's level and mirror image, however noisy the input is."""

from dataclasses import replace

import numpy as np
import pytest
from exact import channel, coloured, white
from gnuradio import cycloeq
from gnuradio.cycloeq import Link
from gnuradio.cycloeq.model.link import METHODS
from gnuradio.cycloeq.reproduce.signals import add_noise, encode, propagate
from numpy.testing import assert_allclose

LEVELS = 2.0**-20, 2.0**20  # powers of 2 leave the rounding as it was
each_method = pytest.mark.parametrize(
    "scheme, method", [(scheme, method) for scheme in METHODS for method in METHODS[scheme]]
)


def received(link, taps, jammer=0):
    rng = np.random.default_rng(1)
    samples = add_noise(rng, propagate(encode(rng, link, 3000), taps, 2), 0.5)
    return samples + jammer * np.exp(0.7j * np.arange(samples.shape[1]))


def assert_scaled(got, want, level):
    assert_allclose(got.taps / level, want.taps, atol=1e-5)
    for name in "noise_variance", "noise_correlation", "error_variance":
        ours, theirs = getattr(got, name), getattr(want, name)
        assert (ours is None) == (theirs is None)
        if ours is not None:
            assert_allclose(ours / level**2, theirs, rtol=1e-4, atol=1e-9)
    assert got.trusted == want.trusted
    for name in want.details.keys() - {"dc"}:
        assert got.details[name] == pytest.approx(want.details[name], rel=1e-4)


@each_method
@pytest.mark.parametrize("jammer", [0, 2])
def test_an_estimate_has_the_level_of_its_samples(scheme, method, jammer):
    link = Link(scheme)
    samples = received(link, channel(3, 2, 5), jammer)
    want = cycloeq.estimate_channel(samples, link, order=4, method=method)
    for level in LEVELS:
        got = cycloeq.estimate_channel(level * samples, link, order=4, method=method)
        assert_scaled(got, want, level)


@pytest.mark.parametrize("name", ["bpsk", "16qam"])
def test_so_has_one_behind_a_pulse(name):
    link = Link(constellation=name)
    taps = link.pulse(np.arange(21)[:, None] / 2 - [4, 5.5]) @ [4, 2j]
    samples = received(link, taps)
    want = cycloeq.estimate_channel(samples, link)
    assert want.details["model"] == "paths"
    for level in LEVELS:
        assert_scaled(cycloeq.estimate_channel(level * samples, link), want, level)


@each_method
def test_a_mirrored_spectrum_and_swapped_antennas_do_the_same_to_the_taps(scheme, method):
    link = Link(scheme)
    samples = received(link, channel(3, 2, 5))
    want = cycloeq.estimate_channel(samples, link, order=4, method=method)
    got = cycloeq.estimate_channel(samples[::-1].conj(), link, order=4, method=method)
    assert got.error(want.taps[::-1].conj()) < 1e-5
    assert got.noise_variance == pytest.approx(want.noise_variance, rel=0.01)
    if want.error_variance is not None:
        assert_allclose(got.error_variance, want.error_variance[::-1], rtol=0.01)


@pytest.mark.parametrize("method", METHODS["periodic"])
def test_larger_gains_leave_smaller_taps(method):
    link = Link("periodic", period=8)
    samples = received(link, channel(3, 2, 5))
    want = cycloeq.estimate_channel(samples, link, order=4, method=method)
    for level in 2.0**-8, 2.0**8:
        louder = Link("periodic", sequence=level * link.sequence)
        got = cycloeq.estimate_channel(samples, louder, order=4, method=method)
        assert_allclose(level * got.taps, want.taps, atol=1e-6)
        assert got.noise_variance == pytest.approx(want.noise_variance) and got.trusted
        assert got.details == pytest.approx(want.details)
        if want.error_variance is not None:
            assert_allclose(level**2 * got.error_variance, want.error_variance)


@pytest.mark.parametrize("criterion", ["mmse", "zf"])
@pytest.mark.parametrize("noise", [0, 0.3])
@pytest.mark.parametrize("is_coloured", [False, True])
def test_a_design_undoes_the_level(criterion, noise, is_coloured):
    def design(level):
        estimate = cycloeq.ChannelEstimate(level * channel(4, 1, 3), 1, 0, noise * level**2)
        if is_coloured:
            estimate = replace(estimate, noise_correlation=coloured(4, noise * level**2, 1, 3))
        return cycloeq.design_equalizer(estimate, 60, criterion=criterion)

    want = design(1)
    assert want.sinr > 1
    for level in LEVELS:
        assert_allclose(level * design(level).feedforward, want.feedforward, atol=1e-6)
        assert design(level).sinr == pytest.approx(want.sinr)


@pytest.mark.parametrize("criterion", ["mmse", "zf"])
@pytest.mark.parametrize("noise", [0, 0.3])
def test_white_noise_is_the_same_given_as_a_correlation(criterion, noise):
    """The channel's two rows nearly share a zero, so the least noise decides the taps."""
    taps = np.array([[3, 3j], [3, 3.00003j]])
    plain = cycloeq.ChannelEstimate(taps, noise_variance=noise)
    spelled = cycloeq.ChannelEstimate(taps, noise_correlation=white(noise, 2))
    want, got = (
        cycloeq.design_equalizer(each, 4, criterion=criterion, delay=2) for each in (plain, spelled)
    )
    assert_allclose(got.feedforward, want.feedforward, atol=1e-3 * abs(want.feedforward).max())


@pytest.mark.parametrize("noise_known", [False, True])
def test_the_bound_grows_with_the_power(noise_known):
    taps = channel(5, 1, 4)
    want = cycloeq.matching_variance(taps, 2, 0.3, noise_known=noise_known)
    for level in LEVELS:
        got = cycloeq.matching_variance(level * taps, 2, 0.3 * level**2, noise_known=noise_known)
        assert_allclose(got, level**2 * want)
