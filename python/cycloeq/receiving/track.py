"""All that the receiver has learnt about a signal, and the equalizer that follows from it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..cycloeq_python import tracking as native
from ..equalizers.design import design_equalizer
from ..equalizers.equalizer import Equalizer
from ..equalizers.prediction import error_predictor, periodic_response
from ..equalizers.shortest import shortest_equalizer
from ..model.channel import ChannelEstimate
from . import decisions
from .channel_filter import ChannelFilter, path_prior
from .layout import Layout, Sizes
from .noise import NoiseSpectrum
from .probe import Probe
from .regression import Regression

_LEAST_NOISE = 1e-6  # of the channel's energy
_BEST_SINR = 3e3  # no effort is spent on following a channel more closely
_TRUNCATION_LOSS = 0.01
_STILL = 0.01  # of the output's noise
_DC_MEMORY = 8  # probes


def centre_of(taps: np.ndarray) -> float:
    """The centre of energy, in samples after the middle tap."""
    profile = np.sum(abs(taps) ** 2, 0)
    return float(profile @ np.arange(len(profile)) / profile.sum() - len(profile) // 2)


@dataclass(frozen=True, eq=False)
class Track:
    """It never changes, so a doubtful update can be tried beside it and thrown away.

    Attributes:
        filters: an antenna each; the middle tap is at the cursor's position.
        dc: an antenna, in input units, from `dc_count` samples.
        feedback: taps of decision feedback.
    """

    layout: Layout
    sizes: Sizes
    filters: tuple[ChannelFilter, ...]
    noise: NoiseSpectrum | None
    dc: np.ndarray
    dc_count: float = 0.0
    feedback: int = 0

    @classmethod
    def blank(cls, layout: Layout, sizes: Sizes, dc: np.ndarray, feedback: int) -> "Track":
        """For samples of about unit power."""
        prior = path_prior(sizes.channel, layout.link.delay_spread, layout.link.rolloff)
        filters = tuple(ChannelFilter.unknown(prior, 2.0) for _ in dc)
        return cls(layout, sizes, filters, None, dc, feedback=feedback)

    @cached_property
    def taps(self) -> np.ndarray:
        return np.array([each.taps for each in self.filters])

    @property
    def energy(self) -> float:
        return float(np.vdot(self.taps, self.taps).real)

    def change_over(self, symbols: float, sinr: float) -> float:
        """How much the channel moves in that time, in units of the output's noise."""
        moved = sum(each.speed for each in self.filters) * symbols**2 / self.energy
        return moved * min(sinr, _BEST_SINR)

    def learnt(self, probe: Probe, elapsed: float, shift: int = 0) -> "Track":
        """Updated from a probe's decisions, for sampling `shift` samples later than it did."""
        layout = self.layout
        error = decisions.decision_error(layout, probe.symbols, probe.slot)
        variance = decisions.noise_variance(layout, error)
        symbols, doubt = decisions.expected_symbols(layout, probe.symbols, probe.slot, variance)
        sent, start = layout.sent(symbols, probe.slot)
        length = self.taps.shape[1]
        fit = Regression(probe.samples, sent, 2, length, 2 * start + shift - length // 2, doubt)
        if fit.count < length + 16:
            return self

        whitener = self.noise.whitener() if self.noise else np.ones(1)
        normal, gradients, noises = fit.normal_equations(self.taps, whitener)
        filters = tuple(
            each.corrected(normal / noise, gradient / noise, elapsed)
            for each, gradient, noise in zip(self.filters, gradients, noises, strict=True)
        )
        residual = fit.residual(np.array([each.taps for each in filters]))

        carrier = probe.carrier[fit.rows]
        offset = residual @ carrier.conj() / np.vdot(carrier, carrier)
        dc_count = min(self.dc_count, _DC_MEMORY * self.sizes.longest_probe)
        chance = np.mean(abs(residual) ** 2, 1) / np.vdot(carrier, carrier).real
        if np.any(abs(offset) ** 2 > 12 * chance):
            dc_count = min(dc_count, fit.count)
        offset *= fit.count / (fit.count + dc_count)
        noise = NoiseSpectrum.measure(residual - offset[:, None] * carrier, self._taps_an_antenna)
        return replace(
            self,
            filters=filters,
            noise=self.noise.merged(noise) if self.noise else noise,
            dc=self.dc + offset,
            dc_count=dc_count + fit.count,
        )

    def doubted(self) -> "Track":
        """The same guesses, with no confidence in them."""
        filters = tuple(
            replace(each, covariance=each.prior * np.vdot(each.taps, each.taps).real)
            for each in self.filters
        )
        noise = self.noise and NoiseSpectrum(self.noise.correlation, min(self.noise.count, 256))
        return replace(self, filters=filters, noise=noise, dc_count=min(self.dc_count, 256))

    def moved_from(self, other: "Track", symbols: float) -> "Track":
        """Knowing its speed, from how the channel was so much earlier or later."""
        gain = np.vdot(other.taps, self.taps) / other.energy
        speeds = np.sum(abs(self.taps - gain * other.taps) ** 2, 1) / symbols**2
        pairs = zip(self.filters, speeds, strict=True)
        return replace(self, filters=tuple(replace(each, speed=speed) for each, speed in pairs))

    def reframed(self, shift: int, factor: complex) -> "Track":
        """For samples taken `shift` later and multiplied by `factor`."""
        filters = tuple(each.advanced(shift).scaled(factor) for each in self.filters)
        noise = self.noise and self.noise.scaled(abs(factor) ** 2)
        return replace(self, filters=filters, noise=noise)

    @cached_property
    def estimate(self) -> ChannelEstimate:
        assert self.noise is not None
        return ChannelEstimate(
            self.taps,
            sps=2,
            precursors=2 * self.sizes.channel,
            noise_variance=self.noise.power,
            noise_correlation=self.noise.model(self._taps_an_antenna, _LEAST_NOISE * self.energy),
        )

    @cached_property
    def equalizer(self) -> Equalizer:
        layout, sizes = self.layout, self.sizes
        # Feedback exposes what truncation leaves, which a linear equalizer's noise would hide.
        loss = _TRUNCATION_LOSS / (10 if self.feedback else 1)
        # A notch that moves during the ringing cannot be undone.
        is_still = self.change_over(sizes.longest_equalizer, _BEST_SINR) < _STILL
        utmost = sizes.longest_equalizer if is_still else 0
        plain = shortest_equalizer(self.estimate, sizes.equalizer, loss, utmost)
        if self._gains is None and not layout.repeat:
            return plain
        reach = plain.feedforward.shape[2] // 4
        return design_equalizer(
            self.estimate,
            2 * reach + layout.repeat,
            delay=sizes.channel + reach + layout.repeat - 1,
            gains=self._gains,
            repeat=layout.repeat,
        )

    def setting(self, chunk: int, error: float) -> native.Setting:
        """For the C++ demodulator, which should see a decision error of about `error`."""
        layout, equalizer = self.layout, self.equalizer
        pattern = layout.pattern
        if layout.hidden.any():
            pattern = layout.pattern_with(
                periodic_response(self.estimate, equalizer, layout.hidden)
            )
        setting = native.Setting(pattern, equalizer.feedforward, equalizer.lead, self.dc)
        tune_loops(setting, layout, chunk, error)
        if self.feedback:
            setting.predictor, setting.shrink, setting.rescale = error_predictor(
                self.estimate, equalizer, self.feedback, self._gains
            )
        return setting

    @property
    def _gains(self) -> np.ndarray | None:
        link = self.layout.link
        return link.sequence if link.scheme == "periodic" else None

    @property
    def _taps_an_antenna(self) -> int:
        return 2 * (2 * self.sizes.longest_equalizer + self.layout.repeat)


def tune_loops(setting: native.Setting, layout: Layout, chunk: int, error: float) -> None:
    setting.chunk = chunk
    setting.gate = min(0.6, max(8 * error, 0.04))
    variance = decisions.noise_variance(layout, error)
    # The wide loop adds only 0.05 dB of noise, but would slip where many decisions are wrong.
    setting.loop_step = 0.3 if variance < 1.05 * error else 0.15
    setting.gain_bias = decisions.gain_bias(layout, variance)
    if layout.mean_block:  # each symbol lost its own share of the mean
        setting.gain_bias -= 1 / layout.link.data_dependent
