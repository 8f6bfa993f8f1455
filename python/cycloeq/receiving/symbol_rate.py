"""Finds the symbol rate of a linearly modulated signal from its cyclic line.

Such a signal's spectrum repeats one symbol rate apart, so its two band edges are copies of each
other. Their product has a line at the symbol rate, whatever the channel and carrier offset.
Frames and gain sequences add other lines, but only at the symbol rate are the copies complete.
Data that repeat make copies at any spacing, but those also match long after, and are left out.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .spectrum import Spectrum

FEWEST_SYMBOLS = 400
LOWEST_SPS = 1.2
_STEP = 1.15  # between the rates around which lines are sought
_EDGE_WIDTH = 0.36  # in symbol rates
_LAGS = (-2, -1, 0, 1, 2)  # about three symbols apart: echoes can cancel the line at any one lag
_SIGNIFICANT = 8.0  # times the median; noise passes it about once in 10^11 bins
_CANDIDATES_A_STEP = 3
_SMOOTHING = 16  # bins
_PARTS = 6
_LEAST_COHERENCE = 0.1
_NEAR = 10  # lags of the edges, each 1.4 symbols, within which echoes lie
_REPEATS = 8  # long lags that are tried
_MOST_REPEATED = 0.6  # a false line has nearly 1; the repetition scheme's true one has a half
_MOST_IDLE = 0.85  # the same before whitening, where a true line's idle preamble counts in full
_RIPPLE = 0.2  # of a wider band's power
_MAIN_LOBE = 0.7  # of a harmonic's power: a flat spectrum has at most 0.55, a square pulse 0.77


@dataclass(frozen=True)
class CyclicLine:
    """`rate` is in symbols a sample. `coherence` is 1 where the edges are perfect copies."""

    rate: float
    coherence: float
    center: float


def find_symbol_rate(samples: np.ndarray, center: float | None = None) -> CyclicLine | None:
    """The line of the signal near `center`, in turns a sample, or None. One antenna, real or IQ.

    With no centre it is the signal at 0 if there is one, and else the strongest.
    """
    if len(samples) < FEWEST_SYMBOLS * LOWEST_SPS:
        return None
    spectrum, lines, rate = Spectrum(samples), [], 1 / LOWEST_SPS
    wider: list[tuple[float, float]] = []  # the centres and widths of bands
    while rate * len(samples) >= FEWEST_SYMBOLS:
        bands = spectrum.bands(rate)
        found = [each for each in bands if not _is_ripple(spectrum, each, rate, wider)]
        wider += [(each, rate) for each in bands[:1]]
        for middle in _centres(spectrum, rate, center, found):
            lines += _Edges(spectrum, middle, rate).cyclic_lines()
        rate /= _STEP
    central = [line for line in lines if abs(line.center) < line.rate / 4]
    aside = [line for line in lines if line not in central]
    if center is None and central and aside:
        if spectrum.is_real:  # BPSK and its mirror image are copies, twice the carrier apart
            lines = aside
        elif _is_another_signal(spectrum, _best(central), _fundamental(spectrum, aside)):
            lines = central
    return _fundamental(spectrum, lines) if lines else None


def find_bit_rate(samples: np.ndarray, center: float | None = None) -> CyclicLine | None:
    """The same for OQPSK and MSK, from the square: OQPSK's two rails cancel each other's line."""
    spectrum = Spectrum(samples)
    middle, width = (0.25, 0.5) if spectrum.is_real else (center or 0.0, 1.0)
    while width * len(samples) >= FEWEST_SYMBOLS:
        if found := spectrum.squared_rate(middle, width):
            rate, carrier = found
            is_wanted = not center or abs(carrier - center) < rate / 2
            if is_wanted and any(spectrum.has_edges(carrier, rate * x) for x in (0.5, 0.75)):
                return CyclicLine(rate, 1.0, carrier)
        width /= 4  # less noise in the square, and fewer neighbours
        middle = next(iter(spectrum.bands(width / 2)), 0.0) if center is None else center
    return None


def _best(lines: list[CyclicLine]) -> CyclicLine:
    return max(lines, key=lambda line: line.coherence)


def _is_another_signal(spectrum: Spectrum, line: CyclicLine, other: CyclicLine) -> bool:
    """Whether it is clear of the other's band, and is not that one's sidelobes."""
    distance, multiple = abs(line.center - other.center), line.rate / other.rate
    if distance < (line.rate + other.rate) / 2:
        return False
    sidelobes = spectrum.density(other.center, other.rate) * (other.rate / np.pi / distance) ** 2
    is_multiple = abs(multiple - round(multiple)) < 0.01
    return not is_multiple or spectrum.density(line.center, line.rate) > 2 * sidelobes


def _is_ripple(
    spectrum: Spectrum, center: float, rate: float, wider: list[tuple[float, float]]
) -> bool:
    """Whether the band is a small part of a wider one, as the humps of a recurring burst are."""
    power = spectrum.density(center, rate) * rate
    return any(
        abs(center - middle) < width / 2
        and power < _RIPPLE * spectrum.density(middle, width) * width
        for middle, width in wider
    )


def _centres(
    spectrum: Spectrum, rate: float, given: float | None, bands: list[float]
) -> list[float]:
    centres = [given or 0.0]
    found = [each for each in bands if given is None or abs(each - given) < rate / 2]
    centres += [each for each in found[:1] if abs(each - centres[0]) > _EDGE_WIDTH / 4 * rate]
    if not spectrum.is_real:
        return centres
    # Real samples hold either baseband, which reaches down to 0, or a band clear of its image.
    is_baseband = not given and spectrum.density(0, rate / 10) > spectrum.density(0, rate) / 30
    return [
        each
        for each in centres
        if (rate / 2 < min(abs(each), 0.5 - abs(each)) if each else is_baseband)
    ]


def _fundamental(spectrum: Spectrum, lines: list[CyclicLine]) -> CyclicLine:
    """The sidelobes of a square pulse are copies too, at multiples of the symbol rate."""
    best = _best(lines)
    power = spectrum.density(best.center, best.rate) * best.rate

    def is_main_lobe(line: CyclicLine) -> bool:
        """A periodic gain has lines at fractions of the rate too, but its band goes on."""
        multiple, width = best.rate / line.rate, 1.1 * line.rate  # idle tones lie on the edges
        return (
            multiple > 1.5
            and abs(multiple - round(multiple)) < 0.01
            and line.coherence > _MAIN_LOBE * best.coherence
            and spectrum.density(line.center, width) * width > _MAIN_LOBE * power
        )

    lower = list(filter(is_main_lobe, lines))
    return _fundamental(spectrum, lower) if lower else best


class _Edges:
    """The two bands `rate` apart about `center`, whitened."""

    def __init__(self, spectrum: Spectrum, center: float, rate: float) -> None:
        self._spectrum, self._center, self._size = spectrum, center, len(spectrum.bins)
        self._padding = self._size / spectrum.length
        half = round(rate * self._size / 2)
        reach = min(round(_EDGE_WIDTH * half), self._size // 2 - half) // _SMOOTHING * _SMOOTHING
        band = spectrum.around(center, 2 * (half + reach))
        self._spacing = 2 * half
        # Without a floor, whitening would lift a clean signal's sidelobes, which are copies too.
        inside = band[reach : -reach : 1 + half // 2048]
        floor = 0.01 * float(np.median(abs(inside) ** 2)) + 1e-20
        self._plain = band[-2 * reach :], band[: 2 * reach]
        self._upper, self._lower = (self._whitened(edge, floor) for edge in self._plain)

    def cyclic_lines(self) -> list[CyclicLine]:
        found = []
        for line in self._peaks():
            if not self._spectrum.has_edges(self._center, line / self._size):
                continue
            upper = self._moved(self._upper, line)
            if (coherence := self._coherence(upper)) < _LEAST_COHERENCE:
                continue
            # Whitening lifts the ends of an idle stretch, which do not repeat, above its tones.
            if (idle := _repeated(self._moved(self._plain[0], line), self._plain[1])) > _MOST_IDLE:
                continue
            repeated = _repeated(upper, self._lower)
            if (idle + repeated) / 2 < _MOST_REPEATED:
                found.append(
                    CyclicLine(line / self._size, coherence * (1 - repeated), self._center)
                )
        return found

    @staticmethod
    def _whitened(band: np.ndarray, floor: float) -> np.ndarray:
        groups = band.reshape(-1, _SMOOTHING)
        power = np.mean(abs(groups) ** 2, 1, keepdims=True)
        return (groups / np.sqrt(power + np.float32(floor))).ravel()

    def _peaks(self) -> list[float]:
        """The strongest significant lines within one step of the spacing, in bins."""
        width = len(self._upper)
        size = fft.next_fast_len(width * 3 // 2)
        upper, lower = fft.ifft(self._upper, size), fft.ifft(self._lower, size).conj()
        reach = int(min(self._spacing * (_STEP - 1) / 2 + 2, width / 2))
        offsets = np.arange(-2 * reach, 2 * reach + 1)  # in half bins
        power = sum(
            abs(fft.fft(upper * np.roll(lower, round(1.5 * lag)), 2 * size)[offsets]) ** 2
            for lag in _LAGS
        )
        assert isinstance(power, np.ndarray)
        inner = power[1:-1]
        is_peak = (inner > power[:-2]) & (inner >= power[2:])
        peaks = 1 + np.flatnonzero(is_peak & (inner > _SIGNIFICANT * np.median(power)))
        found = []
        for peak in peaks[np.argsort(-power[peaks])][:_CANDIDATES_A_STEP]:
            before, top, after = np.sqrt(power[peak - 1 : peak + 2].astype(float))
            shift = (after - before) / (2 * (2 * top - before - after))
            found.append(self._spacing + float(offsets[peak] + shift) / 2)
        return found

    def _moved(self, upper: np.ndarray, line: float) -> np.ndarray:
        """The upper edge, as if the spacing were that line's."""
        width = len(self._upper)
        padded = fft.next_fast_len(width * 3 // 2)
        turns = (line - self._spacing) / padded * np.arange(padded)
        spin = np.exp(-2j * np.pi * turns).astype(np.complex64)
        return fft.fft(fft.ifft(upper, padded) * spin)[:width]

    def _coherence(self, upper: np.ndarray) -> float:
        """Between the edges, in the part of the band where it is highest."""
        parts = np.array_split(upper * self._lower.conj(), _PARTS)
        # Chance alone gives a short part some coherence, which is taken off.
        return max(float(abs(part.mean())) - (self._padding / len(part)) ** 0.5 for part in parts)


def _repeated(upper: np.ndarray, lower: np.ndarray) -> float:
    """The edges' correlation at long lags, as a share of that at short ones."""
    size = fft.next_fast_len(2 * len(upper))
    by_lag = abs(fft.ifft(upper * lower.conj(), size))
    near = np.roll(by_lag, _NEAR)[: 2 * _NEAR + 1].max() + 1e-30
    if (far := by_lag[2 * _NEAR : -2 * _NEAR].max()) > _MOST_IDLE * near:
        return far / near
    # A sweeping carrier moves a repeat's line, so all lines are tried where the envelope repeats.
    late, early = fft.ifft(upper, size), fft.ifft(lower, size).conj()
    lines = np.arange(-(size // 6), size // 6 + 1)
    envelope = abs(late) ** 2
    likeness = fft.irfft(abs(fft.rfft(envelope - envelope.mean())) ** 2)[2 * _NEAR : size // 2]
    for lag in 2 * _NEAR + np.r_[0, np.argsort(-likeness)[:_REPEATS]]:
        far = max(far, abs(fft.fft(late * np.roll(early, lag))[lines]).max())
    return float(far / near)
