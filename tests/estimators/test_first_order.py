import numpy as np
import pytest
from exact import channel, channel_matrix
from gnuradio import cycloeq
from gnuradio.cycloeq import CyclicMean, InputError, UnidentifiableError, estimate_first_order
from gnuradio.cycloeq.reproduce.signals import gaussian
from numpy.testing import assert_allclose

HIDDEN = 0.8 * gaussian(np.random.default_rng(0), 9)


def response(taps, sent, sps, count, precursors=0):
    """The first samples of a signal that repeats `sent` for ever."""
    places = np.arange(-taps.shape[1], count // sps + taps.shape[1])
    matrix = channel_matrix(taps, sps, np.arange(count), places, precursors)
    return matrix @ sent[places % len(sent)]


@pytest.mark.parametrize(
    "antennas, sps, count, precursors", [(1, 1, 8, 0), (2, 2, 7, 3), (3, 3, 1, 0)]
)
def test_an_exact_mean_gives_the_taps_the_offset_and_the_noise(antennas, sps, count, precursors):
    taps, dc = channel(1, antennas, count), np.array([2 - 1j, 0.5j, 1])[:antennas]
    values = response(taps, HIDDEN, sps, 9 * sps, precursors) + dc[:, None]
    power = np.mean(abs(values) ** 2, 1) + np.sum(abs(taps) ** 2, 1) / sps + 0.3
    mean = CyclicMean(values, power, 10**12)
    found = estimate_first_order(mean, HIDDEN, count - 1, sps=sps, precursors=precursors)
    assert_allclose(found.taps, taps, atol=1e-9)
    assert_allclose(np.array(found.details["dc"]) @ [1, 1j], dc)
    assert found.noise_variance == pytest.approx(0.3)
    assert (found.sps, found.precursors, found.ambiguity) == (sps, precursors, "none")


@pytest.mark.parametrize(
    "sps, count, periods, block, noise",
    [
        (1, 3, 4, 0, 30),
        (2, 6, 10, 0, 6),
        (2, 5, 3, 3, 0.5),  # whole blocks
        (1, 7, 4, 2, 30),  # and no samples to spare
        (2, 3, 6, 4, 3),  # a block and a half
    ],
)
def test_noise_and_variance_match_monte_carlo_on_a_short_record(sps, count, periods, block, noise):
    rng, taps, hidden = np.random.default_rng(2), channel(2, 2, count), 6 * HIDDEN
    size, places = 9 * sps * periods, np.arange(-count, 9 * periods)
    matrix, runs = channel_matrix(taps, sps, np.arange(size), places), []
    for _ in range(600):
        data = gaussian(rng, 2, block or periods, 9)
        data -= data.mean(1, keepdims=True) * bool(block)
        samples = matrix @ (data + hidden).ravel()[places % (9 * periods)]
        samples += np.sqrt(noise) * gaussian(rng, 2, size)
        mean = cycloeq.measure_cyclic_mean(samples, 9 * sps)
        runs.append(estimate_first_order(mean, hidden, count - 1, sps=sps, data_dependent=block))
    assert np.mean([run.noise_variance for run in runs]) == pytest.approx(noise, rel=0.03)
    measured = np.mean([abs(run.taps - taps) ** 2 for run in runs], (0, 2))
    assert_allclose(np.mean([run.error_variance for run in runs], (0, 2)), measured, rtol=0.15)


@pytest.mark.parametrize("periods, block", [(3, 0), (6, 3), (7, 4), (3, 5)])
def test_the_noise_is_unbiased_by_the_data_s_own_mean(periods, block):
    """The statistic's expected value, from the data's covariance over the periods."""
    index = np.arange(periods)
    covariance = np.eye(periods) - (block and (index[:, None] // block == index // block) / block)
    taps, hidden = channel(3, 1, 8), 1e4 * HIDDEN
    values = response(taps, hidden, 1, 9)
    spread = 9 * (covariance.trace() / periods - covariance.mean()) + 0.7 * (1 - 1 / periods)
    mean = CyclicMean(values, np.mean(abs(values) ** 2, 1) + spread, 9 * periods)
    found = estimate_first_order(mean, hidden, 7, data_dependent=block)
    assert found.noise_variance == pytest.approx(0.7, rel=1e-3)
    model = np.c_[np.array([np.roll(hidden, lag) for lag in range(8)]).T, np.ones(9)]
    gains = np.linalg.inv(model.conj().T @ model).diagonal().real[:8]
    assert_allclose(found.error_variance[0], gains * (9 * covariance.mean() + 0.7 / periods), 1e-3)


def test_a_record_of_one_data_dependent_block_cut_short_keeps_its_noise():
    """The mean that the transmitter took from the whole block leaves some in a part of it."""
    rng, noises = np.random.default_rng(6), []
    for _ in range(300):
        data = gaussian(rng, 8, 9)
        sent = (data - data.mean(0) + HIDDEN)[:5].ravel()
        mean = cycloeq.measure_cyclic_mean(sent + 2 * gaussian(rng, 45), 9)
        noises.append(estimate_first_order(mean, HIDDEN, 0, data_dependent=8).noise_variance)
    assert np.mean(noises) == pytest.approx(4, rel=0.07)


def test_the_errors_own_power_is_not_taken_from_the_noise():
    rng, noises = np.random.default_rng(4), []
    for _ in range(400):
        mean = cycloeq.measure_cyclic_mean(gaussian(rng, 2, 18 * 12), 18)
        found = estimate_first_order(mean, HIDDEN, 11, sps=2)
        spread = (mean.power - np.mean(abs(mean.values) ** 2, 1)).mean() * 12 / 11
        noises.append(found.noise_variance / spread)
        assert not found.trusted
    assert 0.975 < np.mean(noises) <= 1


@pytest.mark.parametrize(
    "values, count, sequence, order, error, cause",
    [
        (np.ones(8), 99, HIDDEN, 2, InputError, "must be 9 samples, not 8"),
        (np.ones(9), 17, HIDDEN, 2, InputError, "two periods"),
        (np.full(9, np.nan), 99, HIDDEN, 2, InputError, "NaN"),
        (np.ones(9), 99, HIDDEN, 8, UnidentifiableError, "period of 10 or more"),
        (np.ones(9), 99, np.tile([1, 2j, 0], 3), 2, UnidentifiableError, "has 2 lines"),
        (np.ones(9), 99, np.zeros(9), 2, InputError, "empty, zero"),
        (np.ones(9), 99, np.ones((3, 3)), 2, InputError, "one row"),
    ],
)
def test_refusals(values, count, sequence, order, error, cause):
    with pytest.raises(error, match=cause):
        estimate_first_order(CyclicMean(values[None], np.ones(1), count), sequence, order)


def test_two_periods_and_a_line_for_each_symbol_are_enough_at_any_level():
    taps = channel(5, 1, 4)
    for sequence in np.tile([1, 2j, 0], 3), 1e-4 * HIDDEN, 1e4 * HIDDEN:
        mean = CyclicMean(response(taps, sequence, 2, 18), np.ones(1), 36)
        assert_allclose(estimate_first_order(mean, sequence, 3, sps=2).taps, taps)
