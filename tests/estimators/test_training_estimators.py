import numpy as np
import pytest
from gnuradio.cycloeq import InputError, TrainingFrames, UnidentifiableError
from gnuradio.cycloeq.estimators.cfar import threshold_taps
from gnuradio.cycloeq.estimators.training import (
    estimate_approximate_blue,
    estimate_blue,
    estimate_correlation,
    estimate_least_squares,
)
from gnuradio.cycloeq.estimators.training_model import WeightedFit
from gnuradio.cycloeq.model.channel import ChannelEstimate
from gnuradio.cycloeq.model.sequences import training_sequence
from gnuradio.cycloeq.reproduce.experiment import mean_db
from gnuradio.cycloeq.reproduce.signals import add_noise, gaussian, propagate
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

SOLVERS = [estimate_correlation, estimate_least_squares, estimate_approximate_blue, estimate_blue]


def bursts(rng, training, taps, noise, *, sps=1, precursors=0, count=1, colour=None):
    taps = np.atleast_2d(taps)
    side = taps.shape[1]
    frames = []
    for _ in range(count):
        data = np.exp(2j * np.pi * rng.random((2, side)))
        clean = propagate(np.r_[data[0], training, data[1]], taps, sps)
        size = (len(training) - 1) * sps + side
        frames.append(add_noise(rng, clean, noise, colour)[:, side * sps :][:, :size])
    return TrainingFrames(np.array(frames), precursors)


def dense_model(training, taps, stride):
    """A and H, written out."""
    rows = (len(training) - 1) * stride + len(taps)
    spread = np.kron(training, np.eye(1, stride)[0])[: rows - len(taps) + 1]
    padded = np.pad(taps, 2 * rows * stride)
    symbols = [k for k in range(-rows, rows) if not 0 <= k < len(training)]
    h = np.array([padded[(2 * rows - k) * stride :][:rows] for k in symbols]).T
    return linalg.convolution_matrix(spread, len(taps)), h


@given(
    st.integers(2, 20), st.integers(1, 25), st.integers(1, 4), st.integers(1, 4), st.integers(0, 99)
)
def test_weighted_fit_equals_the_dense_formula(length, count, stride, lags, seed):
    rng = np.random.default_rng(seed)
    training, taps, shaper = gaussian(rng, length), gaussian(rng, count), gaussian(rng, lags)
    colour = 0.1 * np.correlate(shaper, shaper, "full")[lags - 1 :]
    a, h = dense_model(training, taps, stride)
    noise = linalg.toeplitz(np.pad(colour, (0, len(a)))[: len(a)])
    weighted = a.conj().T @ np.linalg.inv(h @ h.conj().T + noise)
    covariance = np.linalg.inv(weighted @ a)
    samples = gaussian(rng, len(a))

    fit = WeightedFit(training, taps, colour[None], stride)
    assert np.allclose(fit.matrix(), covariance @ weighted, atol=1e-7)
    assert np.allclose(fit.solve(samples), covariance @ weighted @ samples, atol=1e-7)
    assert np.allclose(fit.variance, covariance.diagonal().real)


@pytest.mark.parametrize(("sps", "count"), [(1, 9), (2, 9), (3, 2)])
def test_linear_estimates_equal_their_formulas(sps, count):
    rng = np.random.default_rng(1)
    training = gaussian(rng, 40)
    frames = bursts(rng, training, gaussian(rng, 2, count), 0.1, sps=sps, count=3)
    a, _ = dense_model(training, np.ones(count), sps)
    mean = frames.samples.mean(0).T
    matched = estimate_correlation(frames, training, count - 1, sps=sps)
    assert np.allclose(matched.taps.T, a.conj().T @ mean / np.vdot(training, training), atol=1e-5)
    fitted = estimate_least_squares(frames, training, count - 1, sps=sps)
    assert np.allclose(fitted.taps.T, np.linalg.pinv(a) @ mean, atol=1e-5)


def test_approximate_blue_equals_its_formula():
    rng = np.random.default_rng(2)
    training, pulse = gaussian(rng, 30), np.array([0.3j, 1, -0.2])
    frames = bursts(rng, training, gaussian(rng, 12), 0.1, precursors=4)
    a, h = dense_model(training, np.pad(pulse, (3, 6)) / np.linalg.norm(pulse), 1)
    weighted = a.conj().T @ np.linalg.inv(h @ h.conj().T + 0.1 * np.eye(len(a)))
    got = estimate_approximate_blue(frames, training, 11, pulse=pulse, snr_db=10)
    assert got.precursors == 4
    want = np.linalg.solve(weighted @ a, weighted @ frames.samples[0, 0])
    assert np.allclose(got.taps[0], want, atol=1e-5)


@pytest.mark.parametrize(
    ("sps", "antennas", "count", "snr_db"),
    [(1, 1, 12, 10), (1, 1, 12, 50), (2, 2, 31, 25), (1, 1, 40, 25), (1, 2, 45, 30)],
)
def test_blue_nears_the_bound_of_the_true_covariance(sps, antennas, count, snr_db):
    rng = np.random.default_rng(3)
    training, noise = training_sequence(63), 10 ** (-snr_db / 10)
    errors, bounds, predicted = [], [], []
    for _ in range(20):
        taps = gaussian(rng, antennas, count) * (np.arange(count) % 7 == 4)
        taps /= np.linalg.norm(taps)
        frames = bursts(rng, training, taps, noise, sps=sps)
        estimate = estimate_blue(frames, training, count - 1, sps=sps)
        errors.append(estimate.error(taps))
        predicted.append(estimate.error_variance.sum())
        ideal = WeightedFit(training, taps.T.ravel(), np.array([[noise]]), sps * antennas)
        bounds.append(ideal.variance.sum())
    assert mean_db(errors) < mean_db(bounds) + 1.5
    assert mean_db(predicted) == pytest.approx(mean_db(errors), abs=1.5)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("count", "frames"), [(10, 1), (50, 4)])
