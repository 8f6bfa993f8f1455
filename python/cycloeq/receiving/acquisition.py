"""From raw samples to a locked track."""

from dataclasses import replace

import numpy as np

from ..cycloeq_python import tracking as native
from ..equalizers.equalizer import data_indices, line_positions
from ..model.errors import InputError
from . import decisions
from .framing import frame_output
from .layout import Layout, Sizes
from .lock import CHUNK, FIRST_ERROR, Lock, from_its_start, refined
from .modulus import Snapshots
from .probe import Probe
from .starts import starts
from .survey import Survey
from .track import Track, centre_of, tune_loops


class Acquisition:
    """Tries the starts on one stretch of samples, and refines the first that opens the eye."""

    def __init__(self, layout: Layout, sizes: Sizes, method: str, feedback: int) -> None:
        self._layout, self._sizes, self._method, self._feedback = layout, sizes, method, feedback

    def attempt(
        self,
        raw: np.ndarray,
        cleaned: np.ndarray,
        found: Survey,
        previous: Track | None,
    ) -> Lock | None:
        """`cleaned` is `raw` at unit power, less its mean and any jammer."""
        at = native.Cursor()
        at.step, at.frequency = found.step, found.frequency / found.step
        count = int(raw.shape[1] / found.step)
        seen = Snapshots(
            native.synchronize(cleaned, np.zeros(len(raw)), at, count), self._sizes.blind_equalizer
        )
        for name, find_taps in starts(self._layout, self._sizes, self._method, seen, previous):
            try:
                opened = self._open(raw, cleaned, at, seen, find_taps())
            except (InputError, np.linalg.LinAlgError):
                continue  # this start has no answer here; the next may
            if opened:
                rough = Lock(*opened, FIRST_ERROR, name)
                outputs = self._layout.outputs_left(raw, rough.at)
                if lock := refined(rough, raw, outputs):
                    return from_its_start(lock, raw, outputs)
        return None

    def _open(
        self,
        raw: np.ndarray,
        cleaned: np.ndarray,
        at: native.Cursor,
        seen: Snapshots,
        taps: np.ndarray,
    ) -> tuple[Track, native.Cursor] | None:
        """The first channel estimate from the decisions of those taps, if they are symbols."""
        layout, antennas = self._layout, len(raw)
        if not np.isfinite(taps).all() or not taps.any():
            return None
        setting, at = self._framed(at, seen, taps)
        # The raw samples ride along with no weight, to come out as the loops left them.
        both = np.vstack([cleaned, raw])
        count = layout.outputs_left(raw, at)
        tried = [
            self._upright(setting, both, each, count)
            for each in self._variants(at, setting, both, count)
        ]
        at, probe = min(tried, key=lambda pair: pair[1].errors.mean())
        if not decisions.hints_at_symbols(layout, probe.symbols, probe.slot):
            return None

        shift = self._delay(replace(probe, samples=probe.samples[:antennas]))
        probe = replace(probe, samples=probe.samples[antennas:])
        track = Track.blank(layout, self._sizes, np.zeros(antennas, complex), self._feedback)
        # The second pass knows the noise's colour, and is rid of the first's edge effects.
        track = track.learnt(probe, 0, shift)
        if track.noise is None:
            return None
        track = replace(track.doubted(), dc=np.zeros(antennas, complex), dc_count=0)
        at.move(shift * at.step / 2)
        return track.learnt(probe, 0, shift), at

    def _framed(
        self, at: native.Cursor, seen: Snapshots, taps: np.ndarray
    ) -> tuple[native.Setting, native.Cursor]:
        """A setting for those taps, and the cursor at their first data symbol."""
        layout = self._layout
        output = seen.output(taps)
        framing = frame_output(layout, output)
        sent_power = np.mean(abs(layout.turns * layout.gains) ** 2 + abs(layout.pilot) ** 2)
        taps = taps * np.sqrt(sent_power / np.mean(abs(output) ** 2))
        taps = taps * np.exp(
            1j * np.pi * framing.frequency * (seen.lead - np.arange(taps.shape[1]))
        )
        gains = layout.gains[: layout.cycle if layout.link.scheme == "periodic" else 1]
        by_phase = np.vstack([taps, 0 * taps]) / gains[:, None, None]
        setting = native.Setting(layout.pattern, by_phase, seen.lead, np.zeros(2 * len(taps)))
        tune_loops(setting, layout, CHUNK, FIRST_ERROR.mean)
        setting.gain_bias, setting.loop_step = 0, 0.3

        at = at.copy()
        at.phase, at.frequency = framing.phase, at.frequency + framing.frequency / at.step
        slot = int(data_indices(np.array(framing.place), layout.repeat))
        if layout.repeat and framing.place >= layout.repeat:
            slot = layout.repeat
        at.move(at.step * (int(line_positions(np.array(slot), layout.repeat)) - framing.place))
        at.slot = slot % layout.period
        return setting, at

    def _variants(
        self, at: native.Cursor, setting: native.Setting, samples: np.ndarray, count: int
    ) -> list[native.Cursor]:
        """Cursors for what the pilot leaves open: a block's start, and the alphabet's spin."""
        layout = self._layout
        if not layout.has_pilot:
            return [at]
        slot, stride = at.slot, layout.mean_block or layout.cycle
        if layout.mean_block:
            slot = _block_place(layout, Probe.run(setting, samples, at, count))
        variants = []
        for extra in range(0, layout.period, stride):
            variants.append(at.copy())
            variants[-1].slot = (slot + extra) % layout.period
        return variants

    def _upright(
        self, setting: native.Setting, samples: np.ndarray, at: native.Cursor, count: int
    ) -> tuple[native.Cursor, Probe]:
        """A probe, run again if the loop settled a part of a turn from the pilot."""
        probe = Probe.choosing_loop(setting, samples, at, count)
        match, _ = decisions.pilot_match(self._layout, probe.symbols, probe.slot)
        symmetry = self._layout.alphabet.symmetry
        if turns := round(np.angle(match) / (2 * np.pi) * symmetry):
            at.phase += turns / symmetry
            probe = Probe.run(setting, samples, at, count)
        return at, probe

    def _delay(self, probe: Probe) -> int:
        """How many samples after the decided symbol's time its response is centred."""
        decided = self._layout.pattern.decide(probe.symbols, probe.slot)
        sent, start = self._layout.sent(decided, probe.slot)
        pulses = np.zeros(2 * len(sent), np.complex64)
        pulses[::2] = sent
        reach = 2 * (self._sizes.blind_equalizer + self._sizes.spread)
        padded = np.pad(probe.samples, ((0, 0), (reach, reach)))
        rows = padded[:, 2 * start : 2 * (start + reach) + len(pulses)]
        response = abs(np.array([native.correlate(row, pulses) for row in rows]))
        # Only what stands out near the peak: the rest is the data's own sidelobes.
        peak = int(np.sum(response**2, 0).argmax())
        near = abs(np.arange(2 * reach + 1) - peak) <= 2 * self._sizes.spread + 2
        return round(centre_of(response * near * (response > response.max() / 5)))


def _block_place(layout: Layout, probe: Probe) -> int:
    """The first output's place in a data-dependent block: whole blocks have no cyclic mean."""
    periods, first = layout.link.data_dependent, -probe.slot % layout.cycle
    rows = probe.symbols[first:][: (len(probe.symbols) - first) // layout.cycle * layout.cycle]
    totals = np.cumsum(np.vstack([np.zeros(layout.cycle), rows.reshape(-1, layout.cycle)]), 0)
    left = np.sum(abs(totals[periods:] - totals[:-periods]) ** 2, 1)
    scores = [left[start::periods].mean() for start in range(min(periods, len(left)))]
    return -(first + layout.cycle * int(np.argmin(scores))) % layout.mean_block
