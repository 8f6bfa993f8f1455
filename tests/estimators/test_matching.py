"""Correlation matching, its covariance and its bound."""

from types import SimpleNamespace

import numpy as np
import pytest
from exact import autocorrelation, channel, channel_matrix, derivatives, squared_errors
from gnuradio import cycloeq
from gnuradio.cycloeq import InputError, UnidentifiableError, estimate_matching, matching_variance
from gnuradio.cycloeq.estimators.fractional import covariance, kurtosis, paths, search
from gnuradio.cycloeq.estimators.fractional.problem import Problem
from gnuradio.cycloeq.estimators.fractional.products import lag_products
from gnuradio.cycloeq.model.pulses import root_raised_cosine
from gnuradio.cycloeq.reproduce.signals import add_noise, gaussian, propagate
from numpy.testing import assert_allclose
from scipy import optimize, signal

MOMENTS = {"bpsk": (-2, 1), "qpsk": (-1, 0), "16qam": (-0.68, 0)}
RINGED = np.convolve([1, 0.4 + 0.9j], [1, 0, 0.5j])[None]  # another channel has its correlations


def distinct(antennas, sps, max_lag, real):
    """(a, b, phase, lag, part) of each real number in the statistic."""
    cells = [c for c in np.ndindex(antennas, antennas, sps, max_lag + 1) if c[3] or c[0] >= c[1]]
    imaginary = [(*c, -1j) for c in cells if (c[3] or c[0] > c[1]) and not real]
    return [(*c, 1) for c in cells] + imaginary


def numbers(statistic, real):
    antennas, _, sps, lags = statistic.values.shape
    cells = distinct(antennas, sps, lags - 1, real)
    return np.array([(statistic.values[cell[:4]] * cell[4]).real for cell in cells])


def exact_covariance(taps, sps, max_lag, noise, name):
    """Each number is a quadratic form in independent real variables: symbols' parts, and noise."""
    real, symbols = np.isrealobj(taps), taps.shape[1] // sps + max_lag // sps + 2
    times, places = range(sps * symbols + max_lag), range(-symbols, 2 * symbols)
    mixing = channel_matrix(taps, sps, times, places)
    parts = [1] if name == "bpsk" else np.array([1, 1j]) / np.sqrt(2)
    cumulant = MOMENTS[name][0] * len(parts)
    hiss = np.sqrt(noise) * np.eye(len(taps) * len(times)).reshape(len(taps), len(times), -1)
    hiss = np.kron([1] if real else np.array([1, 1j]) / np.sqrt(2), hiss)
    weights, data = np.dstack([np.kron(parts, mixing), hiss]), len(parts) * len(places)

    def of_the_sums(count):
        forms = []
        for a, b, phase, lag, part in distinct(len(taps), sps, max_lag, real):
            n = phase + sps * np.arange(count)
            form = (part * weights[a, n + lag].T @ weights[b, n].conj()).real
            forms.append((form + form.T) / 2)
        flat, own = np.reshape(forms, (len(forms), -1)), np.diagonal(forms, 0, 1, 2)[:, :data]
        return 2 * flat @ flat.T + cumulant * own @ own.T

    return of_the_sums(symbols) - of_the_sums(symbols - 1)


def exact_variance(taps, sps, max_lag, noise, name, weighted, noise_known, first_tap_known):
    real = np.isrealobj(taps)
    basis = np.eye(taps.size)[:, first_tap_known:]
    basis = basis if real else np.hstack([basis, 1j * basis])

    def model(change):
        moved = taps + 0j + (basis @ change[:-1]).reshape(taps.shape)
        return numbers(autocorrelation(moved, sps, max_lag, noise + change[-1]), real)

    slopes = derivatives(model, np.zeros(basis.shape[1] + 1))[:, : -1 if noise_known else None]
    spread = exact_covariance(taps, sps, max_lag, noise, name)
    weights = np.linalg.inv(np.linalg.cholesky(spread)) if weighted else np.eye(len(spread))
    gain = basis @ (np.linalg.pinv(weights @ slopes, 1e-7) @ weights)[: basis.shape[1]]
    return sps * (gain @ spread @ gain.conj().T).diagonal().real.reshape(taps.shape)


