import numpy as np
import pytest
from exact import autocorrelation, channel, coloured, squared_errors, white
from gnuradio import cycloeq
from gnuradio.cycloeq import InputError, UnidentifiableError, estimate_decoupled
from gnuradio.cycloeq.reproduce.signals import gaussian, propagate
from numpy.testing import assert_allclose

GAINS = np.array([1.9j, 0.7, -0.6 + 0.3j, 0.8, 0.5j, -0.9, 0.7j])
SHAPES = [(1, 1, 6, 0), (2, 2, 7, 3), (3, 3, 4, 1), (1, 1, 1, 0)]


@pytest.mark.parametrize("antennas, sps, count, precursors", SHAPES)
def test_an_exact_statistic_gives_the_taps_and_the_noise(antennas, sps, count, precursors):
    taps, noise = channel(1, antennas, count), np.diag([0.4, 0.1, 0.7][:antennas])[..., None]
    statistic = autocorrelation(taps, sps, count + 1, noise, GAINS, precursors=precursors)
    found = estimate_decoupled(statistic, GAINS, count - 1, sps=sps, precursors=precursors)
    assert_allclose(found.taps, taps, atol=1e-9)
    assert found.noise_variance == pytest.approx(0.4 if antennas != 2 else 0.25)
    assert (found.sps, found.precursors, found.ambiguity) == (sps, precursors, "phase")
    assert found.trusted and found.noise_correlation is None
    assert found.details == {"order": count - 1, "coloured": False}


@pytest.mark.parametrize("antennas, sps, count, precursors", SHAPES[:3])
def test_coloured_noise_is_found_and_leaves_no_bias(antennas, sps, count, precursors):
    taps, noise = channel(2, antennas, count), coloured(2, 2.0, antennas, count)
    statistic = autocorrelation(taps, sps, count, noise, GAINS, precursors=precursors)
    settings = {"sps": sps, "precursors": precursors}
    found = estimate_decoupled(statistic, GAINS, count - 1, **settings)
    assert_allclose(found.taps, taps, atol=1e-9)
    assert_allclose(found.noise_correlation, noise * np.linspace(1, 0, count + 1)[:-1], atol=1e-9)
    assert found.noise_variance == pytest.approx(2) and found.details["coloured"]
    biased = estimate_decoupled(statistic, GAINS, count - 1, coloured=False, **settings)
    assert biased.error(taps) > 1e-4


def test_a_colour_that_no_noise_can_have_is_lifted_just_enough():
    noise = np.array([[[0.1, 0.5j], [0.05j, 0.4]], [[-0.05j, 0.2j], [0.1, -0.3]]])
    statistic = autocorrelation(channel(3, 2, 2), 1, 1, noise, GAINS)
    found = estimate_decoupled(statistic, GAINS, 1).noise_correlation

    def lowest(zero, one):
        turned = one * np.exp(1j * np.linspace(0, 7, 200))[:, None, None]
        return np.linalg.eigvalsh(zero + turned + turned.conj().swapaxes(1, 2)).min()

    deficit = -lowest(noise[..., 0], noise[..., 1] / 2)
    assert 0.1 < lowest(found[..., 0], found[..., 1]) / deficit < 0.25


@pytest.mark.parametrize("antennas, sps", [(1, 1), (2, 2), (3, 1)])
def test_colour_counts_once_it_is_well_over_its_own_scatter(antennas, sps):
    """A constant at one lag, fitted beside the products, has the variance of least squares."""
    taps, noise = (
        channel(4, antennas, 2 * sps),
        np.pad(white(5, antennas), ((0, 0),) * 2 + ((0, 1),)),
    )
    noise = noise + 0j
    noise[0, -1, 1] = 0.2j
    circulant = np.c_[abs(GAINS) ** 2, np.roll(abs(GAINS) ** 2, 1)]
    products = [len(range(phase + 1, 2 * sps, sps)) for phase in range(sps)]
    spare = np.mean([np.linalg.lstsq(circulant[:, :n], np.ones(7), None)[1] for n in products])
    power = 5 + np.mean(abs(GAINS) ** 2) * np.sum(abs(taps) ** 2, 1) / sps
    constants = antennas**2 * 2 * sps - antennas
    periods = 4 * (constants + 2) * power[0] * power[-1] / (0.2**2 * spare)
    for factor in 0.97, 1.03:
        count = int(factor * periods * 7 * sps)
        statistic = autocorrelation(taps, sps, 2 * sps, noise, GAINS, count=count)
        found = estimate_decoupled(statistic, GAINS, 2 * sps - 1, sps=sps)
        assert found.details["coloured"] == (factor > 1)


