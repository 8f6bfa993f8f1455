from fractions import Fraction

import numpy as np
import pytest
from gnuradio import cycloeq
from gnuradio.cycloeq import cycloeq_python as native
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from streams import cut, noise

per_isa = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=15)
seeds, antennas = st.integers(0, 999), st.integers(1, 3)
counts = st.integers(1, 40) | st.integers(1000, 6000)
periods = st.integers(1, 70) | st.sampled_from([129, 1031])
cycle_sets = st.lists(st.floats(-2, 2), min_size=1, max_size=3) | st.sampled_from(
    [[0, 0.5], [1 / 3, -1 / 3], [51 / 360, -102 / 360], [0.25 + 1e-5]]
)


def products(y, lags, conjugate=False):
    """[a, b, lag, n]"""
    later = np.stack([np.pad(y, ((0, 0), (0, lag)))[:, lag:] for lag in range(lags)], 1)
    return later[:, None].astype(complex) * (y if conjugate else y.conj())[:, None]


def folded(x, period, first):
    phases = (first + np.arange(x.shape[-1])) % period == np.arange(period)[:, None]
    return x @ phases.T / np.maximum(phases.sum(1), 1)


def second_window(make, rng, antennas, count):
    """Returns (its samples, where it starts, its values, its power), whatever the cuts."""
    first = int(rng.integers(3000))
    before, y = noise(rng, antennas, first), noise(rng, antennas, count) + 0.5
    results = []
    for pieces in ([y], cut(rng, y)):
        kernel = make()
        kernel.push(before * np.nan)
        kernel.take()
        for piece in pieces:
            kernel.push(piece)
        results.append(kernel.take())
    whole, in_pieces = results
    assert whole[0].tobytes() == in_pieces[0].tobytes()
    assert whole[1].tobytes() == in_pieces[1].tobytes()
    assert whole[2] == count
    return y, first, *whole[:2]


@per_isa
@given(seeds, antennas, counts, cycle_sets, st.integers(0, 26), st.booleans())
def test_cyclic_correlation(isa, seed, antennas, count, cycles, max_lag, conjugate):
    y, first, got, _ = second_window(
        lambda: native.CyclicCorrelationKernel(antennas, cycles, max_lag, conjugate),
        np.random.default_rng(seed),
        antennas,
        count,
    )
    turns = np.exp(-2j * np.pi * np.outer(first + np.arange(count), cycles))
    want = products(y, max_lag + 1, conjugate) @ turns / count
    np.testing.assert_allclose(got, want.swapaxes(2, 3), atol=1e-5)


@per_isa
@given(seeds, st.integers(1, 2), counts, periods, st.integers(0, 14))
def test_block_autocorrelation(isa, seed, antennas, count, period, max_lag):
    y, first, got, _ = second_window(
        lambda: native.BlockAutocorrelationKernel(antennas, period, max_lag),
        np.random.default_rng(seed),
        antennas,
        count,
    )
    want = folded(products(y, max_lag + 1), period, first)
    np.testing.assert_allclose(got, want.swapaxes(2, 3), atol=1e-5)


@per_isa
@given(seeds, antennas, counts, periods)
def test_cyclic_mean(isa, seed, antennas, count, period):
    y, first, got, power = second_window(
        lambda: native.CyclicMeanKernel(antennas, period),
        np.random.default_rng(seed),
        antennas,
        count,
    )
    np.testing.assert_allclose(got, folded(y, period, first), atol=1e-5)
    np.testing.assert_allclose(power, np.mean(abs(y) ** 2, 1), rtol=1e-5)


@given(seeds, antennas, counts, periods, st.integers(1, 90), st.integers(0, 200))
def test_training_capture(seed, antennas, count, period, length, first):
    rng = np.random.default_rng(seed)
    y, precursors = noise(rng, antennas, count), int(rng.integers(length))
    kernel, got = native.TrainingCaptureKernel(antennas, period, length, precursors, first), []
    for piece in cut(rng, y):
        kernel.push(piece)
        got.extend(kernel.take()[0])
    padded = np.pad(y, ((0, 0), (precursors, 0)))
    starts = range(first, padded.shape[1] - length + 1, period)
    np.testing.assert_array_equal(got, [padded[:, start : start + length] for start in starts])


def test_lags_longer_than_a_batch():
    y = noise(np.random.default_rng(1), 1, 3000)
    got = cycloeq.measure_cyclic_correlation(y, [0], 2500).values.ravel()
    want = np.correlate(y[0], y[0], "full")[2999:5500] / 3000
    np.testing.assert_allclose(got, want, atol=1e-5)


def test_long_sums_keep_their_precision_and_phase():
    cycle, block, repeats = 12345 / 2**16, 2**16, 1024
    tone = np.exp(1j * np.pi * cycle * np.arange(2 * block)).astype(np.complex64)[None]
    kernel = native.CyclicCorrelationKernel(1, [cycle], 0, True)
    for _ in range(repeats):
        kernel.push(tone)
    assert abs(kernel.take()[0].item() - 1) < 3e-6


def test_phase_is_exact_late_in_the_stream():
    cycle, silence = 0.1234567890123, np.zeros((1, 2**20), np.complex64)
    kernel = native.CyclicCorrelationKernel(1, [cycle], 0, False)
    for _ in range(32):
        kernel.push(silence)
    kernel.take()
    kernel.push(np.ones((1, 1)))
    want = np.exp(-2j * np.pi * float(Fraction(cycle) * 2**25 % 1))
    assert abs(kernel.take()[0].item() - want) < 1e-6


def test_the_two_views_agree():
    y = noise(np.random.default_rng(2), 2, 6000)
    folded_view = cycloeq.measure_block_autocorrelation(y, 6, 4).cyclic()
    direct = cycloeq.measure_cyclic_correlation(y, folded_view.cycles, 4)
    np.testing.assert_allclose(folded_view.values, direct.values, atol=1e-12)


@pytest.mark.parametrize(
    "measure, arguments, cause",
    [
        ("measure_cyclic_correlation", (np.ones(9), [], 2), "cycles"),
        ("measure_cyclic_correlation", (np.ones(9), [np.nan], 2), "cycles"),
        ("measure_cyclic_correlation", (np.ones(9), [0], -1), "max_lag"),
        ("measure_cyclic_correlation", (np.ones((99, 1)), [0], 1), "antennas"),
        ("measure_block_autocorrelation", (np.ones(9), 0, 1), "period"),
        ("measure_block_autocorrelation", (np.ones(9), 10**6, 10**4), "fewer lags"),
        ("measure_cyclic_mean", (np.ones(9), 2.5), "whole numbers"),
        ("measure_cyclic_mean", ([], 2), "no samples"),
        ("measure_cyclic_mean", (np.ones((2, 2, 2)), 2), "row"),
        ("capture_training_frames", (np.ones(9), 4, 2, 2), "precursors"),
    ],
)
def test_impossible_settings_are_refused(measure, arguments, cause):
    with pytest.raises(cycloeq.InputError, match=cause):
        getattr(cycloeq, measure)(*arguments)
