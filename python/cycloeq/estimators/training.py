"""Channel estimates from periodic training (Özen, Pladdy, Fimoff, Nerayanuru and Zoltowski)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg

from ..model.channel import ChannelEstimate
from ..model.errors import InputError
from ..model.statistics import TrainingFrames
from .cfar import significant
from .checks import check_size, narrowed
from .precomputed import precomputed
from .training_bursts import Bursts, training_matrix
from .training_model import WeightedFit, data_sums

_MAX_ITERATIONS = 100
_LEAST_NOISE = 1e-6  # of the received power, in the weights
_WHITE_FLOOR = 1e-3  # of coloured noise, whose covariance is singular after a narrow filter

_Rule = tuple[np.ndarray, np.ndarray]  # a matrix from samples to taps, and its squared magnitude


def estimate_correlation(
    frames: TrainingFrames, training: np.ndarray, order: int, **options: Any
) -> ChannelEstimate:
    """The samples' correlation with the training. Its sidelobes and the data both leak in.

        h = A' y / |training|^2

    A is the training's convolution matrix. Özen et al., Section III, (19). The arguments are those
    of `estimate_least_squares`.

    Example:
        >>> training = cycloeq.training_sequence(255)
        >>> data = cycloeq.Link().alphabet.draw(np.random.default_rng(0), 100)
        >>> samples = np.convolve(np.r_[data, training, data], [1, 0, 0.5j])[100:]
        >>> frames = cycloeq.capture_training_frames(samples, period=355, length=257)
        >>> estimate = cycloeq.estimate_correlation(frames, training, order=2)
        >>> abs(estimate.taps).round(1)
        array([[1. , 0. , 0.5]])
    """
    bursts = Bursts(frames, training, order, **options)
    taps, variance = _apply(bursts, lambda span, _: _correlator(bursts.training, span))
    return bursts.estimate("correlation", taps, variance)


def estimate_least_squares(
    frames: TrainingFrames, training: np.ndarray, order: int, **options: Any
) -> ChannelEstimate:
    """Least squares on the training. The sidelobes are gone, but the data still leak in.

        h = (A' A)^-1 A' y

    A is the training's convolution matrix. Özen et al., Section III, (20).

    Args:
        frames: from `capture_training_frames`. They are averaged, so the channel must be still.
        training: as sent.
        order: the channel's, in samples.
        options: `sps`, the samples a symbol; `data_power`, of the unknown symbols around the
            training; and `noise_colour`, the noise's autocorrelation from lag 0 in any scale,
            which after a matched filter is the pulse's.

    Example:
        >>> training = cycloeq.training_sequence(255)
        >>> data = cycloeq.Link().alphabet.draw(np.random.default_rng(0), 100)
        >>> samples = np.convolve(np.r_[data, training, data], [1, 0, 0.5j])[100:]
        >>> frames = cycloeq.capture_training_frames(samples, period=355, length=257)
        >>> estimate = cycloeq.estimate_least_squares(frames, training, order=2)
        >>> abs(estimate.taps).round(1)
        array([[1. , 0. , 0.5]])
    """
    bursts = Bursts(frames, training, order, **options)
    taps, variance = _apply(bursts, lambda span, _: _least_squares(bursts.training, span))
    return bursts.estimate("ls", taps, variance)


def estimate_approximate_blue(
    frames: TrainingFrames,
    training: np.ndarray,
    order: int,
    *,
    pulse: np.ndarray | None = None,
    snr_db: float = 20,
    **options: Any,
) -> ChannelEstimate:
    """The best linear unbiased estimate for a channel without echoes.

    Its matrix is computed on the first call and kept; later calls cost one product.

    It is `estimate_blue`'s formula, with K built from `pulse` and `snr_db`. Özen et al., Section
    III-A, (30). The other arguments are those of `estimate_least_squares`.

    Args:
        pulse: that channel at one sample a symbol, its largest tap at lag 0; by default an impulse.
        snr_db: the signal-to-noise ratio to assume.

    Example:
        >>> training = cycloeq.training_sequence(255)
        >>> data = cycloeq.Link().alphabet.draw(np.random.default_rng(0), 100)
        >>> samples = np.convolve(np.r_[data, training, data], [1, 0, 0.5j])[100:]
        >>> frames = cycloeq.capture_training_frames(samples, period=355, length=257)
        >>> estimate = cycloeq.estimate_approximate_blue(frames, training, order=2)
        >>> abs(estimate.taps).round(1)
        array([[1. , 0. , 0.5]])
    """
    bursts = Bursts(frames, training, order, **options)
    return bursts.estimate("ablue", *_approximate_blue(bursts, pulse, snr_db))


def estimate_blue(
    frames: TrainingFrames,
    training: np.ndarray,
    order: int,
    *,
    iterations: int = 3,
    false_alarm: float = 1e-2,
    start: ChannelEstimate | None = None,
    support: np.ndarray | None = None,
    pulse: np.ndarray | None = None,
    **options: Any,
) -> ChannelEstimate:
    """The best linear unbiased estimate, weighing the samples by the data that reach them.

    The weights depend on the channel, so each iteration takes them from the last one's
    significant taps. Antennas and sampling phases are solved together. The result itself is not
    thresholded: `threshold_taps` does that.

        h = (A' K^-1 A)^-1 A' K^-1 y,    K = data_power H H' + noise covariance

    A is the training's convolution matrix, and H the channel's for the data around it. Özen et al.,
    Section III, (24) and Algorithm 1. The other arguments are those of `estimate_least_squares`.

    Args:
        false_alarm: the rate for choosing the significant taps. The paper's is 1e-5. A false
            tap here only weighs some samples down, while a missed one lets data leak in, so
            the default is generous.
        start: an earlier estimate of the same taps; by default the approximate BLUE for `pulse`.
        support: true at the taps to fit, the others being 0; by default all.

    Example:
        >>> training = cycloeq.training_sequence(255)
        >>> data = cycloeq.Link().alphabet.draw(np.random.default_rng(0), 100)
        >>> samples = np.convolve(np.r_[data, training, data], [1, 0, 0.5j])[100:]
        >>> frames = cycloeq.capture_training_frames(samples, period=355, length=257)
        >>> estimate = cycloeq.estimate_blue(frames, training, order=2)
        >>> estimate.error([1, 0, 0.5j]) < 1e-6
        True
    """
    bursts = Bursts(frames, training, order, **options)
    if not isinstance(iterations, int | np.integer) or not 1 <= iterations <= _MAX_ITERATIONS:
        raise InputError(f"iterations must be 1 to {_MAX_ITERATIONS}, not {iterations}")
    antennas = len(bursts.mean)
    check_size(bursts.mean.size, antennas * max(order + 1, len(bursts.colour)))
    if start is None:
        taps, variance = _approximate_blue(bursts, pulse, 20)
    elif start.taps.shape != (antennas, order + 1) or not np.isfinite(start.taps).all():
        raise InputError(f"the start must have {antennas} rows of {order + 1} finite taps")
    else:
        taps = narrowed(start.taps)
        variance = np.zeros(taps.shape) if start.error_variance is None else start.error_variance
    if support is not None:
        support = np.atleast_2d(support).astype(bool)
        if support.shape != taps.shape or not support.any():
            raise InputError(f"the support must mark some of {antennas} rows of {order + 1} taps")
        taps, support = taps * support, np.flatnonzero(support.T)

    colour = np.zeros(antennas * (len(bursts.colour) - 1) + 1, bursts.colour.dtype)
    colour[::antennas] = _floored(bursts.colour)
    least = _LEAST_NOISE * np.mean(abs(bursts.mean) ** 2)
    for _ in range(iterations):
        kept = taps * significant(taps, variance, false_alarm)
        noise = np.maximum(bursts.misfit(kept), least)
        residual = (bursts.mean - bursts.response(taps)).T.ravel()
        assumed = np.sqrt(bursts.data_power) * kept.T.ravel().astype(residual.dtype)
        fit = WeightedFit(
            bursts.training, assumed, np.outer(noise, colour), antennas * bursts.sps, support
        )
        taps = taps + fit.solve(residual).reshape(-1, antennas).T
        variance = fit.variance.reshape(-1, antennas).T / bursts.count
    return bursts.estimate("blue", taps, variance)


def _approximate_blue(
    bursts: Bursts, pulse: np.ndarray | None, snr_db: float
) -> tuple[np.ndarray, np.ndarray]:
    pulse = narrowed(np.ravel(1 if pulse is None else pulse))
    if not (np.isfinite(pulse).all() and pulse.any()):
        raise InputError("the pulse is empty, zero or not finite")
    if not -20 <= snr_db <= 60:
        raise InputError(f"the assumed SNR must be -20 to 60 dB, not {snr_db}")
    noise = _floored(bursts.colour[:: bursts.sps]) * 10 ** (-snr_db / 10)
    return _apply(bursts, lambda span, main: _echo_free(bursts.training, span, main, pulse, noise))


def _floored(colour: np.ndarray) -> np.ndarray:
    return colour if len(colour) == 1 else np.r_[1 + _WHITE_FLOOR, colour[1:]]


def _apply(bursts: Bursts, rule: Callable[[int, int], _Rule]) -> tuple[np.ndarray, np.ndarray]:
    """Taps and their variances, from rule(taps, tap at lag 0) at each phase of the symbol.

    The variances take the data's leakage to be white.
    """
    sps, shape = bursts.sps, (len(bursts.mean), bursts.taps)
    taps, variance = np.zeros(shape, complex), np.zeros(shape)
    rules = []
    for phase in range(min(sps, bursts.taps)):
        span = len(range(phase, bursts.taps, sps))
        main = min((bursts.precursors - phase + sps // 2) // sps, span - 1)
        rules.append(rule(span, max(main, 0)))
        taps[:, phase::sps] = _product(rules[-1][0], bursts.mean[:, phase::sps].T).T
    taps = narrowed(taps)

    noise = bursts.noise(taps)
    for phase, (_, squares) in enumerate(rules):
        powers = bursts.data_power * abs(taps[:, phase::sps].T) ** 2
        for _ in range(2):  # the second pass takes the errors' own power out of the taps'
            errors = _product(squares, data_sums(powers, len(bursts.training), 1) + noise)
            variance[:, phase::sps] = errors.T / bursts.count
            powers = _denoised(abs(taps[:, phase::sps]) ** 2, variance[:, phase::sps]).T
            powers = bursts.data_power * powers
    return taps, variance


def _denoised(powers: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return np.maximum(powers - variance, 0)


def _product(matrix: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """In single precision, because reading the matrix is all of the cost."""
    scale = abs(columns).max() or 1.0
    if matrix.dtype.kind == "f" and columns.dtype.kind == "c":
        parts = np.ascontiguousarray(columns / scale, np.complex64).view(np.float32)
        return scale * (matrix @ parts).astype(float).view(complex)
    return scale * (matrix @ (columns / scale).astype(matrix.dtype)).astype(
        np.result_type(matrix, float)
    )


def _rule(matrix: np.ndarray) -> _Rule:
    single = np.ascontiguousarray(matrix, np.complex64 if matrix.dtype.kind == "c" else np.float32)
    return single, np.abs(single) ** 2


@precomputed
def _correlator(training: np.ndarray, span: int) -> _Rule:
    return _rule(training_matrix(training, span).conj().T / np.sum(abs(training) ** 2))


@precomputed
def _least_squares(training: np.ndarray, span: int) -> _Rule:
    adjoint = training_matrix(training, span).conj().T
    return _rule(linalg.solve(adjoint @ adjoint.conj().T, adjoint, assume_a="pos"))


@precomputed
def _echo_free(
    training: np.ndarray, span: int, main: int, pulse: np.ndarray, noise: np.ndarray
) -> _Rule:
    first = span + int(abs(pulse).argmax()) - main
    taps = np.pad(pulse / np.linalg.norm(pulse), span)[first : first + span]
    return _rule(WeightedFit(training, taps, noise[None], 1).matrix())
