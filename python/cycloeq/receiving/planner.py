"""The solver behind the C++ receiver: it answers each request with a plan."""

from dataclasses import replace

import numpy as np

from ..cycloeq_python import tracking as native
from ..model.blas import one_blas_thread
from . import faults
from .acquisition import Acquisition
from .continuity import joined
from .follower import Follower, Step, View
from .layout import GROUP, Layout, Sizes
from .search import LONG_LOOK, Miss, Search
from .starts import check_identifiable

_REPORT_SPACING = 1024  # symbols between channel reports, at least


class Planner:
    """Searches until it has a lock, then follows it. Its answers depend on the samples alone."""

    def __init__(self, layout: Layout, antennas: int, method: str, feedback: int) -> None:
        self.layout, self.sizes = layout, Sizes(layout, antennas)
        check_identifiable(layout, self.sizes, method, antennas)
        self._search = Search(layout, self.sizes, Acquisition(layout, self.sizes, method, feedback))
        self._silence = native.Setting(
            layout.pattern, np.zeros((1, antennas, 0)), 0, np.zeros(antennas)
        )
        self._follower: Follower | None = None
        self._is_following = self._said_locked = self._said_clipped = False
        self._asked_at = self._reported = 0

    def first_plan(self) -> native.Plan:
        return native.Plan(self._silence, 0, self._lookahead(self.sizes.window, on_line=True))

    def __call__(self, request: native.Request) -> native.Plan:
        if request.symbol < self._asked_at:  # the flowgraph runs again
            self._forget()
        self._asked_at = request.symbol
        if request.reset:
            self._forget()
            return self._idle(0, "reset")
        view = View(request.samples, request.at, request.symbol, request.ended)
        with one_blas_thread():
            return self._plan(view, request.frozen)

    def _plan(self, view: View, frozen: bool) -> native.Plan:
        follower = self._follower
        if follower and (self._is_following or frozen):
            if step := follower.step(view, frozen):
                return self._following(follower, view, step)
            event = view.cause("lost") if self._is_following else ""
            self._is_following = False
            # The old taps still serve for the last symbols of a burst.
            return self._idle(GROUP if event else self.sizes.longest_probe // 2, event)
        return self._searching(view)

    def _forget(self) -> None:
        self._follower, self._reported = None, 0
        self._is_following = self._said_locked = self._said_clipped = False
        self._search.begin()

    def _searching(self, view: View) -> native.Plan:
        here = int(view.at.position)
        previous = self._follower.track if self._follower else None
        found = self._search.look(view.samples[:, here:], view.ended, previous)
        if isinstance(found, Miss):
            return self._idle(found.span, windows=1 if found.span else LONG_LOOK)
        found.at.position += here
        lock = joined(found, view.at, previous)
        follower, view = Follower(lock, view.symbol), replace(view, at=lock.at)
        step = follower.step(view, frozen=False)
        if step is None:  # the signal starts later in the window
            return self._idle(self.sizes.longest_probe // 4)
        self._follower = follower
        at = step.restart or lock.at
        is_locked = step.locked and (not step.event or step.span <= GROUP or bool(step.restart))
        return self._following(
            follower, view, replace(step, restart=at, locked=is_locked, event="")
        )

    def _following(self, follower: Follower, view: View, step: Step) -> native.Plan:
        self._is_following = True
        plan = native.Plan(follower.setting, step.span, self._lookahead(self.sizes.longest_probe))
        plan.restart, plan.shift, plan.scale = step.restart, step.shift, step.scale
        plan.checked, plan.expected_error = step.checked, follower.error.mean
        plan.burstiness = follower.error.burstiness

        status = plan.status
        status.locked, status.start = step.locked, follower.start
        status.event = "lock" if step.locked and not self._said_locked else step.event
        self._said_locked = step.locked
        is_due = step.locked and view.symbol >= self._reported + _REPORT_SPACING
        if is_due and not status.event:
            is_clipped = faults.is_clipped(
                view.samples[:, max(int(view.at.position) - 512, 0) :][:, :512]
            )
            status.event = "clipping" if is_clipped and not self._said_clipped else ""
            self._said_clipped = is_clipped
        self._said_clipped |= step.event == "clipping"
        if step.locked:
            status.sinr_db = 10 * np.log10(follower.sinr)
        if is_due or status.event == "lock":
            self._reported = view.symbol
            estimate = follower.track.estimate
            power = follower.track.energy / (2 * estimate.antennas)
            status.channel = estimate.taps / np.sqrt(power)
            status.precursors = estimate.precursors
            status.noise_variance = estimate.noise_variance / power
        plan.announce = is_due or bool(status.event)
        return plan

    def _idle(self, span: int, event: str = "", windows: int = 1) -> native.Plan:
        """Zeros before the first lock; after it the last equalizer, with its loops held still."""
        setting = self._silence
        if self._follower:
            setting = self._follower.setting.copy()
            setting.gate = 0
        self._said_locked = False
        plan = native.Plan(
            setting, span, self._lookahead(windows * self.sizes.window, on_line=True)
        )
        plan.status.event, plan.announce = event, bool(event)
        return plan

    def _lookahead(self, symbols: int, on_line: bool = False) -> int:
        """Samples that hold so many outputs, or sent symbols, and all that they depend on."""
        layout, sizes = self.layout, self.sizes
        sent = symbols if on_line else layout.on_line(0, symbols) + 2 * layout.repeat
        return int(2.01 * (sent + sizes.longest_equalizer + GROUP))
