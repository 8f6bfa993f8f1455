"""How far the output lags the input, in symbols. No clock is read."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from channels import SPS
from gnuradio.cycloeq.cycloeq_python import receiving as native
from gnuradio.cycloeq.receiving.setup import choose_options, describe

from .bench import Bench
from .states import STATES, State

PIECE, PAUSE = 16, 1024  # symbols


@dataclass(frozen=True)
class Lags:
    HEADER = (
        "State",
        "First output",
        "Longest lag after",
        "Stated",
        f"Out at a pause after {PAUSE}",
    )
    cells: tuple[str, ...]
    met = None


def rows(bench: Bench) -> Iterator[Lags]:
    for name, state in STATES.items():
        if not state.searches and not state.burst:
            samples = state.record(1 if bench.quick else 4)[1][None]
            figures = *_steady(state, samples), _paused(state, samples)
            yield Lags((name, *map("{:,}".format, figures)))


def _pipeline(state: State) -> native.Pipeline:
    return native.Pipeline(describe(state.link, SPS), choose_options(state.link))


def _steady(state: State, samples: np.ndarray) -> tuple[int, int, int]:
    """(symbols in at the first lock, the longest lag while locked, the longest stated)."""
    pipeline, given, is_locked = _pipeline(state), 0, False
    first = longest = stated = 0
    for taken in range(PIECE, samples.shape[1] // SPS, PIECE):
        pipeline.push(samples[:, SPS * (taken - PIECE) : SPS * taken])
        pipeline.run()
        symbols, _, _, reports = pipeline.take()
        given += len(symbols)
        for report in reports:
            is_locked, stated = report.locked, max(stated, report.latency)
        if is_locked:
            first, longest = first or taken, max(longest, taken - given)
    return first, longest, stated


def _paused(state: State, samples: np.ndarray) -> int:
    pipeline = _pipeline(state)
    pipeline.push(samples[:, : SPS * PAUSE])
    pipeline.run()
    pipeline.hurry()
    return np.count_nonzero(pipeline.take()[0])
