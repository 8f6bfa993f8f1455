"""What fourth-order statistics add: they see the all-pass filter that correlations miss."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...model.arrays import by_antenna
from ...model.errors import InputError
from ...model.rows import to_rows, to_taps
from .equivalents import checked_rows

_MAX_SYMBOLS = 4096  # enough to tell an open eye from a closed one
_LEAST_NOISE = 1e-3  # of the channel's energy
_SHARPENINGS = 8


def choose_by_kurtosis(
    samples: np.ndarray, channels: Iterable[np.ndarray], sps: int, noise_variance: float = 0.0
) -> int:
    """Which channel's Wiener equalizer has the output furthest from Gaussian.

    A wrong one of `equivalent_channels` leaves an all-pass filter on the symbols. That keeps
    their correlations, but shrinks their fourth-order cumulant.

        maximize |E|z|^4 - 2 (E|z|^2)^2 - |E z^2|^2| / (E|z|^2)^2

    Example:
        >>> data = cycloeq.Link().alphabet.draw(np.random.default_rng(0), 1000)
        >>> samples = np.convolve(np.kron(data, [1, 0]), [0.25, 0.3, 1, 1.2])
        >>> channels = cycloeq.equivalent_channels([1, 1.2, 0.25, 0.3], sps=2)
        >>> cycloeq.choose_by_kurtosis(samples, channels, sps=2)
        1
    """
    return int(kurtoses(equalized(samples, channels, sps, noise_variance)).argmax())


def equalized(
    samples: np.ndarray, channels: Iterable[np.ndarray], sps: int, noise_variance: float
) -> np.ndarray:
    """[channel, symbol]: the first symbols through each channel's Wiener equalizer."""
    each = [checked_rows(channel, sps) for channel in channels]
    received = _received(samples, sps)
    if len({rows.shape for rows in each}) != 1:
        raise InputError("give one or more channels, all of one shape")
    if len(received) != len(each[0]) or received.shape[1] < 2 * each[0].shape[1]:
        raise InputError("the samples need a row for each antenna, and twice the channel's length")
    rows, size = np.array(each), fft.next_fast_len(received.shape[1])
    responses = fft.fft((rows / abs(rows).max()).astype(np.complex64), size)
    gain = np.sum(responses.real**2 + responses.imag**2, 1)
    noise = max(noise_variance / abs(rows).max() ** 2, _LEAST_NOISE * gain.mean())
    matched = np.sum(responses.conj() * fft.fft(received, size), 1)
    return fft.ifft(matched / (gain + np.float32(noise)))[:, : received.shape[1]]


def kurtoses(outputs: np.ndarray) -> np.ndarray:
    """|fourth-order cumulant| / power^2 of each row."""
    power = outputs.real**2 + outputs.imag**2
    moments = np.mean(power**2, 1) - abs(np.mean(outputs * outputs, 1)) ** 2
    return abs(moments / np.maximum(power.mean(1), 1e-15) ** 2 - 2)


def sharpened(output: np.ndarray, span: int) -> np.ndarray:
    """Undoes the all-pass filter on a white equalizer output, for a channel of `span` symbols.

    This is Shalvi and Weinstein's iteration: each pass cubes the remaining response, until one
    term is left.
    """
    reach = min(span, 10 + span // 2, len(output) // 16)
    shifts = np.ascontiguousarray(sliding_window_view(np.pad(output, reach), len(output)))
    for _ in range(_SHARPENINGS):
        output = _unit_power(output)
        mirrored = output.conj()
        cubed = (
            mirrored * (2 - output * mirrored) + np.vdot(output, mirrored) / len(output) * output
        )
        output = (shifts @ cubed.astype(np.complex64)).conj() @ shifts
    return _unit_power(output)


def channel_behind(samples: np.ndarray, symbols: np.ndarray, sps: int, span: int) -> np.ndarray:
    """The correlation of the samples, at unit power, with rough symbols of unknown delay.

    It covers three times the channel's `span`, from -`span` symbols on.
    """
    size = fft.next_fast_len(len(symbols) + 2 * span)
    spectra = fft.fft(_received(samples, sps), size) * fft.fft(symbols, size).conj()
    rows = fft.ifft(spectra)[:, np.arange(-span, 2 * span)] / len(symbols)
    return to_taps(rows, sps, 3 * span * sps)


def _received(samples: np.ndarray, sps: int) -> np.ndarray:
    rows = by_antenna(samples)[:, : _MAX_SYMBOLS * sps]
    if not np.isfinite(rows).all():
        raise InputError("the samples hold NaN or infinity")
    return _unit_power(to_rows(rows, sps)).astype(np.complex64)


def _unit_power(values: np.ndarray) -> np.ndarray:
    return values * (1 / max(float(np.linalg.norm(values)) / values.size**0.5, 1e-30))