@pytest.mark.parametrize(
    "name, sps, shape, period, floor, noise",
    [
        ("qpsk", 1, [[1, 0.2j, -0.6, 0.3 + 0.4j, 0]], 8, 0.6, [0.1]),
        ("16qam", 1, [[1, 0.1j]], 16, 0.3, [0.1]),
        (
            "qpsk",
            2,
            [[1, 0.1, 0.9j, 0, -0.8, 0.2j, 0.6], [0, 0.3, 0, 0, 0, 0.2j, 0]],
            8,
            0.7,
            [1, 6],
        ),
        ("qpsk", 1, [[1j]], 8, 0.6, [15]),
        ("8psk", 1, [[1, 0], [0.5j, 0.3], [0, 1]], 8, 0.4, [40, 20, 30]),
    ],
)
def test_each_tap_s_variance_matches_monte_carlo(name, sps, shape, period, floor, noise):
    rng, gains = np.random.default_rng(5), cycloeq.gain_sequence(period, floor)
    link, taps, runs = cycloeq.Link("periodic", name, sequence=gains), 3 * np.array(shape), []
    for _ in range(250):
        sent = link.alphabet.draw(rng, 400 * period) * np.tile(gains, 400)
        samples = propagate(sent, taps, sps)
        samples += np.sqrt(noise)[:, None] * gaussian(rng, *samples.shape)
        runs.append(cycloeq.estimate_channel(samples, link, sps=sps, order=taps.shape[1] - 1))
    predicted = np.mean([run.error_variance for run in runs], 0)
    measured = np.mean([squared_errors(run, taps) for run in runs], 0)
    assert_allclose(np.log(predicted / measured), 0, atol=np.log(1.8))
    assert predicted.sum() == pytest.approx(measured.sum(), rel=0.25)


def test_noise_alone_is_not_trusted():
    rng = np.random.default_rng(6)
    for _ in range(20):
        statistic = cycloeq.measure_block_autocorrelation(gaussian(rng, 7000), 7, 4)
        found = estimate_decoupled(statistic, GAINS, 4)
        assert not found.trusted and found.noise_variance == pytest.approx(1, abs=0.35)


def test_condition_numbers_are_those_of_the_cut_circulant():
    powers = abs(GAINS) ** 2
    circulant = np.array([np.roll(powers, shift) for shift in range(7)]).T
    want = [np.linalg.cond(circulant[: 7 - j, : 6 - j]) ** 2 for j in range(6)]
    assert_allclose(cycloeq.condition_numbers(GAINS, 5), want)
    assert_allclose(cycloeq.condition_numbers(1e-6 * GAINS, 5), want)
    assert list(cycloeq.condition_numbers(np.ones(4), 1)) == [np.inf, 1]
    assert list(cycloeq.condition_numbers(GAINS, 0)) == [1]
    with pytest.raises(UnidentifiableError, match="period of 8"):
        cycloeq.condition_numbers(GAINS, 6)


@pytest.mark.parametrize(
    "gains, order, count, error, cause",
    [
        (GAINS, 4, 99, InputError, "lags to 4, not 7 and 3"),
        (GAINS[:6], 2, 99, InputError, "period of 6 samples"),
        (GAINS, 2, 13, InputError, "two periods"),
        (GAINS, 6, 99, UnidentifiableError, "period of 8 or more"),
        (np.full(7, 30j), 2, 99, UnidentifiableError, "is flat"),
        (np.tile([2, 1], 4), 2, 99, UnidentifiableError, "too few spectral lines"),
    ],
)
def test_refusals(gains, order, count, error, cause):
    statistic = autocorrelation(channel(7, 1, 2), 1, 3, 0.1, GAINS, count=count)
    with pytest.raises(error, match=cause):
        estimate_decoupled(statistic, gains, order)


def test_two_periods_are_enough():
    taps = channel(8, 1, 2)
    found = estimate_decoupled(autocorrelation(taps, 1, 1, 0.1, GAINS, count=14), GAINS, 1)
    assert_allclose(found.taps, taps)
