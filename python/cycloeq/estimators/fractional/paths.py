"""What a channel may be: any taps, or paths through a known pulse."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...model.errors import InputError
from ...model.pulses import root_raised_cosine
from ...model.rows import window_covariance
from ...model.statistics import CyclicCorrelation
from ..polyphase import PULSE_TAIL, stationary_correlation

_LONGEST_TAIL = 12
_LEAST_SPAN = 5  # symbols: fewer taps cannot hold a pulse
_WEAKEST_SHAPE = 1e-3
_STOPBAND_COHERENCE = 0.1


@dataclass(frozen=True, eq=False)
class ChannelSpace:
    """Channels `offset` + `basis` @ theta for real theta, as [antenna and tap].

    Attributes:
        variances: of each theta in a channel of unit energy, or None if nothing is expected.
        precursors: taps before the first path.
        margin: taps of the pulse's tails, modelled at each end beyond those asked for.
    """

    basis: np.ndarray
    offset: np.ndarray
    variances: np.ndarray | None = None
    precursors: int = 0
    margin: int = 0

    def channels(self, theta: np.ndarray) -> np.ndarray:
        return self.offset + theta @ self.basis.T

    def nearest(self, channels: np.ndarray) -> np.ndarray:
        return (channels @ self.basis.conj()).real

    def best_placed(self, long: np.ndarray, sps: int) -> np.ndarray:
        """The theta of the stretch of a longer channel, whole symbols in, that fits best."""
        length = len(self.basis) // len(long)
        stretches = sliding_window_view(long, length, 1)[:, ::sps].swapaxes(0, 1)
        thetas = self.nearest(stretches.reshape(len(stretches), -1))
        likely = np.ones(thetas.shape[1])
        if self.variances is not None:
            likely = self.variances / (self.variances + 0.05 * self.variances.max())
        return thetas[np.argmax(thetas**2 @ likely)]

    def tap_variances(self, covariance: np.ndarray) -> np.ndarray:
        """E|error|^2 of each tap, given the covariance of theta."""
        return np.maximum(np.sum(self.basis @ covariance * self.basis.conj(), 1).real, 0)


@lru_cache(maxsize=8)
def free_taps(size: int, real: bool, first_tap: complex | None = None) -> ChannelSpace:
    """Every tap unknown, but for the first if it is given."""
    offset = np.zeros(size, complex)
    offset[0] = first_tap or 0
    return ChannelSpace(_over_reals(np.eye(size)[:, first_tap is not None :], real), offset)


@lru_cache(maxsize=8)
def pulse_paths(
    antennas: int, sps: int, order: int, rolloff: float, delay_spread: float | None, real: bool
) -> ChannelSpace:
    """Paths of equal expected power at any delay in a stretch in the middle of the taps.

    The stretch is a symbol longer than the delay spread, since the timing is unknown. The basis
    holds the principal shapes of such channels.
    """
    if not 0 <= rolloff <= 1:
        raise InputError(f"the rolloff must be 0 to 1, not {rolloff}")
    if delay_spread is not None and not 0 <= delay_spread < np.inf:
        raise InputError(f"the delay spread must be 0 or more, not {delay_spread}")
    if order + 1 < _LEAST_SPAN * sps:
        raise InputError(f"the pulse needs an order of {_LEAST_SPAN * sps - 1} or more")
    span = (order + 1) / sps
    width = max(span - 2 * PULSE_TAIL, 1) if delay_spread is None else delay_spread + 1
    width = min(width, span - 2)
    first = (order / sps - width) / 2
    delays = first + np.linspace(0, width, int(8 * width) + 1)
    margin = sps * max(math.ceil(min(1.5 / max(rolloff, 0.01), _LONGEST_TAIL) - first), 0)
    time = np.arange(-margin, order + 1 + margin) / sps
    pulses = root_raised_cosine(time[:, None] - delays, rolloff)
    powers, shapes = np.linalg.eigh(pulses @ pulses.T)
    kept = powers > _WEAKEST_SHAPE * powers[-1]
    basis = _over_reals(np.kron(np.eye(antennas), shapes[:, kept]), real)
    variances = np.resize(powers[kept], basis.shape[1])
    offset = np.zeros(len(basis), complex)
    return ChannelSpace(basis, offset, variances / variances.sum(), int(first) * sps, margin)


def is_band_limited(statistic: CyclicCorrelation, order: int, rolloff: float) -> bool:
    """Whether the signal could be paths through that pulse, with room for it in the taps.

    Frequencies a symbol rate apart carry the same symbols, so they are coherent unless one of
    them holds only noise. This compares the band's centre with the stopband's.
    """
    sps = len(statistic.cycles)
    length = (order + 1) // sps
    if sps < 2 or length < _LEAST_SPAN:
        return False
    covariance = window_covariance(stationary_correlation(statistic, sps, length - 1), length)
    time = np.arange(sps)[:, None] + sps * np.arange(length)[::-1]
    taper = np.sin(np.pi * (time + 1) / (time.size + 1)) ** 2
    clear = max((1 - rolloff) / 2 - 2 / length, 0)
    frequencies = np.array([-clear, 0, clear])[:, None] + [0, 1]
    probes = taper * np.exp(2j * np.pi * frequencies[..., None, None] * time / sps)
    probes = probes.reshape(3, 2, -1)
    blocks = covariance.reshape(2 * (len(statistic.values), time.size))
    spectra = probes.conj() @ np.einsum("aiaj->aij", blocks)[:, None] @ probes.swapaxes(1, 2)
    coherent = np.sum(abs(spectra[..., 0, 1]) ** 2)
    total = np.sum(abs(spectra[..., 0, 0] * spectra[..., 1, 1]))
    return bool(coherent < total * (_STOPBAND_COHERENCE + 3 * time.size / statistic.count))


def _over_reals(basis: np.ndarray, real: bool) -> np.ndarray:
    return basis + 0j if real else np.hstack([basis, 1j * basis])
