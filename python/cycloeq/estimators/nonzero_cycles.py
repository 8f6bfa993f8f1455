"""Chevreuil et al.: the channel from nonzero cycles alone, whatever the noise's spectrum."""

import numpy as np
from scipy.linalg import lapack

from ..channel import ChannelEstimate
from ..errors import UnidentifiableError
from ..statistics import CyclicCorrelation
from .cycle_lines import Lines, lines_of
from .factorization import extreme_vector, factorize
from .polyphase import (
    Correlation,
    checked,
    correlate_rows,
    find_cycles,
    row_correlations,
    to_taps,
    upright,
    within_order,
)

_MAX_STEPS = 200
_SETTLED = 1e-7  # squared change, of the channel's energy
_LEAST_EXPLAINED = 0.5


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

    Args:
        statistic: lags to `order`, and `repeat` symbols further. Each cycle needs its negative.
        gains: one period of the gains on the symbols; or, with `frequencies` in turns a symbol,
            the almost periodic gain sum(gains * exp(2 pi j frequencies k)).
        repeat: the length of the blocks that are sent twice.
        match: go on from the factorization to the least-squares fit of the same cycles.
    """
    lines = lines_of(sps, gains, frequencies, repeat)
    statistic = checked(statistic, order, lines.max_lag(0))
    lines = lines.among(statistic.cycles)
    antennas, degree = len(statistic.values), order // lines.step
    lines.require_identifiable(antennas, order)

    observed = _observed(statistic, lines, degree)
    size = np.linalg.norm(observed)
    if not size:
        raise UnidentifiableError("the signal has nothing at its nonzero cycles; check the link")
    observed /= size
    free = within_order(antennas * lines.step, lines.step, order)
    turns = np.exp(2j * np.pi * lines.cycles[:, None] * np.arange(degree + 1))
    structure = lines.strengths.conj()[:, None] * turns
    laurent = observed.conj().transpose(0, 2, 1, 3)[..., ::-1]
    fit = _Fit(observed, structure, free)
    rows = factorize(laurent, structure, free, _window(len(structure) * len(free), degree))
    rows, explained = fit.best(rows) if match else fit.scaled(rows)

    taps = upright(to_taps(rows, lines.step, order)) * np.sqrt(size)
    noise = _noise_correlation(statistic, taps, lines.power / lines.step)
    return ChannelEstimate(
        taps,
        sps,
        noise_variance=0.0 if noise is None else float(noise[..., 0].trace().real / antennas),
        noise_correlation=noise,
        ambiguity="phase",
        trusted=bool(explained > _LEAST_EXPLAINED),
        method="nonzero-cycles",
        details={"cycles": len(lines.cycles), "explained": explained},
    )


def _observed(statistic: CyclicCorrelation, lines: Lines, degree: int) -> np.ndarray:
    """[cycle, i, v, t + degree], to equal strength * sum h[i, j + t] conj(h[v, j]) turn^-j."""
    delays = np.arange(-degree, degree + 1)
    if not lines.delay:
        return row_correlations(statistic, lines.step, lines.cycles, delays)
    # Repetition puts a copy at plus and at minus the block length, with opposite signs.
    delays = np.r_[delays + lines.delay, delays - lines.delay]
    late, early = np.split(row_correlations(statistic, lines.step, lines.cycles, delays), 2, -1)
    return (late - early) / 2


def _window(entries: int, degree: int) -> int:
    """The paper's degree + 1 shifts for two entries; more entries fix the channel with fewer."""
    return min(degree, 2 * -(-degree // (entries - 1))) + 1


class _Fit:
    """Least squares between the observed cycles, of norm 1, and those of a channel."""

    def __init__(self, observed: np.ndarray, structure: np.ndarray, free: np.ndarray) -> None:
        rows, length = free.shape
        tap = np.arange(length)
        self._free, self._lag = free, tap[:, None] - tap + length - 1
        products = np.tensordot(observed, structure, (0, 0))[:, :, self._lag, tap]
        self._products = products.transpose(0, 2, 1, 3).reshape(rows * length, -1)
        self._overlap = structure.T @ structure.conj()

    def scaled(self, rows: np.ndarray) -> tuple[np.ndarray, float]:
        """The channel at its best size, and the share of the observed energy it explains."""
        along = abs(np.vdot(rows, self._products @ rows.ravel()).real)
        energy = np.vdot(rows, rows @ self._gram(rows).T).real
        return rows * np.sqrt(along / energy), float(along**2 / energy)

    def best(self, start: np.ndarray) -> tuple[np.ndarray, float]:
        """Descends from the start, or from the products' dominant vector if that fits better."""
        dominant = extreme_vector(self._products, self._free, largest=True)[1]
        rows, _ = max(self.scaled(start), self.scaled(dominant), key=lambda fit: fit[1])
        for _ in range(_MAX_STEPS):
            gram = self._gram(rows)
            slope = (self._products @ rows.ravel()).reshape(rows.shape) - rows @ gram.T
            *_, step, failed = lapack.zposv(gram, (slope * self._free).T)
            if failed:
                break
            # The model is quadratic, so half the step of either factor is the step of both.
            step = step.T * self._free / 2
            rows = rows + step
            if np.vdot(step, step).real < _SETTLED * np.vdot(rows, rows).real:
                break
        return self.scaled(rows)

    def _gram(self, rows: np.ndarray) -> np.ndarray:
        """The normal matrix for one factor of the model, with the other held at `rows`."""
        correlation = sum(np.correlate(row, row, "full") for row in rows)
        return self._overlap * np.asarray(correlation)[self._lag]


def _noise_correlation(
    statistic: CyclicCorrelation, taps: np.ndarray, sent_power: float
) -> np.ndarray | None:
    """Cycle 0 less the signal, made a valid correlation that no equalizer design can exploit."""
    zero = find_cycles(np.zeros(1), statistic.cycles)[0]
    if zero < 0:
        return None
    lags = taps.shape[1]
    total = statistic.values[:, :, zero, :lags]
    taper = 1 - np.arange(lags) / lags
    left = (total - sent_power * correlate_rows(taps, taps)[..., lags - 1 :]) * taper
    left[..., 0] /= 2
    one_sided = np.moveaxis(np.fft.fft(left, 4 * lags), -1, 0)
    lowest = np.linalg.eigvalsh(one_sided + one_sided.conj().swapaxes(1, 2)).min()
    left[..., 0] *= 2
    floor = total[..., 0].trace().real / len(taps) / np.sqrt(statistic.count)
    left[..., 0] += max(floor - lowest, 0) * np.eye(len(taps))
    return left
