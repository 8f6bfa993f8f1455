"""Periodic modulation: the paper's simulations, on its five-tap channel with QPSK."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..equalizers.design import design_equalizer
from ..equalizers.filtering import apply_equalizer
from ..estimators.decoupled import condition_numbers, estimate_decoupled
from ..estimators.measure import measure_block_autocorrelation
from ..estimators.nonzero_cycles import estimate_nonzero_cycles
from ..model.channel import ChannelEstimate
from ..model.link import Link
from ..model.sequences import gain_sequence
from ..model.statistics import BlockAutocorrelation
from .experiment import Plot, Result, Row, Trials, mean_db, mean_errors
from .signals import add_noise, noise_variance_at, propagate

TITLE = "Lin and Wu: periodic modulation"

CHANNEL = np.array(
    [0.459 + 0.265j, -0.2078 - 0.12j, -0.4677 - 0.277j, 0.0953 + 0.055j, -0.0312 - 0.018j]
)
FLOOR = 0.5878
GAINS = gain_sequence(6, FLOOR)
COLOUR = np.array([0.6, 0.6, 0.5292])

_QPSK = Link().alphabet
_CONDITIONS = ((5.0713, 4), (5.0713, 4), (109.9, 1), (np.inf, 0), (np.inf, 0), (109.9, 1))
_LARGE_SAMPLES = {10_000: -27.41, 50_000: -34.15}
_ORDER_BOUNDS = {4: -22.2, 8: -19.2, 12: -17.4}
_PEAK_LIMITS = {1.2: (-6.0, -10.5), 1.8: (-16.0, -17.9), 2.4: (-19.6, -19.2)}
_FLOORS = {0.81: 0.9204, FLOOR: 0.7353, 0.25: 0.5121}  # with their measures of orthogonality
_PERIODS = {6: 0.7353, 20: 0.4863, 50: 0.3275}

Solver = Callable[[BlockAutocorrelation], ChannelEstimate]


def conditioning(_: Trials) -> Result:
    rows = []
    for position, (printed, digits) in enumerate(_CONDITIONS):
        ours = condition_numbers(gain_sequence(6, FLOOR, position=position), 4).max()
        label, slack = f"peak at position {position}", 0.501 * 10**-digits
        rows.append(Row(label, printed, ours, slack, "", "within", "paper", digits))
    return Result("Simulation 1: the worst condition number", rows)


def large_samples(trials: Trials) -> Result:
    runs, slack = trials.pick((200, 0.5), (15, 1.5))
    counts = trials.pick((1000, 3000, 10_000, 50_000), tuple(_LARGE_SAMPLES))
    curves = {
        f"{snr} dB": [_error(trials, runs, count=count, snr=snr) for count in counts]
        for snr in trials.pick((0, 10), (0,))
    }
    rows = [
        Row(f"{count} symbols", printed, curves["0 dB"][counts.index(count)], slack, source="paper")
        for count, printed in _LARGE_SAMPLES.items()
    ]
    plot = Plot("Figure 10: long records", "symbols", "error (dB)", counts, curves, log_x=True)
    return Result("Simulation 6: channel error at 0 dB", rows, [plot])


def order_overestimation(trials: Trials) -> Result:
    runs, slack = trials.pick((400, 0.5), (40, 1.0))
    orders = trials.pick(range(4, 13), range(4, 13, 4))
    errors = [_error(trials, runs, gain_sequence(order + 2, FLOOR), order) for order in orders]
    rows = [
        Row(f"order bound {order}", target, errors[orders.index(order)], slack)
        for order, target in _ORDER_BOUNDS.items()
    ]
    gains = gain_sequence(10, FLOOR)
    found = [
        estimate_decoupled(_statistic(trials, gains, 8, 100_000, 20), gains, 8).details["order"]
        for _ in trials.repeat(200, 10)
    ]
    right = 100 * np.mean(np.equal(found, 4))
    rows.append(Row("order found, 100000 symbols", 100, right, 2, "%", "at least", "theory", 1))
    plot = Plot("Figure 7: order too high", "order bound", "error (dB)", orders, {"ours": errors})
    return Result("Simulation 4: 1000 symbols at 10 dB", rows, [plot])


def floors_and_periods(trials: Trials) -> Result:
    """The paper's curves show that a lower floor is better, and a longer period no different."""
    runs, counts = trials.pick((200, (250, 500, 1000, 2000)), (60, (1000,)))
    by_floor = {f"floor {f}": (gain_sequence(6, f), printed) for f, printed in _FLOORS.items()}
    by_period = {f"period {n}": (gain_sequence(n, FLOOR), each) for n, each in _PERIODS.items()}
    rows, plots, errors = [], [], {}
    for title, sequences in ("Figure 8: floors", by_floor), ("Figure 9: periods", by_period):
        curves = {}
        for name, (gains, printed) in sequences.items():
            cosine = np.mean(gains**2) / np.sqrt(np.mean(gains**4))  # of powers and white noise
            rows.append(Row(f"(4.13), {name}", printed, cosine, 1e-4, "", "within", "paper", 4))
            curves[name] = [_error(trials, runs, gains, count=count) for count in counts]
            errors[name] = curves[name][counts.index(1000)]
        plots.append(Plot(title, "symbols", "error (dB)", counts, curves, log_x=True))
    rows += [
        Row(f"{lower} against {higher}", errors[higher], errors[lower], 0, source="bound")
        for higher, lower in pairwise(by_floor)
    ]
    rows += [
        Row(f"{name}, as period 6", errors["period 6"], errors[name], 1, "dB", "within", "bound")
        for name in list(by_period)[1:]
    ]
    return Result("Simulation 5: 1000 symbols at 10 dB", rows, plots)


