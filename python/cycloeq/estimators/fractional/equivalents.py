"""Channels that share their correlations, and the choice among them by fourth-order statistics."""

import itertools
from collections.abc import Iterable

import numpy as np
from scipy import fft

from ...arrays import by_antenna
from ...errors import InputError
from ..polyphase import to_rows, to_taps

MAX_SHARED_ZEROS = 10
_MAX_SYMBOLS = 4096  # enough to tell an open eye from a closed one
_LEAST_NOISE = 1e-3  # of the channel's energy


def shared_zeros(taps: np.ndarray, sps: int, tolerance: float = 1e-6) -> np.ndarray:
    """The zeros, in z^sps, that all phases of all antennas have, the most nearly shared first.

    Each is a ring of `sps` equally spaced zeros of the channel. One counts as shared if a change
    of the taps by `tolerance` of their norm would make it so. Delays are left out.
    """
    rows = checked_rows(taps, sps)
    norms = np.linalg.norm(rows, axis=0)
    used = np.flatnonzero(norms > 1e-9 * norms.max())
    rows = rows[:, used[0] : used[-1] + 1]
    zeros = np.roots(np.linalg.svd(rows, full_matrices=False)[2][0]).astype(complex)
    zeros = zeros[zeros != 0]
    exponents = np.arange(rows.shape[1])[:, None] - (abs(zeros) < 1) * (rows.shape[1] - 1)
    powers = (1 / zeros) ** exponents
    change = np.linalg.norm(rows @ powers, axis=0) / np.linalg.norm(powers, axis=0)
    ranked = np.argsort(change)
    return zeros[ranked[change[ranked] <= tolerance * np.linalg.norm(rows)]]


def is_identifiable(taps: np.ndarray, sps: int, tolerance: float = 1e-6) -> bool:
    """Whether no `sps` zeros of the channel lie equally spaced on a circle, at every antenna."""
    return not len(shared_zeros(taps, sps, tolerance))


def equivalent_channels(taps: np.ndarray, sps: int, tolerance: float = 1e-6) -> list[np.ndarray]:
    """Every channel of this order with the same cyclic correlations, this one first.

    Each of its `shared_zeros` may stay, or be reflected in the unit circle.
    """
    zeros = shared_zeros(taps, sps, tolerance)
    zeros = zeros[abs(abs(zeros) - 1) > tolerance]
    if len(zeros) > MAX_SHARED_ZEROS:
        raise InputError(
            f"{len(zeros)} shared zeros give too many equivalent channels to list; "
            f"the limit is {MAX_SHARED_ZEROS}"
        )
    choices = itertools.product((False, True), repeat=len(zeros))
    taps = np.atleast_2d(taps)
    channels = np.array([reflected(taps, sps, zeros[np.array(each, bool)]) for each in choices])
    # A repeated zero gives the same channel in several ways.
    flat = channels.reshape(len(channels), -1) / np.linalg.norm(taps)
    repeats = np.tril(np.isclose(abs(flat @ flat.conj().T), 1, 0, tolerance), -1).any(1)
    return list(channels[~repeats])


def reflected(taps: np.ndarray, sps: int, zeros: np.ndarray) -> np.ndarray:
    """The channel with those zeros, which its rows nearly share, reflected in the unit circle."""
    rows = to_rows(taps, sps)
    step = np.eye(rows.shape[1] - 1, rows.shape[1])
    for zero in zeros:
        quotient = np.linalg.lstsq((step - zero * np.roll(step, 1, 1)).T, rows.T, rcond=None)[0]
        rows = quotient.T @ (abs(zero) * step - zero / abs(zero) * np.roll(step, 1, 1))
    return to_taps(rows, sps, taps.shape[1] - 1)


def likenesses(channels: np.ndarray, sps: int) -> np.ndarray:
    """The squared cosine between each two of [channel, antenna, tap], at their best delay."""
    rows = to_rows(channels.reshape(-1, channels.shape[2]), sps)
    spectra = fft.fft(rows, 2 * rows.shape[1]).reshape(len(channels), -1, 2 * rows.shape[1])
    by_frequency = spectra.transpose(2, 0, 1)
    overlap = abs(fft.ifft(by_frequency @ by_frequency.conj().swapaxes(1, 2), axis=0)).max(0)
    return overlap**2 / np.maximum(np.outer(overlap.diagonal(), overlap.diagonal()), 1e-300)


def choose_by_kurtosis(
    samples: np.ndarray, channels: Iterable[np.ndarray], sps: int, noise_variance: float = 0.0
) -> int:
    """Which channel's Wiener equalizer has the output furthest from Gaussian.

    A wrong one of `equivalent_channels` leaves an all-pass filter on the symbols. That keeps
    their correlations, but shrinks their fourth-order cumulant.
    """
    return int(output_kurtoses(samples, channels, sps, noise_variance).argmax())


def output_kurtoses(
    samples: np.ndarray, channels: Iterable[np.ndarray], sps: int, noise_variance: float
) -> np.ndarray:
    """|fourth-order cumulant| / power^2 at the output of each channel's Wiener equalizer."""
    rows = np.array([checked_rows(channel, sps) for channel in channels])
    received = to_rows(by_antenna(samples)[:, : _MAX_SYMBOLS * sps], sps)
    if len(received) != rows.shape[1] or received.shape[1] < 2 * rows.shape[2]:
        raise InputError("the samples need a row for each antenna, and twice the channel's length")
    size = fft.next_fast_len(received.shape[1])
    responses = fft.fft(rows, size)
    gain = np.sum(responses.real**2 + responses.imag**2, 1)
    matched = np.sum(responses.conj() * fft.fft(received, size), 1)
    output = fft.ifft(matched / (gain + max(noise_variance, _LEAST_NOISE * gain.mean())))
    power = output.real**2 + output.imag**2
    mean = np.maximum(power.mean(1), 1e-150)
    return abs((np.mean(power**2, 1) - abs(np.mean(output**2, 1)) ** 2) / mean**2 - 2)


def checked_rows(taps: np.ndarray, sps: int) -> np.ndarray:
    taps = np.atleast_2d(taps)
    if taps.ndim != 2 or not (np.isfinite(taps).all() and taps.any()):
        raise InputError("the taps must be finite and not all zero, a row an antenna")
    if not isinstance(sps, int | np.integer) or not 1 <= sps <= 256:
        raise InputError(f"sps must be a whole number, 1 to 256, not {sps!r}")
    return to_rows(taps, sps)
