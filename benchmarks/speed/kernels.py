"""The statistics' kernels on one core, beside NumPy; and their precision over a long stream."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from gnuradio.cycloeq import cycloeq_python as native

from .bench import Bench, Job, Row, against, rate
from .signals import noise

LAGS = 9
BLOCK = 2**15  # samples a call, which stay in cache for both sides


def rows(bench: Bench) -> Iterator[Row]:
    calls = bench.size(2048)
    y = noise(BLOCK + LAGS)
    count, block = calls * BLOCK, y[None, :BLOCK]

    def repeated(step: Job) -> Callable[[], Job]:
        return lambda: lambda: [step() for _ in range(calls)]

    def race(case: str, kernel: native.StatisticKernel, least: float | None, *formulas: Job) -> Row:
        steps = (partial(kernel.push, block), *formulas)
        ours, *theirs = bench.seconds(*map(repeated, steps))
        return against(case, count / ours, count / min(theirs), least)

    def dots(x: np.ndarray) -> list[complex]:
        return [np.vdot(x, y[lag : lag + BLOCK]) for lag in range(LAGS)]

    signs = np.resize(np.complex64([1, -1]), BLOCK)
    tone = np.exp(2j * np.pi * 0.1234567 * np.arange(BLOCK)).astype(np.complex64)
    folded = partial(_folded_by_product, y)

    def phase_dots() -> list[complex]:
        even, odd = y[::2].copy(), y[1::2].copy()
        return [
            np.vdot(early[: BLOCK // 2], (even, odd)[(p + lag) % 2][(p + lag) // 2 :][: BLOCK // 2])
            for p, early in enumerate((even, odd))
            for lag in range(LAGS)
        ]

    oversampled = partial(native.CyclicCorrelationKernel, 1, [0, 0.5], LAGS - 1, False)
    both = (lambda: dots(y[:BLOCK]) + dots(y[:BLOCK] * signs), phase_dots, partial(folded, 2))
    yield race("9 lags at cycles 0 and 1/2", oversampled(), 2.5, *both)
    any_cycle = native.CyclicCorrelationKernel(1, [0.1234567], LAGS - 1, False)
    yield race("9 lags at an irrational cycle", any_cycle, 2.5, lambda: dots(y[:BLOCK] * tone))
    periodic = native.BlockAutocorrelationKernel(1, 32, LAGS - 1)
    yield race("9 lags at each of 32 phases", periodic, 2.5, partial(folded, 32))
    means = (partial(_mean_and_power, y[:BLOCK], by_blas) for by_blas in (False, True))
    yield race("Mean at each of 64 phases, and power", native.CyclicMeanKernel(1, 64), None, *means)

    fastest = native.active_isa()
    for isa in native.supported_isas():
        native.select_isa(isa)
        speed = count / bench.seconds(repeated(partial(oversampled().push, block)))[0]
        target = () if isa.name == "portable" else ("", "", "at least 300 MS/s", speed >= 300e6)
        yield Row(f"9 lags at cycles 0 and 1/2, {isa.name} loops", rate(speed), *target)
    native.select_isa(fastest)


def _folded_by_product(y: np.ndarray, period: int) -> np.ndarray:
    """Every lag at every phase as one matrix product, over rows of at least 16 samples."""
    width = max(period, 16)
    rows = y[:BLOCK].reshape(-1, width)
    return rows.conj().T @ np.hstack([rows, y[LAGS:].reshape(-1, width)[:, -LAGS:]])


def _mean_and_power(y: np.ndarray, by_blas: bool) -> tuple[np.ndarray, complex]:
    rows = y.reshape(-1, 64)
    return np.ones(len(rows), np.complex64) @ rows if by_blas else rows.sum(0), np.vdot(y, y)


def precision_rows(bench: Bench) -> Iterator[Row]:
    """One block over and over: its mean, taken once in double precision, is the whole stream's."""
    calls = -(-bench.size(10**10) // BLOCK)
    cycle = 12345 / BLOCK
    turns = np.exp(2j * np.pi * cycle * np.arange(BLOCK))
    y = (0.1 * noise(BLOCK) + 1 + turns).astype(np.complex64)
    exact = y.astype(complex)
    cases = {
        "Cyclic mean": (native.CyclicMeanKernel(1, 2), exact.reshape(-1, 2).mean(0)),
        "Block autocorrelation": (
            native.BlockAutocorrelationKernel(1, 2, 0),
            (abs(exact) ** 2).reshape(-1, 2).mean(0),
        ),
        "Cyclic correlation, at a cycle of no short period": (
            native.CyclicCorrelationKernel(1, [cycle], 0, False),
            np.mean(abs(exact) ** 2 / turns),
        ),
    }
    for name, (kernel, want) in cases.items():
        for _ in range(calls):
            kernel.push(y[None])
        error = np.max(abs(kernel.take()[0].ravel() / want - 1))
        case = f"{name}: relative error after {calls * BLOCK:.0e} samples"
        yield Row(case, f"{error:.0e}", "", "", "under 1e-06", bool(error < 1e-6))
