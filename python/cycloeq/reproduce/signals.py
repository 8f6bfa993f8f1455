"""Simulated signals in the papers' setting: synchronized, through a still channel."""

import numpy as np

from ..equalizers.data_mean import data_mean
from ..equalizers.window import line_pattern
from ..model.link import Link


def gaussian(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Circular complex Gaussian numbers of unit power."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def propagate(sent: np.ndarray, taps: np.ndarray, sps: int = 1) -> np.ndarray:
    """`sps` samples for each symbol sent, a row an antenna. Time before symbol 0 is silent."""
    pulses = np.zeros(len(sent) * sps, np.result_type(sent, float))
    pulses[::sps] = sent
    return np.array([np.convolve(pulses, row)[: len(pulses)] for row in np.atleast_2d(taps)])


def add_noise(
    rng: np.random.Generator, samples: np.ndarray, variance: float, colour: np.ndarray | None = None
) -> np.ndarray:
    """Adds complex noise of that power to each row: white, or through the filter `colour`."""
    if colour is None:
        return samples + np.sqrt(variance) * gaussian(rng, *samples.shape)
    white = gaussian(rng, len(samples), samples.shape[1] + len(colour) - 1)
    shaped = np.array([np.convolve(row, colour, "valid") for row in white])
    return samples + np.sqrt(variance) / np.linalg.norm(colour) * shaped


def noise_variance_at(snr_db: float, taps: np.ndarray, sps: int = 1) -> float:
    """The noise that far under the mean received power of a sample, for unit-power symbols."""
    return float(np.mean(np.sum(abs(np.atleast_2d(taps)) ** 2, 1)) / sps * 10 ** (-snr_db / 10))


def encode(rng: np.random.Generator, link: Link, count: int) -> np.ndarray:
    """The first `count` symbols that a link sends, for random data."""
    block = link.line_period * max(link.data_dependent, 1)
    known, gains, number = line_pattern(link, np.arange(count + -count % block))
    data = gains * rng.choice(link.tables.points, number.max() + 1)[number]
    return (known + data - (data_mean(data, link) if link.data_dependent else 0))[:count]
