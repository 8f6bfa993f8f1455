"""Signals that a receiver must refuse. Each is `count` symbols long, and of about unit power."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from channels import SPS, echoed, encoded, shaped, strong_echoes, with_noise
from gnuradio import cycloeq
from scipy import fft, signal
from streams import noise

Impostor = Callable[[np.random.Generator, cycloeq.Link, int], np.ndarray | None]

SNR_DB = 20


def white(rng: np.random.Generator, link: cycloeq.Link, count: int) -> np.ndarray:
    return noise(rng, SPS * count)


def coloured(rng: np.random.Generator, link: cycloeq.Link, count: int) -> np.ndarray:
    """Pink, brown, a narrow band, or the spectrum of the link itself."""
    f = fft.fftfreq(SPS * count, 1 / SPS)
    slope = 1 / np.maximum(abs(f), 1e-3)
    narrow = abs(f - rng.uniform(-0.3, 0.3)) < rng.uniform(0.01, 0.2)
    own = abs(fft.fft(shaped(np.eye(1, count)[0])))
    gains = (np.sqrt(slope), slope, narrow, own)[rng.integers(4)]
    return _aired(rng, fft.ifft(noise(rng, len(f)) * gains))


def real_or_impulsive(rng: np.random.Generator, link: cycloeq.Link, count: int) -> np.ndarray:
    hiss = noise(rng, SPS * count)
    return hiss.real + 0j if rng.integers(2) else hiss * (1 + 30 * (rng.random(len(hiss)) < 0.005))


def tones(rng: np.random.Generator, link: cycloeq.Link, count: int) -> np.ndarray:
    rates = rng.uniform(-0.6, 0.6, rng.integers(1, 5))
    return _aired(rng, np.exp(2j * np.pi * np.outer(np.arange(SPS * count) / SPS, rates)).sum(1))


def fsk(rng: np.random.Generator, link: cycloeq.Link, count: int) -> np.ndarray:
    """2 or 4 tones at the link's own rate, the outer two 0.6 to 1.2 symbol rates apart."""
    rates = rng.choice(np.linspace(-0.5, 0.5, rng.choice([2, 4])), count) * rng.uniform(0.6, 1.2)
    return _aired(rng, np.exp(2j * np.pi * np.cumsum(np.repeat(rates, SPS)) / SPS))


def ofdm(rng: np.random.Generator, link: cycloeq.Link, count: int) -> np.ndarray:
    """64 carriers as wide as the link, with a cyclic prefix of a quarter."""
    size = 64 * SPS
    carriers = np.zeros((count // 64, size), complex)
    carriers[:, np.r_[-32:32]] = rng.choice([1, 1j, -1, -1j], (len(carriers), 64))
    waves = fft.ifft(carriers)
    return _aired(rng, np.hstack([waves[:, -size // 4 :], waves]).ravel()[: SPS * count])


def other_rate(rng: np.random.Generator, link: cycloeq.Link, count: int) -> np.ndarray:
    ratio = rng.choice([0.5, 0.8, 0.95, 1.05, 1.25, 4 / 3])
    samples = _modulated(rng, link, round(count * ratio))
    return _aired(rng, signal.resample(samples, SPS * count))


def other_points(rng: np.random.Generator, link: cycloeq.Link, count: int) -> np.ndarray | None:
    """A burst is found by its sequence alone, whatever its data."""
    names = [name for name in ("bpsk", "qpsk", "8psk", "16qam") if name != link.constellation]
    other = replace(link, constellation=str(rng.choice(names)))
    return None if link.burst else _aired(rng, _modulated(rng, other, count))


def no_sequence(rng: np.random.Generator, link: cycloeq.Link, count: int) -> np.ndarray | None:
    plain = cycloeq.Link(constellation=link.constellation)
    return None if link.scheme == plain.scheme else _aired(rng, _modulated(rng, plain, count))


IMPOSTORS: dict[str, Impostor] = {
    "White noise": white,
    "Coloured noise": coloured,
    "Real or impulsive noise": real_or_impulsive,
    "1 to 4 tones": tones,
    "FSK": fsk,
    "OFDM": ofdm,
    "The link at another rate": other_rate,
    "The link with another constellation": other_points,
    "The link without its pattern": no_sequence,
}


def _modulated(rng: np.random.Generator, link: cycloeq.Link, count: int) -> np.ndarray:
    """Half of them come through strong echoes."""
    sent, _ = encoded(
        link, rng.integers(len(link.tables.points), size=count + link.line_period), count
    )
    samples = shaped(sent, rng.random())
    return echoed(samples, strong_echoes(rng)) if rng.integers(2) else samples


def _aired(rng: np.random.Generator, samples: np.ndarray) -> np.ndarray:
    turns = rng.uniform(-0.01, 0.01) * np.arange(len(samples)) / SPS + rng.random()
    return with_noise(rng, samples / samples.std() * np.exp(2j * np.pi * turns), SNR_DB)
