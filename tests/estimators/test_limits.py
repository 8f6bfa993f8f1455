"""Each limit lets its last value in and refuses the next, and a zero among the taps is no fault."""

import numpy as np
import pytest
from exact import autocorrelation, channel
from gnuradio import cycloeq
from gnuradio.cycloeq import ChannelEstimate, InputError, Link, TrainingFrames
from gnuradio.cycloeq.equalizers.aligned import Aligned
from gnuradio.cycloeq.estimators import checks, polyphase
from gnuradio.cycloeq.estimators.decoupled import check_gains
from gnuradio.cycloeq.estimators.first_order import _WEAKEST_LINE, check_hidden_sequence
from gnuradio.cycloeq.estimators.fractional.products import require_matchable
from gnuradio.cycloeq.estimators.methods import estimator
from gnuradio.cycloeq.estimators.training_bursts import check_training
from gnuradio.cycloeq.reproduce.signals import gaussian

SAMPLES = gaussian(np.random.default_rng(0), 2, 200)
TAPS, TRAINING = channel(1, 1, 4), cycloeq.training_sequence(31)
FRAMES = TrainingFrames(np.convolve(TRAINING, TAPS[0])[None, None], 0)


def statistic(sps=2, max_lag=3, count=10**6):
    return autocorrelation(TAPS, sps, max_lag, 0.1, count=count)


def long_statistic(antennas):
    return cycloeq.CyclicCorrelation(np.ones((antennas, antennas, 1, 1100)), np.zeros(1), 10**6)


def blue(**options):
    return cycloeq.estimate_blue(FRAMES, TRAINING, 3, **options)


def design(length=4, **options):
    return cycloeq.design_equalizer(ChannelEstimate(channel(2, 2, 5), 2), length, **options)


def aligned(count=4, precursors=0, samples=200):
    estimate = ChannelEstimate(np.ones((2, count)), 2, precursors)
    return Aligned(SAMPLES[:, :samples], estimate, Link())


def tones(count):
    cycles = np.arange(count) / 64
    gains = np.r_[4, np.ones(count - 1)]
    found = autocorrelation(TAPS, 1, 3, 0, np.fft.ifft(gains, 64))
    return cycloeq.estimate_nonzero_cycles(found, 3, gains=gains, frequencies=cycles)


# What is called with a value, the last value that it takes, and the first that it refuses.
LIMITS = {
    "lags": (lambda n: cycloeq.estimate_subspace(statistic(max_lag=n), 3), 3, 2),
    "samples": (lambda n: cycloeq.estimate_subspace(statistic(count=n), 3), 8, 7),
    "window": (lambda n: cycloeq.estimate_subspace(statistic(max_lag=6), 3, window=n), 4, 5),
    "order 0": (lambda n: polyphase.checked(statistic(), n), 0, -1),
    "order, 2 antennas": (lambda n: polyphase.checked(long_statistic(2), n), 511, 512),
    "noise": (lambda n: cycloeq.estimate_linear_cyclic(statistic(), 3, noise_variance=n), 0, -0.1),
    "matched taps": (lambda n: require_matchable(2, 2, n, 79), 79, 80),
    "matched lags": (lambda n: require_matchable(4, 2, 3, n), 31, 32),
    "rolloff": (lambda n: cycloeq.estimate_matching(statistic(2, 9), 9, rolloff=n), 1, 1.01),
    "spread": (
        lambda n: cycloeq.estimate_matching(statistic(2, 9), 9, rolloff=1, delay_spread=n),
        *(0, -0.1),
    ),
    "starts": (lambda n: cycloeq.estimate_matching(statistic(2, 9), 9, rolloff=1, starts=n), 1, 0),
    "kurtosis": (lambda n: cycloeq.choose_by_kurtosis(SAMPLES[0, :n], [TAPS], 1), 8, 7),
    "zeros' sps": (lambda n: cycloeq.is_identifiable(TAPS, n), 1, 0),
    "tones": (tones, 32, 33),
    "gains": (lambda n: check_gains(cycloeq.gain_sequence(8), n, 2), 13, 14),
    "hidden": (lambda n: check_hidden_sequence(cycloeq.hidden_sequence(7), n, 2), 11, 12),
    "weakest line": (
        lambda n: check_hidden_sequence(np.fft.ifft([0, 1, 1, (n * _WEAKEST_LINE) ** 0.5]), 2, 1),
        *(50, 0.9),
    ),
    "training": (lambda n: check_training(np.r_[1, np.zeros(2**21 - 5)], n, 2), 7, 8),
    "one NaN": (
        lambda n: Aligned(np.r_[SAMPLES[0], n], ChannelEstimate([1]), Link()),
        *(0, np.nan),
    ),
    "matrix": (lambda n: checks.check_size(n, 2**11), 2**12, 2**12 + 1),
    "precursors": (lambda n: checks.check_shape(3, 1, n), 3, 4),
    "antennas": (lambda n: estimator(Link("periodic"), antennas=n), 1, 0),
    "iterations": (lambda n: blue(iterations=n), 1, 0),
    "false alarms": (lambda n: blue(false_alarm=n), 1, 1.01),
    "data's power": (lambda n: blue(data_power=n), 0, -0.1),
    "length": (design, 1, 0),
    "feedback": (lambda n: design(feedback=n), 0, -1),
    "first delay": (lambda n: design(delay=n), 0, -1),
    "last delay": (lambda n: design(delay=n), 5, 6),
    "span": (aligned, 600, 601),
    "aligned precursors": (lambda n: aligned(precursors=n), 3, 4),
    "aligned samples": (lambda n: aligned(samples=n), 2, 1),
}