def received(rng, taps, sps, count, noise, name="qpsk"):
    data = cycloeq.Link(constellation=name).alphabet.draw(rng, count)
    return add_noise(rng, propagate(data, taps, sps), noise)


def shaped(delays, gains, sps, count, rolloff=0.35):
    return (root_raised_cosine(np.arange(count)[:, None] / sps - delays, rolloff) @ gains)[None]


SETTINGS = [
    (channel(1, 1, 5), 2, 5, "qpsk"),
    (channel(2, 2, 2), 1, 2, "bpsk"),
    (channel(3, 1, 4), 3, 3, "16qam"),
    (channel(4, 1, 4).real, 2, 3, "bpsk"),
]


@pytest.mark.parametrize("taps, sps, max_lag, name", SETTINGS)
def test_the_products_covariance_is_that_of_quadratic_forms(taps, sps, max_lag, name):
    products = lag_products(len(taps), sps, taps.shape[1] - 1, max_lag, np.isrealobj(taps))
    moments = covariance.symbol_moments(cycloeq.Link(constellation=name).alphabet)
    assert_allclose(moments, MOMENTS[name], atol=1e-9)
    got = covariance.from_parameters(products, taps + 0j, 0.7, *moments)
    assert_allclose(got, exact_covariance(taps, sps, max_lag, 0.7, name), atol=1e-8)


@pytest.mark.parametrize("taps, sps, max_lag, name", SETTINGS[:2])
def test_the_covariance_from_samples_tends_to_the_same(taps, sps, max_lag, name):
    samples = received(np.random.default_rng(1), taps, sps, 100_000, 0.7, name)
    products = lag_products(len(taps), sps, taps.shape[1] - 1, max_lag, False)
    want = exact_covariance(taps, sps, max_lag, 0.7, name)
    miss = covariance.from_samples(products, samples[:, :-1]) - want
    assert np.linalg.norm(miss) < 0.04 * np.linalg.norm(want)


@pytest.mark.parametrize("taps, sps, max_lag, name", SETTINGS)
@pytest.mark.parametrize(
    "choices", [(True, False, False), (False, True, False), (True, True, True)]
)
def test_the_bound_is_its_formula(taps, sps, max_lag, name, choices):
    options = dict(zip(("weighted", "noise_known", "first_tap_known"), choices, strict=True))
    got = matching_variance(taps, sps, 0.7, constellation=name, max_lag=max_lag, **options)
    assert_allclose(got, exact_variance(taps, sps, max_lag, 0.7, name, *choices), 1e-4, 1e-9)


@pytest.mark.parametrize("taps, sps, max_lag, name", SETTINGS)
@pytest.mark.parametrize("weights", ["parameters", "data", "none"])
@pytest.mark.parametrize("known", [False, True])
def test_an_exact_statistic_gives_the_taps_and_the_bound(taps, sps, max_lag, name, weights, known):
    statistic = autocorrelation(taps + 0j, sps, max_lag, 0.7, count=10**7)
    options = {"noise_variance": 0.7, "first_tap": taps[0, 0]} if known else {}
    if weights == "data" and name == "bpsk":
        options["conjugate"] = conjugate_form(taps, sps, max_lag, 0.7 * np.isrealobj(taps))
    order = taps.shape[1] - 1
    found = estimate_matching(statistic, order, weights=weights, constellation=name, **options)
    assert_allclose(found.taps, taps * (1 if known else np.sign(taps.max().real)), atol=1e-3)
    assert found.noise_variance == pytest.approx(0.7, rel=1e-3)
    want = exact_variance(taps, sps, max_lag, 0.7, name, weights != "none", known, known)
    assert_allclose(found.error_variance * 10**7, want, 0.01, 1e-9)
    assert (found.ambiguity, found.trusted) == ("none" if known else "phase", True)
    assert found.details["matching_channels"] == 1 and found.details["model"] == "taps"
    assert not found.details["fourth_order"] and (found.sps, found.precursors) == (sps, 0)


