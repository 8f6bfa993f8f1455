"""Summaries, warnings and progress, all on standard error."""

import shutil
import sys
import time
from contextlib import suppress

_ERASE_LINE = "\r\x1b[K"


def _write(text: str) -> None:
    with suppress(OSError):  # nobody is listening, which is no reason to stop the work
        print(text, end="", file=sys.stderr, flush=True)


def say(line: str) -> None:
    # File names and metadata may hold control characters, which a terminal would obey.
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)
    _write(_ERASE_LINE * sys.stderr.isatty() + text + "\n")


def warn(line: str) -> None:
    say(f"warning: {line}")


def list_facts(facts: dict[str, str]) -> None:
    width = max(map(len, facts)) + 1
    for label, text in facts.items():
        say(f"{label + ':':{width}} {text}")


def with_prefix(value: float, unit: str, digits: int = 6) -> str:
    """2400000 and "Hz" give "2.4 MHz"."""
    for scale, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= scale:
            return f"{value / scale:.{digits}g} {prefix}{unit}"
    return f"{value:.{digits}g} {unit}"


class Progress:
    """One line that a terminal redraws; a log gets a new line now and then. Short runs get none."""

    def __init__(self, total: int | None, unit: str = "samples") -> None:
        self._total, self._unit = total, unit
        self._on_terminal = sys.stderr.isatty()
        self._started = time.monotonic()
        self._due = self._started + (0.5 if self._on_terminal else 2)

    def update(self, done: int, detail: str = "") -> None:
        now = time.monotonic()
        if now < self._due:
            return
        elapsed = now - self._started
        parts = [with_prefix(done, "", 3).replace(" ", "") + f" {self._unit}"]
        if self._total and done:
            left = elapsed * (self._total - done) / done
            parts = [f"{done / self._total:.0%}", *parts, f"{left:.0f} s left"]
        line = ", ".join(filter(None, [*parts, detail]))
        if self._on_terminal:
            width = shutil.get_terminal_size().columns - 1
            _write(_ERASE_LINE + line[:width])
        else:
            say(line)
        self._due = now + (0.2 if self._on_terminal else min(60, max(2, elapsed / 4)))

    def close(self) -> None:
        if self._on_terminal:
            _write(_ERASE_LINE)
