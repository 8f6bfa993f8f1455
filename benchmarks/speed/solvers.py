"""One solve, from the statistic to the estimate."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from channels import echoed, encoded, shaped, with_noise
from gnuradio import cycloeq
from gnuradio.cycloeq.estimators.methods import PULSE_TAIL, estimator
from gnuradio.cycloeq.model.link import METHODS
from scipy import linalg

from .bench import Bench, Job, Row, milliseconds
from .signals import noise
from .states import ECHOES

SYMBOLS = 4096
# Their targets in seconds. The others are closed forms, and have 1 ms.
ITERATIVE = {"matching": 20e-3, "matching-unweighted": 20e-3, "blue": None, "nonzero-cycles": None}

# The sizes of the ATSC field sync and of the channel in the BLUE paper.
TRAINING, TAPS, PRECURSORS = 728, 455, 60


def rows(bench: Bench) -> Iterator[Row]:
    rng = np.random.default_rng(2)
    for scheme, methods in METHODS.items():
        link = cycloeq.Link(scheme)
        sent, _ = encoded(link, rng.integers(4, size=SYMBOLS), SYMBOLS)
        samples = with_noise(rng, echoed(shaped(sent, PULSE_TAIL), ECHOES), 25)[None]
        for method in methods:
            # At 2 samples a symbol, oversampling has only one nonzero cycle.
            sps = 3 if (scheme, method) == ("fractional", "nonzero-cycles") else 2
            chosen = estimator(link, sps=sps, method=method)
            statistic = chosen.measure(cycloeq.tune(samples, 2 / sps))
            case, solve = f"`{scheme}`, `{method}`", partial(chosen.solve, statistic, None)
            yield _row(case, _least(bench, solve), ITERATIVE.get(method, 1e-3))
            if method == "nonzero-cycles":
                closed = _factorization(link, sps, statistic, solve().taps.shape[1] - 1)
                yield _row(f"{case}, its closed form alone", _least(bench, closed), 1e-3)
    yield from _long_channel(bench)


def _factorization(link: cycloeq.Link, sps: int, statistic: object, order: int) -> Job:
    settings = {"sps": sps, "gains": link.sequence, "repeat": link.tables.repeat, "match": False}
    return partial(cycloeq.estimate_nonzero_cycles, statistic, order, **settings)


def _least(bench: Bench, job: Job, rounds: int = 20) -> float:
    return bench.seconds(lambda: job, rounds=rounds)[0]


def _row(case: str, seconds: float, most: float | None) -> Row:
    target = () if most is None else ("", "", f"under {most * 1e3:g} ms", seconds < most)
    return Row(case, milliseconds(seconds), *target)


def _long_channel(bench: Bench) -> Iterator[Row]:
    rng = np.random.default_rng(3)
    training = rng.choice([-1.0, 1.0], TRAINING)
    taps = np.zeros(TAPS, complex)
    taps[[0, PRECURSORS, 64, 200, TAPS - 1]] = [0.3j, 1, -0.5 + 0.4j, 0.4j, 0.3]
    sent = np.r_[rng.choice([-1.0, 1.0], TAPS - 1), training, rng.choice([-1.0, 1.0], TAPS - 1)]
    received = np.convolve(sent, taps, "valid") + 0.03 * noise(TRAINING + TAPS - 1)
    problem = cycloeq.TrainingFrames(received[None, None], PRECURSORS), training, TAPS - 1

    start = cycloeq.estimate_approximate_blue(*problem)
    approximate = partial(cycloeq.estimate_approximate_blue, *problem)
    yield _row(f"`ablue`, {TAPS} taps", _least(bench, approximate), 2e-3)
    ours = _least(bench, partial(cycloeq.estimate_blue, *problem, iterations=1, start=start), 5)
    dense = _least(bench, partial(_dense_blue, received, training, start.taps[0], 2 * 0.03**2), 3)
    case = f"One `blue` iteration, {TAPS} taps, against the dense formula"
    ratio = f"{dense / ours:.2f}x"
    yield Row(
        case, milliseconds(ours), milliseconds(dense), ratio, "at least 5x", dense >= 5 * ours
    )


def _dense_blue(
    y: np.ndarray, training: np.ndarray, taps: np.ndarray, variance: float
) -> np.ndarray:
    """(A' C^-1 A)^-1 A' C^-1 y, by Cholesky factors; C is the covariance of data and noise."""
    known = linalg.convolution_matrix(training, len(taps))
    mixing = linalg.convolution_matrix(taps, len(y) + len(taps) - 1, "valid")
    unknown = np.delete(mixing, len(taps) - 1 + np.arange(len(training)), 1)
    covariance = unknown @ unknown.conj().T + variance * np.eye(len(y))
    weighted = linalg.cho_solve(linalg.cho_factor(covariance), known).conj().T
    return linalg.solve(weighted @ known, weighted @ y, assume_a="pos")