def conjugate_form(taps, sps, max_lag, noise):
    mixing = channel_matrix(taps + 0j, sps, range(sps + max_lag), range(-9, 9))
    phase = np.arange(sps)[:, None]
    values = np.einsum("aplk,bpk->abpl", mixing[:, phase + range(max_lag + 1)], mixing[:, :sps])
    values[..., 0] += noise * np.eye(len(taps))[..., None]
    return cycloeq.CyclicCorrelation(np.fft.fft(values, axis=2) / sps, phase[:, 0] / sps, 1, True)


@pytest.mark.parametrize("weights", ["parameters", "data", "fourth-order", "none"])
def test_the_variance_and_the_misfit_match_monte_carlo(weights):
    rng, taps, runs = np.random.default_rng(2), channel(1, 1, 5), []
    for _ in range(60):
        samples = received(rng, taps, 2, 3000, 0.5)
        statistic = cycloeq.measure_block_autocorrelation(samples, 2, 5)
        runs.append(estimate_matching(statistic, 4, weights=weights, samples=samples, starts=0))
    measured = np.mean([squared_errors(run, taps) for run in runs])
    assert np.mean([run.error_variance for run in runs]) == pytest.approx(measured, rel=0.25)
    misfit = np.mean([run.details["misfit"] for run in runs])
    assert (0.15 if weights == "none" else 0.85) < misfit < 1.15
    assert all(run.trusted for run in runs)


def test_samples_choose_among_channels_that_match_alike():
    rng = np.random.default_rng(3)
    for taps in cycloeq.equivalent_channels(RINGED, 2):
        samples = received(rng, taps, 2, 3000, 0.05)
        statistic = cycloeq.measure_block_autocorrelation(samples, 2, 3)
        alone = estimate_matching(statistic, 3)
        assert alone.details["matching_channels"] == 2 and not alone.details["fourth_order"]
        assert not alone.trusted
        found = estimate_matching(statistic, 3, samples=samples)
        assert found.error(taps) < 0.02 and found.trusted and found.details["fourth_order"]
        assert estimate_matching(statistic, 3, samples=samples[:, :36]).trusted
        assert not estimate_matching(statistic, 3, samples=samples[:, :35]).trusted


def test_the_linear_start_and_its_reflections_find_both_channels():
    near = RINGED + 0.003 * channel(4, 1, 4)
    statistic = autocorrelation(40 * near, 2, 3, 0, count=4000)
    assert estimate_matching(statistic, 3, starts=0).details["matching_channels"] == 2


@pytest.mark.parametrize("antennas, spare", [(1, 2), (2, 4), (1, 6)])
def test_a_short_channel_is_put_at_the_start_of_the_taps(antennas, spare):
    rng = np.random.default_rng(5)
    for seed in range(4):
        taps = channel(seed, antennas, 4)
        samples = received(rng, taps, 2, 4000, 0.05)
        statistic = cycloeq.measure_block_autocorrelation(samples, 2, 3 + spare)
        assert estimate_matching(statistic, 3 + spare, samples=samples).error(taps) < 0.03


def test_a_weak_first_symbol_that_the_correlations_show_stays():
    taps = channel(6, 1, 6) * [0.1, 0.1, 1, 1, 1, 1]
    assert estimate_matching(autocorrelation(taps, 2, 5, 0.1, count=10**6), 5).error(taps) < 1e-4


@pytest.mark.parametrize("excess, is_moved", [(-0.5, True), (0.5, False)])
def test_a_move_may_cost_twice_what_the_dropped_taps_fit_by_chance(excess, is_moved):
    """Two symbols at 2 antennas and 3 phases are 24 real numbers, of a unit of cost each."""
    problem = Problem(autocorrelation(channel(1, 2, 6), 3, 11, 0.1), 11, None, "qpsk", None, None)
    theta = problem._space.nearest(np.pad(channel(1, 2, 6), ((0, 0), (6, 0))).ravel())
    criterion = SimpleNamespace(descend=lambda start, _: (start, [10 + 2 * 24 + 4 + excess]))
    moved = problem._taps(problem.earliest(criterion, theta, 10)[0])
    assert_allclose(moved[:, :6] if is_moved else moved[:, 6:], channel(1, 2, 6))


