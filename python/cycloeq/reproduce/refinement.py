"""How near the decision-directed stage comes to least squares on known symbols."""

from functools import partial

import numpy as np
from scipy import linalg

from ..equalizers.refinement import refine
from ..estimators.methods import estimate_channel
from ..model.channel import ChannelEstimate
from ..model.link import METHODS, Link
from .experiment import Plot, Result, Row, Trials, mean_errors
from .signals import add_noise, encode, gaussian, noise_variance_at, propagate

TITLE = "Decision-directed refinement"

SYMBOLS, SPAN = 1024, 4


def every_scheme(trials: Trials) -> Result:
    """QPSK through a new complex Gaussian channel in each run."""
    runs, levels = trials.pick((60, (15, 20, 30)), (6, (20,)))
    rows, plots = [], []
    for scheme in METHODS:
        link = Link(scheme)
        sps = 1 if link.period else 2  # with no period of its own, a link needs oversampling's
        first, refined, bound = np.transpose(
            [mean_errors(trials, runs, partial(errors, trials.rng, link, sps, x)) for x in levels]
        )
        rows += [
            Row(f"{scheme}, {snr} dB", bound[index], refined[index], 2, source="bound")
            for index, snr in enumerate(levels)
            if snr >= 20
        ]
        curves = {link.method(): first, "refined": refined, "known symbols": bound}
        plots.append(Plot(scheme, "SNR (dB)", "error (dB)", levels, curves))
    return Result(f"Channel error from {SYMBOLS} symbols, against known symbols", rows, plots)


EXPERIMENTS = [every_scheme]


def errors(
    rng: np.random.Generator, link: Link, sps: int, snr: float, antennas: int = 1
) -> tuple[float, float, float]:
    """Of the scheme's own estimate, of that refined, and of least squares on known symbols."""
    taps, sent = gaussian(rng, antennas, SPAN * sps), encode(rng, link, SYMBOLS)
    samples = add_noise(rng, propagate(sent, taps, sps), noise_variance_at(snr, taps, sps))
    first = estimate_channel(samples, link, sps=sps, order=SPAN * sps - 1)
    refined = refine(samples, first, link)
    matrix = linalg.toeplitz(np.kron(sent, np.eye(1, sps)[0]), np.zeros(SPAN * sps))
    fitted = np.linalg.solve(matrix.conj().T @ matrix, matrix.conj().T @ samples.T)
    known = ChannelEstimate(fitted.T, ambiguity=refined.ambiguity)
    return first.error(taps), refined.error(taps), known.error(taps)
