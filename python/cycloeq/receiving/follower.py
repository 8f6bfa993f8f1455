"""Keeping a lock: look at the samples ahead, learn from them, and say how far to go."""

from dataclasses import dataclass

import numpy as np

from ..cycloeq_python import tracking as native
from . import decisions, faults
from .layout import GROUP, whole_groups
from .lock import CHUNK, Lock, refined
from .probe import Probe
from .track import Track, centre_of

_FIRST_SPAN = 256
_LONGEST_SPAN = 1 << 20
_FROZEN_SPAN = 1 << 13
_STILL_CHUNK = 512
_LEAST_PROBE = 64
_LENIENT = -1.5  # see decisions.holds_symbols
_WORSE = 1.05  # an update that raises the error so much is thrown away
_PATTERN_CYCLES = 24  # later on, a moving channel unbalances the slots' powers too
_REFIT_LENGTHS = (1024, 256)


@dataclass(frozen=True)
class Step:
    """The next `span` outputs, of which `checked` have been seen.

    The cursor first moves to `restart`, or by `shift` samples with its gain times `scale`.
    """

    span: int
    checked: int
    locked: bool = True
    event: str = ""
    restart: native.Cursor | None = None
    shift: float = 0.0
    scale: float = 1.0


@dataclass(frozen=True, eq=False)
class View:
    """The samples around output `symbol`, whose cursor is `at`."""

    samples: np.ndarray
    at: native.Cursor
    symbol: int
    ended: bool = False

    def cause(self, otherwise: str, length: int = 512) -> str:
        """The fault that begins about here."""
        here = max(int(self.at.position), 0)
        return faults.cause(self.samples[:, :here], self.samples[:, here:][:, :length], otherwise)


