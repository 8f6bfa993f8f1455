"""What is left at a linear equalizer's output, and the feedback that predicts it."""

import numpy as np
from scipy.linalg import solve_toeplitz

from ..channel import ChannelEstimate
from .equalizer import Equalizer, data_indices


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

    With e[n] = b z[n] - decision[n], the output is c (b z[n] - sum of p[j] e[n - 1 - j]). The
    error is orthogonal to the samples, so its correlation is minus the residual interference.
    """
    responses, ages = _responses(estimate, equalizer)
    shrink = equalizer.sinr / (1 + equalizer.sinr)
    correlation = np.zeros(taps + 1, complex)
    for phase, response in enumerate(responses):
        position = phase - ages
        sent = response if gains is None else response * gains[position % len(gains)]
        age = phase - data_indices(position, equalizer.repeat)
        wanted = (age > 0) & (age <= taps)
        np.add.at(correlation, age[wanted], -shrink * sent[wanted] / len(responses))
    correlation[0] = (1 - shrink) * 1.01  # the identity is exact only for an endless equalizer
    predictor = solve_toeplitz(correlation[:-1], correlation[1:])
    error = (correlation[0] - np.vdot(predictor, correlation[1:])).real
    if not 0 < error <= correlation[0].real:
        return np.zeros(taps), 1.0, 1.0
    return predictor, shrink, 1 / (1 - error)