def test_noise_estimate(solver, count, frames):
    rng = np.random.default_rng(4)
    training, taps = training_sequence(63), gaussian(rng, 2, count)
    found = [
        solver(bursts(rng, training, taps, 0.01, count=frames), training, count - 1).noise_variance
        for _ in range(10)
    ]
    assert np.mean(found) == pytest.approx(0.01, rel=0.1)


def test_knowing_the_noise_colour_helps():
    rng = np.random.default_rng(5)
    training, shaper = gaussian(rng, 40), np.array([1, 1.8j, -1])
    colour = np.correlate(shaper, shaper, "full")[2:]
    taps = np.convolve(np.r_[1, np.zeros(8), 0.7j], shaper) / 3
    white, coloured = [], []
    for _ in range(40):
        frames = bursts(rng, training, taps, 0.1, colour=shaper)
        white.append(estimate_blue(frames, training, 11).error(taps))
        estimate = estimate_blue(frames, training, 11, noise_colour=colour)
        coloured.append(estimate.error(taps))
    assert mean_db(coloured) < mean_db(white) - 0.2
    shape = estimate.noise_correlation[0, 0] / estimate.noise_variance
    assert np.allclose(shape, colour / colour[0])


@pytest.mark.parametrize("solver", SOLVERS[1:])
@pytest.mark.parametrize("real", [False, True])
def test_cfar_keeps_its_false_alarm_rate(solver, real):
    rng = np.random.default_rng(6)
    training, taps = training_sequence(127), np.zeros(50, complex)
    taps[[3, 11, 40]] = [1, -0.7, 0.5] if real else [1, 0.7j, -0.5]
    kept = []
    for _ in range(120):
        frames = bursts(rng, training, taps, 0.05, precursors=3)
        if real:
            frames = TrainingFrames(frames.samples.real, 3)
        estimate = solver(frames, training, 49, data_power=0.5 if real else 1)
        kept.append(threshold_taps(estimate, 0.02).taps[0] != 0)
    rates = np.mean(kept, 0)
    assert rates[taps != 0].min() == 1
    assert 0.013 < rates[taps == 0].mean() < 0.03


@pytest.mark.parametrize("solver", SOLVERS)
def test_level_does_not_matter_and_noise_is_not_trusted(solver):
    rng = np.random.default_rng(7)
    training = training_sequence(127)
    frames = bursts(rng, training, gaussian(rng, 8), 0.01)
    usual = solver(frames, training, 7)
    assert usual.trusted
    for scale in (1e-25, 1e25):
        scaled = solver(TrainingFrames(scale * frames.samples), training, 7)
        assert np.allclose(scaled.taps / scale, usual.taps, atol=1e-5)
    assert not solver(TrainingFrames(gaussian(rng, 1, 1, 134)), training, 7).trusted


def test_blue_is_exact_without_noise_and_takes_a_start():
    rng = np.random.default_rng(8)
    training, taps = training_sequence(63), gaussian(rng, 2, 14)
    frames = bursts(rng, training, taps, 0, sps=2)
    assert estimate_blue(frames, training, 13, sps=2).error(taps) < 1e-6
    start = ChannelEstimate(taps, 2)
    assert estimate_blue(frames, training, 13, sps=2, iterations=1, start=start).error(taps) < 1e-9


def test_blue_fits_a_sparse_channel_better_on_its_support():
    rng = np.random.default_rng(9)
    training, taps = training_sequence(63), np.zeros((2, 40), complex)
    taps[0, [2, 30]], taps[1, [5, 39]] = [1, 0.8j], [-0.6j, 1]
    frames = bursts(rng, training, taps, 0.01)
    sparse = estimate_blue(frames, training, 39, support=taps != 0)
    assert np.array_equal(sparse.taps != 0, taps != 0)
    assert sparse.error(taps) < estimate_blue(frames, training, 39).error(taps) / 8


@pytest.mark.parametrize("solver", SOLVERS)
def test_refusals(solver):
    training, frames = training_sequence(63), TrainingFrames(np.ones((1, 1, 80), complex))
    for poor in (np.ones(63), np.resize([1, 1, -1, -1], 63)):
        with pytest.raises(UnidentifiableError, match=r"too few lines.*noise-like"):
            solver(frames, poor, 9)
    for samples, order, message in [
        (frames.samples, 30, "frames of 93 samples"),
        (frames.samples[:0], 9, "one whole training burst"),
        (frames.samples * np.nan, 9, "NaN"),
        (frames.samples * 0, 9, "silent"),
        (frames.samples, -1, "order"),
        (frames.samples, 10**6, "limit"),
    ]:
        with pytest.raises(InputError, match=message):
            solver(TrainingFrames(samples), training, order)
