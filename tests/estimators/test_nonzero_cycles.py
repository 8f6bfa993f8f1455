import numpy as np
import pytest
from exact import at_cycles, autocorrelation, channel, coloured, derivatives, squared_errors
from gnuradio import cycloeq
from gnuradio.cycloeq import InputError, UnidentifiableError, estimate_nonzero_cycles
from gnuradio.cycloeq.estimators import cycle_fit, nonzero_cycles
from gnuradio.cycloeq.estimators.cycle_fit import CycleFit
from gnuradio.cycloeq.estimators.cycle_lines import lines_of
from gnuradio.cycloeq.estimators.residual_noise import unexplained_noise
from gnuradio.cycloeq.reproduce.signals import add_noise, gaussian, propagate
from numpy.testing import assert_allclose
from scipy import optimize

GAINS = np.array([1.9j, 0.7, -0.6 + 0.3j, 0.8, 0.5j, -0.9, 0.7j])
TONES = {"gains": np.array([1, 0.3 - 0.4j]), "frequencies": np.array([0.05, 0.2])}
TONE_GAINS = np.exp(2j * np.pi * np.outer(np.arange(20), TONES["frequencies"])) @ TONES["gains"]

# antennas, sps, taps, what the transmitter does, and how the solver is told of it
CASES = {
    "gains": (1, 1, 5, {"gains": GAINS}, {"gains": GAINS}),
    "gains, oversampled": (2, 2, 5, {"gains": GAINS}, {"gains": GAINS}),
    "two tones": (1, 1, 5, {"gains": TONE_GAINS}, TONES),
    "two tones, oversampled": (1, 2, 7, {"gains": TONE_GAINS}, TONES),
    "repetition": (1, 1, 3, {"repeat": 6}, {"repeat": 6}),
    "repetition, oversampled": (2, 2, 5, {"repeat": 5}, {"repeat": 5}),
    "oversampling": (1, 3, 6, {}, {}),
    "two antennas": (2, 2, 4, {}, {}),
}


