"""A track with the cursor at which it holds, and how a rough one is made good."""

from dataclasses import dataclass, replace

import numpy as np

from ..cycloeq_python import tracking as native
from . import decisions
from .error_level import ErrorLevel
from .layout import Layout, whole_groups
from .probe import Probe
from .track import Track

CHUNK = 128
FIRST_ERROR = ErrorLevel(0.08)
_REFINEMENTS = 24
_SETTLING = 256  # symbols
_MOVED = 1.2  # the first outputs' error over that of all


@dataclass(frozen=True, eq=False)
class Lock:
    """A track that holds from `at` on, with those decision errors."""

    track: Track
    at: native.Cursor
    error: ErrorLevel
    start: str
    agile: bool = False


def refined(rough: Lock, samples: np.ndarray, count: int) -> Lock | None:
    """Decides and estimates in turn over `count` outputs; None unless they end as symbols."""
    track, at, error = rough.track, rough.at, rough.error
    agile = rough.agile
    layout, best, holds = track.layout, None, False
    margin = np.sqrt(len(samples) * track.sizes.channel)
    for _ in range(_REFINEMENTS):
        setting = track.setting(CHUNK, error.mean)
        setting.agile = agile
        at = _settled(layout, setting, samples, at, min(_SETTLING, count))
        probe = Probe.choosing_loop(setting, samples, at, count)
        error = ErrorLevel(1.0).updated(probe.errors[1:-1])
        if best and error.mean > best.error.mean:
            break
        # While many decisions are wrong, their error falls far less than the true one.
        holds = decisions.holds_symbols(layout, probe.symbols, probe.slot, margin)
        is_steady = best is not None and error.mean > (0.97 if holds else 0.998) * best.error.mean
        agile = setting.agile
        best = Lock(track, at, error, rough.start, agile)
        if is_steady:
            break
        track, at = track.doubted().learnt(probe, 0), at.copy()
        if count >= 8 * CHUNK:
            at.step = (probe.end.position - at.position) / layout.on_line(at.slot, count)
    return best if holds else None


def from_its_start(lock: Lock, samples: np.ndarray, count: int) -> Lock:
    """Fitted to ever fewer of its first outputs, if the channel moved during all `count`."""
    least = max(_SETTLING, lock.track.sizes.shortest_span) + lock.track.sizes.edges
    while (count := whole_groups(count // 2)) >= least:
        opening = _opening_error(lock, samples)
        if opening < _MOVED * lock.error.mean:
            break
        nearer = refined(lock, samples, count)
        if nearer and _opening_error(nearer, samples) < opening:
            lock = replace(nearer, track=nearer.track.moved_from(lock.track, count / 2))
    return lock


def _opening_error(lock: Lock, samples: np.ndarray) -> float:
    setting = lock.track.setting(CHUNK, lock.error.mean)
    setting.agile = lock.agile
    return float(np.median(Probe.run(setting, samples, lock.at, _SETTLING).errors))


def _settled(
    layout: Layout, setting: native.Setting, samples: np.ndarray, at: native.Cursor, count: int
) -> native.Cursor:
    """The cursor, corrected by what the loops find over the first symbols."""
    expected, found = layout.moved(at, count), Probe.run(setting, samples, at, count).end
    late = found.position - expected.position
    expected.move(late)
    settled = at.copy()
    settled.gain = found.gain
    settled.phase += found.phase - expected.phase
    settled.move(late)
    return settled
