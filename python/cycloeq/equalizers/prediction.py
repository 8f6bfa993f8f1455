"""What a known sequence becomes at a linear equalizer's output."""

import numpy as np

from ..model.channel import ChannelEstimate
from .equalizer import Equalizer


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
