"""Superimposed training: random four-path channels, QPSK, 150 symbols and a DC offset."""

from functools import partial

import numpy as np

from ..equalizers.design import design_equalizer
from ..equalizers.filtering import apply_equalizer
from ..estimators.measure import measure_cyclic_mean
from ..estimators.methods import estimate_channel
from ..model.channel import ChannelEstimate
from ..model.link import Link
from ..model.pulses import raised_cosine
from ..model.sequences import hidden_sequence
from .experiment import Plot, Result, Row, Trials, mean_db, mean_errors
from .signals import add_noise, encode, gaussian, propagate

TITLE = "Tugnait and Luo: superimposed training"

PERIOD, RATIO, ORDER_BOUND = 15, 0.585, 10
IMPULSE = Link("superimposed", sequence=np.sqrt(PERIOD * RATIO) * np.eye(PERIOD)[0])
M_SEQUENCE = Link("superimposed", sequence=hidden_sequence(PERIOD, RATIO))
DATA_DEPENDENT = Link("superimposed", sequence=M_SEQUENCE.sequence, data_dependent=10)

_LEVELS = (0, 10, 20)
_RECOMPUTED = {
    "impulse": (IMPULSE, (-4.0, -7.5, -7.8)),
    "m-sequence": (M_SEQUENCE, (-4.2, -7.6, -8.2)),
    "data-dependent": (DATA_DEPENDENT, (-6.3, -16.4, -26.3)),
}


def channel_error(trials: Trials) -> Result:
    runs, slack = trials.pick((2000, 0.5), (100, 1.0))
    curves = {
        name: [_error(trials, link, snr, 1, runs) for snr in _LEVELS]
        for name, (link, _) in _RECOMPUTED.items()
    }
    rows = [
        Row(f"{name}, {snr} dB", target, ours, slack)
        for name, (_, targets) in _RECOMPUTED.items()
        for snr, target, ours in zip(_LEVELS, targets, curves[name], strict=True)
    ]
    plot = Plot("Figure 1: 150 symbols", "SNR (dB)", "error (dB)", _LEVELS, curves)
    return Result("Examples 1 and 2: channel error", rows, [plot])


def dc_offset(trials: Trials) -> Result:
    """The rival, of Zhou, Viberg and McKelvey, reads each tap off the impulse's cyclic mean."""
    runs, slack = trials.pick((2000, 0.3), (100, 1.0))
    ratios = trials.pick((0, 0.03, 0.1, 0.3, 1, 3), (0, 1))

    def errors(ratio: float) -> tuple[float, float]:
        taps, samples = _record(trials, IMPULSE, 10, ratio)
        ours = estimate_channel(samples, IMPULSE, sps=1, order=ORDER_BOUND)
        mean = measure_cyclic_mean(samples, PERIOD).values[:, : ORDER_BOUND + 1]
        return ours.error(taps), ChannelEstimate(mean / np.sqrt(PERIOD * RATIO)).error(taps)

    ours, rival = np.transpose([mean_errors(trials, runs, partial(errors, r)) for r in ratios])
    without, strong = (_error(trials, M_SEQUENCE, 10, ratio, runs) for ratio in (0, 100))
    # Each of the rival's taps takes the whole offset, over the impulse's height.
    bias = (ORDER_BOUND + 1) * (1 + RATIO) / (PERIOD * RATIO)
    expected, found = mean_db(10 ** (rival[0] / 10) + bias), rival[ratios.index(1)]
    rows = [
        Row("20 dB over the signal, against none", without, strong, slack, source="bound"),
        Row("no offset: the rival against ours", ours[0], rival[0], 0, source="bound"),
        Row("offset at 0 dB: the rival", expected, found, slack, "dB", "within", "theory"),
        Row("offset at 0 dB: ours against it", found, ours[ratios.index(1)], 0, source="bound"),
    ]
    curves = {"ours": ours, "Zhou et al.": rival}
    plot = Plot(
        "Figure 1: a DC offset", "its power over the signal's", "error (dB)", ratios, curves
    )
    return Result("Figure 1: a DC offset, at 10 dB", rows, [plot])


def equalization(trials: Trials) -> Result:
    """10 taps and a delay of 5. The paper gives curves only; they improve with the record."""
    runs, levels = trials.pick((400, (0, 5, 10, 15, 20)), (60, (20,)))
    curves = {
        name: [
            np.mean([_bit_errors(trials, snr, count) for _ in trials.repeat(runs, runs)])
            for snr in levels
        ]
        for name, count in (("150 symbols", 150), ("300 symbols", 300), ("known channel", 0))
    }
    short, long, known = (100 * float(each[-1]) for each in curves.values())
    rows = [
        Row("300 symbols against 150", short, long, 0, "%", source="bound"),
        Row("known channel against 300 symbols", long, known, 0, "%", source="bound"),
    ]
    plot = Plot("Figure 2: MMSE equalizer", "SNR (dB)", "bit errors", levels, curves, log_y=True)
    return Result("Figure 2: bit errors at 20 dB", rows, [plot])


EXPERIMENTS = [channel_error, dc_offset, equalization]


def _channel(rng: np.random.Generator) -> np.ndarray:
    times = np.arange(8)[:, None] - 1 - rng.uniform(0, 4, 4)
    taps = (raised_cosine(times, 0.2) * (abs(times) <= 2)) @ gaussian(rng, 4)
    return taps / np.linalg.norm(taps)


def _noise(snr: float) -> float:
    return (1 + RATIO) * 10 ** (-snr / 10)


def _received(trials: Trials, sent: np.ndarray, taps: np.ndarray, snr: float) -> np.ndarray:
    """A cyclic prefix goes first, so that a data-dependent block stays without a mean."""
    clean = propagate(np.r_[sent[-PERIOD:], sent], taps)[:, PERIOD:]
    return add_noise(trials.rng, clean, _noise(snr))


def _record(
    trials: Trials, link: Link, snr: float, dc_ratio: float
) -> tuple[np.ndarray, np.ndarray]:
    """A channel, and 150 symbols through it."""
    taps = _channel(trials.rng)
    samples = _received(trials, encode(trials.rng, link, 150), taps, snr)
    return taps, samples + np.sqrt(dc_ratio * (1 + RATIO))


def _error(trials: Trials, link: Link, snr: float, dc_ratio: float, runs: int) -> float:
    def error() -> tuple[float]:
        taps, samples = _record(trials, link, snr, dc_ratio)
        return (estimate_channel(samples, link, sps=1, order=ORDER_BOUND).error(taps),)

    return mean_errors(trials, runs, error)[0]


def _bit_errors(trials: Trials, snr: float, count: int) -> float:
    """With the channel estimated from the first `count` symbols of 600, or with 0 known."""
    taps, sent = _channel(trials.rng), encode(trials.rng, M_SEQUENCE, 600)
    samples = _received(trials, sent, taps, snr)
    found = ChannelEstimate(taps, noise_variance=_noise(snr))
    if count:
        found = estimate_channel(samples[:, :count], M_SEQUENCE, sps=1, order=ORDER_BOUND)
    soft = apply_equalizer(samples, design_equalizer(found, 10, delay=5), M_SEQUENCE, found)
    data = sent - np.resize(np.asarray(M_SEQUENCE.sequence), len(sent))
    return float(np.mean((soft.view(np.float32) * data.view(float))[40:-40] < 0))