@pytest.mark.parametrize("share, tried", [(0.019, 1), (0.021, 0)])
def test_only_a_first_symbol_with_under_2_percent_of_the_energy_may_be_dropped(share, tried):
    problem = Problem(autocorrelation(channel(1, 2, 4), 2, 3, 0.1), 3, None, "qpsk", None, None)
    early, late = channel(2, 2, 2) * share**0.5, channel(3, 2, 2) * (1 - share) ** 0.5
    starts = []
    criterion = SimpleNamespace(descend=lambda start, _: starts.append(start) or (start, [0]))
    problem.earliest(criterion, problem._space.nearest(np.c_[early, late].ravel()), 0)
    assert len(starts) == tried


def test_pinning_turns_a_channel_to_its_known_first_tap():
    taps = channel(1, 1, 4) * 2**0.5 / 3  # of unit power at 2 samples a symbol
    problem = Problem(autocorrelation(taps, 2, 3, 0), 3, None, "qpsk", None, None)
    thetas = problem.pin(problem._space.nearest(1j**0.6 * taps), taps[0, 0])
    assert_allclose(problem._taps(thetas[0]), taps)


def test_a_known_first_tap_or_a_pulse_fixes_the_delay(monkeypatch):
    monkeypatch.setattr(Problem, "earliest", lambda *_: pytest.fail("it was moved"))
    statistic = autocorrelation(shaped([2.5], [1], 2, 10), 2, 9, 0.1)
    for settings in {"first_tap": 0.01}, {"rolloff": 0.35}:
        assert estimate_matching(statistic, 9, starts=1, **settings).taps.shape == (1, 10)


def test_the_moments_of_points_do_not_depend_on_their_rotation():
    points = np.array([2, -2, 1j, -1j])  # E|s|^2 = 2.5, E s^2 = 1.5, E|s|^4 = 8.5
    for turn in 1, 1j, 1j**0.3:
        found = covariance.symbol_moments(cycloeq.Link(points=turn * points).alphabet)
        assert_allclose(found, [8.5 / 2.5**2 - 2 - 0.6**2, 0.6])


def test_the_last_weights_come_from_the_chosen_channel(monkeypatch):
    """The unweighted fit that comes first may be any of the channels that match alike."""
    asked, weighting = [], Problem.weighting

    def spy(problem, kind, theta, *rest):
        asked.append(cycloeq.ChannelEstimate(problem._taps(theta), ambiguity="scale"))
        return weighting(problem, kind, theta, *rest)

    monkeypatch.setattr(Problem, "weighting", spy)
    for taps in cycloeq.equivalent_channels(RINGED, 2):
        samples = received(np.random.default_rng(3), taps, 2, 1000, 0.05)
        estimate_matching(autocorrelation(RINGED, 2, 3, 0.05, count=2000), 3, samples=samples)
        assert asked[-1].error(taps) < 1e-3


def test_a_wrong_model_or_a_short_record_is_not_trusted():
    taps = channel(1, 1, 5)
    wrong = estimate_matching(autocorrelation(taps, 2, 5, 0.1, count=10**5), 2)
    assert wrong.details["misfit"] > 4 and not wrong.trusted
    samples = received(np.random.default_rng(6), taps, 2, 99, 3)
    for count, trusted in (30, False), (3000, True):
        statistic = autocorrelation(taps, 2, 5, 3, count=count)
        assert estimate_matching(statistic, 4, samples=samples).trusted == trusted


