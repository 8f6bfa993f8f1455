"""Cyclic correlation matching: the paper's example, its four experiments, and complex channels.

As in the paper, symbols are BPSK at 2 samples each, channel and noise are real, h(0) is 1, the
noise is known, and a variance is multiplied by the number of samples.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..estimators.fractional import covariance, linear
from ..estimators.fractional.bound import matching_variance
from ..estimators.fractional.equivalents import equivalent_channels
from ..estimators.fractional.matching import estimate_matching
from ..estimators.fractional.problem import Weights
from ..estimators.fractional.products import lag_products
from ..estimators.measure import measure_cyclic_correlation
from ..model.channel import ChannelEstimate
from ..model.constellations import constellation
from ..model.statistics import CyclicCorrelation
from .experiment import Plot, Result, Row, Trials, mean_db
from .signals import add_noise, noise_variance_at, propagate

TITLE = "Giannakis and Halford: cyclic correlation matching"


def _channel(angle: float) -> np.ndarray:
    """Zeros at -1.2 and at 0.5 exp(+-j angle)."""
    return np.convolve([1, 1.2], [1, -np.cos(angle), 0.25])


CHANNEL = _channel(np.pi / 5)  # printed as 1, 0.3910, -0.7208, 0.3000
UNIDENTIFIABLE = _channel(np.pi / 2)
COMPLEX_CHANNEL = np.array([0.9 + 0.3j, -0.2 + 0.7j, 0.5 - 0.6j, -0.4 - 0.1j, 0.1 + 0.4j, 0.3])

_PRODUCTS = lag_products(1, 2, 3, 3, True)
_TO_CYCLIC = np.kron([[1, 1], [1, -1]], np.eye(4)) / 2
_NAMES = [f"C({cycle}; {lag})" for cycle in range(2) for lag in range(4)]

# Table I, but for three misprints: 0.6523 and 1.9883 have swapped digits, and its 0.8220 cannot
# be, since C(1; 3) exceeds C(0; 3) by the same amount at every SNR.
_TABLE_1 = {
    5: (1.8661, 0.4642, 2.3040, 0.6253, 2.5425, 0.7942, 1.7350, 0.8222),
    10: (1.0546, 0.1735, 1.8983, 0.2195, 1.7310, 0.2735, 1.3293, 0.4165),
}
_OPTIMAL = {5: (0.69, 2.03, 0.93), 10: (0.20, 0.82, 0.31), 12.5: (0.11, 0.50, 0.18)}
_UNWEIGHTED = {5: (0.74, 3.94, 1.00), 10: (0.23, 3.00, 0.41), 12.5: (0.14, 2.82, 0.30)}
# Tables II to V: (SNR, samples) -> the optimal estimator's variances.
_MEASURED = {
    (5, 1000): (0.69, 2.07, 0.96),
    (10, 1000): (0.21, 0.98, 0.31),
    (12.5, 250): (0.11, 0.55, 0.18),
    (12.5, 500): (0.12, 0.60, 0.18),
}
_TABLE_5 = {
    "linear cyclic": (0.32, 0.85, 0.22),
    "cross-relation": (0.17, 0.55, 0.18),
    "subspace": (0.13, 0.50, 0.18),
}

Solver = Callable[[np.ndarray], ChannelEstimate]


def equivalent_example(_: Trials) -> Result:
    printed = (1.2962, 0.7875, 0.3050, 0.1500, -0.2337, 0.4875, -0.0550, 0.1500)
    ours = _TO_CYCLIC @ _PRODUCTS.model(UNIDENTIFIABLE[None] + 0j)[:, 0]
    rows = [_printed(*entry, 4) for entry in zip(_NAMES, printed, ours, strict=True)]
    channels = equivalent_channels(UNIDENTIFIABLE, 2)
    rows.append(_printed("channels with these correlations", 2, len(channels), 0))
    other = abs(channels[-1][0])
    rows += [
        _printed(f"the other's h({n})", h, other[n], 2) for n, h in enumerate((0.25, 0.3, 1, 1.2))
    ]
    return Result("Example 1: an unidentifiable channel", rows)


def correlation_variances(trials: Trials) -> Result:
    rows = []
    for snr, printed in _TABLE_1.items():
        theory = _cyclic_covariance(snr).diagonal()
        for name, paper, ours in zip(_NAMES, printed, theory, strict=True):
            rows.append(_printed(f"{name} at {snr} dB", paper, ours, 4))
        found = [
            _statistic(_received(trials, CHANNEL, snr, 600), 3).values.real.ravel()
            for _ in trials.repeat(4000, 1200)
        ]
        rows.append(_agreement(f"measured at {snr} dB", 600 * np.var(found, 0), theory))
    levels = np.arange(0, 31, 2.5)
    theory = np.array([_cyclic_covariance(snr).diagonal() for snr in levels])
    curves = {_NAMES[index]: theory[:, index] for index in (0, 3, 4, 6)}
    plot = Plot("Figure 4: the correlations", "SNR (dB)", "variance", levels, curves)
    return Result("Table I: variance of the cyclic correlations", rows, [plot])


def asymptotic_bounds(_: Trials) -> Result:
    """The paper leaves out C(1; 3), and so do these rows; the solver does better with it."""
    slopes = (_TO_CYCLIC @ _PRODUCTS.slopes(CHANNEL[None] + 0j, np.eye(4)[:, 1:])[:, 0])[:7]
    rows = []
    for snr in _OPTIMAL:
        spread, gain = _cyclic_covariance(snr)[:7, :7], np.linalg.pinv(slopes)
        optimal = np.linalg.inv(slopes.T @ np.linalg.solve(spread, slopes)).diagonal()
        unweighted = (gain @ spread @ gain.T).diagonal()
        for n in range(3):
            label = f"h({n + 1}) at {snr} dB"
            rows.append(_printed(f"optimal, {label}", _OPTIMAL[snr][n], optimal[n], 2))
            target = _UNWEIGHTED[snr][n]
            rows.append(Row(f"unweighted, {label}", target, unweighted[n], 0.005, "", "within"))
    angles = np.linspace(0.1, 0.9, 33)
    curves = {
        f"h({n + 1}), {name}": [_predicted(_channel(np.pi * a), 10, weighted)[n] for a in angles]
        for name, weighted in (("optimal", True), ("unweighted", False))
        for n in range(3)
    }
    title = "Figures 6 to 8: unidentifiable at 0.5"
    plot = Plot(title, "angle of the zeros / pi", "variance", angles, curves, log_y=True)
    return Result("Tables II to V: asymptotic variance of the taps", rows, [plot])


def matching_variances(trials: Trials) -> Result:
    rows = []
    runs, slack = trials.pick((800, 0.5), (60, 1.5))
    for (snr, count), printed in list(_MEASURED.items())[: trials.pick(4, 1)]:
        setting = f"{snr} dB, {count} samples"
        errors = _errors(trials, _matcher(snr, "parameters"), CHANNEL, snr, count, runs)
        rows.append(_total(f"optimal, {setting}", printed, errors, slack))
        if count == 1000:
            errors = _errors(trials, _matcher(snr, "none"), CHANNEL, snr, count, runs)
            target = mean_db(sum(_UNWEIGHTED[snr]))
            rows.append(Row(f"unweighted, {setting}", target, mean_db(errors.sum(1)), slack))
    return Result("Tables II to V: matching, summed variance of the taps", rows)


def covariance_estimates(trials: Trials) -> Result:
    runs, slack = trials.pick((600, 0.5), (50, 1.5))
    rows = [
        _total(
            name,
            _MEASURED[10, 1000],
            _errors(trials, _matcher(10, name), CHANNEL, 10, 1000, runs),
            slack,
        )
        for name in ("data", "fourth-order")
    ]
    return Result("Table III with the other two estimates of the weights", rows)


def linear_methods(trials: Trials) -> Result:
    solvers = _linear_solvers(12.5, CHANNEL)
    runs, slack = trials.pick((2000, 0.5), (150, 1.0))
    rows = [
        _total(name, _TABLE_5[name], _errors(trials, solver, CHANNEL, 12.5, 500, runs), slack)
        for name, solver in solvers.items()
    ]
    return Result("Table V: linear methods, summed variance of the taps", rows)


def unidentifiable_channel(trials: Trials) -> Result:
    """The paper scores against the nearest equivalent channel; here kurtosis must find the true."""
    noise = noise_variance_at(10, UNIDENTIFIABLE, 2)
    runs, slack = trials.pick((500, 0.5), (40, 1.5))
    errors = _errors(
        trials, _matcher(10, "parameters", UNIDENTIFIABLE), UNIDENTIFIABLE, 10, 2000, runs
    )
    right = []
    for _ in trials.repeat(200, 20):
        samples = _received(trials, UNIDENTIFIABLE, 10, 2000)
        estimate = estimate_matching(
            _statistic(samples, 3), 3, noise_variance=noise, constellation="bpsk", samples=samples
        )
        right.append(estimate.error(UNIDENTIFIABLE) < 0.05)
    rows = [
        _total("optimal, summed variance of the taps", (0.34, 2.82, 4.11), errors, slack),
        Row(
            "true channel chosen", 100, 100 * float(np.mean(right)), 1, "%", "at least", "theory", 1
        ),
    ]
    return Result("Table VI: the unidentifiable channel", rows)


def biases(trials: Trials) -> Result:
    """The figure is lost. The text says that optimal matching has the subspace method's bias."""
    runs, counts = trials.pick((1000, (100, 250, 500, 1000)), (100, (250,)))
    curves = {
        name: [_bias(_estimates(trials, solver, CHANNEL, 12.5, n, runs) - CHANNEL) for n in counts]
        for name, solver in _every_solver(12.5, CHANNEL).items()
    }
    # Three times what the runs' own scatter adds to a bias, by the bound.
    slack = 3 * np.sqrt(np.array(_OPTIMAL[12.5]) / 250 / runs).sum()
    ours, theirs = (curves[name][counts.index(250)] for name in ("optimal", "subspace"))
    row = Row(
        "optimal against subspace, 250 samples", theirs, ours, slack, "", "at most", "bound", 4
    )
    plot = Plot("Figure 5: bias", "samples", "mean bias", counts, curves, log_x=True, log_y=True)
    return Result("Figure 5: mean bias at 12.5 dB", [row], [plot])


