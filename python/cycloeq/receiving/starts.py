"""Ways to open the eye, in the order they are tried. Each gives a time-invariant equalizer."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ..equalizers.design import design_equalizer
from ..estimators.measure import measure_cyclic_correlation, measure_cyclic_mean
from ..estimators.methods import estimate_channel, estimator
from ..model.channel import ChannelEstimate
from ..model.errors import InputError
from ..model.link import Link
from .framing import find_pilot, find_place
from .layout import Layout, Sizes
from .modulus import Snapshots
from .track import Track, centre_of
from .tuning import tune

Start = tuple[str, Callable[[], np.ndarray]]

_ASSUMED_NOISE = 0.01  # of the channel's energy: a first estimate is never better than that
_PULSE_TAIL = 3  # symbols


def check_identifiable(layout: Layout, sizes: Sizes, method: str, antennas: int) -> None:
    """Refuses a link whose pattern cannot show its channel, or cannot be undone."""
    link = layout.link
    for name in dict.fromkeys([link.method(), method]):
        estimator(
            link, sps=_sps(link, name), order=2 * sizes.spread + 1, method=name, antennas=antennas
        )
    least = round(16 / np.sort(abs(link.alphabet.points - link.alphabet.points[0]))[1] ** 2)
    if 0 < link.data_dependent < least:
        raise InputError(
            f"a mean over {link.data_dependent} periods is too large to restore from "
            f"{link.constellation} decisions; make it data-dependent over {least} or more"
        )


def starts(
    layout: Layout, sizes: Sizes, method: str, seen: Snapshots, previous: Track | None
) -> Iterator[Start]:
    """(name, function that gives the taps)."""

    by_method = cache(lambda: _from_method(layout, sizes, method, seen))
    data = cache(lambda: _without_hidden(layout, sizes, seen))

    if previous is not None:
        yield "previous-channel", lambda: _inverse(_retimed(previous.estimate, seen), seen)
    if layout.has_pilot:
        yield method, by_method
    yield method, lambda: data().polished(layout, by_method())
    if layout.link.scheme == "periodic":
        yield "gain-profile", lambda: seen.polished(layout, _from_gains(layout, seen))
    for delay in (0, -sizes.spread - 1, sizes.spread + 1):
        yield "constant-modulus", partial(_from_modulus, layout, data, delay)


def _inverse(estimate: ChannelEstimate, seen: Snapshots) -> np.ndarray:
    """The MMSE taps for the symbol whose response is centred in the equalizer."""
    energy = np.sum(abs(estimate.taps) ** 2)
    noise = np.clip(estimate.noise_variance, _ASSUMED_NOISE * energy / 2, energy / 8)
    centre = round(centre_of(estimate.taps) / 2 + estimate.taps.shape[1] // 2 / 2)
    plain = ChannelEstimate(estimate.taps, 2, noise_variance=noise)
    return design_equalizer(plain, 2 * seen.reach, delay=centre + seen.reach - 1).feedforward[0]


def _retimed(estimate: ChannelEstimate, seen: Snapshots) -> ChannelEstimate:
    """An earlier channel, delayed by the part of a symbol that the cyclic line shows."""
    taps = np.pad(estimate.taps, ((0, 0), (4, 4)))
    lags = min(taps.shape[1] - 1, 2 * seen.reach)
    measured = measure_cyclic_correlation(seen.samples, np.array([0.5]), lags).values[:, :, 0]
    model = measure_cyclic_correlation(taps, np.array([0.5]), lags).values[:, :, 0]
    turn = np.angle(np.sum(measured * model.conj()))
    delay = -turn / np.pi
    ramp = np.exp(-2j * np.pi * np.fft.fftfreq(taps.shape[1], 1.0) * delay)
    return replace(estimate, taps=np.fft.ifft(np.fft.fft(taps) * ramp))


def _phases(samples: np.ndarray) -> np.ndarray:
    """Even and odd samples of each antenna, as rows at the symbol rate."""
    return np.vstack([samples[:, 0::2], samples[:, 1::2]])


def _sps(link: Link, method: str) -> int:
    """At 2 samples a symbol the cycles +-1 coincide, and that method needs them apart."""
    return 4 if (link.scheme, method) == ("fractional", "nonzero-cycles") else 2


def _from_method(layout: Layout, sizes: Sizes, method: str, seen: Snapshots) -> np.ndarray:
    """The paper's estimator, on samples brought to its setting: aligned, with no carrier."""
    link, samples = layout.link, seen.samples
    paths = sizes.spread + 1
    length = paths + 2 * _PULSE_TAIL
    if link.scheme in ("periodic", "superimposed"):
        length = min(length, layout.cycle - 2)
    elif link.scheme == "training":
        length = min(length, np.count_nonzero(layout.known[: layout.cycle]))
    early = max(length - paths, 0) // 2

    frequency, place = 0.0, 0
    if layout.has_pilot:
        found = find_pilot(layout, _phases(samples), paths)
        frequency, place = found.frequency, found.place
        samples = samples * np.exp(-1j * np.pi * frequency * np.arange(samples.shape[1]))
    elif link.scheme != "fractional":
        place = find_place(layout, _phases(samples), paths)
    samples = np.pad(samples, ((0, 0), (2 * early, 0)))[:, 2 * (-place % link.line_period) :]
    sps = _sps(link, method)
    samples = samples if sps == 2 else tune(samples, 2 / sps)
    estimate = estimate_channel(samples, link, sps=sps, order=sps * length - 1, method=method)
    estimate = replace(estimate, taps=estimate.taps[:, :: sps // 2])
    ramp = np.exp(1j * np.pi * frequency * np.arange(estimate.taps.shape[1]))
    return _inverse(replace(estimate, taps=estimate.taps * ramp), seen)


def _from_modulus(layout: Layout, data: Callable[[], Snapshots], delay: int) -> np.ndarray:
    return data().polished(layout, data().spike(delay))


def _without_hidden(layout: Layout, sizes: Sizes, seen: Snapshots) -> Snapshots:
    """The samples less their cyclic mean, in which a hidden sequence lies whatever the channel."""
    if not layout.hidden.any():
        return seen
    samples, period = seen.samples, 2 * layout.cycle
    frequency = find_pilot(layout, _phases(samples), sizes.spread + 1).frequency
    times = np.arange(samples.shape[1])
    carrier = np.exp(1j * np.pi * frequency * times).astype(np.complex64)
    mean = measure_cyclic_mean(samples / carrier, period).values.astype(np.complex64)
    return Snapshots(samples - mean[:, times % period] * carrier, seen.reach)


def _from_gains(layout: Layout, seen: Snapshots) -> np.ndarray:
    place = find_place(layout, _phases(seen.samples))
    return seen.for_gains(layout.gains[layout.slots(place, seen.samples.shape[1] // 2)])
