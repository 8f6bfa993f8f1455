"""What the benchmarks receive, and whether it came out right."""

from pathlib import Path

import numpy as np
from gnuradio import blocks, cycloeq, filter, gr
from gnuradio.cycloeq.model.pulses import root_raised_cosine

from .bench import chain

ITEM = gr.sizeof_gr_complex
ECHOES = np.array([1, 0, 0, 0.4 - 0.3j, 0, 0, 0, 0.25j])  # at 2 samples a symbol
SEVERE_ECHOES = np.array([1, 0, 0, 0.8, 0, 0, 0, -0.45j])
SNR_DB = 25


def noise(count: int, seed: int = 1) -> np.ndarray:
    return np.random.default_rng(seed).standard_normal(2 * count, np.float32).view(np.complex64)


def record(
    path: Path,
    link: cycloeq.Link,
    count: int,
    sps: float = 2,
    offsets: bool = True,
    echoes: np.ndarray = ECHOES,
) -> Path:
    """Writes `count` samples through echoes and noise, 0.2% off in carrier and 20 ppm in clock."""
    data = np.random.default_rng(2).integers(256, size=1_000_003).tolist()
    stages = [
        blocks.vector_source_b(data, True),
        cycloeq.transmitter(link, byte_input=True),
        filter.fir_filter_ccc(1, echoes / np.linalg.norm(echoes)),
    ]
    if offsets:
        stages += [blocks.rotator_cc(np.pi * 0.002), cycloeq.tuner(2 / sps * (1 + 20e-6))]
    adder, sink = blocks.add_cc(), blocks.file_sink(ITEM, str(path))
    graph = chain(*stages, adder, blocks.head(ITEM, count), sink)
    hiss = noise(min(count, 262_147)) * np.sqrt(sps / 2 * 10 ** (-SNR_DB / 10))
    graph.connect(blocks.vector_source_c(hiss.tolist(), True), (adder, 1))
    graph.run()
    sink.close()
    return path


def matched_filter() -> filter.fir_filter_ccf:
    pulse = root_raised_cosine(np.arange(-16, 17) / 2, 0.35)
    return filter.fir_filter_ccf(1, pulse / np.linalg.norm(pulse) / np.sqrt(2))


def mer_db(path: Path, link: cycloeq.Link) -> float:
    """Of the data in the worst of 16 stretches, spread over a file of soft symbols."""
    symbols = np.memmap(path, np.complex64, "r")
    points = link.alphabet.points
    if link.scheme == "training":
        points = np.r_[points, np.unique(link.sequence)]
    starts = np.linspace(0, len(symbols) - 1024, 18, dtype=int)[1:-1]
    stretches = symbols[starts[:, None] + np.arange(1024)]
    errors = abs(stretches[..., None] - points).min(-1) ** 2
    return float(-10 * np.log10(errors.mean(1).max()))
