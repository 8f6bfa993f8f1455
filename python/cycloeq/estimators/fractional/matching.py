"""Giannakis and Halford: the channel whose cyclic correlations best match the measured ones."""

import math
from numbers import Integral
from typing import Literal, get_args

import numpy as np

from ...arrays import by_antenna
from ...channel import ChannelEstimate
from ...constellations import constellation as named_constellation
from ...errors import InputError, check_range
from ...statistics import CyclicCorrelation
from ..polyphase import Correlation, stationary_correlation, upright
from . import covariance, equivalents
from .linear import checked_variance, estimate_cross_relation, oversampled
from .paths import ChannelSpace, free_taps, pulse_paths
from .products import checked_products
from .search import Criterion, whitener

Weights = Literal["parameters", "data", "fourth-order", "none"]

_FIRST_STEPS, _SECOND_STEPS, _LAST_STEPS = 7, 5, 20
_MOST_CANDIDATES = 8
_WORK = 4e8  # multiplications for one step from all the default starts
_SAME, _ALIKE = 0.99, 0.95  # likeness of two fits
_RIVAL_MARGIN = 30  # in cost; a true channel is seldom this far above the best fit
_PULSE_MISMATCH = 3e-3  # of the power: cut tails, and filters that are not quite the pulse
_WORST_MISFIT = 4
_WORST_ERROR = 0.1


def estimate_matching(
    statistic: Correlation,
    order: int,
    *,
    weights: Weights = "parameters",
    noise_variance: float | None = None,
    constellation: str = "qpsk",
    rolloff: float | None = None,
    delay_spread: float | None = None,
    first_tap: complex | None = None,
    samples: np.ndarray | None = None,
    conjugate: CyclicCorrelation | None = None,
    starts: int | None = None,
) -> ChannelEstimate:
    """Minimizes (measured - model)' Q (measured - model) over the channel and the noise.

    Symbols are independent and of unit power, and noise is white. A real signal gives a real
    channel. Where several channels match, as is usual behind a band-limited pulse, `samples`
    choose among them; without samples the estimate is then not trusted.

    Args:
        statistic: at every cycle k / sps, with lags to `order` or beyond; all are matched.
        weights: Q is the inverse of the correlations' covariance, found from the "parameters" of
            a first fit, from the "data"'s own correlations, or from the "fourth-order" moments
            of `samples`. With "none", Q is the identity.
        noise_variance: if it is known.
        constellation: its moments enter the weights and the predicted variance.
        rolloff: fit paths through that root-raised-cosine pulse, in place of free taps.
        delay_spread: with `rolloff`, a bound on the paths' spread in symbols. They are put in
            the middle of the taps; by default they fill all but 3 symbols at each end.
        first_tap: the known value of the first antenna's first tap, which settles the scale.
        samples: those behind the statistic, a row an antenna.
        conjugate: the statistic's conjugate form, for "data" weights with real symbols.
        starts: how many random starts to try beside the linear one; the same on every call.
    """
    if weights not in get_args(Weights):
        raise InputError(f"unknown weights {weights!r}; choose {', '.join(get_args(Weights))}")
    if weights == "fourth-order" and samples is None:
        raise InputError("fourth-order weights need the samples")
    if first_tap is not None and (rolloff is not None or not 0 < abs(first_tap) < math.inf):
        raise InputError("a known first tap must be finite and not 0, and goes without a rolloff")
    problem = _Problem(statistic, order, noise_variance, constellation, samples, conjugate)
    if rolloff is not None:
        problem.use_pulse(rolloff, delay_spread)

    criterion = problem.criterion(None)
    thetas, _ = criterion.descend(problem.starts(starts), _FIRST_STEPS)
    thetas = thetas[problem.distinct(thetas, _SAME)[:_MOST_CANDIDATES]]
    weighting = problem.weighting(weights, thetas[0], criterion, first_tap is not None)
    if first_tap is not None:
        thetas = problem.pin(thetas, first_tap)
    criterion = problem.criterion(weighting)
    theta, rivals = problem.choose(criterion, *criterion.descend(thetas, _SECOND_STEPS))

    if weights == "parameters":
        weighting = problem.weighting(weights, theta, criterion, first_tap is not None)
        criterion = problem.criterion(weighting)
    (theta,), (cost,) = criterion.descend(theta[None], _LAST_STEPS)
    if rolloff is None and first_tap is None:
        theta, cost = problem.earliest(criterion, theta, cost)
    method = "matching-unweighted" if weights == "none" else "matching"
    return problem.estimate(criterion, theta, cost, rivals, method)


