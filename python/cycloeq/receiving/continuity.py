"""Joining a new lock to the output so far, with no slipped symbol and no quarter turn."""

from dataclasses import replace

import numpy as np
from scipy import fft

from ..cycloeq_python import tracking as native
from .layout import Layout
from .lock import Lock
from .track import Track

_FINE = 8  # delays tried in a sample
_SAME_CHANNEL = 0.5  # correlation


def joined(lock: Lock, running: native.Cursor, previous: Track | None) -> Lock:
    """The lock at the symbol that the running cursor would give next.

    If the channel is the one that was lost and no samples are missing, that symbol has the
    delay and rotation that it would have had.
    """
    layout = lock.track.layout
    late, match = _compare(previous.taps, lock.track.taps) if previous else (0.0, 0j)
    is_same = abs(match) > _SAME_CHANNEL
    at = _nearest(layout, lock.at, running.position + late * is_same)
    if is_same and not layout.has_pilot:
        old = running.copy()
        old.move(at.position - old.position)
        turn = np.angle(match) / (2 * np.pi) + old.phase - at.phase
        if layout.alphabet.spin:
            turn += np.angle(layout.turns[running.slot] / layout.turns[at.slot]) / (2 * np.pi)
        at.phase += round(turn * layout.alphabet.symmetry) / layout.alphabet.symmetry
    return replace(lock, at=at)


def _nearest(layout: Layout, at: native.Cursor, position: float) -> native.Cursor:
    guess = round((position - at.position) / at.step / (2 if layout.repeat else 1))
    counts = range(guess - layout.repeat, guess + layout.repeat + 1)
    return min((layout.moved(at, n) for n in counts), key=lambda c: abs(c.position - position))


def _compare(old: np.ndarray, new: np.ndarray) -> tuple[float, complex]:
    """(d, c): the old taps are most like the new ones delayed by d samples, times c."""
    size = 2 * old.shape[1]
    cross = fft.fftshift(np.sum(fft.fft(old, size) * fft.fft(new, size).conj(), 0))
    fine = fft.ifft(fft.ifftshift(np.pad(cross, (_FINE - 1) * size // 2))) * _FINE
    best = int(abs(fine).argmax())
    delay = (best / _FINE + size / 2) % size - size / 2
    return delay, fine[best] / (np.linalg.norm(old) * np.linalg.norm(new))