@pytest.mark.parametrize("match", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_an_exact_statistic_gives_the_taps_whatever_the_noise(case, match):
    antennas, sps, count, sent, told = CASES[case]
    taps, lags = channel(1, antennas, count), count - 1 + sps * sent.get("repeat", 0)
    for noise in coloured(1, 20, antennas, count), 0.3:
        statistic = autocorrelation(taps, sps, lags, noise, **sent, count=10**14)
        found = estimate_nonzero_cycles(statistic, count - 1, sps=sps, match=match, **told)
        assert_allclose(found.taps, taps, atol=1e-4)
        assert found.trusted and found.details["explained"] == pytest.approx(1)
    assert found.noise_variance == pytest.approx(0.3, rel=0.01) and found.noise_correlation is None
    assert (found.sps, found.ambiguity) == (sps, "phase")


def test_only_the_cycles_measured_with_both_signs_are_used():
    taps = channel(2, 1, 4)
    statistic = at_cycles(autocorrelation(taps, 1, 3, 1, GAINS), np.array([1, -1, 2, 10]) / 7)
    found = estimate_nonzero_cycles(statistic, 3, gains=GAINS)
    assert_allclose(found.taps, taps, atol=1e-6)
    assert (found.details["cycles"], found.noise_variance, found.noise_correlation) == (2, 0, None)


def test_a_cycle_needs_all_its_aliases_and_those_of_its_negative():
    lines = lines_of(2, GAINS)
    for missing in 1, 8, 6, 13:  # in fourteenths of a turn a sample
        kept = lines.among(np.delete(np.arange(14), missing) / 14)
        assert_allclose(kept.cycles * 7, [2, 3, 4, 5])


@pytest.mark.parametrize("case", ["gains", "two tones", "repetition", "oversampling"])
def test_the_lines_are_those_of_what_is_sent(case):
    _, sps, _, sent, told = CASES[case]
    lines = lines_of(sps, **told)
    statistic = autocorrelation(np.ones((1, 1), complex), sps, lines.delay, 0, **sent)
    every = statistic.cyclic().values[0, 0]
    assert_allclose(at_cycles(statistic, lines.cycles).values[0, 0, :, -1], lines.strengths)
    assert np.count_nonzero(abs(every[1:, -1]) > 1e-9) == len(lines.cycles)
    assert lines.power == pytest.approx(every[0, 0].real)


def received(rng, taps, sps, symbols, noise, gains=(1,), repeat=0):
    data = cycloeq.Link().alphabet.draw(rng, symbols)
    if repeat:
        data = np.tile(data[: symbols // 2].reshape(-1, repeat), 2).ravel()
    return add_noise(rng, propagate(data * np.resize(gains, symbols), taps, sps), noise)


@pytest.mark.parametrize(
    "antennas, sps, noise, sent",
    [
        (1, 1, 9, {"gains": 2 * cycloeq.gain_sequence(16)}),
        (1, 2, 5, {"gains": cycloeq.gain_sequence(16)}),
        (1, 2, 4, {"repeat": 16}),
    ],
)
def test_the_error_that_decides_trust_is_near_monte_carlo(antennas, sps, noise, sent):
    rng, lines, measured, predicted = np.random.default_rng(3), lines_of(sps, **sent), [], []
    for seed in range(30):
        taps = channel(seed, antennas, 4 * sps)
        samples, order = received(rng, taps, sps, 3200, noise, **sent), 4 * sps - 1
        statistic = cycloeq.measure_cyclic_correlation(
            samples, lines.to_measure(), lines.max_lag(order)
        )
        found = estimate_nonzero_cycles(statistic, order, sps=sps, **sent)
        measured.append(squared_errors(found, taps).sum() / 9)
        predicted.append(nonzero_cycles._rough_error(statistic, lines, found.taps))
        assert found.trusted
    assert 0.9 < np.mean(predicted) / np.mean(measured) < 1.6


@pytest.mark.parametrize("case", ["gains, oversampled", "repetition, oversampled", "oversampling"])
def test_without_cycle_0_the_error_is_judged_as_if_there_were_no_noise(case):
    antennas, sps, count, sent, told = CASES[case]
    taps, lines = channel(1, antennas, count), lines_of(sps, **told)
    statistic = autocorrelation(taps, sps, 0, 0, **sent, count=10**5)
    with_0, without = (at_cycles(statistic, lines.to_measure()[first:]) for first in (0, 1))
    error = nonzero_cycles._rough_error(with_0, lines, taps)
    assert nonzero_cycles._rough_error(without, lines, taps) == pytest.approx(error)


@pytest.mark.parametrize("entries, degree", [(2, 4), (3, 5), (4, 7), (16, 3)])
def test_the_window_is_twice_the_shifts_that_fix_a_channel(entries, degree):
    """With so many more than one, the Sylvester matrix is taller than it is wide."""
    shifts = next(n for n in range(1, 99) if entries * n >= degree + n)
    assert nonzero_cycles._window(entries, degree) == 2 * shifts + 1


def test_noise_alone_and_a_short_record_are_not_trusted():
    samples = gaussian(np.random.default_rng(4), 7000)
    noise = cycloeq.measure_block_autocorrelation(samples, 7, 3)
    short = autocorrelation(channel(4, 1, 4), 1, 3, 1, GAINS, count=40)
    for statistic in noise, short, at_cycles(short, np.arange(1, 7) / 7):
        assert not estimate_nonzero_cycles(statistic, 3, gains=GAINS).trusted


class TestCycleFit:
    rng = np.random.default_rng(5)
    lines, free = lines_of(gains=GAINS[:4]), np.array([[1, 1, 1], [1, 1, 0]], bool)
    structure = lines.strengths.conj()[:, None] * 1j ** np.outer([1, 2, 3], range(3))
    truth, scatter = gaussian(rng, 2, 3) * free, gaussian(rng, 3, 2, 2, 5)

    def model(self, rows):
        return np.array(
            [
                [[np.correlate(i, weights * v, "full") for v in rows] for i in rows]
                for weights in self.structure
            ]
        )

    def residuals(self, parts, observed):
        return (self.model(parts.view(complex).reshape(2, 3) * self.free) - observed).view(float)

    def test_it_ends_at_the_least_squares_fit(self):
        observed = self.model(self.truth) + 0.3 * self.model(self.scatter[2, 0, :, :3])
        observed /= np.linalg.norm(observed)
        least = optimize.least_squares(
            lambda parts: self.residuals(parts, observed).ravel(), self.truth.view(float).ravel()
        )
        fit = CycleFit(observed, self.structure, self.free)
        start = (self.truth + self.scatter[0, 0, :, :3]) * self.free
        for rows, explained in (
            fit.descended(start),
            fit.best(self.scatter[1, 1, :, :3] * self.free),
        ):
            assert 1 - explained == pytest.approx(2 * least.cost, rel=1e-3)
            assert np.sum(abs(self.model(rows) - observed) ** 2) == pytest.approx(1 - explained)
            assert not rows[~self.free].any()

    def test_near_an_exact_fit_each_step_squares_the_error(self, monkeypatch):
        monkeypatch.setattr(cycle_fit, "_MAX_STEPS", 3)
        observed = self.model(self.truth) / np.linalg.norm(self.model(self.truth))
        start = (self.truth + 0.1 * self.scatter[0, 0, :, :3]) * self.free
        assert 1 - CycleFit(observed, self.structure, self.free).descended(start)[1] < 1e-10

    def test_its_normal_matrix_is_gauss_newton_s(self):
        fit = CycleFit(self.scatter, self.structure, self.free)
        rows, _, gram = fit._scaled(gaussian(np.random.default_rng(6), 2, 3))
        slopes = derivatives(
            lambda parts: self.model(parts.view(complex).reshape(2, 3)).view(float).ravel(),
            rows.view(float).ravel(),
        )
        assert_allclose(2 * fit._normal(rows, gram), slopes.T @ slopes, atol=1e-6)


def test_a_delay_that_fits_as_well_does_not_displace_the_first_start():
    lines, structure, free = nonzero_cycles._plan(np.arange(3) / 3, 1, 8, 3, None, None, 0)
    taps = np.pad(channel(6, 1, 6), ((0, 0), (0, 3)))
    observed = nonzero_cycles._observed(autocorrelation(taps, 3, 8, 0).cyclic(), lines, 8)
    fit = CycleFit(observed / np.linalg.norm(observed), structure, free)
    for start in taps, np.roll(taps, 3):
        rows, explained = fit.best(start)
        assert cycloeq.ChannelEstimate(rows, ambiguity="phase").error(start) < 1e-6
        assert explained == pytest.approx(1)
    nothing = np.zeros((1, 9), complex)
    assert fit.descended(nothing)[1] == 0 and fit.best(nothing)[1] == pytest.approx(1)


class TestNoise:
    """What a channel leaves of the spectrum."""

    def found(self, taps, noise, error, count=10**12, estimate=None):
        statistic = autocorrelation(np.sqrt(2) * taps, 1, taps.shape[1] - 1, noise, count=count)
        estimate = taps if estimate is None else estimate
        return unexplained_noise(statistic.cyclic(), estimate, 2, error)

    @pytest.mark.parametrize("antennas", [1, 2])
    def test_a_jammer_has_its_frequency_its_direction_and_its_power(self, antennas):
        taps, lag = channel(7, antennas, 16), np.arange(16)
        direction = np.array([1, 0.6j])[:antennas]
        jammer = 400 * np.outer(direction, direction.conj())[..., None] * np.exp(0.7j * lag)
        noise = jammer + 2 * np.eye(antennas)[..., None] * (lag == 0)
        found = self.found(taps, noise, 1e-6)
        # One taper smooths the spectrum, and another the peaks that are cut from it.
        assert_allclose(found[..., :8], (noise * (1 - lag / 16) ** 2)[..., :8], rtol=0.05)

    @pytest.mark.parametrize("antennas", [1, 2])
    def test_the_channel_s_error_is_not_taken_for_colour(self, antennas):
        rng, floors = np.random.default_rng(8), []
        for seed in range(40):
            taps = channel(seed, antennas, 8)
            wrong = taps + 0.1 * channel(rng.integers(99, 999), antennas, 8) * 1j**seed
            found = self.found(taps, 2, 0.01, estimate=wrong)
            assert found.shape == (antennas, antennas, 1)
            floors.append(found[..., 0])
        assert_allclose(np.mean(floors, 0), 2 * np.eye(antennas), rtol=0.15)

    def test_the_floor_stays_white_beside_a_jammer(self):
        taps, lag = channel(7, 1, 16), np.arange(16)
        found = self.found(taps, (3 * 1j**lag + 2 * (lag == 0))[None, None], 1e-6)
        assert_allclose(abs(found[0, 0, :2]), [5, 3 * (15 / 16) ** 2], rtol=0.05)

    def test_the_floor_is_read_where_the_signal_is_weak(self):
        taps = np.pad([[1, 4j, -6, -4j, 1]], ((0, 0), (0, 27))) + 0j
        assert self.found(taps, 10, 0.003, estimate=0.97 * taps).item() < 10 + 0.25 * 0.06 * 140

    def test_the_floor_is_never_below_what_the_estimate_could_miss(self):
        found = self.found(channel(9, 2, 4), 0, 0.01, count=200)
        assert_allclose(found[..., 0], (0.01 + 4 / 200) * 2 * 9 / 2 * np.eye(2))

    @pytest.mark.parametrize("antennas", [1, 2])
    def test_a_peak_counts_from_three_times_the_doubt(self, antennas):
        """A flat signal of power 18 over all antennas is in doubt by 18 sqrt(error)."""
        taps, lag = np.eye(1, 64) * np.full((antennas, 1), 3j / np.sqrt(antennas)), np.arange(64)
        for factor in 0.9, 1.1:
            noise = np.eye(antennas)[..., None] * (lag == 0) * (2 + 0j)
            noise[0, 0] += factor * 3 * 0.01 * (18 + 2) / 63 * 1j**lag
            assert (self.found(taps, noise, 1e-4).shape[2] > 1) == (factor > 1)


@pytest.mark.parametrize(
    "settings, error, cause",
    [
        ({"sps": 0}, InputError, "sps must"),
        ({"repeat": -1}, InputError, "block length"),
        ({"frequencies": [0, 0.1]}, InputError, "need gains"),
        ({"gains": GAINS, "repeat": 2}, InputError, "not both"),
        ({"gains": [[1, 2]]}, InputError, "one row"),
        ({"gains": ["a"]}, InputError, "one row"),
        ({"gains": [1, np.nan]}, InputError, "finite"),
        ({"gains": [1, 2], "frequencies": [0]}, InputError, "one finite frequency"),
        ({"gains": [1, 2], "frequencies": [0, np.inf]}, InputError, "one finite frequency"),
        ({"gains": [1, 1j, -1]}, UnidentifiableError, "one magnitude"),
        ({"gains": [1, 2]}, UnidentifiableError, "two nonzero cycles"),
        ({"gains": [1, 2, 1]}, UnidentifiableError, "only 3 symbols.*spans 4.*period of 4"),
        ({"repeat": 3}, UnidentifiableError, "only 3 symbols.*period of 8"),
        ({"repeat": 6}, InputError, "lags up to 9"),
        ({"sps": 2}, UnidentifiableError, "fewer than two"),
    ],
)
def test_refusals(settings, error, cause):
    statistic = autocorrelation(channel(10, 1, 4), 1, 8, 0.1, np.arange(12))
    with pytest.raises(error, match=cause):
        estimate_nonzero_cycles(statistic, 3, **settings)
