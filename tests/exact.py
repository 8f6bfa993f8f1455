"""The signal model as dense matrices: what the solvers and designs are tested against."""

import numpy as np
from gnuradio.cycloeq import BlockAutocorrelation, CyclicCorrelation
from gnuradio.cycloeq.reproduce.signals import gaussian


def channel(seed, antennas, count):
    """Complex taps of an energy far from 1, the largest of them positive."""
    taps = gaussian(np.random.default_rng(seed), antennas, count)
    largest = taps.flat[abs(taps).argmax()]
    return 3 * taps / np.linalg.norm(taps) * abs(largest) / largest


def channel_matrix(taps, sps, times, places, precursors=0):
    """[antenna, time, place]: the weight of the symbol at each place in each sample."""
    lag = np.asarray(times)[:, None] - sps * np.asarray(places) + precursors
    inside = (lag >= 0) & (lag < taps.shape[1])
    return taps[:, np.where(inside, lag, 0)] * inside


def data_matrix(places, gains=(1,), repeat=0):
    """The map from data to the symbols at those places, and which data its columns are."""
    source = places // (2 * repeat) * repeat + places % repeat if repeat else places
    data = np.unique(source)
    return (source[:, None] == data) * np.asarray(gains)[places % len(gains), None], data


def noise_matrix(correlation, times):
    """[a, time, b, time], from E v[a, n + lag] conj(v[b, n]) as [a, b, lag]."""
    lag = np.asarray(times)[:, None] - times
    both = np.pad(correlation, ((0, 0), (0, 0), (0, abs(lag).max())))[:, :, abs(lag)]
    return np.where(lag >= 0, both, both.swapaxes(0, 1).conj()).transpose(0, 2, 1, 3)


def white(power, antennas):
    return power * np.eye(antennas)[..., None]


def coloured(seed, power, antennas, lags):
    """The correlation of white sources through a random filter."""
    shapers = gaussian(np.random.default_rng(seed), antennas, 2, lags)
    shapers *= np.sqrt(power * antennas) / np.linalg.norm(shapers)
    rows = [[sum(map(np.convolve, a, b[:, ::-1].conj())) for b in shapers] for a in shapers]
    return np.array(rows)[..., lags - 1 :]


def autocorrelation(taps, sps, max_lag, noise, gains=(1,), repeat=0, precursors=0, count=10**9):
    """What `measure_block_autocorrelation` tends to. `noise` is a power or a correlation."""
    period, reach = sps * (2 * repeat or len(gains)), taps.shape[1]
    times = np.arange(period + max_lag)
    places = np.arange(-reach, len(times) // sps + reach)
    weights = channel_matrix(taps, sps, times, places, precursors)
    weights = weights @ data_matrix(places, gains, repeat)[0]
    covariance = np.tensordot(weights, weights.conj(), (2, 2))
    covariance += noise_matrix(noise if np.ndim(noise) else white(noise, len(taps)), times)
    phase = np.arange(period)[:, None]
    values = covariance.transpose(0, 2, 1, 3)[:, :, phase + np.arange(max_lag + 1), phase]
    return BlockAutocorrelation(values, count)


def at_cycles(statistic, cycles):
    phase = np.arange(statistic.period)
    turns = np.exp(-2j * np.pi * np.outer(cycles, phase)) / statistic.period
    return CyclicCorrelation(turns @ statistic.values, np.asarray(cycles), statistic.count)


def squared_errors(estimate, truth):
    """Of each tap, at the best phase if the method cannot see one."""
    turn = np.exp(1j * np.angle(np.vdot(estimate.taps, truth)))
    return abs(estimate.taps * (1 if estimate.ambiguity == "none" else turn) - truth) ** 2


def derivatives(function, point, step=1e-5):
    """[output, input], by central differences."""
    steps = step * np.eye(len(point))
    return np.array([function(point + d) - function(point - d) for d in steps]).T / (2 * step)
