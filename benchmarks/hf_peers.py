"""Two references for the serial waveform. Both are told the clock, the carrier and the frame.

Each gives its decisions on the data, as labels.
"""

import itertools

import numpy as np
from channels import SPS
from hf_links import QUIET, Faded
from numpy.lib.stride_tricks import sliding_window_view

DATA, FRAME = 32, 48
MEMORIES = (0.86, 0.92, 0.96, 0.98)
FORWARD_TAPS = ((1, 7), (1, 10), (2, 14))  # (taps a symbol, taps)
FEEDBACK_TAPS = 5


def rls_decisions(signal: Faded, records: np.ndarray) -> np.ndarray:
    """A decision-feedback equalizer at each tuning, as [record, tuning, data symbol]."""
    pulse = signal.link.pulse(np.arange(-8 * SPS, 8 * SPS + 1) / SPS) / SPS
    matched = np.array([np.convolve(record, pulse, "same") for record in records])
    shapes = [_rls(signal, matched, *shape) for shape in FORWARD_TAPS]
    return np.concatenate([each.reshape(len(records), len(MEMORIES), -1) for each in shapes], 1)


def _rls(signal: Faded, matched: np.ndarray, density: int, taps: int) -> np.ndarray:
    """Every record at every memory, in step. The forward taps start a symbol early."""
    tables, size = signal.link.tables, taps + FEEDBACK_TAPS
    records, memory = np.repeat(matched, len(MEMORIES), 0), np.tile(MEMORIES, len(matched))
    forward = SPS * (QUIET - 1) + SPS // density * np.arange(taps)
    weights, inputs = np.zeros((2, len(records), size), complex)
    inverse = np.tile(100 * np.eye(size, dtype=complex), (len(records), 1, 1))
    growth, labels = 1 / memory[:, None, None], []
    for slot, place in zip(range(len(signal.sent)), itertools.cycle(range(tables.cycle))):
        inputs[:, :taps] = records[:, forward + SPS * slot]
        soft = np.einsum("ri,ri->r", weights.conj(), inputs)
        symbol = tables.pilot[place]
        if tables.source[place] >= 0:
            points = tables.gain[place] * tables.points
            labels.append(abs(soft[:, None] - points).argmin(1))
            symbol = points[labels[-1]]
        direction = (inverse @ inputs[..., None])[..., 0]
        gain = direction / (memory + np.einsum("ri,ri->r", inputs.conj(), direction).real)[:, None]
        weights += gain * np.conj(symbol - soft)[:, None]
        inverse -= gain[:, :, None] * direction.conj()[:, None]
        inverse *= growth
        if slot % FRAME == 0:  # rounding errors that are not Hermitian would grow
            inverse = (inverse + inverse.conj().swapaxes(1, 2)) / 2
        inputs[:, taps + 1 :] = inputs[:, taps:-1]
        inputs[:, taps] = symbol
    return np.transpose(labels)


def told_decisions(signal: Faded, samples: np.ndarray, noise_variance: float) -> np.ndarray:
    """Each run of data from the true channel at every sample, with the known symbols cancelled."""
    tables, known = signal.link.tables, FRAME - DATA
    frames = len(signal.sent) // FRAME
    times = np.arange(-4 * SPS, SPS * (DATA + 4 + round(max(signal.delays))))
    at = SPS * (QUIET + FRAME * np.arange(frames))[:, None] + times
    lags = times[:, None] / SPS - np.arange(-known, FRAME)
    channel = sum(
        gain[at][..., None] * signal.link.pulse(lags - delay)
        for gain, delay in zip(signal.gains, signal.delays, strict=True)
    )
    pilots = np.pad(np.resize(tables.pilot, len(signal.sent)), (known, 0))
    around = sliding_window_view(pilots, known + FRAME)[::FRAME]
    left = samples[at][..., None] - channel @ around[..., None]
    turns = np.resize(tables.gain, (frames, FRAME))[:, None, :DATA]
    of_data = channel[..., known : known + DATA] * turns
    adjoint = of_data.conj().swapaxes(1, 2) / noise_variance
    return _propagate(adjoint @ of_data, (adjoint @ left)[..., 0], tables.points).ravel()


def _propagate(gram: np.ndarray, matched: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Expectation propagation: each symbol's prior is a Gaussian, refitted to its posterior."""
    passes, pace, least_variance = 8, 0.3, 1e-3
    precision, pull = np.ones(matched.shape), np.zeros_like(matched)
    for _ in range(passes):
        covariance = np.linalg.inv(gram + precision[..., None] * np.eye(DATA))
        variance = np.einsum("fii->fi", covariance).real
        seen_precision = 1 / variance - precision
        seen_pull = (covariance @ (matched + pull)[..., None])[..., 0] / variance - pull
        scores = 2 * (seen_pull[..., None] * points.conj()).real  # the points are of one size
        chances = np.exp(scores - scores.max(-1, keepdims=True))
        mean = chances @ points / chances.sum(-1)
        spread = np.maximum(1 - abs(mean) ** 2, least_variance)
        step = pace * (1 / spread > seen_precision)
        precision += step * (1 / spread - seen_precision - precision)
        pull += step * (mean / spread - seen_pull - pull)
    return scores.argmax(-1)
