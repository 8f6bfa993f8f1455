"""Nonzero cycles in noise of unknown colour: modulation, oversampling and repetition."""

from functools import partial

import numpy as np

from ..estimators.cycle_lines import lines_of
from ..estimators.fractional.linear import estimate_subspace
from ..estimators.measure import measure_cyclic_correlation
from ..estimators.nonzero_cycles import estimate_nonzero_cycles
from ..model.constellations import constellation
from .experiment import Plot, Result, Row, Trials, mean_db, mean_errors
from .signals import add_noise, noise_variance_at, propagate

TITLE = "Chevreuil et al.: nonzero cycles in unknown noise"

_TABLE_3 = """
     0.0766-0.0472j   0.1727+0.2774j  -0.5916+0.2153j  -0.2405+0.6518j  -0.0645-0.0394j
    -0.0300+0.0204j   0.1597-0.0300j   0.4166+0.7988j  -0.1903+0.3093j  -0.1673+0.0215j
     0.4175-0.1257j   0.1802+0.3764j  -0.6259+0.3107j  -0.3777+0.0284j   0.0128+0.0591j
     0.8130+0.0577j  -0.2574-0.1393j  -0.0456-0.2748j   0.0356+0.3854j  -0.0951-0.1151j
    -0.0402+0.0787j   0.2298-0.1537j   0.2845-0.0574j  -0.4862+0.7622j   0.0265-0.1149j
     0.2502+0.0668j   0.8357+0.4010j  -0.1944+0.0851j  -0.1363+0.0901j   0.0324-0.0279j
     0.3149-0.0940j  -0.1115-0.1508j   0.1901-0.8604j  -0.0521-0.2384j  -0.0681+0.1261j
    -0.0383-0.0137j   0.4540+0.0190j   0.1122-0.6541j   0.3695-0.4206j  -0.1635+0.1052j
     0.1348-0.1371j   0.6038-0.0735j  -0.5815+0.0650j  -0.4808-0.0372j   0.1239+0.0512j
    -0.0251-0.0294j   0.5445+0.4687j   0.1939+0.4547j  -0.4566+0.1545j   0.0738+0.0024j
"""
CHANNELS = np.array([complex(tap) for tap in _TABLE_3.split()]).reshape(10, 5)
CHANNEL = CHANNELS[0]
# Table 2, with a row for each polyphase component.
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
    errors = np.array([_modulated(trials, count, 10, COLOUR, runs, CHANNEL) for count in counts])
    rows = [
        Row(f"{name}, {count} symbols", _RECOMPUTED[count], errors[i, j], slack)
        for j, name in enumerate(("factorization", "with the fit"))
        for i, count in enumerate(counts)
    ]
    return Result("Almost periodic gains: Table 3's first channel, coloured noise at 10 dB", rows)


def ten_channels(trials: Trials) -> Result:
    """The paper's curves are lost; its claim is that the noise's colour leaves no bias."""
    runs, slack = trials.pick((30, 1.0), (3, 3.0))
    colours = {"white": None, "coloured": COLOUR}

    def error(count: int, snr: float, colour: np.ndarray | None) -> float:
        each = [_modulated(trials, count, snr, colour, runs, taps)[1] for taps in CHANNELS]
        return mean_db(10 ** (np.array(each) / 10))

    counts = trials.pick((600, 2000, 6000, 20000, 60000), (2000, 20000))
    levels = trials.pick(range(0, 19, 3), (9,))
    by_count = {name: [error(n, 10, each) for n in counts] for name, each in colours.items()}
    by_snr = {name: [error(600, snr, each) for snr in levels] for name, each in colours.items()}
    rows = []
    for name, errors in by_count.items():
        gain = errors[counts.index(2000)] - errors[counts.index(20000)]
        label = f"{name}: gain from 2000 to 20000 symbols"
        rows.append(Row(label, 10, gain, slack, "dB", "at least", "theory"))
    white, coloured = (errors[counts.index(20000)] for errors in by_count.values())
    rows.append(
        Row("coloured against white, 20000 symbols", white, coloured, slack, source="bound")
    )
    plots = [
        Plot("Figure 3: modulation, 10 dB", "symbols", "error (dB)", counts, by_count, log_x=True),
        Plot("Figure 4: modulation, 600 symbols", "SNR (dB)", "error (dB)", levels, by_snr),
    ]
    return Result("Figures 3 and 4: the mean over Table 3's ten channels, at 10 dB", rows, plots)


def oversampling(trials: Trials) -> Result:
    """The paper's figures are lost; its claim is that only the nonzero cycles keep improving."""
    counts = trials.pick((500, 1700, 5000, 17000, 50000), (1700, 17000))
    subspace, nonzero = np.transpose(
        [
            mean_errors(trials, trials.pick(100, 8), partial(_oversampled, trials, n, 9.2))
            for n in counts
        ]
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


def oversampling_by_snr(trials: Trials) -> Result:
    """The paper's claim is that leaving out cycle 0 gains less as the SNR rises."""
    runs, levels = trials.pick((200, range(4, 17, 2)), (20, (4, 16)))
    subspace, nonzero = np.transpose(
        [mean_errors(trials, runs, partial(_oversampled, trials, 1000, snr)) for snr in levels]
    )
    gains = subspace - nonzero
    rows = [
        Row("nonzero cycles against subspace, 4 dB", subspace[0], nonzero[0], 0, source="bound"),
        Row("that gain at 16 dB, against at 4 dB", gains[0], gains[-1], 0, source="bound"),
    ]
    curves = {"subspace, all cycles": subspace, "nonzero cycles": nonzero}
    plot = Plot("Figure 2: oversampling, 1000 symbols", "SNR (dB)", "error (dB)", levels, curves)
    return Result("Figure 2: oversampling, 1000 symbols in coloured noise", rows, [plot])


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


EXPERIMENTS = [modulation, ten_channels, oversampling, oversampling_by_snr, repetition]


def _symbols(trials: Trials, count: int) -> np.ndarray:
    return constellation("bpsk").draw(trials.rng, count)


def _oversampled(trials: Trials, count: int, snr: float) -> tuple[float, ...]:
    """The errors of the subspace method, and of nonzero cycles."""
    clean = propagate(_symbols(trials, count), OVERSAMPLED, 3)
    samples = add_noise(trials.rng, clean, noise_variance_at(snr, OVERSAMPLED, 3), COLOUR)
    statistic = measure_cyclic_correlation(samples, np.arange(3) / 3, 8)
    estimates = estimate_subspace(statistic, 8), estimate_nonzero_cycles(statistic, 8, sps=3)
    return tuple(estimate.error(OVERSAMPLED) for estimate in estimates)


def _modulated(
    trials: Trials, count: int, snr: float, colour: np.ndarray | None, runs: int, taps: np.ndarray
) -> list[float]:
    """The errors in dB of the factorization, and of the fit that follows it."""
    gains = GAINS[0] + GAINS[1] * np.exp(2j * np.pi * CYCLE * np.arange(count))

    def errors(count: int) -> tuple[float, ...]:
        clean = propagate(gains * _symbols(trials, count), taps)
        samples = add_noise(trials.rng, clean, noise_variance_at(snr, taps), colour)
        statistic = measure_cyclic_correlation(samples, np.array([CYCLE, -CYCLE]), 4)
        return tuple(
            estimate_nonzero_cycles(
                statistic, 4, gains=GAINS, frequencies=np.array([0, CYCLE]), match=match
            ).error(taps)
            for match in (False, True)
        )

    return mean_errors(trials, runs, partial(errors, count))