class _Problem:
    """One statistic, scaled to unit power, and the space of channels searched."""

    def __init__(
        self,
        statistic: Correlation,
        order: int,
        noise_variance: float | None,
        constellation: str,
        samples: np.ndarray | None,
        conjugate: CyclicCorrelation | None,
    ) -> None:
        self._statistic, sps = oversampled(statistic, order)
        antennas, _, _, lags = self._statistic.values.shape
        correlation = stationary_correlation(self._statistic, sps, (lags + sps - 2) // sps)
        self._power = np.einsum("iit->t", correlation).real.max() / len(correlation)
        self._correlation = correlation / self._power
        real = bool(abs(self._correlation.imag).max() < 1e-6)
        self._products = checked_products(antennas, sps, order, lags - 1, real)
        self._observed = self._products.pick(self._correlation)
        self._symbols = self._statistic.count / sps
        self._moments = covariance.symbol_moments(named_constellation(constellation))
        self._space: ChannelSpace = free_taps(antennas * (order + 1), real)
        # The record's two ends act as noise, even when there is none.
        self._mismatch = (order // sps + 1) / self._symbols

        self._noise = self._samples = self._conjugate = None
        if noise_variance is not None:
            self._noise = checked_variance(noise_variance) / self._power
        if samples is not None:
            self._samples = by_antenna(samples)
            if len(self._samples) != antennas or self._samples.shape[1] < 2 * lags + 4 * sps:
                raise InputError(
                    f"the samples need {antennas} rows of {2 * lags + 4 * sps} or more"
                )
        if conjugate is not None:
            if not conjugate.conjugate or conjugate.values.shape != self._statistic.values.shape:
                raise InputError("`conjugate` must be the same statistic in its conjugate form")
            reach = self._products.reach
            self._conjugate = stationary_correlation(conjugate, sps, reach) / self._power

    def use_pulse(self, rolloff: float, delay_spread: float | None) -> None:
        sizes = self._products.antennas, self._products.sps, self._products.order
        self._space = pulse_paths(*sizes, rolloff, delay_spread, self._products.real)
        self._mismatch += _PULSE_MISMATCH
        if not self._products.real:
            # Any carrier offset makes real symbols circular.
            kurtosis, impropriety = self._moments
            self._moments = kurtosis + impropriety**2, 0.0

    def pin(self, thetas: np.ndarray, first_tap: complex) -> np.ndarray:
        """Fixes the first tap from here on, and returns those channels in the new space."""
        channels, first = self._space.channels(thetas), first_tap / np.sqrt(self._power)
        self._space = free_taps(channels.shape[1], self._products.real, first)
        return self._space.nearest(channels * np.exp(1j * np.angle(first * channels[:, :1].conj())))

    def starts(self, count: int | None) -> np.ndarray:
        products, space = self._products, self._space
        size = space.basis.shape[1]
        if count is None:
            affordable = int(_WORK / (size * products.size**2))
            count = min(6 if space.variances is None else 24, max(affordable, 2))
        check_range("the number of starts", count, 0, 256, Integral)
        variances = np.full(size, 1 / size) if space.variances is None else space.variances
        drawn = np.random.default_rng(0).standard_normal((count, size))
        drawn *= np.sqrt(variances * products.antennas * products.sps)

        linear = estimate_cross_relation(self._statistic, products.order).taps
        channels = [linear]
        if space.variances is None:
            zeros = equivalents.shared_zeros(linear, products.sps, 0.3)[:3]
            channels += [
                equivalents.reflected(linear, products.sps, zero) for zero in zeros[:, None]
            ]
        flat = np.reshape(channels, (len(channels), -1)) / np.sqrt(self._power)
        return np.vstack([space.nearest(flat), drawn])

    def criterion(self, weighting: np.ndarray | None) -> Criterion:
        if weighting is None:
            # On the scale of a white signal's products, so that costs keep their meaning.
            spread = np.sum(abs(self._correlation) ** 2) / len(self._correlation)
            weighting = np.eye(self._products.size) / np.sqrt(spread / (2 - self._products.real))
        weighting = weighting * np.sqrt(self._symbols)
        return Criterion(self._products, self._space, self._observed, weighting, self._noise)

    def weighting(
        self, kind: Weights, theta: np.ndarray, criterion: Criterion, scale_known: bool
    ) -> np.ndarray | None:
        if kind == "none":
            return None
        if kind == "fourth-order":
            assert self._samples is not None
            return whitener(
                covariance.from_samples(self._products, self._samples / self._power**0.5)
            )
        # The cumulant's term lies along the channel's scale: if that is free, it changes nothing.
        kurtosis, impropriety = self._moments[0] * scale_known, self._moments[1]
        noise = criterion.noise(theta)
        if kind == "parameters":
            moments = noise + self._mismatch, kurtosis, impropriety
            return whitener(covariance.from_parameters(self._products, self._taps(theta), *moments))
        signal = self._observed - noise * self._products.noise
        floor = noise + self._mismatch
        return whitener(
            covariance.from_correlations(
                self._products, self._correlation, self._conjugate, signal, kurtosis, floor
            )
        )

    def distinct(self, thetas: np.ndarray, limit: float) -> list[int]:
        """Those that are not like an earlier one, at any delay."""
        likeness = equivalents.likenesses(self._taps(thetas), self._products.sps)
        kept = [0]
        for index in range(1, len(thetas)):
            if likeness[index, kept].max() < limit:
                kept.append(index)
        return kept

    def choose(
        self, criterion: Criterion, thetas: np.ndarray, costs: np.ndarray
    ) -> tuple[np.ndarray, int]:
        """The fit to go on with, and how many unlike ones match about as well as the best."""
        margin = _RIVAL_MARGIN * max(1, self._misfit(costs[0]))
        close = thetas[costs <= costs[0] + margin]
        rivals = len(self.distinct(close, _ALIKE))
        if self._space.variances is not None:
            close = thetas[costs <= costs[0] + 4 * margin]  # the pulse is only a model
        close = close[self.distinct(close, _SAME)]
        if self._samples is None or len(close) == 1:
            return close[0], rivals
        channels = self._taps(close) * np.sqrt(self._power)
        noise = criterion.noise(close[0]) * self._power
        best = equivalents.choose_by_kurtosis(self._samples, channels, self._products.sps, noise)
        return close[best], rivals

    def earliest(
        self, criterion: Criterion, theta: np.ndarray, cost: float
    ) -> tuple[np.ndarray, float]:
        """Correlations hide a delay, so a channel shorter than the taps is put at their start."""
        taps, sps = self._taps(theta), self._products.sps
        before = np.cumsum(np.sum(abs(taps) ** 2, 0))
        spare = np.count_nonzero(before[sps - 1 :: sps] < 0.02 * before[-1])
        for symbols in range(spare, max(spare - 2, 0), -1):
            moved = np.pad(taps, ((0, 0), (0, symbols * sps)))[:, symbols * sps :]
            start = self._space.nearest(moved.reshape(1, -1))
            (fit,), (fit_cost,) = criterion.descend(start, _LAST_STEPS)
            if fit_cost < cost + 4 * len(taps) * sps * symbols + 4:
                return fit, fit_cost
        return theta, cost

    def estimate(
        self, criterion: Criterion, theta: np.ndarray, cost: float, rivals: int, method: str
    ) -> ChannelEstimate:
        taps, noise = self._taps(theta), criterion.noise(theta)
        spread = covariance.from_parameters(self._products, taps, noise, *self._moments)
        errors = criterion.error_covariance(theta, spread / self._symbols)
        variances = self._space.tap_variances(errors)
        misfit, pinned = self._misfit(cost), self._space.offset.any()
        return ChannelEstimate(
            (taps if pinned else upright(taps)) * np.sqrt(self._power),
            self._products.sps,
            self._space.precursors,
            noise_variance=float(noise * self._power),
            error_variance=variances.reshape(taps.shape) * self._power,
            ambiguity="none" if pinned else "phase",
            trusted=bool(
                misfit < _WORST_MISFIT
                and variances.sum() < _WORST_ERROR * np.sum(abs(taps) ** 2)
                and (rivals == 1 or self._samples is not None)
            ),
            method=method,
            details={
                "model": "taps" if self._space.variances is None else "paths",
                "misfit": misfit,
                "matching_channels": rivals,
            },
        )

    def _taps(self, thetas: np.ndarray) -> np.ndarray:
        channels = self._space.channels(thetas)
        return channels.reshape(*channels.shape[:-1], self._products.antennas, -1)

    def _misfit(self, cost: float) -> float:
        """The cost for each degree of freedom: about 1 if the model holds."""
        return float(cost / max(self._products.size - self._space.basis.shape[1], 4))