@pytest.mark.parametrize("name", LIMITS)
def test_a_limit(name):
    call, last, beyond = LIMITS[name]
    call(last)
    with pytest.raises(InputError):
        call(beyond)


def nonzero_cycles(gains, order):
    found = autocorrelation(channel(1, 2, 2), 2, order, 0, gains)
    return cycloeq.estimate_nonzero_cycles(found, order, sps=2, gains=gains)


def two_antenna_blue(colour):
    frames = TrainingFrames(SAMPLES[None], 0)
    return cycloeq.estimate_blue(frames, TRAINING, 7, sps=2, noise_colour=colour)


@pytest.mark.parametrize(
    "call, size",
    [
        (lambda: check_gains(cycloeq.gain_sequence(9), 6, 2), "56 by 9"),
        (lambda: check_hidden_sequence(cycloeq.hidden_sequence(11), 6, 2), "22 by 8"),
        (lambda: nonzero_cycles([2, 1, 1, 1, 1], 5), "12 by 48"),
        (lambda: nonzero_cycles([2, *np.ones(15)], 27), "56 by 196"),
        (lambda: two_antenna_blue(None), "136 by 16"),
        (lambda: two_antenna_blue(0.5 ** np.arange(11)), "136 by 22"),
    ],
)
def test_a_problem_that_is_too_large_is_refused_with_its_size(call, size, monkeypatch):
    monkeypatch.setattr(checks, "MAX_MATRIX", 150)
    with pytest.raises(InputError, match=f"needs a {size} matrix"):
        call()


def test_a_refusal_names_what_is_missing():
    uneven = cycloeq.measure_cyclic_correlation(SAMPLES, [0, 0.25, 2 / 3], 3)
    with pytest.raises(InputError, match=r"lacks the cycle 0\.333"):
        cycloeq.estimate_subspace(uneven, 3)
    for ripple, fault in (1e-4, "is flat"), (1e-2, "too few spectral lines"):
        with pytest.raises(InputError, match=fault):
            check_gains(10 + 10 * ripple * np.cos(np.arange(64) * np.pi / 32), 4, 1)


def test_zeros_among_taps_pulse_and_samples_are_taken():
    assert cycloeq.design_equalizer(ChannelEstimate([0, 2j, 0]), 3).sinr_db > 90
    found = cycloeq.estimate_approximate_blue(FRAMES, TRAINING, 3, pulse=[0, 1, 0])
    assert found.error(TAPS) < 1e-9
    samples = np.kron(Link().alphabet.draw(np.random.default_rng(0), 500), [1, 0])
    found = cycloeq.estimate_channel(samples, Link(), order=1)
    assert found.error([1, 0]) < 1e-6


@pytest.mark.parametrize("level", [1e-3, 1, 1e3])
def test_a_hidden_sequence_whose_lines_are_too_close_is_refused(level):
    """Six lines of 256, side by side, are as many as the taps but cannot tell them apart."""
    sequence = level * np.fft.ifft(np.r_[0, np.ones(6)], 256)
    check_hidden_sequence(sequence, 1, 1)
    with pytest.raises(cycloeq.UnidentifiableError, match=r"6 lines.*too close"):
        check_hidden_sequence(sequence, 3, 1)
