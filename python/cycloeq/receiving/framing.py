"""Finding a link's period and carrier in symbol-rate signals."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..equalizers.equalizer import data_indices
from .layout import Layout
from .survey import peak_position

_SEARCHED_OFFSET = 0.06  # turns a symbol around the survey's carrier
_OPENING = 128  # symbols that set the first phase


@dataclass(frozen=True)
class Framing:
    """Item n is the symbol sent at `place` + n, times exp(2 pi j (phase + frequency n))."""

    place: int
    frequency: float
    phase: float = 0.0


def frame_output(layout: Layout, output: np.ndarray) -> Framing:
    """For the output of a time-invariant equalizer. A blind link's phase is one of several."""
    if layout.has_pilot:
        found = find_pilot(layout, output[None], 1)
        pilot = layout.pilot[layout.slots(found.place, len(output))]
        stripped, fold, frequency = output * pilot.conj(), 1, found.frequency
        energy = np.cumsum(abs(pilot) ** 2)
        opening = int(np.searchsorted(energy, min(energy[-1] / 2, _OPENING / 2))) + 1
        place = found.place
    else:
        place = find_place(layout, output)
        slots = data_indices(place + np.arange(len(output)), layout.repeat) % layout.period
        data = output / (layout.gains * layout.turns)[slots]
        points, fold = layout.alphabet.points, layout.alphabet.symmetry
        if len(points) <= 8:  # noise in the modulus says nothing of the phase
            data = data / (abs(data) + 1e-9) ** (1 - 2 / fold)
        stripped = data**fold * np.mean(points**fold).conj()
        frequency, opening = strongest_line(stripped[None]), _OPENING * (1 + len(points) // 16)
    start = stripped[:opening] @ np.exp(
        -2j * np.pi * frequency * np.arange(len(stripped))[:opening]
    )
    return Framing(place, frequency / fold, np.angle(start) / (2 * np.pi * fold))


def find_place(layout: Layout, rows: np.ndarray, width: int = 1) -> int:
    """The line place of the first item, from the second-order pattern of a blind link.

    With `width`, the rows are not equalized: the answer is for the earliest of so many delays.
    """
    rows, period = np.atleast_2d(rows), layout.link.line_period
    if layout.repeat:
        block = layout.repeat
        first_copies = np.arange(period) < block
        products = _fold(rows[:, block:] * rows[:, :-block].conj(), period)
        scores = abs(_circular_match(products, first_copies))
    else:
        powers = abs(layout.gains[:period]) ** 2
        scores = _circular_match(_fold(abs(rows) ** 2, period), powers - powers.mean()).real
    return _best_window(scores.sum(0), width)


def find_pilot(layout: Layout, rows: np.ndarray, width: int) -> Framing:
    """Searches place and frequency for the pilot's energy over `width` delays."""
    count, cycle = rows.shape[1], layout.cycle
    pilot = layout.pilot[:cycle]
    if layout.link.scheme == "training":
        template = np.trim_zeros(pilot, "b")[:256]
    else:
        template = np.resize(pilot, int(min(count // 2, 64 / np.mean(abs(pilot) ** 2))))
    size = fft.next_fast_len(count + len(template))
    spectra = fft.fft(rows.astype(np.complex64), size)
    matched = fft.fft(template.astype(np.complex64), size).conj()
    stride = max(size // (2 * len(template)), 1)
    reach = int(_SEARCHED_OFFSET * size / stride) + 1

    best: tuple[float, int, float, np.ndarray] = (-1.0, 0, 0.0, np.zeros((len(rows), cycle)))
    for shift in range(-reach * stride, reach * stride + 1, stride):
        power = abs(fft.ifft(np.roll(spectra, -shift, 1) * matched)) ** 2
        # Lag m matches when the template starts at item m: the first item's place is -m.
        profile = _fold(power[:, : count - len(template) + 1], cycle)
        scores = np.roll(profile[:, ::-1], 1, 1)
        place = _best_window(scores.sum(0), width)
        total = float(scores[:, (place - np.arange(width)) % cycle].sum())
        if total > best[0]:
            best = (total, place, shift / size, scores)
    _, place, coarse, scores = best

    places = (place - np.arange(width)) % cycle
    strongest = np.argsort(scores[:, places], None)[-6:]
    products = [
        rows[row] * pilot[(places[delay] + np.arange(count)) % cycle].conj()
        for row, delay in zip(*np.divmod(strongest, width), strict=True)
    ]
    return Framing(place, strongest_line(np.array(products), coarse, 1 / len(template)))


def strongest_line(rows: np.ndarray, around: float = 0.0, within: float = 0.5) -> float:
    """The frequency, in turns an item, at which the rows together have most power."""
    size = fft.next_fast_len(4 * rows.shape[1])
    power = np.sum(abs(fft.fft(rows.astype(np.complex64), size)) ** 2, 0)
    bins = round(around * size) + np.arange(-int(within * size) - 1, int(within * size) + 2)
    return (bins[0] + peak_position(power[bins % size])) / size


def _fold(rows: np.ndarray, period: int) -> np.ndarray:
    """Sums by place in the period, the rows continued by their mean so that no place is short."""
    filling = np.repeat(rows.mean(1, keepdims=True), -rows.shape[1] % period, 1)
    return np.hstack([rows, filling]).reshape(len(rows), -1, period).sum(1)


def _circular_match(folded: np.ndarray, template: np.ndarray) -> np.ndarray:
    """[row, place]: the sum over n of folded[n] template[place + n], for a real template."""
    return fft.ifft(fft.fft(template) * fft.fft(folded.conj()).conj())


def _best_window(scores: np.ndarray, width: int) -> int:
    """The place whose score, with the `width` - 1 places before it, is highest."""
    width = min(width, len(scores))
    sums = np.cumsum(np.concatenate([scores[len(scores) - width :], scores]), dtype=float)
    return int((sums[width:] - sums[:-width]).argmax())
