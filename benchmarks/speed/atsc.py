"""The ATSC receiver beside dtv.atsc_rx, from a file at 8 MS/s to packets in memory.

With --cpu, a speed is what two idle cores allow: the longer of the demodulator thread's CPU time
and half of all threads'. The stock receiver is taken to share its work evenly.
"""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from broadcasts import flowgraph, share_right, write
from gnuradio.cycloeq.atsc.simulation import broadcast
from gnuradio.cycloeq.atsc.status import AtscStatus

from .bench import Bench, Row
from .command import PROGRAM, WATCHER

# Profile, carrier-to-noise ratio, and the times real time to reach.
# Good signals, then ones 0.5 dB above the thresholds of these same paths.
CASES = (
    ("No echo", 25, 2),
    ("Brazil B", 25, 2),
    ("The BLUE paper's", 28, 2),
    ("No echo", 15.25, 1),
    ("Brazil A", 15.5, 1),
    ("Brazil B", 16.5, 1),
    ("Brazil C", 16.75, 1),
    ("Brazil D", 16.75, 1),
    ("Brazil E", 16.25, 1),
    ("The BLUE paper's", 16.25, 1),
)
SEED = 1  # the second figure of each four in the table of thresholds
CORES = 2


class Clocks(NamedTuple):
    wall: float
    process: float
    thread: float

    @classmethod
    def now(cls) -> "Clocks":
        return cls(time.perf_counter(), time.process_time(), time.thread_time())


class Run(NamedTuple):
    speed: float  # times real time, from the lock on
    right: float
    seconds_to_lock: float


def rows(bench: Bench) -> Iterator[Row]:
    packets, symbols = broadcast(4 if bench.quick else 42, np.random.default_rng(0))
    file = bench.folder / "in.cf32"
    for profile, cnr_db, least in CASES[: 1 if bench.quick else None]:
        compared = (profile, cnr_db, least) == CASES[0]  # all that the stock receiver decodes
        rate = write(file, symbols, profile, cnr_db, SEED, offsets=not compared)
        best = max(_ours(bench, file, rate, packets) for _ in range(1 if bench.quick else 2))
        ours = f"{_cell(best.speed, best.right)}, lock in {best.seconds_to_lock:.2f} s"
        peer = ratio = ""
        if compared:
            speed, right = _stock(bench, file, rate, packets)
            peer, ratio = _cell(speed, right), f"{best.speed / speed:.2f}x"
        met = best.speed >= least and best.right >= 0.99
        yield Row(f"{profile} at {cnr_db:g} dB", ours, peer, ratio, f"{least}x, 99% right", met)
    yield _memory(file, rate)


def _cell(speed: float, right: float) -> str:
    return f"{speed:.2f}x real time, {right:.1%} right"


def _duration(file: Path, rate: float) -> float:
    return file.stat().st_size / np.complex64().itemsize / rate


def _ours(bench: Bench, file: Path, rate: float, packets: np.ndarray) -> Run:
    marks: list[tuple[AtscStatus, Clocks]] = []  # taken on the demodulator's thread
    graph, sink = flowgraph(file, rate, False, lambda status: marks.append((status, Clocks.now())))
    start = Clocks.now()
    graph.run()
    end = Clocks.now()
    if not marks:
        raise SystemExit("the ATSC receiver did not lock")
    (lock, locked), (_, last) = marks[0], marks[-1]
    if bench.cpu:
        to_lock = locked.thread
        following = max(last.thread - locked.thread, (end.process - locked.process) / CORES)
    else:
        to_lock, following = locked.wall - start.wall, end.wall - locked.wall
    speed = (_duration(file, rate) - lock.seconds) / following
    return Run(speed, share_right(packets, sink), to_lock)


def _stock(bench: Bench, file: Path, rate: float, packets: np.ndarray) -> tuple[float, float]:
    graph, sink = flowgraph(file, rate, True)
    (seconds,) = bench.seconds(lambda: graph.run, rounds=1)
    speed = _duration(file, rate) / seconds * (CORES if bench.cpu else 1)
    return speed, share_right(packets, sink)


def _memory(file: Path, rate: float) -> Row:
    """The longer recording repeats the shorter, so the lock is also lost at each join."""
    longer, content = file.with_name("longer.cf32"), file.read_bytes()
    with longer.open("wb") as out:
        out.writelines([content] * 10)
    small, large = (_megabytes(each, rate) for each in (file, longer))
    case = f"Peak memory for {_duration(longer, rate):.1f} s, against {_duration(file, rate):.1f} s"
    memory = f"{large:.0f} MB", f"{small:.0f} MB", f"{large / small:.2f}x"
    return Row(case, *memory, "under 400 MB, and at most 1.1x", large < min(400, 1.1 * small))


def _megabytes(file: Path, rate: float) -> float:
    arguments = [PROGRAM, "atsc", file, "--rate", str(rate), "-o", file.with_suffix(".ts")]
    command = [sys.executable, "-c", WATCHER, sys.executable, *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"cycloeq atsc failed:\n{done.stderr}")
    return float(done.stdout.split()[-1])
