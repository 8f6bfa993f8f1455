"""`cycloeq equalize` as a process: its start-up, and its time and memory against length."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio.cycloeq.receiving.tuning import tune

from .bench import Bench, Row
from .states import STATES, State

PROGRAM = Path(__file__).parents[2] / "apps/cycloeq"

# A child's peak memory starts from its parent's, so a small process stands between.
WATCHER = """
import os, sys, time
start = time.perf_counter()
_, status, used = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
sys.exit(os.waitstatus_to_exitcode(status))
"""

NO_SIGNAL = 3  # the exit status
CYCLES, REPEATS = 8, 4  # of the shorter recording


def rows(bench: Bench) -> Iterator[Row]:
    samples = tune(State().record(1)[1], 2 / 5)[:48_000]
    start_up, _ = _equalize(bench, State(), samples, 1, 5)
    case = "One second at 48 kS/s and 9600 symbols a second, start-up included"
    yield Row(case, f"{start_up:.2f} s", "", "", "under 2 s", start_up < 2)

    for name, state in list(STATES.items())[: 1 if bench.quick else None]:
        samples = state.record(1 if bench.quick else CYCLES)[1]
        repeats = 1 if bench.quick else REPEATS
        (short, small), (long, large) = (
            _equalize(bench, state, samples, each) for each in (repeats, 10 * repeats)
        )
        millions = repeats * len(samples) / 1e6
        case = f"{name}: {10 * millions:.0f} M samples, against {millions:.1f} M"
        figures = f"{long:.1f} s, {large:.0f} MB", f"{short:.1f} s, {small:.0f} MB"
        ratios = f"{long / short:.1f}x, {large / small:.2f}x"
        is_flat = long <= 10 * short and large < min(400, 1.1 * small)
        yield Row(case, *figures, ratios, "at most 10x and 1.1x, under 400 MB", is_flat)


def _equalize(
    bench: Bench, state: State, samples: np.ndarray, repeats: int, sps: int = 2
) -> tuple[float, float]:
    """(seconds, peak megabytes)."""
    recording, output = bench.folder / "in.cf32", bench.folder / "out.cf32"
    with recording.open("wb") as file:
        file.writelines([samples.tobytes()] * repeats)
    output.unlink(missing_ok=True)
    flags = ["--sps", str(sps), "--scheme", state.scheme]
    flags += ["--burst", str(state.burst)] * bool(state.burst)
    arguments = [PROGRAM, "equalize", recording, "-o", output, *flags]
    command = [sys.executable, "-c", WATCHER, sys.executable, *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != NO_SIGNAL * state.searches:
        raise SystemExit(f"cycloeq equalize ended with {done.returncode}:\n{done.stderr}")
    *seconds, megabytes = map(float, done.stdout.split())
    return seconds[bench.cpu], megabytes
