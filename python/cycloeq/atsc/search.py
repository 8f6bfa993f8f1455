"""Acquisition: from a window of samples to guesses that the C++ receiver tries in turn."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..cycloeq_python import atsc as native
from . import blind
from .carrier import find_carriers
from .field_sync import FieldSync, find_field_sync
from .vsb import SEGMENT, TRAINING, Start, without_tones

_BLIND_CARRIERS = 2  # the likeliest carrier, either way up


def search(store: Any, untuned: Any, count: int) -> Iterator[Start]:
    """Guesses for the `count` symbols from `untuned`, each worked out only when asked for."""
    samples = store.read(untuned, count)
    level = np.mean(abs(samples), dtype=float)
    if level < 1e-30:
        return
    gain = np.sqrt(native.SYMBOL_POWER) / level
    tunings = []
    for pilot, clock, inverted in find_carriers(samples * np.float32(gain)):
        tuning = native.Tuning(
            untuned.position, untuned.step / clock, 0, pilot / clock, gain, inverted
        )
        tunings.append(tuning)
        found = find_field_sync(without_tones(store.read(tuning, count)))
        if found:
            yield from _trained_starts(store, tuning.after(found[0]), found[1])
            tunings = [tuning]
            break
    for tuning in tunings[:_BLIND_CARRIERS]:
        yield from _blind_start(store, tuning, count)


def _trained_starts(store: Any, tuning: Any, second_field: bool) -> Iterator[Start]:
    middle, margin = native.BLOCK // 2, native.CAPTURE_MARGIN
    around = without_tones(store.read(tuning.after(-middle), native.BLOCK))
    capture = around[middle - margin : middle + len(TRAINING[0]) + margin]
    for method, response in FieldSync(capture, second_field).responses():
        yield Start(tuning, response, method)


def _blind_start(store: Any, tuning: Any, count: int) -> Iterator[Start]:
    used = min(count, blind.LONGEST)
    tuning = tuning.after((count - used) // 2)
    found = blind.estimate_blindly(without_tones(store.read(tuning, used)))
    if found:
        start, response = found
        yield Start(
            tuning.after(start + (used // 2 - start) // SEGMENT * SEGMENT), response, "blind"
        )
