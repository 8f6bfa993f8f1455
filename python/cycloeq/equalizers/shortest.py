"""The shortest MMSE equalizer that is as good as a long one."""

import numpy as np
from scipy import fft, linalg

from ..model.channel import ChannelEstimate
from .design import noise_correlation
from .equalizer import Equalizer

_LEAST_NOISE = 1e-9  # of the signal's power
_STILL_FALLING = 1.04  # over the last quarter of the reach


def shortest_equalizer(
    estimate: ChannelEstimate, most: int, loss: float, utmost: int = 0
) -> Equalizer:
    """A linear one around lag 0, reaching at most `most` symbols each way.

    If the error is still falling there, as behind a deep notch, it may reach to `utmost`.
    Its mean squared error is within the share `loss` of the longest's. With the samples in order
    of distance from lag 0, one Cholesky factor solves the equations of every length.
    """
    sps, antennas = estimate.sps, estimate.antennas
    rings = np.arange(most)[:, None] * sps + np.arange(sps)
    times = np.hstack([rings, -1 - rings]).ravel()
    reach = sps * most
    centred = np.pad(estimate.taps, ((0, 0), (reach, reach)))
    wanted = centred[:, reach + estimate.precursors + times].T.ravel()

    table = _correlations(estimate, 2 * reach)
    covariance = table[times % sps, times[:, None] - times].transpose(0, 2, 1, 3)
    factor = linalg.cholesky(covariance.reshape(len(wanted), -1), lower=True, check_finite=False)
    whitened = linalg.solve_triangular(factor, wanted, lower=True, check_finite=False)
    ring = 2 * sps * antennas
    errors = np.maximum(1 - np.cumsum(abs(whitened) ** 2)[ring - 1 :: ring], 1e-12)
    if utmost > most and errors[3 * most // 4] > _STILL_FALLING * errors[-1]:
        return shortest_equalizer(estimate, utmost, 3 * loss)
    needed = int(np.argmax(errors <= (1 + loss) * errors[-1])) + 1

    size, error = ring * needed, float(errors[needed - 1])
    weights = linalg.solve_triangular(
        factor[:size, :size], whitened[:size], lower=True, trans="C", check_finite=False
    )
    lead = sps * needed - 1
    taps = np.zeros((1, antennas, 2 * sps * needed), complex)
    taps[0][:, lead - times[: 2 * sps * needed]] = weights.reshape(-1, antennas).T.conj()
    gain = max(1 - error, 1e-12)
    return Equalizer(taps / gain, np.zeros((1, 0)), sps, lead, gain / error)


def _correlations(estimate: ChannelEstimate, lags: int) -> np.ndarray:
    """[p, lag, a, b]: E y[a, n + lag] conj(y[b, n]) for n = p (mod sps), negative lags last."""
    taps, sps = estimate.taps, estimate.sps
    size = fft.next_fast_len(max(2 * lags, lags + taps.shape[1]))
    phases = (np.arange(taps.shape[1]) - estimate.precursors) % sps == np.arange(sps)[:, None, None]
    cross = fft.fft(taps, size)[:, None] * fft.fft(taps * phases, size).conj()[:, None]
    table = fft.ifft(cross).transpose(0, 3, 1, 2)
    floor = _LEAST_NOISE * np.sum(abs(taps) ** 2)
    table[:, 0] += floor * np.eye(len(taps))
    noise = noise_correlation(estimate)[..., :lags]
    table[:, : noise.shape[2]] += noise.transpose(2, 0, 1)
    table[:, : -noise.shape[2] : -1] += noise[..., 1:].conj().transpose(2, 1, 0)
    return table
