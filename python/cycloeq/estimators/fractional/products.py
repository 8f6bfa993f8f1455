"""The distinct lag products of an oversampled signal as real numbers, and their model."""

from functools import lru_cache

import numpy as np

from ...model.errors import InputError

MAX_TAPS = 160  # of all antennas together
MAX_PRODUCTS = 1024


class LagProducts:
    """The means of y[a, n + lag] conj(y[b, n]) at each phase of n, for lags up to `max_lag`.

    They are the cyclic correlations under a unitary map. Product i is that of the rows
    `later[i]` and `earlier[i]`, `delay[i]` symbols apart. As real numbers, all the real parts
    come first, then the imaginary parts that are not always 0.
    """

    def __init__(self, antennas: int, sps: int, order: int, max_lag: int, real: bool) -> None:
        self.antennas, self.sps, self.order, self.real = antennas, sps, order, real
        a, b, phase, lag = np.indices((antennas, antennas, sps, max_lag + 1)).reshape(4, -1)
        distinct = (lag > 0) | (a >= b)
        a, b, phase, lag = a[distinct], b[distinct], phase[distinct], lag[distinct]
        self.delay, later_phase = np.divmod(phase + lag, sps)
        self.later, self.earlier = a * sps + later_phase, b * sps + phase
        self.reach = int(self.delay.max())
        is_power = (lag == 0) & (a == b)
        self.complex = np.flatnonzero(~is_power & (not real))
        self.size = len(lag) + len(self.complex)
        self.noise = self.split(is_power + 0j)

        # Which tap multiplies each tap in each product; the index past the last stands for none.
        antenna, tap = np.divmod(np.arange(antennas * (order + 1)), order + 1)
        a, b, phase, lag = a[:, None], b[:, None], phase[:, None], lag[:, None]
        is_later = (antenna == a) & (tap >= lag) & ((tap - lag) % sps == phase)
        is_earlier = (antenna == b) & (tap + lag <= order) & (tap % sps == phase)
        self._with_later = np.where(is_later, b * (order + 1) + tap - lag, len(tap))
        self._with_earlier = np.where(is_earlier, a * (order + 1) + tap + lag, len(tap))

    def split(self, values: np.ndarray) -> np.ndarray:
        """Complex products, along the first axis, as real numbers."""
        return np.concatenate([values.real, values.imag[self.complex]])

    def pick(self, correlation: np.ndarray) -> np.ndarray:
        """From a correlation of rows, [i, v, t + reach], that reaches far enough."""
        centre = correlation.shape[2] // 2
        return self.split(correlation[self.later, self.earlier, self.delay + centre])

    def model(self, taps: np.ndarray) -> np.ndarray:
        """[product, channel] without noise, for channels [channel, antenna and tap]."""
        partners = _with_zero(taps).conj()[:, self._with_later]
        return self.split((partners @ taps[..., None])[..., 0].T)

    def slopes(self, taps: np.ndarray, basis: np.ndarray) -> np.ndarray:
        """[product, channel, direction]: the model's derivatives along the columns of `basis`."""
        padded = _with_zero(taps)
        partners = padded.conj()[:, self._with_later], padded[:, self._with_earlier]
        both = np.concatenate(partners, -1).reshape(-1, 2 * len(basis))
        slopes = both @ np.vstack([basis, basis.conj()])
        return self.split(slopes.reshape(len(taps), -1, basis.shape[1]).swapaxes(0, 1))


lag_products = lru_cache(maxsize=4)(LagProducts)


def require_matchable(antennas: int, sps: int, order: int, max_lag: int) -> None:
    taps, size = antennas * (order + 1), antennas**2 * sps * (max_lag + 1)
    if taps > MAX_TAPS or size > MAX_PRODUCTS:
        raise InputError(
            f"matching takes at most {MAX_TAPS} taps and {MAX_PRODUCTS} correlations, not {taps} "
            f"and {size}; use a lower order, fewer lags or antennas, or the subspace method"
        )


def _with_zero(taps: np.ndarray) -> np.ndarray:
    return np.concatenate([taps, np.zeros((len(taps), 1), complex)], 1)
