"""Naming what the samples show where decisions go bad."""

import numpy as np

_ZERO_RUN = 16  # samples
_CLIP_WINDOW = 128  # samples
_GAIN_STEP = 4  # in power


def cause(before: np.ndarray, after: np.ndarray, otherwise: str) -> str:
    """The event that sets those samples apart from the ones before them."""
    if not before.size or after.shape[1] < 4 * _ZERO_RUN:
        return otherwise
    if np.convolve(~after.any(0), np.ones(_ZERO_RUN), "valid").max() == _ZERO_RUN:
        return "silence"
    if is_clipped(after):
        return "clipping"
    was, now = (np.var(part.astype(complex), 1).sum() for part in (before, after))
    return otherwise if was / _GAIN_STEP <= now <= was * _GAIN_STEP else "gain-step"


def is_clipped(samples: np.ndarray) -> bool:
    """Whether I, Q or the magnitude piles up at its extreme, in some short window.

    A coarsely quantized signal repeats its extreme too, but less often than the level below.
    """
    windows = samples[:, : samples.shape[1] // _CLIP_WINDOW * _CLIP_WINDOW].reshape(
        -1, _CLIP_WINDOW
    )
    values = abs(np.concatenate([windows.real, windows.imag, abs(windows)]))
    peaks = values.max(1, keepdims=True)
    at_peak = np.count_nonzero(values >= peaks * (1 - 1e-5), 1)
    below = np.count_nonzero(values > 0.9 * peaks, 1) - at_peak
    return bool(np.any((at_peak >= 12) & (at_peak > 2 * below) & (below > 0)))