def unidentifiable_biases(trials: Trials) -> Result:
    """As in the paper, each estimate is scored against the nearer of the two channels."""
    channels = np.vstack(equivalent_channels(UNIDENTIFIABLE, 2))
    channels, runs = channels / channels[:, :1], trials.pick(400, 30)
    rows = []
    for name, solver in _every_solver(10, UNIDENTIFIABLE).items():
        misses = _estimates(trials, solver, UNIDENTIFIABLE, 10, 2000, runs)[:, None] - channels
        bias = _bias(misses[range(runs), np.linalg.norm(misses, axis=2).argmin(1)])
        # The linear methods fail here, by amounts that do not settle: the paper has 0.54 to 1.16.
        if name in _TABLE_5:
            rows.append(Row(f"{name}, over matching's", 0.05, bias, 0, "", "at least", "paper", 3))
        else:
            rows.append(Row(name, 0.05, bias, 0, "", "at most", "paper", 3))
    return Result("Table VII: mean bias on the unidentifiable channel", rows)


def predicted_variances(trials: Trials) -> Result:
    """With scale and noise unknown, as a user has them."""
    rows = []
    for kind, taps, name in (("real", CHANNEL, "bpsk"), ("complex", COMPLEX_CHANNEL, "qpsk")):
        order, errors, predicted = len(taps) - 1, [], []
        for _ in trials.repeat(1500, 150):
            samples = _received(trials, taps, 15, 4000, name)
            found = estimate_matching(
                _statistic(samples, order), order, constellation=name, starts=0
            )
            turn = np.exp(1j * np.angle(np.vdot(found.taps, taps)))
            errors.append(abs(turn * found.taps[0] - taps) ** 2)
            predicted.append(np.ravel(np.asarray(found.error_variance)))
        measured, own = np.mean(errors, 0), np.mean(predicted, 0)
        bound = matching_variance(taps, 2, noise_variance_at(15, taps, 2), constellation=name)[0]
        if trials.quick:  # too few runs to judge each tap
            measured, own, bound = measured.sum(), own.sum(), bound.sum()
        rows.append(_agreement(f"{kind}, against its own prediction", measured, own))
        rows.append(_agreement(f"{kind}, against the bound", 4000 * measured, bound))
    return Result("Matching's measured variance", rows)


