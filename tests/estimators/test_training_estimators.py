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


@pytest.mark.parametrize("solver", SOLVERS[1:])
@pytest.mark.parametrize(("sps", "frames", "data_power"), [(1, 1, 4), (2, 3, 0.25)])
def test_the_variance_matches_monte_carlo(solver, sps, frames, data_power):
    rng, training = np.random.default_rng(10), training_sequence(63) * 1j ** np.arange(63)
    taps = np.zeros((2, 12 * sps), complex)
    taps[0, [2, -2]], taps[1, [0, 5]] = [3, 2j], [1, -2]
    level, runs = np.sqrt(data_power), []
    for _ in range(40):
        found = bursts(rng, training / level, level * taps, 0.2, sps=sps, count=frames)
        runs.append(solver(found, training, 12 * sps - 1, sps=sps, data_power=data_power))
    measured = np.mean([abs(run.taps - taps) ** 2 for run in runs], (0, 2))
    assert np.allclose(np.mean([run.error_variance for run in runs], (0, 2)), measured, rtol=0.2)


def test_an_iteration_of_blue_equals_its_formula():
    rng = np.random.default_rng(11)
    training, taps = gaussian(rng, 20), gaussian(rng, 2, 5)
    frames = bursts(rng, training, taps, 0.1, sps=2, count=3)
    start = ChannelEstimate(taps + 0.05, 2, error_variance=np.full((2, 5), 0.2))
    kept = start.taps * (abs(start.taps) ** 2 > 0.2 * np.log(10))
    a, h = dense_model(training, kept.T.ravel(), 4)
    mean = frames.samples.mean(0)
    missed = (mean - (a @ kept.T.ravel()).reshape(-1, 2).T)[:, 3:40]
    noise = np.mean(abs(missed) ** 2, 1) + frames.samples.var(0)[:, 3:40].mean(1)
    colour = linalg.toeplitz(np.pad([1.001, 0.4j], (0, 41)))
    weighted = a.conj().T @ np.linalg.inv(3 * h @ h.conj().T + np.kron(colour, np.diag(noise)))
    options = {"sps": 2, "data_power": 3, "noise_colour": [5, 2j], "false_alarm": 0.1}
    got = estimate_blue(frames, training, 4, iterations=1, start=start, **options)
    assert np.allclose(got.taps.T.ravel(), np.linalg.solve(weighted @ a, weighted @ mean.T.ravel()))
    assert np.allclose(got.error_variance.T.ravel(), np.linalg.inv(weighted @ a).diagonal() / 3)


@pytest.mark.parametrize(
    "precursors, mains", [(0, (0, 0, 0)), (4, (1, 1, 1)), (8, (2, 2, 2)), (5, (2, 1, 1))]
)
def test_approximate_blue_expects_the_path_nearest_lag_0_at_each_phase(precursors, mains):
    rng = np.random.default_rng(12)
    training = gaussian(rng, 20)
    frames = bursts(rng, training, gaussian(rng, 9), 0.1, sps=3, precursors=precursors)
    got = estimate_approximate_blue(frames, training, 8, sps=3, noise_colour=[1, 0, 0, 0.3j])
    for phase, main in enumerate(mains):
        a, h = dense_model(training, np.eye(3)[main], 1)
        noise = 0.01 * linalg.toeplitz(np.pad([1.001, 0.3j], (0, 20)))
        weighted = a.conj().T @ np.linalg.inv(h @ h.conj().T + noise)
        want = np.linalg.solve(weighted @ a, weighted @ frames.samples[0, 0, phase::3])
        assert np.allclose(got.taps[0, phase::3], want, atol=1e-5)


@pytest.mark.parametrize(("sps", "count", "frames"), [(1, 6, 1), (2, 9, 2), (3, 2, 3)])
def test_the_noise_is_what_least_squares_leaves_of_the_samples_without_data(sps, count, frames):
    rng = np.random.default_rng(13)
    training = gaussian(rng, 30)
    found = bursts(rng, training, gaussian(rng, 2, count), 0.1, sps=sps, count=frames)
    a, h = dense_model(training, np.ones(count), sps)
    clean = ~h.any(1)
    rows = found.samples[..., clean].transpose(0, 2, 1).reshape(-1, 2)
    left = np.linalg.lstsq(np.tile(a[clean], (frames, 1)), rows, None)[1]
    got = estimate_least_squares(found, training, count - 1, sps=sps).noise_variance
    assert got == pytest.approx(left.mean() / (len(rows) - count), rel=1e-9 if count > sps else 0.2)


def test_a_colour_whose_spectrum_dips_below_zero_is_lifted():
    rng, training = np.random.default_rng(14), training_sequence(63)
    frames = bursts(rng, training, gaussian(rng, 4), 0.1)
    found = estimate_blue(frames, training, 3, noise_colour=[2, 1.6j])
    assert 0.45 < found.noise_correlation[0, 0, 1].imag / found.noise_variance < 0.5


def test_a_channel_longer_than_the_training_leaves_no_clean_sample():
    rng, training, taps = np.random.default_rng(15), training_sequence(31), np.eye(1, 40, 20) * 3j
    frames = bursts(rng, training, taps, 0.01, precursors=20)
    found = estimate_blue(frames, training, 39)
    assert found.noise_variance == pytest.approx(np.mean(abs(frames.samples) ** 2) / 100)
    assert abs(found.taps).argmax() == 20


@pytest.mark.parametrize(
    ("solver", "options", "cause"),
    [
        (estimate_blue, {"iterations": 0}, "iterations"),
        (estimate_blue, {"iterations": 1.5}, "iterations"),
        (estimate_blue, {"start": ChannelEstimate(np.ones(3))}, "1 rows of 4 finite"),
        (estimate_blue, {"start": ChannelEstimate([1, 1, 1, np.nan])}, "finite"),
        (estimate_blue, {"support": np.zeros(4)}, "support"),
        (estimate_blue, {"support": np.ones(3)}, "support"),
        (estimate_blue, {"pulse": [0]}, "pulse"),
        (estimate_blue, {"pulse": [1, np.inf]}, "pulse"),
        (estimate_blue, {"data_power": -1}, "data's power"),
        (estimate_blue, {"noise_colour": [0, 1]}, "noise colour"),
        (estimate_blue, {"noise_colour": [1, np.nan]}, "noise colour"),
        (estimate_blue, {"sps": 0}, "sps"),
        (estimate_approximate_blue, {"snr_db": -21}, "SNR"),
    ],
)
def test_bad_options_are_named(solver, options, cause):
    with pytest.raises(InputError, match=cause):
        solver(TrainingFrames(np.ones((1, 1, 66))), training_sequence(63), 3, **options)
