"""What soft symbols say: the likely data, the noise, and whether they are symbols at all."""

from functools import cache

import numpy as np

from ..model.constellations import constellation
from ..model.link import Link
from .layout import Layout

_LEAST_COHERENCE = 0.2  # QPSK at 5 dB, 16-QAM at 12 dB, 64-QAM at 18 dB
_HINT = 1.5  # a margin, about three deviations: enough for soft decisions to build on
_NEGLIGIBLE_DOUBT = 0.005  # noise variance over squared point spacing


@cache
def _slicer_curves(name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """True noise variances, the decision error and gain bias at each, and the point spacing."""
    points = constellation(name).points
    variances = np.geomspace(1e-3, 3, 22)
    # A spiral of quantiles integrates over the Gaussian without random numbers.
    index = np.arange(512)
    noise = np.sqrt(-np.log((index + 0.5) / 512)) * np.exp(2j * np.pi * 0.381966 * index)
    noise /= np.sqrt(np.mean(abs(noise) ** 2))
    layout = Layout(Link(constellation="qpsk" if name == "pi4qpsk" else name))
    sent = points[(points.real > -0.01) & (points.imag > -0.01)]
    errors, biases = [], []
    for variance in variances:
        soft = (sent[:, None] + np.sqrt(variance) * noise).ravel()
        hard = layout.pattern.decide(soft, 0)
        errors.append(np.mean(abs(soft - hard) ** 2))
        biases.append(np.mean((soft - hard) * hard.conj()).real)
    return variances, np.array(errors), np.array(biases), np.sort(abs(points - points[0]))[1]


def noise_variance(layout: Layout, decision_error: float) -> float:
    """The true error's variance; wrong decisions make the error to the nearest point smaller."""
    variances, errors, _, _ = _slicer_curves(layout.alphabet.name)
    return float(decision_error * np.interp(decision_error, errors, variances / errors))


def gain_bias(layout: Layout, variance: float) -> float:
    """The mean of (soft - hard) conj(hard) at the right gain."""
    variances, _, biases, _ = _slicer_curves(layout.alphabet.name)
    return float(np.interp(variance, variances, biases - biases[0]))


def decision_error(layout: Layout, soft: np.ndarray, slot: int) -> float:
    errors = (soft - layout.pattern.decide(soft, slot))[layout.whole_blocks(slot, len(soft))]
    return float(np.vdot(errors, errors).real / len(errors)) if len(errors) else 1.0


def expected_symbols(
    layout: Layout, soft: np.ndarray, slot: int, variance: float
) -> tuple[np.ndarray, float]:
    """Each symbol's posterior mean, and the mean posterior variance of the sent symbols."""
    alphabet = layout.alphabet
    if variance < _NEGLIGIBLE_DOUBT * _slicer_curves(alphabet.name)[3] ** 2:
        return layout.pattern.decide(soft, slot), 0.0
    slots = layout.slots(slot, len(soft))
    turns, powers = layout.turns[slots], abs(layout.gains[slots]) ** 2
    precision = (powers * np.mean(1 / powers) / variance).astype(np.float32)
    upright = soft * turns.conj()
    if alphabet.symmetry == 4:  # square: the axes decide alone
        levels = np.unique(alphabet.points.real)
        axes = [_posterior(part, levels, precision) for part in (upright.real, upright.imag)]
        mean, doubt = axes[0][0] + 1j * axes[1][0], axes[0][1] + axes[1][1]
    else:
        mean, doubt = _posterior(upright, alphabet.points, precision)
    return mean * turns + layout.known[slots], float(np.mean(doubt * abs(turns) * powers))


def _posterior(
    soft: np.ndarray, points: np.ndarray, precision: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    powers = abs(points) ** 2
    scores = (2 * (points.conj()[:, None] * soft).real - powers[:, None]) * precision
    weights = np.exp(np.maximum(scores - scores.max(0), -50), dtype=np.float32)
    weights /= weights.sum(0)
    mean = points @ weights
    return mean, np.maximum(powers @ weights - abs(mean) ** 2, 0)


def pilot_match(layout: Layout, soft: np.ndarray, slot: int) -> tuple[complex, float]:
    """The pilot's complex gain in the output, 1 when all is right, and the pilot's energy."""
    slots = layout.slots(slot, len(soft))
    pilot = layout.pilot[slots]
    energy = float(np.vdot(pilot, pilot).real)
    return (np.vdot(pilot, soft + layout.hidden[slots]) / energy if energy else 1), energy


def keeps_pattern(layout: Layout, soft: np.ndarray, slot: int) -> bool:
    """Whether the pilot is in its place and upright, or else each slot has the same power."""
    if layout.has_pilot:
        match, energy = pilot_match(layout, soft, slot)
        return bool(abs(match - 1) < 0.35 + 3 / np.sqrt(max(energy, 1e-9)))
    cycles = len(soft) // layout.cycle
    if layout.cycle == 1 or cycles < 8:
        return True
    powers = abs(soft[: cycles * layout.cycle].reshape(cycles, -1)) ** 2
    means = powers.mean(0)
    chance = np.sqrt(powers.var(0).mean() / cycles)
    return bool(abs(means - np.median(means)).max() < 0.2 * np.median(means) + 5 * chance)


def holds_symbols(layout: Layout, soft: np.ndarray, slot: int, margin: float) -> bool:
    """Whether the output gathers on the alphabet's grid, is no tone, and keeps the pattern.

    `margin` is in units of what chance gives: positive for taps that were fitted to this very
    output, and negative to give a lock the benefit of the doubt.
    """
    return _gathers(layout, soft, slot, _LEAST_COHERENCE, margin)


def hints_at_symbols(layout: Layout, soft: np.ndarray, slot: int) -> bool:
    """Whether the grid shows at all. A blind equalizer leaves a dense one barely visible."""
    return _gathers(layout, soft, slot, 0, _HINT)


def _gathers(layout: Layout, soft: np.ndarray, slot: int, least: float, margin: float) -> bool:
    turns = layout.turns[layout.slots(slot, len(soft))]
    data = (soft * turns.conj())[turns != 0]
    if not keeps_pattern(layout, soft, slot):
        return False
    if len(data) < len(soft) / 2:
        return bool(np.mean(abs(soft - layout.pattern.decide(soft, slot)) ** 2) < 0.4)
    power = np.vdot(data, data).real / len(data)
    if not 0.5 < power < 2 or abs(np.vdot(data[:-1], data[1:])) > 0.9 * power * len(data):
        return False
    return _coherence(layout, data) > least + margin / np.sqrt(len(data))


def _coherence(layout: Layout, data: np.ndarray) -> float:
    """1 on the alphabet's grid, and 0 for noise or a turning constellation."""
    alphabet = layout.alphabet
    data = data.astype(np.complex64)
    if len(alphabet.points) <= 8:
        angles = np.angle(data) - np.float32(np.angle(alphabet.points[0]))
        return float(np.cos(alphabet.symmetry * angles).mean())
    turns_a_level = np.float32(2 * np.pi / _slicer_curves(alphabet.name)[3])
    return float(-np.cos(turns_a_level * data.view(np.float32)).mean())
