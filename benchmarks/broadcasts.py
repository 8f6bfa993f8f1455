"""ATSC echo profiles, and both receivers on a recording of one."""

from collections.abc import Callable
from pathlib import Path as File

import numpy as np
from gnuradio import blocks, cycloeq, dtv, gr
from gnuradio.cycloeq.atsc.simulation import FIELD_PACKETS, PACKET, Path, record
from gnuradio.cycloeq.atsc.status import AtscStatus
from gnuradio.cycloeq.atsc.vsb import SYMBOL_RATE
from gnuradio.cycloeq.reproduce.ozen import DELAYS, GAINS

# Delays in microseconds and losses in decibels.
PROFILES = {
    "No echo": ([0], [0]),
    "Brazil A": ([0, 0.15, 2.22, 3.05, 5.86, 5.93], [0, 13.8, 16.2, 14.9, 13.6, 16.4]),
    "Brazil B": ([0, 0.3, 3.5, 4.4, 9.5, 12.7], [0, 12, 4, 7, 15, 22]),
    "Brazil C": ([0, 0.089, 0.419, 1.506, 2.322, 2.799], [2.8, 0, 3.8, 0.1, 2.5, 1.3]),
    "Brazil D": ([0.15, 0.63, 2.22, 3.05, 5.86, 5.93], [0.1, 3.8, 2.6, 1.3, 0, 2.8]),
    "Brazil E": ([0, 1, 2], [0, 0, 0]),
    "The BLUE paper's": (np.array(DELAYS) * 1e6 / SYMBOL_RATE, -20 * np.log10(np.abs(GAINS))),
}
STOCK_LEVEL = 40  # the stock receiver's AGC takes seconds to settle from any other

gr.logging().set_default_level(gr.log_levels.err)  # it also warns of each buffer's size


def write(
    file: File, symbols: np.ndarray, profile: str, cnr_db: float, seed: int, offsets: bool
) -> float:
    """Returns the sample rate, about 8 MS/s. Seed 0 leaves the paths in phase at the pilot."""
    rng = np.random.default_rng(seed)
    paths = [
        Path(*each, bool(seed) * rng.random()) for each in zip(*PROFILES[profile], strict=True)
    ]
    errors = {"carrier_hz": 7e3, "clock_ppm": 15} if offsets else {}
    samples, rate = record(symbols, paths, cnr_db, rng, **errors)
    (STOCK_LEVEL * samples[12345:]).astype(np.complex64).tofile(file)
    return rate


def flowgraph(
    file: File, rate: float, stock: bool, on_status: Callable[[AtscStatus], None] | None = None
) -> tuple[gr.top_block, blocks.vector_sink_b]:
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    receiver = dtv.atsc_rx(rate, 1.1) if stock else cycloeq.atsc_receiver(rate, on_status=on_status)
    graph.connect(blocks.file_source(gr.sizeof_gr_complex, str(file)), receiver, sink)
    return graph, sink


def share_right(packets: np.ndarray, sink: blocks.vector_sink_b) -> float:
    """Of the second half of the packets sent; the last field is still in the interleaver."""
    stream = bytes(sink.data())
    got = {stream[start : start + PACKET] for start in range(0, len(stream), PACKET)}
    wanted = packets[len(packets) // 2 : -FIELD_PACKETS]
    return float(np.mean([packet.tobytes() in got for packet in wanted]))