class Follower:
    """Attributes:
    setting: the equalizer in force, made from `track`.
    error: the decision errors that the C++ loops should see.
    sinr: of the output, as a power ratio.
    """

    def __init__(self, lock: Lock, symbol: int) -> None:
        self._layout, self._sizes = lock.track.layout, lock.track.sizes
        self.start, self.sinr = lock.start, lock.track.equalizer.sinr
        self._take(lock, symbol)

    def step(self, view: View, frozen: bool) -> Step | None:
        """None when the lock is lost."""
        layout, sizes = self._layout, self._sizes
        room = min(layout.outputs_left(view.samples, view.at, self._reach), sizes.longest_probe)
        if room < _LEAST_PROBE:  # the last symbols of the stream
            return Step(sizes.window, sizes.window)

        probe = Probe.run(self.setting, view.samples, view.at, min(self._span + sizes.edges, room))
        good = GROUP * self.error.first_trouble(probe.errors)
        if good >= _LEAST_PROBE:
            part = probe.part(layout, 0, good)
            if decisions.holds_symbols(layout, part.symbols, part.slot, _LENIENT):
                return self._update(view, part, good < len(probe.symbols), frozen)
        elif good:
            return Step(good, good)
        probe = Probe.run(self.setting, view.samples, view.at, room)
        # After a gap the data can look right while the scheme's pattern is out of place.
        near = room if layout.has_pilot else _PATTERN_CYCLES * layout.cycle
        if decisions.keeps_pattern(layout, probe.symbols[:near], probe.slot):
            return self._ride_through(view, probe) or (None if frozen else self._refit(view, room))
        return self._ride_through(view, probe) if view.cause("") else None

    @property
    def _reach(self) -> int:
        """The symbols each way that an output depends on."""
        return self.track.equalizer.feedforward.shape[2] // 4 + self._sizes.spread

    def _take(self, lock: Lock, symbol: int) -> None:
        self.track, self.error = lock.track, lock.error
        self.setting = lock.track.setting(CHUNK, lock.error.mean)
        self.setting.agile = lock.agile
        self._span = max(_FIRST_SPAN, self._sizes.shortest_span)
        if lock.track.change_over(self._span, self.sinr) > 1:
            self._span = max(_FIRST_SPAN // 2, self._sizes.shortest_span)
        self._learnt_at, self._due = symbol - self._span, symbol

    def _update(self, view: View, probe: Probe, meets_trouble: bool, frozen: bool) -> Step:
        count, elapsed = len(probe.symbols), view.symbol - self._learnt_at
        shift, scale = 0.0, 1.0
        if not frozen:
            track = self.track.learnt(probe, elapsed)
            self._pace(track, elapsed, was_alarmed=view.symbol < self._due and not meets_trouble)
            samples, factor = _drift(track)
            at = view.at.copy()
            at.move(samples * at.step / 2)
            at.gain *= factor
            track = track.reframed(samples, factor) if (samples, factor) != (0, 1) else track
            chunk = _STILL_CHUNK if self._span > 4 * self._sizes.longest_probe else CHUNK
            setting = track.setting(chunk, self.error.mean)
            trial = Probe.choosing_loop(setting, view.samples, at, count)
            if trial.errors.mean() < _WORSE * probe.errors.mean():
                self.track, self.setting, probe = track, setting, trial
                self._learnt_at, shift, scale = view.symbol, samples * at.step / 2, factor
        self._measure(probe)
        span = min(self._span, _FROZEN_SPAN) if frozen else self._span
        span = min(span, count) if meets_trouble else span
        self._due = view.symbol + span
        return Step(span, min(span, count), shift=shift, scale=scale)

    def _measure(self, probe: Probe) -> None:
        self.error = self.error.updated(probe.errors)
        # The loops see errors before feedback and restored means have reduced them.
        left = decisions.decision_error(self._layout, probe.symbols, probe.slot)
        left *= self.error.mean / max(probe.errors.mean(), 1e-9)
        self.sinr = 1 / decisions.noise_variance(self._layout, max(left, 1e-9))

    def _pace(self, track: Track, elapsed: int, was_alarmed: bool) -> None:
        """Spans are as long as the channel's movement allows.

        A short span may be staler: its estimate is noisier too.
        """
        span = self._span
        staleness = track.change_over(span, self.sinr) / max(0.05, 60 / span)
        if was_alarmed:
            span = min(span, max(elapsed // 2, self._sizes.longest_probe))
        if staleness > 1:
            span = int(span / np.clip(np.sqrt(staleness), 2, 8))
        elif staleness < 0.2 and not was_alarmed:
            span *= 4 if staleness < 0.01 and span >= self._sizes.longest_probe else 2
        self._span = min(max(whole_groups(span), self._sizes.shortest_span), _LONGEST_SPAN)

    def _ride_through(self, view: View, probe: Probe) -> Step | None:
        """A fault after which the same equalizer works again."""
        layout = self._layout
        clear = self.error.first_clear(probe.errors)
        if clear is None:
            return None
        good = max(self.error.first_trouble(probe.errors[clear:]), _LEAST_PROBE // GROUP)
        after = probe.part(layout, GROUP * clear, GROUP * (clear + good))
        if not decisions.holds_symbols(layout, after.symbols, after.slot, 0):
            return None
        event = view.cause("glitch", 2 * (layout.on_line(probe.slot, GROUP * clear) + self._reach))
        span, self._due = GROUP * clear, view.symbol
        is_brief = span <= 2 * self._reach + 2 * GROUP
        holds = is_brief or decisions.holds_symbols(layout, probe.symbols[:span], probe.slot, 0)
        return Step(span, span, holds, event)

    def _refit(self, view: View, room: int) -> Step | None:
        """A lasting change that leaves the eye open."""
        for length in _REFIT_LENGTHS:
            count = min(max(length, self._sizes.shortest_span + self._sizes.edges), room)
            probe = Probe.run(self.setting, view.samples, view.at, count)
            if not decisions.holds_symbols(self._layout, probe.symbols, probe.slot, 0):
                continue
            rough = Lock(self.track, view.at, self.error.updated(probe.errors), self.start)
            if lock := refined(rough, view.samples, count):
                event = view.cause(
                    "degraded" if lock.error.mean > 2 * self.error.mean else "glitch"
                )
                self._take(lock, view.symbol)
                self._measure(Probe.run(self.setting, view.samples, lock.at, count))
                span = min(self._sizes.shortest_span, count)
                return Step(span, span, event=event, restart=lock.at)
        return None


def _drift(track: Track) -> tuple[int, float]:
    """The shift and factor that keep the taps centred and of unit power."""
    centre, power = centre_of(track.taps), track.energy / (2 * len(track.taps))
    return int(np.sign(centre)) * (abs(centre) > 2), 1.0 if 0.5 < power < 2 else power**-0.5