class TestBehindAPulse:
    @pytest.mark.parametrize("name, antennas", [("qpsk", 1), ("8psk", 2), ("bpsk", 1)])
    def test_paths_are_found_with_the_samples_help(self, name, antennas):
        rng, link, errors = np.random.default_rng(7), cycloeq.Link(constellation=name), []
        for _ in range(5):
            rows = [
                shaped(rng.uniform(13, 17, 3), gaussian(rng, 3), 2, 61) for _ in range(antennas)
            ]
            taps = 3 * np.vstack(rows) / np.linalg.norm(rows)
            found = cycloeq.estimate_channel(received(rng, taps, 2, 4000, 0.1, name), link)
            assert found.details["model"] == "paths" and found.details["fourth_order"]
            assert found.trusted and found.precursors == 4 and found.taps.shape == (antennas, 21)
            assert np.linalg.norm(found.taps) == pytest.approx(3, rel=0.05)
            assert found.noise_variance == pytest.approx(0.1, rel=0.1)
            error = min(found.error(taps[:, delay:][:, :21]) for delay in range(10, 32, 2))
            errors.append((error, found.error_variance.sum() / 9))
        measured, predicted = np.mean(errors, 0)
        assert measured < 0.002 and 1 / 3 < predicted / measured < 2

    def test_gaussian_symbols_or_too_few_are_not_trusted(self):
        rng, taps = np.random.default_rng(8), shaped([4, 5.5], [1, 0.5j], 2, 21)
        statistic = autocorrelation(taps, 2, 20, 0.01, count=8000)
        for samples, trusted in [
            (propagate(gaussian(rng, 4000), taps, 2), False),
            (received(rng, taps, 2, 150, 0.01), False),
            (received(rng, taps, 2, 300, 0.01), True),
        ]:
            found = estimate_matching(statistic, 20, rolloff=0.35, delay_spread=4, samples=samples)
            assert found.trusted == trusted

    @pytest.mark.parametrize("name, cumulant", [("16qam", 0.68), ("qpsk", 1), ("bpsk", 1)])
    @pytest.mark.parametrize("shortfall", [0, 0.4, 0.6])
    def test_the_anchor_is_as_loose_as_its_symbols_are_few_or_gaussian(
        self, name, cumulant, shortfall, monkeypatch
    ):
        taps = shaped([4, 5.5], [2, 1j], 2, 21)
        problem = Problem(autocorrelation(taps, 2, 20, 0.1), 20, None, name, 0.35, 4)
        problem.attach(received(np.random.default_rng(9), taps, 2, 800, 0.1, name), None)
        before = problem._prior
        assert np.sum(1 / before.precision) == pytest.approx(2) and not before.centre.any()
        scores = cumulant * (1 - shortfall) * np.array([0.5, 1])
        monkeypatch.setattr(kurtosis, "kurtoses", lambda outputs: scores)
        (theta,) = problem.anchor(problem._random_starts(2), 0.1)
        variance = 2 / cumulant**2 / 800 + shortfall**4 * np.mean(theta**2)
        assert_allclose(problem._prior.precision - before.precision, 1 / variance)
        assert problem._doubted == (shortfall > 0.5)

    def test_the_anchor_follows_the_sharpest_output(self, monkeypatch):
        rng, taps = np.random.default_rng(9), shaped([4, 5.5], [2, 1j], 2, 21)
        data = cycloeq.Link().alphabet.draw(rng, 2000)
        problem = Problem(autocorrelation(taps, 2, 20, 0), 20, None, "qpsk", 0.35, 4)
        problem.attach(propagate(data, taps, 2), None)
        outputs = iter([gaussian(rng, 2000), data])
        monkeypatch.setattr(kurtosis, "sharpened", lambda *_: next(outputs))
        (theta,) = problem.anchor(problem._random_starts(2), 0.01)
        assert theta @ theta == pytest.approx(2, rel=0.1)  # at unit power, 2 samples a symbol

    @pytest.mark.parametrize("rolloff", [None, 0.35])
    def test_random_starts_have_the_signal_s_energy(self, rolloff):
        statistic = autocorrelation(channel(1, 2, 15), 3, 14, 0.1)
        starts = Problem(statistic, 14, None, "qpsk", rolloff, None)._random_starts(256)
        assert np.mean(np.sum(starts**2, 1)) == pytest.approx(2 * 3, rel=0.06)

    def test_the_most_starts_go_to_paths_that_have_no_samples_to_guide_them(self):
        def starts(rolloff, samples):
            statistic = autocorrelation(shaped([4], [1], 2, 21), 2, 20, 0.1)
            problem = Problem(statistic, 20, None, "qpsk", rolloff, None)
            problem.attach(samples, None)
            return len(problem._random_starts(None))

        assert starts(0.35, None) > starts(0.35, np.ones(999)) == starts(None, None)

    @pytest.mark.parametrize("sps, symbols, rolloff", [(2, 16, 0.2), (3, 10, 0.1), (2, 6, 0.5)])
    def test_the_stopband_is_empty_below_a_coherence_of_a_tenth(self, sps, symbols, rolloff):
        """From the tapered spectra themselves, on either side of that level."""
        taps, times = channel(11, 2, 2 * sps), np.arange(sps * symbols)
        edge = max((1 - rolloff) / 2 - 2 / symbols, 0)
        turns = np.add.outer([-edge, 0, edge], [0, 1])[..., None] * times / sps
        probes = signal.windows.hann(len(times) + 2)[1:-1] * np.exp(-2j * np.pi * turns)
        seen = np.tensordot(probes, channel_matrix(taps, sps, times, range(-2, symbols)), (2, 1))
        cross = abs(np.sum(seen[:, 0] * seen[:, 1].conj(), -1))
        powers = np.sum(abs(seen) ** 2, -1)

        def excess(noise):
            noisy = powers + noise * np.sum(abs(probes[0, 0]) ** 2)
            return np.sum(cross**2) / np.sum(noisy.prod(1)) - (0.1 + 3 * len(times) / 5000)

        for factor in 0.999, 1.001:
            noise = factor * optimize.brentq(excess, 0, 1e3)
            statistic = autocorrelation(taps, sps, len(times), noise, count=5000).cyclic()
            assert paths.is_band_limited(statistic, len(times) - 1, rolloff) == (factor > 1)

    def test_without_samples_the_correlations_are_matched_but_in_doubt(self):
        statistic = autocorrelation(shaped([4, 5.5], [2, 1j], 2, 21), 2, 20, 0.1, count=8000)
        found = estimate_matching(statistic, 20, rolloff=0.35)
        matched = autocorrelation(found.taps, 2, 20, found.noise_variance)
        assert_allclose(matched.values, statistic.values, atol=0.1)
        assert not found.trusted and not found.details["fourth_order"]

    @pytest.mark.parametrize(
        "sps, order, rolloff, spread, first, width, margin",
        [(2, 23, 0.25, 2, 4.25, 3, 2), (3, 26, 1, None, 17 / 6, 3, 0), (2, 9, 0, 9, 0.75, 3, 12)],
    )
    def test_the_space_is_the_principal_shapes_of_paths_in_the_middle(
        self, sps, order, rolloff, spread, first, width, margin
    ):
        space = paths.pulse_paths(2, sps, order, rolloff, spread, False)
        assert (space.margin, space.precursors) == (margin * sps, int(first) * sps)
        times = np.arange(order + 1 + 2 * space.margin) / sps - margin
        pulses = root_raised_cosine(times[:, None] - first - np.linspace(0, width, 25), rolloff)
        want = np.kron(np.eye(2), pulses @ pulses.T) / (2 * np.sum(pulses**2))
        assert_allclose(space.basis * space.variances @ space.basis.conj().T, want, atol=2e-4)
        theta = np.sqrt(space.variances) * np.cos(np.arange(len(space.variances)))
        long = np.pad(space.channels(theta).reshape(2, -1), ((0, 0), (3 * sps, 2 * sps)))
        assert_allclose(space.best_placed(long, sps), theta, atol=1e-9)

    @pytest.mark.parametrize("antennas, sps, count", [(1, 2, 21), (2, 3, 33), (1, 2, 10)])
    def test_a_pulse_is_told_from_free_taps(self, antennas, sps, count):
        def is_shaped(taps, order=count - 1, samples=10**6):
            statistic = autocorrelation(taps, sps, count, 0.05, count=samples).cyclic()
            return paths.is_band_limited(statistic, order, 0.35)

        middle = count / sps / 2
        pulse = np.vstack([shaped([middle, middle - 0.7], [1, 0.5j], sps, count)] * antennas)
        assert is_shaped(pulse) and not is_shaped(pulse, 5 * sps - 2)
        free = channel(9, antennas, 3)
        assert not is_shaped(free) and is_shaped(free, samples=3 * count)


