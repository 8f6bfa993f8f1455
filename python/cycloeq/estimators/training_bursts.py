"""Captured training frames, checked, and the noise that they show."""

import numpy as np
from scipy import linalg

from ..model.channel import ChannelEstimate
from ..model.errors import InputError, UnidentifiableError
from ..model.statistics import TrainingFrames
from .cfar import is_trusted
from .checks import check_shape, check_size, check_statistic, checked_sequence, narrowed
from .precomputed import precomputed
from .training_model import convolve

_LEAST_FREEDOM = 12  # spare samples, for a noise estimate that needs no channel estimate
_MOST_NOISE_GAIN = 12  # of least squares, over that of a training with a flat spectrum


class Bursts:
    """The frames of one estimate. `mean` is their average, a row an antenna."""

    def __init__(
        self,
        frames: TrainingFrames,
        training: np.ndarray,
        order: int,
        *,
        sps: int = 1,
        data_power: float = 1.0,
        noise_colour: np.ndarray | None = None,
    ) -> None:
        check_shape(order, sps, frames.precursors)
        if not 0 <= data_power < np.inf:
            raise InputError(f"the data's power must be 0 or more, not {data_power}")
        self.training, self.colour = checked_sequence(training), _checked_colour(noise_colour)
        self.taps, self.sps, self.precursors = order + 1, sps, frames.precursors
        self.data_power, self.count = data_power, len(frames.samples)

        check_training(self.training, order, sps)
        needed = (len(self.training) - 1) * sps + self.taps
        if frames.samples.ndim != 3 or not self.count:
            raise InputError("the samples do not hold one whole training burst")
        if frames.samples.shape[2] < needed:
            raise InputError(
                f"order {order} needs frames of {needed} samples, not {frames.samples.shape[2]}"
            )
        check_statistic(frames.samples[..., :needed])
        samples = narrowed(frames.samples[..., :needed])
        self.mean = samples.mean(0)
        self._clean = slice(max(self.taps - sps, 0), len(self.training) * sps)  # no data reach it
        self._scatter = np.sum(abs((samples - self.mean)[..., self._clean]) ** 2, (0, 2))
        self._clean_count = self.mean[:, self._clean].shape[1]

    def response(self, taps: np.ndarray) -> np.ndarray:
        return np.array([convolve(self.training, row, self.sps) for row in taps])

    def misfit(self, taps: np.ndarray) -> np.ndarray:
        """Each antenna's noise plus what those taps miss: the paper's noise estimate."""
        if not self._clean_count:
            return np.mean(abs(self.mean) ** 2, 1) / 100
        missed = np.sum(abs((self.mean - self.response(taps))[:, self._clean]) ** 2, 1)
        return (missed + self._scatter / self.count) / self._clean_count

    def noise(self, taps: np.ndarray) -> np.ndarray:
        """Each antenna's noise power: what no channel explains, if there are samples to spare."""
        energy, freedom = self._scatter, (self.count - 1) * self._clean_count
        if self._clean_count > self.taps:
            for phase in range(min(self.sps, self.taps)):
                span = len(range(phase, self.taps, self.sps))
                clean = self.mean[:, phase :: self.sps][:, span - 1 : len(self.training)]
                basis = _clean_basis(self.training, span)
                left = clean - (clean @ basis.conj()) @ basis.T
                energy = energy + self.count * np.sum(abs(left) ** 2, 1)
                freedom += len(basis) - basis.shape[1]
        return energy / freedom if freedom >= _LEAST_FREEDOM else self.misfit(taps)

    def estimate(self, method: str, taps: np.ndarray, variance: np.ndarray) -> ChannelEstimate:
        noise = self.noise(taps)
        coloured = len(self.colour) > 1
        return ChannelEstimate(
            taps,
            self.sps,
            self.precursors,
            noise_variance=float(noise.mean()),
            noise_correlation=np.diag(noise)[..., None] * self.colour if coloured else None,
            error_variance=variance,
            trusted=is_trusted(taps, variance),
            method=method,
            details={"frames": self.count},
        )


def check_training(training: np.ndarray, order: int, sps: int) -> None:
    """Refuses a training that cannot show a channel of that order."""
    span = order // sps + 1
    check_size(len(training) + span, span)
    _check_spectrum(checked_sequence(training), span)


def training_matrix(training: np.ndarray, span: int) -> np.ndarray:
    """A, at one sample a symbol."""
    return linalg.convolution_matrix(training, span)


def _checked_colour(colour: np.ndarray | None) -> np.ndarray:
    colour = narrowed(np.ravel(1 if colour is None else colour))
    if not (colour.size and np.isfinite(colour).all() and colour[0].real > 0):
        raise InputError("the noise colour must be finite and start with the power at lag 0")
    colour = colour / colour[0].real
    if len(colour) > 1:
        # A cut-off autocorrelation can have a spectrum that dips below zero: lift it.
        lowest = 2 * np.fft.fft(colour, 16 * len(colour)).real.min() - 1
        colour[0] = 1 - 1.1 * min(lowest, 0)
    return colour / colour[0].real


@precomputed
def _clean_basis(training: np.ndarray, span: int) -> np.ndarray:
    """An orthonormal basis of the responses in the samples that no data reach."""
    return np.linalg.qr(training_matrix(training, span)[span - 1 : len(training)])[0]


@precomputed
def _check_spectrum(training: np.ndarray, span: int) -> None:
    lags = np.correlate(np.pad(training, (0, span - 1)), training)
    levels = np.linalg.eigvalsh(linalg.toeplitz(lags / lags[0]))
    if levels[0] < 1e-9 or np.mean(1 / levels) > _MOST_NOISE_GAIN:
        raise UnidentifiableError(
            f"the training's spectrum has too few lines to show a channel of {span} symbols; "
            "send a longer, noise-like sequence, or lower the order or delay spread"
        )
