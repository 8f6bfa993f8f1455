"""The ATSC receiver beside dtv.atsc_rx, from a file at 8 MS/s to packets in memory."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from broadcasts import flowgraph, share_right, write
from gnuradio.cycloeq.atsc.simulation import broadcast

from .bench import Bench, Job, Row

# Good signals, then ones 0.5 dB above the thresholds of these same paths.
CASES = (
    ("No echo", 25),
    ("Brazil B", 25),
    ("The BLUE paper's", 28),
    ("No echo", 15.25),
    ("Brazil B", 16.5),
    ("Brazil E", 16.25),
    ("The BLUE paper's", 16.25),
)
SEED = 1  # the second figure of each four in the table of thresholds


def rows(bench: Bench) -> Iterator[Row]:
    packets, symbols = broadcast(4 if bench.quick else 83, np.random.default_rng(0))
    file, sinks = bench.folder / "in.cf32", {}

    def prepare(rate: float, stock: bool) -> Job:
        graph, sinks[stock] = flowgraph(file, rate, stock)
        return graph.run

    for profile, cnr_db in CASES[: 1 if bench.quick else None]:
        compared = (profile, cnr_db) == CASES[0]  # the only one that the stock receiver decodes
        rate = write(file, symbols, profile, cnr_db, SEED, offsets=not compared)
        duration = file.stat().st_size / 8 / rate
        sides = (False, True) if compared else (False,)
        times = bench.seconds(*(partial(prepare, rate, stock) for stock in sides))
        cells = [
            f"{duration / seconds:.2f}x real time, {share_right(packets, sinks[stock]):.1%} right"
            for stock, seconds in zip(sides, times, strict=True)
        ]
        ratio = [f"{times[1] / times[0]:.2f}x"] if compared else []
        yield Row(f"{profile} at {cnr_db:g} dB", *cells, *ratio)
