"""Puts one-line faults into a copy of the package, and counts those that the tests catch.

Each fault meets only the tests that reach its statement, the quickest first, until one fails.
The status is 1 if under 90% are caught.
"""

import argparse
import gc
import os
import pickle
import random
import resource
import signal
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import pytest
from _pytest.runner import runtestprotocol
from hypothesis import Phase, settings

from .faults import Fault, faults_in
from .patching import Patcher

_ENOUGH = 0.9
_SLOWDOWN, _SPARE_SECONDS = 10, 5  # of CPU time, beyond which a fault has made a test endless
_DEADLOCK_SECONDS = 300  # of the clock, for a test that waits without computing
_MOST_MEMORY = 4 << 30


class Run:
    """A pytest plug-in that takes the place of its loop. Every test runs in a forked process."""

    def __init__(self, paths: list[Path], faults: list[Fault]) -> None:
        self._paths, self._faults, self.caught = paths, faults, 0
        self._seconds: dict[pytest.Item, float] = defaultdict(float)
        self._reaching: dict[tuple[str, int], list[pytest.Item]] = defaultdict(list)

    def pytest_collection(self) -> None:
        settings.register_profile("unshrunk", settings(), phases=[Phase.explicit, Phase.generate])
        settings.load_profile("unshrunk")
        for path in self._paths:
            module = ".".join(path.with_suffix("").parts).removesuffix(".__init__")
            import_module(f"gnuradio.cycloeq.{module}")

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed or not session.items:
            pytest.exit("the tests could not be collected", 2)
        self._patcher = Patcher(self._paths)
        gc.freeze()  # or each child would copy the whole heap
        for test, found in zip(session.items, _forked(self._survey, session.items), strict=True):
            if not found:
                pytest.exit(f"{test.nodeid} fails without a fault", 2)
            self._seconds[test], reached = found
            for place in reached:
                self._reaching[place].append(test)
        print(f"{len(session.items)} tests take {sum(self._seconds.values()):.0f} s", flush=True)
        for fault in self._faults:
            tests = sorted(self._reaching[str(fault.path), fault.line], key=self._seconds.get)
            if _forked(self._survives, fault, tests):
                print("survived " if tests else "unreached", fault, flush=True)
            else:
                self.caught += 1
        return True

    def _survey(self, tests: list[pytest.Item]) -> list[Any]:
        """Each test's time and the statements it reaches, with no cache filled by another."""
        reached: set[tuple[str, int]] = set()
        for path in self._paths:
            self._patcher.trace(path, reached)

        def traced(test: pytest.Item) -> Any:
            return _passes(test, _DEADLOCK_SECONDS) and (time.process_time(), reached)

        return [_forked(traced, test) for test in tests]

    def _survives(self, fault: Fault, tests: list[pytest.Item]) -> bool:
        fault.insert()
        try:
            self._patcher.install(fault.path, fault.tree)
        except (KeyError, ValueError):
            return True  # a fault that was never tried must not count as caught
        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
        return all(_passes(t, _SLOWDOWN * self._seconds[t] + _SPARE_SECONDS) for t in tests)


def _passes(test: pytest.Item, cpu_seconds: float) -> bool:
    """Either timer ends the process."""
    signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
    signal.alarm(_DEADLOCK_SECONDS)
    return not any(report.failed for report in runtestprotocol(test, log=False))


def _forked(function: Callable[..., Any], *arguments: Any) -> Any:
    """The function's result from a child process, or None if that dies."""
    source, sink = os.pipe()
    if not (child := os.fork()):
        try:
            with open(sink, "wb") as pipe:
                pickle.dump(function(*arguments), pipe)
        finally:
            os._exit(0)
    os.close(sink)
    with open(source, "rb") as pipe:
        result = pipe.read()
    os.waitpid(child, 0)
    return pickle.loads(result) if result else None


def main() -> int:
    parser = argparse.ArgumentParser("scripts/mutate", description=__doc__)
    parser.add_argument(
        "parts",
        nargs="*",
        default=["estimators", "equalizers", "receiving"],
        help="folders or files under python/cycloeq (default: %(default)s)",
    )
    parser.add_argument("--sample", type=int, default=200, help="faults (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0, help="another sample (default: %(default)s)")
    parser.add_argument("--tests", nargs="+", help="under tests/ (default: the parts' folders)")
    args = parser.parse_args()

    folders = args.tests or sorted({Path(part).parts[0] for part in args.parts})
    tests = [str(Path("tests", folder).resolve()) for folder in folders]
    os.chdir("python/gnuradio/cycloeq")
    paths = []
    for part in map(Path, args.parts):
        if not part.exists():
            parser.error(f"python/cycloeq has no {part}")
        paths += sorted(part.rglob("*.py")) if part.is_dir() else [part]
    faults = [fault for path in paths for fault in faults_in(path)]
    if not faults or args.sample < 1:
        parser.error("there is no fault to try")
    sample = random.Random(args.seed).sample(faults, min(args.sample, len(faults)))

    run = Run(paths, sample)
    options = ["-qq", "--tb=no", "-p", "no:cacheprovider", "-p", "no:faulthandler"]
    if pytest.main([*options, *tests], [run]):
        return 2
    print(f"caught {run.caught} of {len(sample)}, drawn from {len(faults)} with seed {args.seed}")
    return int(run.caught < _ENOUGH * len(sample))


sys.exit(main())