EXPERIMENTS = [
    equivalent_example,
    correlation_variances,
    asymptotic_bounds,
    matching_variances,
    covariance_estimates,
    linear_methods,
    biases,
    unidentifiable_channel,
    unidentifiable_biases,
    predicted_variances,
]


def _received(
    trials: Trials, taps: np.ndarray, snr: float, count: int, alphabet: str = "bpsk"
) -> np.ndarray:
    clean = propagate(constellation(alphabet).draw(trials.rng, count // 2 + 4), taps, 2)[:, 8:]
    noise = noise_variance_at(snr, taps, 2)
    if np.isrealobj(taps):
        return add_noise(trials.rng, clean, 2 * noise).real
    return add_noise(trials.rng, clean, noise)


def _statistic(samples: np.ndarray, max_lag: int) -> CyclicCorrelation:
    return measure_cyclic_correlation(samples, np.array([0, 0.5]), max_lag)


def _cyclic_covariance(snr: float) -> np.ndarray:
    noise = noise_variance_at(snr, CHANNEL, 2)
    spread = covariance.from_parameters(_PRODUCTS, CHANNEL[None] + 0j, noise, -2, 1)
    return 2 * _TO_CYCLIC @ spread @ _TO_CYCLIC.T


def _predicted(taps: np.ndarray, snr: float, weighted: bool) -> np.ndarray:
    noise = noise_variance_at(snr, taps, 2)
    return matching_variance(
        taps,
        2,
        noise,
        constellation="bpsk",
        weighted=weighted,
        noise_known=True,
        first_tap_known=True,
    )[0, 1:]


def _matcher(snr: float, weights: Weights, taps: np.ndarray = CHANNEL) -> Solver:
    noise = noise_variance_at(snr, taps, 2)
    solve = partial(estimate_matching, noise_variance=noise, constellation="bpsk", first_tap=1)
    return lambda y: solve(_statistic(y, 3), 3, weights=weights, samples=y)


def _linear_solvers(snr: float, taps: np.ndarray) -> dict[str, Solver]:
    noise = noise_variance_at(snr, taps, 2)
    return {
        "linear cyclic": lambda y: linear.estimate_linear_cyclic(
            _statistic(y, 3), 3, noise_variance=noise
        ),
        "cross-relation": lambda y: linear.estimate_cross_relation(_statistic(y, 3), 3),
        "subspace": lambda y: linear.estimate_subspace(_statistic(y, 7), 3, window=4),
    }


def _every_solver(snr: float, taps: np.ndarray) -> dict[str, Solver]:
    matchers = {
        "optimal": _matcher(snr, "parameters", taps),
        "unweighted": _matcher(snr, "none", taps),
    }
    return matchers | _linear_solvers(snr, taps)


def _estimates(
    trials: Trials, solver: Solver, taps: np.ndarray, snr: float, count: int, runs: int
) -> np.ndarray:
    """[run, tap], with h(0) brought to 1."""
    found = np.array(
        [solver(_received(trials, taps, snr, count)).taps[0] for _ in trials.repeat(runs, runs)]
    )
    return found / found[:, :1]


def _errors(
    trials: Trials, solver: Solver, taps: np.ndarray, snr: float, count: int, runs: int
) -> np.ndarray:
    """[run, tap]: squared errors times the number of samples."""
    return count * abs(_estimates(trials, solver, taps, snr, count, runs) - taps) ** 2


def _bias(misses: np.ndarray) -> float:
    return float(abs(misses.mean(0)).sum())


def _printed(label: str, paper: float, ours: float, digits: int) -> Row:
    return Row(label, paper, ours, 0.501 * 10**-digits, "", "within", "paper", digits)


def _total(label: str, printed: tuple[float, ...], errors: np.ndarray, slack: float) -> Row:
    return Row(label, mean_db(sum(printed)), mean_db(errors.sum(1)), slack, source="paper")


def _agreement(label: str, measured: np.ndarray, theory: np.ndarray) -> Row:
    worst = 100 * float(np.max(abs(measured / theory - 1)))
    return Row(f"{label}: worst gap", 0, worst, 15, "%", source="theory", digits=1)
