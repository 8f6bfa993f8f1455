"""The lowest carrier-to-noise ratio at which each ATSC receiver gives 99% of the packets.

Each profile runs with its paths in phase at the pilot, then with three random sets of phases.
The stock receiver is spared the carrier and clock offsets, and gets longer to settle.
"""

import bisect
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from broadcasts import PROFILES, flowgraph, share_right, write
from gnuradio.cycloeq.atsc.simulation import broadcast

CNRS_DB = np.arange(14, 40.1, 0.25)
SEEDS = (0, 1, 2, 3)


@cache
def sent(stock: bool) -> tuple[np.ndarray, np.ndarray]:
    return broadcast(40 if stock else 10, np.random.default_rng(0))


def threshold(file: Path, profile: str, seed: int, stock: bool) -> str:
    packets, symbols = sent(stock)

    def decodes(cnr_db: float) -> bool:
        rate = write(file, symbols, profile, cnr_db, seed, offsets=not stock)
        graph, sink = flowgraph(file, rate, stock)
        graph.run()
        return share_right(packets, sink) >= 0.99

    if not decodes(CNRS_DB[-1]):
        return "none"
    return f"{CNRS_DB[bisect.bisect_left(CNRS_DB[:-1], True, key=decodes)]:g}"


def main(profiles: list[str]) -> None:
    print("| Profile | `atsc_receiver`, dB | `dtv.atsc_rx`, dB |\n|---|---|---|")
    with tempfile.TemporaryDirectory(prefix="cycloeq-") as folder:
        file = Path(folder) / "in.cf32"
        for profile in profiles or PROFILES:
            cells = (
                ", ".join(threshold(file, profile, seed, stock) for seed in SEEDS)
                for stock in (False, True)
            )
            print(f"| {profile} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
