"""Packet error rate and throughput of each scheme, beside GNU Radio's preamble chain.

Every row sends the same 250-byte packets through the same channels: a main path and three echoes,
2 to 9 dB down and up to 4 symbols late. Ours also get a carrier offset of up to 1% of the symbol
rate, and a clock offset of up to 50 ppm. GNU Radio's chain is spared both, is told the level, and
gets the best of its settings for each channel, chosen after the fact.

Usage: benchmarks/run packets [CHANNELS]
"""

import itertools
import sys

import numpy as np
from gnuradio import blocks, cycloeq, digital, gr
from gnuradio.cycloeq.model.link import METHODS
from gnuradio.cycloeq.packets.framing import deframer, framer
from scipy import fft, signal
from streams import noise

CONDITIONS = [("qpsk", 5), ("qpsk", 7), ("qpsk", 10), ("16qam", 13), ("16qam", 17)]
CHANNELS, PACKETS, BYTES, SPS = 20, 20, 250, 2
STOCK = "`corr_est`, `linear_equalizer`"
THRESHOLDS, TAPS, STEPS = (0.1, 0.2, 0.35, 0.5), (15, 31), (0.0005, 0.002, 0.006)


def through(samples: np.ndarray, *chain: gr.basic_block) -> np.ndarray:
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c(samples), *chain, sink)
    top.run()
    return np.array(sink.data(), np.complex64)


def sent(link: cycloeq.Link) -> np.ndarray:
    rng, maker = np.random.default_rng(0), framer(link)
    packets = [maker.packet(rng.bytes(BYTES)) for _ in range(PACKETS)]
    symbols = np.concatenate([maker.margin(), *packets, maker.margin()])
    return through(symbols, cycloeq.transmitter(link, SPS))


def on_air(samples: np.ndarray, snr_db: float, seed: int, offsets: bool) -> np.ndarray:
    """The SNR counts all that is sent, a hidden sequence too."""
    rng = np.random.default_rng(seed)
    gains = 10 ** (-rng.uniform(2, 9, 3) / 20) * np.exp(2j * np.pi * rng.random(3))
    delays = SPS * rng.uniform(0.3, 4, 3)
    carrier, clock = rng.uniform(-1, 1, 2) * [0.01 / SPS, 50e-6] * offsets
    size = fft.next_fast_len(len(samples) + 1000)
    response = 1 + np.exp(-2j * np.pi * np.outer(fft.fftfreq(size), delays)) @ gains
    echoed = signal.resample(
        fft.fft(samples, size) * response, round(size * (1 + clock)), domain="freq"
    )
    echoed *= np.exp(2j * np.pi * carrier * np.arange(len(echoed)))
    echoed *= np.sqrt(len(samples)) / np.linalg.norm(echoed)
    return echoed + noise(rng, len(echoed)) * np.sqrt(SPS / 10 ** (snr_db / 10))


def delivered(link: cycloeq.Link, symbols: np.ndarray) -> int:
    reader = deframer(link)
    return len({packet.sequence for packet in reader.push(symbols) + reader.finish()})


def ours(link: cycloeq.Link, samples: np.ndarray) -> int:
    return delivered(link, through(samples, cycloeq.receiver(link, SPS)))


def stock(link: cycloeq.Link, samples: np.ndarray) -> int:
    pulse = link.pulse(np.arange(-8 * SPS, 8 * SPS + 1) / SPS) / SPS
    matched = np.convolve(samples, pulse)
    matched /= np.sqrt(np.mean(abs(matched) ** 2))
    shaped = signal.upfirdn(SPS * np.convolve(pulse, pulse), link.sequence, SPS)
    preamble = shaped[len(pulse) - 1 :][: SPS * len(link.sequence)]
    points = digital.constellation_calcdist(
        link.tables.points, [], 4, 1, digital.constellation.NO_NORMALIZATION
    )
    best = 0
    for threshold, taps, step, adapts in itertools.product(THRESHOLDS, TAPS, STEPS, (True, False)):
        finder = digital.corr_est_cc(
            preamble, SPS, taps // 2, threshold, digital.THRESHOLD_ABSOLUTE
        )
        rule = digital.adaptive_algorithm_lms(points, step).base()
        equalizer = digital.linear_equalizer(taps, SPS, rule, adapts, link.sequence, "corr_est")
        best = max(best, delivered(link, through(matched, finder, equalizer)))
        if best == PACKETS:
            break
    return best


def cell(row: str, constellation: str, snr_db: float, channels: int) -> tuple[float, float]:
    """The share of packets lost, and the payload bits delivered for each sent symbol."""
    is_ours = row != STOCK
    link = cycloeq.Link(row if is_ours else "training", constellation)
    samples, receive = sent(link), ours if is_ours else stock
    got = np.mean([receive(link, on_air(samples, snr_db, n, is_ours)) for n in range(channels)])
    symbols = framer(link).packet_symbols(BYTES) * link.tables.cycle / link.tables.data_per_cycle
    return 1 - got / PACKETS, got / PACKETS * 8 * BYTES / symbols


def main(channels: int = CHANNELS) -> None:
    print("| Receiver | Overhead |", *(f"{name} at {snr} dB |" for name, snr in CONDITIONS))
    print("|---" + "|--:" * (len(CONDITIONS) + 1) + "|")
    for row in [*METHODS, STOCK]:
        tables = cycloeq.Link("training" if row == STOCK else row).tables
        name = row if row == STOCK else f"`{row}`"
        print(f"| {name} | {1 - tables.data_per_cycle / tables.cycle:.0%} |", end="", flush=True)
        for condition in CONDITIONS:
            lost, rate = cell(row, *condition, channels)
            print(f" {lost:.1%}, {rate:.2f} |", end="", flush=True)
        print()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