class TestCriterion:
    rng = np.random.default_rng(10)
    taps, weights = channel(10, 1, 4), np.eye(14) + 0.2 * rng.standard_normal((14, 14))
    observed = numbers(autocorrelation(taps, 2, 3, 0.7), False) + 0.1 * rng.standard_normal(14)
    truth, prior = np.r_[taps[0].real, taps[0].imag], search.Prior(*rng.random((2, 8)))

    def residuals(self, unknowns):
        taps, (centre, precision) = (unknowns[:4] + 1j * unknowns[4:8])[None], self.prior
        misses = self.observed - numbers(autocorrelation(taps, 2, 3, unknowns[8]), False)
        return np.r_[30 * self.weights @ misses, np.sqrt(precision) * 30 * (unknowns[:8] - centre)]

    @pytest.mark.parametrize("table", [0, 2**19])
    def test_it_descends_to_the_least_squares_fit(self, table, monkeypatch):
        monkeypatch.setattr(search, "_MAX_TABLE", table)
        prior = search.Prior(self.prior.centre, 900 * self.prior.precision)
        products, space = lag_products(1, 2, 3, 3, False), paths.free_taps(4, False)
        criterion = search.Criterion(products, space, self.observed, 30 * self.weights, None, prior)
        starts = np.vstack([self.truth, np.random.default_rng(0).standard_normal((4, 8))])
        thetas, costs = criterion.descend(starts, 25)
        unknowns = np.r_[thetas[0], criterion.noise(thetas[0])]
        assert costs[0] == pytest.approx(np.sum(self.residuals(unknowns) ** 2))
        assert costs[0] < 2 * optimize.least_squares(self.residuals, unknowns).cost + 0.2
        assert list(costs) == sorted(costs)

    def test_no_step_raises_the_cost(self):
        products, space = lag_products(1, 2, 3, 3, False), paths.free_taps(4, False)
        criterion = search.Criterion(products, space, self.observed, 30 * self.weights, None)
        for start in 0.05 * np.random.default_rng(1).standard_normal((3, 1, 8)):
            costs = [criterion.descend(start, steps)[1].item() for steps in range(14)]
            assert costs == sorted(costs, reverse=True) and costs[-1] < 0.1 * costs[0]

    def test_the_errors_have_no_part_along_the_phase(self):
        products, space = lag_products(1, 2, 3, 3, False), paths.free_taps(4, False)
        criterion = search.Criterion(products, space, self.observed, self.weights, 0.7)
        slopes = self.weights @ derivatives(
            lambda h: numbers(autocorrelation((h[:4] + 1j * h[4:])[None], 2, 3, 0), False),
            self.truth,
        )
        got = criterion.error_covariance(self.truth, np.linalg.inv(self.weights.T @ self.weights))
        assert_allclose(got, np.linalg.pinv(slopes.T @ slopes, 1e-8), atol=1e-8)

    def test_with_a_prior_the_errors_have_the_posterior_s_covariance(self):
        taps, weights = self.taps.real, self.weights[:8, :8]
        prior = search.Prior(np.zeros(4), 30 * self.prior.precision[:4])
        products, space = lag_products(1, 2, 3, 3, True), paths.free_taps(4, True)
        criterion = search.Criterion(products, space, np.zeros(8), weights, 0.7, prior)
        slopes = weights @ derivatives(
            lambda h: numbers(autocorrelation(h[None] + 0j, 2, 3, 0), True), taps[0]
        )
        got = criterion.error_covariance(taps[0], np.linalg.inv(weights.T @ weights))
        assert_allclose(got, np.linalg.inv(slopes.T @ slopes + np.diag(prior.precision)), 1e-6)


