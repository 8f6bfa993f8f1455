"""Chevreuil et al.: the channel from nonzero cycles alone, whatever the noise's spectrum."""

from typing import Any

import numpy as np

from ..model.channel import ChannelEstimate
from ..model.errors import InputError, UnidentifiableError
from ..model.rows import to_taps
from ..model.statistics import CyclicCorrelation
from .checks import check_size
from .cycle_fit import CycleFit
from .cycle_lines import Lines, lines_of
from .factorization import factorize
from .polyphase import Correlation, checked, find_cycles, row_correlations, upright, within_order
from .precomputed import precomputed
from .residual_noise import unexplained_noise

_LEAST_EXPLAINED = 0.3
_WORST_ERROR = 0.08


def estimate_nonzero_cycles(
    statistic: Correlation,
    order: int,
    *,
    sps: int = 1,
    gains: np.ndarray | None = None,
    frequencies: np.ndarray | None = None,
    repeat: int = 0,
    match: bool = True,
) -> ChannelEstimate:
    """Factorizes the cyclic spectra at every nonzero cycle that signal and statistic share.

    Stationary noise and jammers have no such cycles, so they leave no bias. The cycles come from
    `gains`, from `repeat`, or else from oversampling by `sps` alone. If the statistic holds
    cycle 0 too, what the channel does not explain there is returned as the noise.

    If what is sent has the cyclic spectrum V at cycle c, what is received has

        S(f) = H(f) conj(H(f - c)) V(f)

    Chevreuil et al.: the factorization is Section 2, and the three sources of cycles are Sections
    3.1 to 3.3.

    Args:
        statistic: lags to `order`, and `repeat` symbols further. Each cycle needs its negative.
        gains: one period of the gains on the symbols; or, with `frequencies` in turns a symbol,
            the almost periodic gain sum(gains * exp(2 pi j frequencies k)).
        repeat: the length of the blocks that are sent twice.
        match: go on from the factorization to the least-squares fit of the same cycles.

    Example:
        >>> data = cycloeq.Link().alphabet.draw(np.random.default_rng(0), 40_000)
        >>> n, cycle = np.arange(40_000), 51 / 360
        >>> sent = data * (1 + 0.5 * np.exp(2j * np.pi * cycle * n))
        >>> samples = np.convolve(sent, [1, 0.5j, -0.3])[:40_000] + np.exp(2j * n)  # with a jammer
        >>> statistic = cycloeq.measure_cyclic_correlation(samples, [cycle, -cycle], max_lag=2)
        >>> estimate = cycloeq.estimate_nonzero_cycles(
        ...     statistic, order=2, gains=[1, 0.5], frequencies=[0, cycle]
        ... )
        >>> abs(estimate.taps).round(1)
        array([[1. , 0.5, 0.3]])
    """
    statistic = checked(statistic, order)
    antennas = len(statistic.values)
    lines, structure, free = _plan(
        np.asarray(statistic.cycles, float),
        antennas,
        order,
        sps,
        *map(_row, (gains, frequencies)),
        repeat,
    )
    if lines.delay:
        checked(statistic, order, lines.max_lag(0))
    degree = free.shape[1] - 1
    observed = _observed(statistic, lines, degree)
    size = np.linalg.norm(observed)
    if not size:
        raise UnidentifiableError("the signal has nothing at its nonzero cycles; check the link")
    observed /= size

    fit = CycleFit(observed, structure, free)
    if match and lines.induced and len(structure) > degree:
        # With a cycle for each tap there is one minimum, and this start is the quicker.
        rows, explained = fit.descended(fit.dominant())
    else:
        laurent = observed.conj().transpose(0, 2, 1, 3)[..., ::-1]
        rows = factorize(laurent, structure, free, _window(len(structure) * len(free), degree))
        rows, explained = fit.best(rows) if match else fit.scaled(rows)

    taps = upright(to_taps(rows, lines.step, order)) * np.sqrt(size)
    error = _rough_error(statistic, lines, taps)
    noise = unexplained_noise(statistic, taps, lines.power / lines.step, error)
    return ChannelEstimate(
        taps,
        sps,
        noise_variance=float(noise[..., 0].trace().real / antennas),
        noise_correlation=noise if noise.shape[2] > 1 else None,
        ambiguity="phase",
        trusted=bool(explained > _LEAST_EXPLAINED and error < _WORST_ERROR),
        method="nonzero-cycles",
        details={"cycles": len(lines.cycles), "explained": explained},
    )


def _row(values: np.ndarray | None) -> np.ndarray | None:
    if values is not None and (np.ndim(values) != 1 or np.asarray(values).dtype.kind not in "iufc"):
        raise InputError("gains and frequencies must each be one row of numbers")
    return None if values is None else np.asarray(values)


@precomputed
def _plan(
    measured: np.ndarray, antennas: int, order: int, *link: Any
) -> tuple[Lines, np.ndarray, np.ndarray]:
    """The lines to use, the structure they give the factor, and the taps that are unknown."""
    lines = lines_of(*link).among(measured)
    lines.require_identifiable(antennas, order)
    free = within_order(antennas * lines.step, lines.step, order)
    check_size(free.size, max(3 * len(lines.cycles) * len(free), free.shape[1] ** 2))
    turns = np.exp(2j * np.pi * lines.cycles[:, None] * np.arange(free.shape[1]))
    return lines, lines.strengths.conj()[:, None] * turns, free


def _observed(statistic: CyclicCorrelation, lines: Lines, degree: int) -> np.ndarray:
    """[cycle, i, v, t + degree], to equal strength * sum h[i, j + t] conj(h[v, j]) turn^-j."""
    delays = np.arange(-degree, degree + 1)
    if not lines.delay:
        return row_correlations(statistic, lines.step, lines.cycles, delays)
    # Repetition puts a copy at plus and at minus the block length, with opposite signs.
    delays = np.r_[delays + lines.delay, delays - lines.delay]
    late, early = np.split(row_correlations(statistic, lines.step, lines.cycles, delays), 2, -1)
    return (late - early) / 2


def _rough_error(statistic: CyclicCorrelation, lines: Lines, taps: np.ndarray) -> float:
    """The relative error, were the signal white and the cycles free of overlap."""
    energy, strength = np.vdot(taps, taps).real, np.vdot(lines.strengths, lines.strengths).real
    power = lines.power * energy / lines.step
    if (zero := find_cycles(np.zeros(1), statistic.cycles)[0]) >= 0:
        power = statistic.values[:, :, zero, 0].trace().real
    # Repetition shows each product twice; gains make the signal's own fluctuation larger.
    scatter = 0.5 if lines.delay else 1 + strength / lines.power**2
    spread = taps.shape[1] * lines.step**2 * power**2 * scatter / (statistic.count * strength)
    return float(spread / max(energy**2, spread))


def _window(entries: int, degree: int) -> int:
    """Twice the shifts that it takes to fix a channel: noise then costs about 1 dB less."""
    return 2 * -(-degree // (entries - 1)) + 1
