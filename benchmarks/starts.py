"""What each start of the receiver is worth, and how weak a signal each scheme locks to.

A lock is right if the second half of the output has the symbols sent, at their level and at an
allowed rotation, within 3 dB of the SINR of a linear equalizer that is told the channel. Each limit
is the last of a series of ever harder conditions that most of five channels have passed throughout.
They have strong echoes, up to 1% of carrier offset and up to 100 ppm of clock offset.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import air
import numpy as np
from channels import SPS, Paths, open_channels, with_noise
from gnuradio import cycloeq
from gnuradio.cycloeq.cycloeq_python import receiving as native
from gnuradio.cycloeq.model.link import METHODS
from gnuradio.cycloeq.receiving.arrays import run_pipeline
from gnuradio.cycloeq.receiving.setup import choose_options, describe
from gnuradio.cycloeq.receiving.start import PaperStart
from reporting import Rows, main
from streams import noise

PAPER, MODULUS, RANDOM, DEFAULT = STARTS = ("paper's", "constant modulus", "random taps", "default")
CHANNELS, SHORT_DB = 5, 3
RECORD, LONG_RECORD = 8192, 50_000
SNRS_DB = (20, 14, 10, 8, *range(6, -16, -1))
LENGTHS = [round(RECORD / 2 ** (step / 2)) for step in (0, *range(2, 13))]
STRONG_DB = {"qpsk": 20, "64qam": 34}
WEAK_DB, PIECE = 4, 64


@dataclass(frozen=True)
class Trial:
    clean: air.Signal
    paths: Paths
    seed: int
    outcomes: dict = field(default_factory=dict)

    @classmethod
    def of(cls, link: cycloeq.Link, count: int, channel: dict[str, Any]) -> "Trial":
        clean = air.on_air(link, count=count, snr_db=np.inf, **channel)
        scaled = clean.with_samples(clean.samples / clean.samples.std())
        return cls(scaled, channel["paths"], channel["seed"])

    def samples(self, snr_db: float) -> np.ndarray:
        rng = np.random.default_rng([self.seed, 1])
        return with_noise(rng, self.clean.samples, snr_db).astype(np.complex64)

    def right_lock(self, start: str, snr_db: float, count: int) -> cycloeq.Status | None:
        if (case := (start, snr_db, count)) not in self.outcomes:
            self.outcomes[case] = self._receive(*case)
        return self.outcomes[case]

    def _receive(self, start: str, snr_db: float, count: int) -> cycloeq.Status | None:
        link = self.clean.link
        rows = self.samples(snr_db)[:, : SPS * count]
        got = run_pipeline(rows, link, describe(link, SPS), options(link, start, self.seed))
        lock = next((status for status in got.statuses if status.locked), None)
        least_db = air.link_bound_db(link, snr_db, self.paths) - SHORT_DB
        return lock if lock and is_right(self.clean, got.symbols, least_db) else None

    def symbols_to_lock(self, snr_db: float) -> float:
        """How many have gone in when the first locked one comes out."""
        link, rows = self.clean.link, self.samples(snr_db)
        pipeline = native.Pipeline(describe(link, SPS), choose_options(link))
        for first in range(0, rows.shape[1], SPS * PIECE):
            pipeline.push(rows[:, first : first + SPS * PIECE])
            pipeline.run()
            if any(report.locked for report in pipeline.take()[-1]):
                return first // SPS + PIECE
        return np.inf


def is_right(sent: air.Signal, out: np.ndarray, least_db: float) -> bool:
    """At a low SINR, zeros would be near enough, so the level is checked too."""
    half = len(out) // 2, -min(32, len(out) // 4)  # the last symbols' echoes are cut off
    delay, turns = air.alignment(sent, out, *half)
    n = np.arange(len(out))[slice(*half)]
    n = n[(n >= delay) & (n - delay < len(sent.symbols))]
    level = np.vdot(sent.symbols[n - delay], out[n]) * np.exp(-2j * np.pi * turns) / max(len(n), 1)
    return bool(abs(level - 1) < 0.4 and air.sinr_db(sent, out, *half) > least_db)


def options(link: cycloeq.Link, start: str, seed: int) -> Any:
    if start == DEFAULT:
        return choose_options(link)
    paper = PaperStart(link, int(link.delay_spread), 1, None)
    rng = np.random.default_rng([seed, 2])

    def guess(samples: np.ndarray) -> tuple[list[list[complex]], str]:
        taps = noise(rng, 1, SPS * (2 * paper.lead + 1))
        return (taps * samples.std() * np.sqrt(SPS) / np.linalg.norm(taps)).tolist(), RANDOM

    solve = {PAPER: paper, MODULUS: None, RANDOM: guess}[start]
    return native.Options(solve, paper.lead, False, True, False, None)


def limit(trials: list, conditions: Iterable[int], passes: Callable[[Any, int], object]) -> Any:
    """A failure costs far more time than a lock, so this walks toward it and does not bisect."""
    reached, left = None, trials
    for condition in conditions:
        left = [trial for trial in left if passes(trial, condition)]
        if 2 * len(left) <= len(trials):
            break
        reached = condition
    return reached


def lowest_snr(trials: list[Trial], start: str, count: int, quick: bool) -> str:
    snrs = SNRS_DB[: 1 if quick else None]
    found = limit(trials, snrs, lambda trial, snr_db: trial.right_lock(start, snr_db, count))
    return "none" if found is None else f"{found} dB"


def shortest(trials: list[Trial], start: str, quick: bool) -> str:
    snr_db, lengths = STRONG_DB[trials[0].clean.link.constellation], LENGTHS[: 1 if quick else None]
    found = limit(trials, lengths, lambda trial, count: trial.right_lock(start, snr_db, count))
    return "none" if found is None else f"{found:,}"


def draw(scheme: str, constellation: str, count: int, quick: bool) -> list[Trial]:
    link = cycloeq.Link(scheme, constellation)
    channels = islice(open_channels(link, STRONG_DB[constellation]), 1 if quick else CHANNELS)
    return [Trial.of(link, count, channel) for channel in channels]


def credit(trials: list[Trial], start: str) -> str:
    """The strong signals that lock, those that name this start, and those with no polish too."""
    link = trials[0].clean.link
    name = {MODULUS: "constant-modulus", RANDOM: RANDOM}.get(start, link.method())
    locks = [
        trial.right_lock(start, STRONG_DB[trial.clean.link.constellation], RECORD)
        for trial in trials
    ]
    named = [lock for lock in locks if lock and lock.start == name]
    return f"{sum(map(bool, locks))}, {len(named)}, {sum(not lock.polish for lock in named)}"


def starts(quick: bool) -> Rows:
    shortest_of = (f"Shortest {name}" for name in STRONG_DB)
    yield "Scheme", "Start", "Lowest SNR", *shortest_of, "Locked, named, unpolished"
    for scheme in list(METHODS)[: 1 if quick else None]:
        sparse, dense = (draw(scheme, name, RECORD, quick) for name in STRONG_DB)
        for start in STARTS:
            if start != MODULUS or not sparse[0].clean.link.tables.pilot.any():
                lengths = (shortest(trials, start, quick) for trials in (sparse, dense))
                weakest = lowest_snr(sparse, start, RECORD, quick)
                yield f"`{scheme}`", start, weakest, *lengths, credit(sparse + dense, start)


def reach(quick: bool) -> Rows:
    snrs, count = (WEAK_DB, STRONG_DB["qpsk"]), RECORD if quick else LONG_RECORD
    yield "Scheme", "Lowest SNR", *(f"Symbols to lock at {snr_db} dB" for snr_db in snrs)
    for scheme in list(METHODS)[: 1 if quick else None]:
        trials = draw(scheme, "qpsk", count, quick)
        waits = (np.median([trial.symbols_to_lock(snr_db) for trial in trials]) for snr_db in snrs)
        yield (
            f"`{scheme}`",
            lowest_snr(trials, DEFAULT, count, quick),
            *map("{:,.0f}".format, waits),
        )


if __name__ == "__main__":
    main(__doc__, {"starts": starts, "reach": reach})