def peak_limits(trials: Trials) -> Result:
    runs, slack = trials.pick((1000, 0.5), (100, 1.0))
    curves = {
        design: [
            _error(trials, runs, gain_sequence(6, FLOOR, peak=peak, design=design))
            for peak in _PEAK_LIMITS
        ]
        for design in ("conjecture", "vertex")
    }
    rows = [
        Row(f"{design}, peak {peak}", targets[column], errors[row], slack)
        for column, (design, errors) in enumerate(curves.items())
        for row, (peak, targets) in enumerate(_PEAK_LIMITS.items())
    ]
    plot = Plot("Figure 14: a peak limit", "peak power", "error (dB)", list(_PEAK_LIMITS), curves)
    return Result("Simulation 8: 1000 symbols at 10 dB", rows, [plot])


def comparison(trials: Trials) -> Result:
    """The factorization on nonzero cycles stands in for the paper's two subspace methods."""

    def factorized(statistic: BlockAutocorrelation) -> ChannelEstimate:
        return estimate_nonzero_cycles(statistic.cyclic(), 4, gains=GAINS, match=False)

    runs, levels = trials.pick((200, (0, 5, 10, 15, 20)), (20, (10, 20)))
    rows, plots = [], []
    for figure, noise, colour in ((5, "white", None), (6, "coloured", COLOUR)):
        ours, theirs = (
            [_error(trials, runs, snr=snr, colour=colour, solver=solver) for snr in levels]
            for solver in (None, factorized)
        )
        at = levels.index(10)
        rows.append(Row(f"{noise} noise", theirs[at], ours[at], 0, source="bound"))
        curves = {"decoupled": ours, "nonzero cycles, factorization": theirs}
        plots.append(
            Plot(f"Figure {figure}: {noise} noise", "SNR (dB)", "error (dB)", levels, curves)
        )
    return Result("Simulations 2 and 3: better than a subspace method at 10 dB", rows, plots)


def cyclic_wiener(trials: Trials) -> Result:
    """17 taps and a delay of 12. The paper gives curves only, which rise at extreme floors."""
    floors = np.arange(1, 10) / 10
    runs = trials.pick(200, 25)
    rates, gaps = np.transpose([_equalized(trials, gain_sequence(6, f), runs) for f in floors])
    ends = 100 * min(rates[0], rates[-1])
    rows = [
        Row(
            "errors at floor 0.6, against 0.1 and 0.9", ends, 100 * rates[5], 0, "%", source="bound"
        ),
        Row("known channel: error over its prediction", 0, gaps[5], 0.2, "dB", "within", "theory"),
    ]
    curves = {"estimated channel": rates}
    plot = Plot("Figures 12 and 13: 15 dB", "floor", "symbol errors", floors, curves, log_y=True)
    return Result("Simulation 7: the cyclic Wiener equalizer at 15 dB", rows, [plot])


EXPERIMENTS = [
    conditioning,
    comparison,
    order_overestimation,
    floors_and_periods,
    large_samples,
    cyclic_wiener,
    peak_limits,
]


def _received(
    trials: Trials, gains: np.ndarray, count: int, snr: float, colour: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    data = _QPSK.draw(trials.rng, count)
    clean = propagate(data * np.resize(gains, count), CHANNEL)
    return data, add_noise(trials.rng, clean, noise_variance_at(snr, CHANNEL), colour)


def _statistic(
    trials: Trials,
    gains: np.ndarray,
    order: int,
    count: int,
    snr: float,
    colour: np.ndarray | None = None,
) -> BlockAutocorrelation:
    _, samples = _received(trials, gains, count, snr, colour)
    return measure_block_autocorrelation(samples, len(gains), order)


def _error(
    trials: Trials,
    runs: int,
    gains: np.ndarray = GAINS,
    order: int = 4,
    *,
    count: int = 1000,
    snr: float = 10,
    colour: np.ndarray | None = None,
    solver: Solver | None = None,
) -> float:
    def error() -> tuple[float]:
        statistic = _statistic(trials, gains, order, count, snr, colour)
        found = solver(statistic) if solver else estimate_decoupled(statistic, gains, order)
        return (found.error(CHANNEL),)

    return mean_errors(trials, runs, error)[0]


def _equalized(trials: Trials, gains: np.ndarray, runs: int) -> tuple[float, float]:
    """The estimate's symbol error rate, and the true channel's error in dB over the design's."""
    truth = ChannelEstimate(CHANNEL, noise_variance=noise_variance_at(15, CHANNEL))
    ideal = design_equalizer(truth, 17, delay=12, gains=gains)
    wrong, squares, inner = [], [], slice(20, -20)
    for _ in trials.repeat(runs, runs):
        data, samples = _received(trials, gains, 1000, 15)
        found = estimate_decoupled(measure_block_autocorrelation(samples, 6, 4), gains, 4)
        soft = apply_equalizer(samples, design_equalizer(found, 17, delay=12, gains=gains))
        soft = soft * np.exp(-1j * np.angle(np.vdot(found.taps, CHANNEL)))
        wrong.append(abs(_QPSK.nearest(soft) - data)[inner] > 0.1)
        squares.append(abs(apply_equalizer(samples, ideal) - data)[inner] ** 2)
    return float(np.mean(wrong)), mean_db(squares) + ideal.sinr_db
