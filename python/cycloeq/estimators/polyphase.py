"""Cyclic correlations as the correlations of a signal's rows at the symbol rate (`to_rows`)."""

from numbers import Integral

import numpy as np

from ..model.errors import InputError
from ..model.statistics import BlockAutocorrelation, CyclicCorrelation
from .checks import check_statistic
from .precomputed import precomputed

Correlation = CyclicCorrelation | BlockAutocorrelation

MAX_TAPS = 1024  # of all antennas together
PULSE_TAIL = 3  # symbols each side of the pulse's peak that the taps cover by default
_SAME_CYCLE = 1e-9


def within_order(rows: int, sps: int, order: int) -> np.ndarray:
    """Which entries of [row, symbol] a channel of that order has."""
    return sps * np.arange(order // sps + 1) + np.arange(rows)[:, None] % sps <= order


def upright(taps: np.ndarray) -> np.ndarray:
    """With the unknown phase chosen to make the largest tap positive."""
    largest = taps.flat[abs(taps).argmax()]
    return taps * (abs(largest) / largest) if largest else taps


def checked(statistic: Correlation, order: int, extra_lags: int = 0) -> CyclicCorrelation:
    """The statistic in cyclic form, if it can serve for a channel of that order."""
    if isinstance(statistic, BlockAutocorrelation):
        statistic = statistic.cyclic()
    if not isinstance(statistic, CyclicCorrelation) or statistic.conjugate:
        raise InputError("this method takes a plain CyclicCorrelation or a BlockAutocorrelation")
    antennas, _, _, lags = statistic.values.shape
    most = MAX_TAPS // antennas - 1
    if not isinstance(order, Integral) or not 0 <= order <= most:
        raise InputError(f"the order must be a whole number, 0 to {most}, not {order!r}")
    needed = order + extra_lags
    if lags <= needed:
        raise InputError(f"order {order} needs lags up to {needed}, but they end at {lags - 1}")
    if statistic.count < 2 * (needed + 1):
        raise InputError(
            f"{statistic.count} samples are too few for order {order}: "
            f"it takes at least {2 * (needed + 1)}"
        )
    check_statistic(statistic.values)
    return statistic


def find_cycles(wanted: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """Where each wanted cycle stands in `cycles`, whole turns apart or not; -1 if nowhere."""
    apart = np.asarray(wanted)[..., None] - cycles
    apart = abs(apart - np.rint(apart))
    return np.where(apart.min(-1) < _SAME_CYCLE, apart.argmin(-1), -1)


def aliases(cycles: np.ndarray, sps: int) -> np.ndarray:
    """[cycle, sps]: the cycles in turns a sample that make up each in turns a symbol."""
    return (np.asarray(cycles, float)[:, None] + np.arange(sps)) / sps


def row_correlations(
    statistic: CyclicCorrelation, sps: int, cycles: np.ndarray, delays: np.ndarray
) -> np.ndarray:
    """[cycle, i, v, t]: the mean of x[i, k + t] conj(x[v, k]) exp(-2 pi j cycle k) over k.

    Cycles are in turns a symbol. Lags that were not measured count as 0. In the conjugate form
    x[v, k] is not conjugated.
    """
    antennas, _, _, lags = statistic.values.shape
    cycles, measured = np.asarray(cycles, float), np.asarray(statistic.cycles, float)
    found, unfold, index, turn = _layout(
        measured, cycles, delays, antennas, lags, sps, statistic.conjugate
    )
    by_phase = (unfold @ statistic.values[:, :, found]).ravel()
    return (
        np.concatenate([by_phase, by_phase if statistic.conjugate else by_phase.conj()])[index]
        * turn
    )


@precomputed
def _layout(
    measured: np.ndarray,
    cycles: np.ndarray,
    delays: np.ndarray,
    antennas: int,
    lags: int,
    sps: int,
    conjugate: bool,
) -> tuple[np.ndarray, ...]:
    """A negative lag is read from the mirrored product at the negative cycle."""
    wanted = aliases(np.concatenate([cycles, cycles if conjugate else -cycles]), sps)
    found = find_cycles(wanted, measured)
    if found.min() < 0:
        missing = wanted[found < 0][0] % 1
        raise InputError(f"the statistic lacks the cycle {missing:.6g}, which this method reads")
    unfold = np.exp(2j * np.pi * wanted[:, None] * np.arange(sps)[:, None])

    shape = antennas, antennas, len(wanted), sps, lags
    forward, backward = np.split(np.moveaxis(np.arange(np.prod(shape)).reshape(shape), 2, 0), 2)
    antenna, phase = np.divmod(np.arange(antennas * sps)[:, None], sps)
    lag = sps * delays + phase[:, None] - phase
    size = np.minimum(abs(lag), lags - 1)
    later = forward[:, antenna[:, None], antenna, phase, size]
    earlier = backward[:, antenna, antenna[:, None], phase[:, None], size] + np.prod(shape)
    turn = np.exp(2j * np.pi * cycles[:, None, None, None] * delays * (lag < 0)) * (abs(lag) < lags)
    return found, unfold, np.where(lag >= 0, later, earlier), turn


def stationary_correlation(statistic: CyclicCorrelation, sps: int, reach: int) -> np.ndarray:
    """[i, v, t + reach]: `row_correlations` at cycle 0, for delays up to +-`reach`."""
    return row_correlations(statistic, sps, np.zeros(1), np.arange(-reach, reach + 1))[0]


def correlate_rows(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """[..., i, v, t + length - 1] = sum over j of first[..., i, j + t] conj(second[..., v, j])."""
    length = first.shape[-1]
    padded = np.zeros((*first.shape[:-1], 3 * length - 2), complex)
    padded[..., length - 1 : 2 * length - 1] = first
    shifted = padded[..., np.arange(length)[:, None] + np.arange(2 * length - 1)]
    return second.conj()[..., None, :, :] @ shifted
