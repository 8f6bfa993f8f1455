"""`cycloeq equalize` as a process: its start-up, and its time and memory against length."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from gnuradio import cycloeq

from .bench import Bench, Row
from .signals import record

PROGRAM = Path(__file__).parents[2] / "apps/cycloeq"

# A child's peak memory starts from its parent's, so a small process stands between.
WATCHER = """
import os, sys, time
start = time.perf_counter()
_, status, used = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def rows(bench: Bench) -> Iterator[Row]:
    start_up, _ = _equalize(bench, 48_000, 5)
    case = "One second at 48 kS/s and 9600 symbols a second, start-up included"
    yield Row(case, f"{start_up:.2f} s", "", "", "under 2 s", start_up < 2)

    count = bench.size(2**23)
    (short, small), (long, large) = (_equalize(bench, each, 2) for each in (count, 10 * count))
    sizes = f"for {10 * count / 1e6:.0f} M samples, against {count / 1e6:.1f} M"
    times = f"{long:.2f} s", f"{short:.2f} s", f"{long / short:.2f}x"
    yield Row(f"Time {sizes}", *times, "at most 10x", long <= 10 * short)
    memory = f"{large:.0f} MB", f"{small:.0f} MB", f"{large / small:.2f}x"
    flat = large < 400 and large <= 1.1 * small
    yield Row(f"Peak memory {sizes}", *memory, "under 400 MB, and at most 1.1x", flat)


def _equalize(bench: Bench, count: int, sps: float) -> tuple[float, float]:
    """The least seconds and the most megabytes of a few runs."""
    recording = record(bench.folder / "in.cf32", cycloeq.Link(), count, sps)
    output = bench.folder / "out.cf32"
    arguments = [PROGRAM, "equalize", recording, "--sps", str(sps), "-o", output]
    runs = []
    for _ in range(1 if bench.quick else 3):
        output.unlink(missing_ok=True)
        command = [sys.executable, "-c", WATCHER, sys.executable, *arguments]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"cycloeq equalize failed:\n{done.stderr}")
        runs.append([float(figure) for figure in done.stdout.split()])
    return min(run[bench.cpu] for run in runs), max(run[2] for run in runs)