def test_a_prior_and_an_observation_are_weighed_by_their_precisions():
    centre, precision = search.Prior(np.array([2.0]), np.array([3.0])).given(np.array([9.0]), 0.25)
    assert (centre.item(), precision.item()) == (6, 7)


def test_the_whitener_lifts_what_a_measured_covariance_cannot_resolve():
    basis = np.linalg.qr(np.random.default_rng(11).standard_normal((3, 3)))[0]
    for values, lifted in ([5, 2, 3], [5, 2, 3]), ([5, -0.3, 0.1], [5, 0.3, 0.3]):
        weights = search.whitener(basis * values @ basis.T)
        assert_allclose(np.linalg.inv(weights.T @ weights), basis * lifted @ basis.T)


def test_the_whitener_of_a_singular_covariance_is_bounded_by_its_largest_part():
    weights = search.whitener(np.diag([0, 4e4, 1e-3]))
    assert_allclose(np.diag(weights.T @ weights), [1e12 / 4e4, 1 / 4e4, 1e3])


@pytest.mark.parametrize("real", [False, True])
def test_the_unweighted_cost_of_white_noise_is_about_1_a_number(real):
    rng, costs = np.random.default_rng(12), []
    for _ in range(40):
        samples = 3 * gaussian(rng, 2, 2000)
        statistic = cycloeq.measure_block_autocorrelation(samples.real if real else samples, 2, 5)
        criterion = Problem(statistic, 0, None, "qpsk", None, None).criterion(None)
        cost = criterion.descend(np.zeros((1, 2 if real else 4)), 0)[1][0]
        costs.append(cost / len(distinct(2, 2, 5, real)))
    assert np.mean(costs) == pytest.approx(1.05, abs=0.15)


