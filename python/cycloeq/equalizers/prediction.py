"""What is left at a linear equalizer's output, and the feedback that predicts it."""

import numpy as np
from scipy.linalg import solve_toeplitz

from ..model.channel import ChannelEstimate
from .design import noise_correlation, noise_covariance
from .equalizer import Equalizer, data_indices, line_positions


def _responses(estimate: ChannelEstimate, equalizer: Equalizer) -> tuple[np.ndarray, np.ndarray]:
    """Each phase's response to the symbols sent so many places earlier, and those ages."""
    joint = np.array(
        [
            sum(np.convolve(row, taps) for row, taps in zip(rows, estimate.taps, strict=True))
            for rows in equalizer.feedforward
        ]
    )
    before, first = divmod(equalizer.lead + estimate.precursors, equalizer.sps)
    responses = joint[:, first :: equalizer.sps]
    return responses, np.arange(responses.shape[1]) - before


def periodic_response(
    estimate: ChannelEstimate, equalizer: Equalizer, sequence: np.ndarray
) -> np.ndarray:
    """What one period of a sequence becomes through the channel and a time-invariant equalizer."""
    responses, ages = _responses(estimate, equalizer)
    folded = np.zeros(len(sequence), complex)
    np.add.at(folded, ages % len(sequence), responses[0])
    return np.fft.ifft(np.fft.fft(folded) * np.fft.fft(sequence))


def error_predictor(
    estimate: ChannelEstimate, equalizer: Equalizer, taps: int, gains: np.ndarray | None = None
) -> tuple[np.ndarray, float, float]:
    """(p, b, c) for decision feedback behind a linear MMSE equalizer with output z.

    With e[n] = b z[n] - decision[n], the output is c (b z[n] - sum of p[j] e[n - 1 - j]). One
    predictor serves all the equalizer's phases.
    """
    shrink = equalizer.sinr / (1 + equalizer.sinr)
    correlation = _error_correlation(estimate, equalizer, shrink, taps, gains)
    correlation[0] *= 1.001
    predictor = solve_toeplitz(correlation[:-1], correlation[1:])
    error = (correlation[0] - np.vdot(predictor, correlation[1:])).real
    if not 0 < error <= correlation[0].real:
        return np.zeros(taps), 1.0, 1.0
    return predictor, shrink, 1 / (1 - error)


def _error_correlation(
    estimate: ChannelEstimate,
    equalizer: Equalizer,
    shrink: float,
    lags: int,
    gains: np.ndarray | None,
) -> np.ndarray:
    """The mean over n of E e[n] conj(e[n - lag]), from each error's weights on data and noise."""
    phases, antennas, length = equalizer.feedforward.shape
    outputs = np.arange(phases - 1, -lags - 1, -1)  # latest first, as all that follows
    rows = np.arange(len(outputs))[:, None]
    places = line_positions(outputs, equalizer.repeat)[:, None]

    responses, ages = _responses(estimate, equalizer)
    sent, weights = places - ages, shrink * responses[outputs % phases]
    if gains is not None:
        weights = weights * gains[sent % len(gains)]
    data = data_indices(sent, equalizer.repeat)
    on_data = np.zeros((len(outputs), np.ptp(data) + 1), complex)
    np.add.at(on_data, (rows, data - data.min()), weights)
    on_data[rows[:, 0], outputs - data.min()] -= 1

    columns = equalizer.sps * (places[0] - places) + np.arange(length)
    on_noise = np.zeros((len(outputs), antennas, columns.max() + 1), complex)
    on_noise[rows, :, columns] = shrink * equalizer.feedforward[outputs % phases].transpose(0, 2, 1)
    noise = noise_covariance(noise_correlation(estimate), on_noise.shape[2])
    on_noise = on_noise.reshape(len(outputs), -1)
    products = on_data[:phases] @ on_data.conj().T + on_noise[:phases] @ noise @ on_noise.conj().T
    return products[rows[:phases], rows[:phases] + np.arange(lags + 1)].mean(0)
