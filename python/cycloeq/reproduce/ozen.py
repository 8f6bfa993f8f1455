"""Periodic training: the ATSC field sync through Table I's channel at 28 dB, with no pilot."""

from typing import Any

import numpy as np

from ..atsc.vsb import TRAINING
from ..estimators import training
from ..estimators.cfar import threshold_taps
from ..model.channel import ChannelEstimate
from ..model.pulses import raised_cosine, root_raised_cosine
from ..model.statistics import TrainingFrames
from .experiment import Plot, Result, Row, Trials, mean_db
from .signals import add_noise

TITLE = "Özen et al.: BLUE from periodic training"

DELAYS = np.array([-0.957, 0, 3.551, 15.25, 24.032, 29.165, 221.2345, 332.981])
GAINS = np.array([0.7263, 1, 0.6457, 0.9848, 0.7456, 0.8616, 0.615, 0.49])
TAPS, PRECURSORS, TAIL = 455, 61, 60
ROLLOFF, SNR_DB = 0.1152, 28

_LEVELS = np.arange(-7, 8, 2)
_DATA_POWER = np.mean(_LEVELS**2)
_RECOMPUTED = {
    "correlation": (-4.5, 0.5),
    "least squares": (-8.2, 0.5),
    "a-BLUE": (-14.9, 0.5),
    "BLUE, 1 iteration": (-22.4, 1.5),
    "BLUE, 3 iterations": (-24.0, 1.5),
    "true covariance": (-26.3, 0.5),
}


def _pulse(times: np.ndarray) -> np.ndarray:
    """Both filters together: a raised cosine over half of the band."""
    return raised_cosine(times / 2, ROLLOFF) * 1j**times * (abs(times) <= TAIL)


_PATHS = GAINS * np.exp(-2j * np.pi * 50 * DELAYS)
_TIMES = np.arange(-TAIL, TAIL + 1.0)
_MATCHED = root_raised_cosine(_TIMES / 2, ROLLOFF) * 1j**_TIMES
CHANNEL = _pulse(np.arange(TAPS)[:, None] - PRECURSORS - DELAYS) @ _PATHS


def estimators(trials: Trials) -> Result:
    runs = [_estimates(_frame(trials.rng)) for _ in trials.repeat(60, 6)]
    rows = []
    for index, (name, (target, slack)) in enumerate(_RECOMPUTED.items()):
        error = mean_db([run[index].error(CHANNEL) for run in runs])
        rows.append(Row(name, target, error, trials.pick(slack, 1.5)))
    lags = np.arange(TAPS) - PRECURSORS
    plots = [
        Plot(f"Figure 1: {name}", "lag", "real part", lags, _beside_truth(found))
        for name, found in zip(_RECOMPUTED, runs[0], strict=True)
    ]
    return Result("Figure 1: channel error over 455 taps", rows, plots)


def false_alarms(trials: Trials) -> Result:
    """The pulse tails that the threshold drops count as noise, so here the rate is a bound."""
    empty, rate = CHANNEL == 0, 0.01
    kept = [
        threshold_taps(_blue(_frame(trials.rng)), rate).taps[0, empty] != 0
        for _ in trials.repeat(40, 4)
    ]
    row = Row("empty taps kept", 100 * rate, 100 * float(np.mean(kept)), 0, "%", source="theory")
    return Result("CFAR thresholding of the iterative BLUE", [row])


def thresholds(trials: Trials) -> Result:
    """Why `estimate_blue` chooses taps at a rate of 1e-2, where the paper has 1e-5."""
    rates = trials.pick((1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1), (1e-5, 1e-2))
    frames = [_frame(trials.rng) for _ in range(trials.pick(24, 3))]

    def error(iterations: int, rate: float) -> float:
        options = {"iterations": iterations, "false_alarm": rate}
        each = trials.repeat(len(frames), len(frames))
        return mean_db([_blue(frames[index], **options).error(CHANNEL) for index in each])

    curves = {f"iteration {count}": [error(count, rate) for rate in rates] for count in (1, 3)}
    rows = [
        Row(f"{name}: 1e-2 against 1e-5", errors[0], errors[rates.index(1e-2)], 0, source="bound")
        for name, errors in curves.items()
    ]
    plot = Plot("The threshold", "false-alarm rate", "error (dB)", rates, curves, log_x=True)
    return Result("The false-alarm rate within the iterative BLUE", rows, [plot])


EXPERIMENTS = [estimators, false_alarms, thresholds]


def _beside_truth(found: ChannelEstimate) -> dict[str, np.ndarray]:
    return {"estimate": found.taps[0].real, "channel": CHANNEL.real}


def _frame(rng: np.random.Generator) -> TrainingFrames:
    before, after = rng.choice(_LEVELS, (2, TAPS - 1))
    clean = np.convolve(np.r_[before, TRAINING[0], after], CHANNEL, "valid")
    power = _DATA_POWER * (_PATHS.conj() @ _pulse(DELAYS[:, None] - DELAYS) @ _PATHS).real
    samples = add_noise(rng, clean[None], power * 10 ** (-SNR_DB / 10), _MATCHED)
    return TrainingFrames(samples[None], PRECURSORS)


_KNOWN: dict[str, Any] = {
    "training": TRAINING[0],
    "order": TAPS - 1,
    "data_power": _DATA_POWER,
    "noise_colour": _pulse(_TIMES[TAIL:]),
}


def _blue(frame: TrainingFrames, **options: Any) -> ChannelEstimate:
    return training.estimate_blue(frame, **_KNOWN, pulse=_pulse(_TIMES), **options)


def _estimates(frame: TrainingFrames) -> list[ChannelEstimate]:
    """In the order of the table."""
    return [
        training.estimate_correlation(frame, **_KNOWN),
        training.estimate_least_squares(frame, **_KNOWN),
        training.estimate_approximate_blue(frame, **_KNOWN, pulse=_pulse(_TIMES)),
        _blue(frame, iterations=1),
        _blue(frame, iterations=3),
        _blue(frame, iterations=1, start=ChannelEstimate(CHANNEL)),
    ]