def test_the_unweighted_cost_is_scaled_for_a_signal_that_is_not_white():
    """At one antenna's two phases, the correlations are 1 at lag 0 and 0.4 at lags 1 and -1."""
    statistic = autocorrelation(
        np.zeros((1, 1), complex), 2, 1, np.array([[[1, 0.4j]]]), count=2000
    )
    criterion = Problem(statistic, 0, 1.0, "qpsk", None, None).criterion(None)
    variance = (1 + 2 * 0.4**2) / 1000 / 2  # of a product's real or imaginary part
    assert criterion.descend(np.zeros((1, 2)), 0)[1].item() == pytest.approx(2 * 0.4**2 / variance)


@pytest.mark.parametrize(
    "settings, cause",
    [
        ({"weights": "best"}, "unknown weights"),
        ({"weights": "fourth-order"}, "need the samples"),
        ({"first_tap": 0}, "known first tap"),
        ({"first_tap": 1, "rolloff": 0.3}, "known first tap"),
        ({"rolloff": 1.5}, "rolloff"),
        ({"rolloff": 0.3, "delay_spread": -1}, "delay spread"),
        ({"rolloff": 0.3}, "order of 9 or more"),
        ({"starts": -1}, "starts"),
        ({"samples": np.ones((2, 99))}, "those of the statistic"),
        ({"samples": np.zeros(99)}, "those of the statistic"),
        ({"samples": np.r_[1, np.nan]}, "those of the statistic"),
        ({"conjugate": autocorrelation(RINGED, 2, 8, 0).cyclic()}, "conjugate form"),
        ({"conjugate": conjugate_form(RINGED, 2, 3, 0)}, "conjugate form"),
    ],
)
def test_refusals(settings, cause):
    with pytest.raises(InputError, match=cause):
        estimate_matching(autocorrelation(RINGED, 2, 8, 0.1), 8, **settings)


@pytest.mark.parametrize(
    "taps, sps, settings, error, cause",
    [
        (np.array([1, 0.5j]), 1, {}, UnidentifiableError, "no bound"),
        (np.convolve([1, 0.5j], [1, 0, 1j]), 2, {}, UnidentifiableError, "no bound"),
        (np.array([0, 1j]), 2, {"first_tap_known": True}, InputError, "first tap of 0"),
        (np.array([1, 0.5]), 2, {}, InputError, "use bpsk"),
        (RINGED, 2, {"max_lag": 2}, InputError, "last lag"),
    ],
)
def test_the_bound_s_refusals(taps, sps, settings, error, cause):
    with pytest.raises(error, match=cause):
        matching_variance(taps, sps, 0.1, **settings)
