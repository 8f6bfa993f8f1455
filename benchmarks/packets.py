"""Packet error rate and throughput of each scheme, beside GNU Radio's preamble chain.

Every row sends the same 250-byte packets through the same channels: a main path and three echoes,
2 to 9 dB down and up to 4 symbols late. Ours also get a carrier offset of up to 1% of the symbol
rate, and a clock offset of up to 100 ppm. GNU Radio's chain is spared both, is told the level, and
gets the best of its settings for each channel, chosen after the fact.
"""

import itertools
from functools import partial

import numpy as np
from channels import SPS, detuned, echoed, strong_echoes, through, with_noise
from gnuradio import cycloeq, digital
from gnuradio.cycloeq.model.link import METHODS
from gnuradio.cycloeq.packets.framing import deframer, framer
from reporting import Rows, main
from scipy import fft, signal

CONDITIONS = [("qpsk", 4), ("qpsk", 6), ("qpsk", 10), ("16qam", 13), ("16qam", 17)]
CHANNELS, PACKETS, BYTES = 10, 10, 250
STOCK = "`corr_est`, `linear_equalizer`"
THRESHOLDS, TAPS, STEPS = (0.1, 0.2, 0.35, 0.5), (15, 31), (0.0005, 0.002, 0.006)


def sent(link: cycloeq.Link) -> np.ndarray:
    rng, maker = np.random.default_rng(0), framer(link)
    packets = [maker.packet(rng.bytes(BYTES)) for _ in range(PACKETS)]
    symbols = np.concatenate([maker.margin(), *packets, maker.margin()])
    return through(symbols, cycloeq.transmitter(link, SPS))


def on_air(samples: np.ndarray, snr_db: float, seed: int, offsets: bool) -> np.ndarray:
    """The SNR counts all that is sent, a hidden sequence too."""
    rng = np.random.default_rng(seed)
    padded = np.pad(samples, (0, fft.next_fast_len(len(samples) + 1000) - len(samples)))
    faded = echoed(padded / np.sqrt(np.mean(abs(samples) ** 2)), strong_echoes(rng))
    carrier, ppm = rng.uniform(-1, 1, 2) * [0.01, 100] * offsets
    return detuned(with_noise(rng, faded, snr_db), carrier, ppm)


def delivered(link: cycloeq.Link, symbols: np.ndarray) -> int:
    reader = deframer(link)
    return len({packet.sequence for packet in reader.push(symbols) + reader.finish()})


def ours(link: cycloeq.Link, samples: np.ndarray) -> int:
    return delivered(link, cycloeq.receive(samples, link).symbols)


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


def table(rows: list[str], quick: bool) -> Rows:
    conditions, channels = (CONDITIONS[-1:], 1) if quick else (CONDITIONS, CHANNELS)
    yield "Receiver", "Overhead", *(f"{name} at {snr_db} dB" for name, snr_db in conditions)
    for row in rows:
        tables = cycloeq.Link("training" if row == STOCK else row).tables
        cells = ("{:.0%}, {:.2f}".format(*cell(row, *each, channels)) for each in conditions)
        overhead = f"{1 - tables.data_per_cycle / tables.cycle:.0%}"
        yield row if row == STOCK else f"`{row}`", overhead, *cells


if __name__ == "__main__":
    main(__doc__, {"ours": partial(table, list(METHODS)), "stock": partial(table, [STOCK])})
