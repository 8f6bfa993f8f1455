"""Pulse shapes at any instants. Time is in symbols and frequency in symbol rates."""

import numpy as np


def root_raised_cosine(t: np.ndarray, rolloff: float) -> np.ndarray:
    """The pulse of unit energy, written with sinc terms so that no instant is singular."""
    t = np.asarray(t, float)
    edges = sum(
        np.cos(np.pi * (t + quarter)) * np.sinc(rolloff * t + quarter) for quarter in (-0.25, 0.25)
    )
    return (1 - rolloff) * np.sinc((1 - rolloff) * t) + rolloff * edges


def raised_cosine(t: np.ndarray, rolloff: float) -> np.ndarray:
    """The pulse that is 1 at time 0 and 0 at every other symbol."""
    t = np.asarray(t, float)
    return np.sinc(t) * np.pi / 4 * (np.sinc(rolloff * t + 0.5) + np.sinc(rolloff * t - 0.5))


def root_raised_cosine_spectrum(f: np.ndarray, rolloff: float) -> np.ndarray:
    """The amplitude response, 1 in the flat band."""
    edge = (abs(np.asarray(f, float)) - (1 - rolloff) / 2) / max(rolloff, 1e-9)
    return np.cos(np.pi / 2 * np.clip(edge, 0, 1))
