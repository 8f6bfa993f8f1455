"""Channels for the benchmarks. Samples come at 2 a symbol, and delays and rates are in symbols."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from air import link_bound_db
from gnuradio import blocks, cycloeq, gr
from scipy import fft, signal
from scoring import open_eye_db
from streams import noise

SPS = 2

Paths = list[tuple[float, complex]]


def through(items: np.ndarray, *chain: gr.basic_block) -> np.ndarray:
    source = blocks.vector_source_c if np.iscomplexobj(items) else blocks.vector_source_b
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source(items.tolist()), *chain, sink)
    graph.run()
    return np.array(sink.data(), np.complex64)


def encoded(link: cycloeq.Link, labels: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """(`count` slots as sent, each symbol once as a receiver shows it). Known symbols show as 0."""
    tables, slots = link.tables, np.arange(count)
    sources, places = tables.sources(slots), slots % tables.cycle
    data = np.where(sources < 0, 0, tables.points[labels[sources]])
    is_shown = sources < 0
    is_shown[np.unique(sources, return_index=True)[1]] = True
    sent = tables.gain[places] * data + tables.pilot[places]
    return sent, (tables.shown[places] * data)[is_shown]


def shaped(sent: np.ndarray, delay: float = 0, rolloff: float = 0.35) -> np.ndarray:
    """Root-raised-cosine pulses at the symbols' power. The end joins the start."""
    f = fft.fftfreq(SPS * len(sent), 1 / SPS)
    edge = np.clip((abs(f) - (1 - rolloff) / 2) / rolloff, 0, 1)
    response = SPS * np.cos(np.pi / 2 * edge) * np.exp(-2j * np.pi * f * delay)
    return fft.ifft(np.tile(fft.fft(sent), SPS) * response)


def strong_echoes(rng: np.random.Generator) -> Paths:
    """A main path and three echoes, 2 to 9 dB down and up to 4 symbols late."""
    gains = 10 ** (-rng.uniform(2, 9, 3) / 20) * np.exp(2j * np.pi * rng.random(3))
    return [(0, 1), *zip(rng.uniform(0.3, 4, 3), gains, strict=True)]


def open_channels(link: cycloeq.Link, snr_db: float) -> Iterator[dict[str, Any]]:
    """`on_air`'s arguments for offsets and strong echoes that an ideal equalizer can undo."""
    for seed in itertools.count():
        rng = np.random.default_rng(seed)
        paths, carrier, ppm = strong_echoes(rng), rng.uniform(-0.01, 0.01), rng.uniform(-100, 100)
        if link_bound_db(link, snr_db, paths) >= open_eye_db(link):
            yield {"seed": seed, "paths": paths, "carrier": carrier, "ppm": ppm}


def echoed(samples: np.ndarray, paths: Iterable[tuple[float, complex]]) -> np.ndarray:
    """At the same energy. The end joins the start."""
    f = fft.fftfreq(len(samples), 1 / SPS)
    response = sum(gain * np.exp(-2j * np.pi * f * delay) for delay, gain in paths)
    result = fft.ifft(fft.fft(samples) * response)
    return result * np.linalg.norm(samples) / np.linalg.norm(result)


def rayleigh(rng: np.random.Generator, count: int, spread: float) -> np.ndarray:
    """A path's gain at each sample, of unit mean power. The end joins the start.

    Its spectrum is Gaussian, and `spread` is two standard deviations.
    """
    f = fft.fftfreq(count, 1 / SPS)
    gain = fft.ifft(noise(rng, count) * np.exp(-((f / spread) ** 2)))
    return gain / np.sqrt(np.mean(abs(gain) ** 2))


def with_noise(rng: np.random.Generator, samples: np.ndarray, snr_db: float) -> np.ndarray:
    """The SNR is that of a signal of unit power, in a band as wide as the symbol rate."""
    return samples + noise(rng, *samples.shape) * np.sqrt(SPS * 10 ** (-snr_db / 10))


def detuned(samples: np.ndarray, carrier: float, ppm: float) -> np.ndarray:
    """Both offsets are rounded so that the end still joins the start."""
    count = round(len(samples) * (1 - ppm * 1e-6))
    turns = round(carrier * count / SPS) * np.arange(count) / count
    return (signal.resample(samples, count) * np.exp(2j * np.pi * turns)).astype(np.complex64)
