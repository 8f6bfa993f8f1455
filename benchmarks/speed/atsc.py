"""The ATSC receiver beside dtv.atsc_rx, from a file at 8 MS/s to packets in memory."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from broadcasts import flowgraph, share_right, write
from gnuradio.cycloeq.atsc.simulation import broadcast

from .bench import Bench, Job, Row

CASES = (("No echo", 25), ("No echo", 17), ("Brazil B", 25), ("The BLUE paper's", 28))


def rows(bench: Bench) -> Iterator[Row]:
    packets, symbols = broadcast(4 if bench.quick else 83, np.random.default_rng(0))
    file, sinks = bench.folder / "in.cf32", {}

    def prepare(rate: float, stock: bool) -> Job:
        graph, sinks[stock] = flowgraph(file, rate, stock)
        return graph.run

    for profile, cnr_db in CASES[: 1 if bench.quick else None]:
        rate = write(file, symbols, profile, cnr_db, 1, offsets=False)
        duration = file.stat().st_size / 8 / rate
        sides = (False, True) if profile == "No echo" else (False,)
        times = bench.seconds(*(partial(prepare, rate, stock) for stock in sides))
        speeds = [f"{duration / seconds:.2f}x real time" for seconds in times]
        share = share_right(packets, sinks[False])
        case = f"{profile} at {cnr_db} dB; {share:.0%} of packets"
        if len(times) == 1:
            yield Row(case, *speeds)
        else:
            ratio = times[1] / times[0]
            yield Row(case, *speeds, f"{ratio:.2f}x", "at least 1x", ratio >= 1 and share >= 0.99)
