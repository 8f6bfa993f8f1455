"""Nonzero cycles in noise of unknown colour: modulation, oversampling and repetition."""

from functools import partial

import numpy as np

from ..estimators.cycle_lines import lines_of
from ..estimators.fractional.linear import estimate_subspace
from ..estimators.measure import measure_cyclic_correlation
from ..estimators.nonzero_cycles import estimate_nonzero_cycles
from ..model.constellations import constellation
from .experiment import Plot, Result, Row, Trials, mean_errors
from .signals import add_noise, noise_variance_at, propagate

TITLE = "Chevreuil et al.: nonzero cycles in unknown noise"

# Table 3's first channel, and Table 2's with a row for each polyphase component.
CHANNEL = np.array(
    [0.0766 - 0.0472j, 0.1727 + 0.2774j, -0.5916 + 0.2153j, -0.2405 + 0.6518j, -0.0645 - 0.0394j]
)
OVERSAMPLED = np.ravel(
    [
        [0.0415 + 0.0095j, 0.1499 - 0.0171j, 0.1794 - 0.0971j],
        [0.1393 - 0.2058j, 0.2099 - 0.2797j, 0.4252 - 0.2715j],
        [0.5407 - 0.1906j, 0.3819 - 0.0896j, 0.1096 - 0.0188j],
    ],
    order="F",
)
COLOUR = np.array([1, 0, 1, 0, 1])
CYCLE = 51 / 360
GAINS = np.array([1, 0.5]) / np.sqrt(1.25)  # at the frequencies 0 and CYCLE

_RECOMPUTED = {600: -14.5, 6000: -24.7, 60000: -33.4}
_BLOCK = 8


def modulation(trials: Trials) -> Result:
    runs, slack = trials.pick((400, 0.5), (40, 1.5))
    counts = list(_RECOMPUTED)[: trials.pick(3, 2)]
    errors = np.array([_modulated(trials, count, 10, COLOUR, runs) for count in counts])
    rows = [
        Row(f"{name}, {count} symbols", _RECOMPUTED[count], errors[i, j], slack)
        for j, name in enumerate(("factorization", "with the fit"))
        for i, count in enumerate(counts)
    ]
    few = trials.pick(60, 3)
    white = [_modulated(trials, count, 10, None, few)[1] for count in counts]
    curves = {
        "coloured, factorization": errors[:, 0],
        "coloured": errors[:, 1],
        "white": np.array(white),
    }
    levels = np.arange(0, 19, 3)
    by_snr = {
        name: [_modulated(trials, 600, snr, colour, few)[1] for snr in levels]
        for name, colour in (("coloured", COLOUR), ("white", None))
    }
    plots = [
        Plot("Figure 3: modulation at 10 dB", "symbols", "error (dB)", counts, curves, log_x=True),
        Plot("Figure 4: modulation, 600 symbols", "SNR (dB)", "error (dB)", levels, by_snr),
    ]
    return Result("Almost periodic gains, coloured noise at 10 dB", rows, plots)


def oversampling(trials: Trials) -> Result:
    """The paper's figures are lost; its claim is that only the nonzero cycles keep improving."""
    noise = noise_variance_at(9.2, OVERSAMPLED, 3)

    def errors(count: int) -> tuple[float, ...]:
        clean = propagate(_symbols(trials, count), OVERSAMPLED, 3)
        samples = add_noise(trials.rng, clean, noise, COLOUR)
        statistic = measure_cyclic_correlation(samples, np.arange(3) / 3, 8)
        estimates = estimate_subspace(statistic, 8), estimate_nonzero_cycles(statistic, 8, sps=3)
        return tuple(estimate.error(OVERSAMPLED) for estimate in estimates)

    counts = trials.pick((500, 1700, 5000, 17000, 50000), (1700, 17000))
    subspace, nonzero = np.transpose(
        [mean_errors(trials, trials.pick(100, 8), partial(errors, n)) for n in counts]
    )
    rows = [
        Row(
            f"nonzero cycles against subspace, {n} symbols",
            subspace[i],
            nonzero[i],
            0,
            source="bound",
        )
        for i, n in enumerate(counts)
        if n >= 1700
    ]
    curves = {"subspace, all cycles": subspace, "nonzero cycles": nonzero}
    plot = Plot("Figure 1: oversampling by 3", "symbols", "error (dB)", counts, curves, log_x=True)
    return Result("Oversampling, coloured noise at 9.2 dB", rows, [plot])


def repetition(trials: Trials) -> Result:
    """Not simulated in the paper. A consistent estimate gains 10 dB from ten times the symbols."""
    lines = lines_of(repeat=_BLOCK)

    def errors(count: int) -> tuple[float, ...]:
        sent = np.tile(_symbols(trials, count // 2).reshape(-1, _BLOCK), 2).ravel()
        jammer = np.exp(2j * np.pi * (0.11 * np.arange(count) + trials.rng.random()))
        samples = add_noise(trials.rng, propagate(sent, CHANNEL), 0.1, COLOUR) + jammer
        statistic = measure_cyclic_correlation(samples, lines.cycles, lines.max_lag(4))
        return (estimate_nonzero_cycles(statistic, 4, repeat=_BLOCK).error(CHANNEL),)

    runs, slack = trials.pick((400, 0.5), (40, 1.5))
    counts = (1600, 16000)
    found = [mean_errors(trials, runs, partial(errors, count))[0] for count in counts]
    row = Row(
        "gain from 1600 to 16000 symbols",
        10,
        found[0] - found[1],
        slack,
        "dB",
        "at least",
        "theory",
    )
    return Result("Repetition, with a jammer as strong as the signal", [row])


EXPERIMENTS = [modulation, oversampling, repetition]


def _symbols(trials: Trials, count: int) -> np.ndarray:
    return constellation("bpsk").draw(trials.rng, count)


def _modulated(
    trials: Trials, count: int, snr: float, colour: np.ndarray | None, runs: int
) -> list[float]:
    """The errors in dB of the factorization, and of the fit that follows it."""
    gains = GAINS[0] + GAINS[1] * np.exp(2j * np.pi * CYCLE * np.arange(count))

    def errors(count: int) -> tuple[float, ...]:
        clean = propagate(gains * _symbols(trials, count), CHANNEL)
        samples = add_noise(trials.rng, clean, noise_variance_at(snr, CHANNEL), colour)
        statistic = measure_cyclic_correlation(samples, np.array([CYCLE, -CYCLE]), 4)
        return tuple(
            estimate_nonzero_cycles(
                statistic, 4, gains=GAINS, frequencies=np.array([0, CYCLE]), match=match
            ).error(CHANNEL)
            for match in (False, True)
        )

    return mean_errors(trials, runs, partial(errors, count))
