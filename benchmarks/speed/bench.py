"""Timing, and the rows of the tables."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from gnuradio import gr

Job = Callable[[], object]


@dataclass(frozen=True)
class Row:
    HEADER = ("Case", "Ours", "Peer", "Ratio", "Target", "Met")
    case: str
    ours: str
    peer: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None

    @property
    def cells(self) -> tuple[str, ...]:
        met = {None: "", True: "yes", False: "**no**"}[self.met]
        return self.case, self.ours, self.peer, self.ratio, self.target, met


def rate(samples_a_second: float) -> str:
    return f"{samples_a_second / 1e6:.{0 if samples_a_second >= 1e8 else 1}f} MS/s"


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1e3:.{0 if seconds >= 0.1 else 2}f} ms"


def against(case: str, ours: float, peer: float, least: float | None = None) -> Row:
    """Two rates, and the ratio that ours should reach."""
    target, met = ("", None) if least is None else (f"at least {least:g}x", ours >= least * peer)
    return Row(case, rate(ours), rate(peer), f"{ours / peer:.2f}x", target, met)


def chain(*stages: gr.basic_block) -> gr.top_block:
    graph = gr.top_block()
    graph.connect(*stages)
    return graph


@dataclass(frozen=True)
class Bench:
    folder: Path
    cpu: bool
    quick: bool

    def size(self, count: int) -> int:
        return count // 256 if self.quick else count

    def seconds(self, *preparations: Callable[[], Job], rounds: int = 3) -> list[float]:
        """The least time of each job. They take turns, so that a slow spell hurts all alike.

        Each preparation, which is not timed, returns its job.
        """
        clock = time.process_time if self.cpu else time.perf_counter
        least = [float("inf")] * len(preparations)
        for _ in range(1 if self.quick else rounds):
            for index, prepare in enumerate(preparations):
                job = prepare()
                start = clock()
                job()
                least[index] = min(least[index], clock() - start)
        return least
