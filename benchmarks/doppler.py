"""The fastest two-path fading that each receiver holds, beside GNU Radio's CMA and LMS equalizers.

QPSK at 25 dB goes through two Rayleigh paths of equal power, 1.5 symbols apart. A block of 250
symbols is good if its SINR is 10 dB or more, at its own best delay, rotation and gain, so no
receiver pays for a slip. The stock equalizers have perfect clock and carrier, a matched filter,
an AGC, and the best of their tunings at each Doppler; the first fifth of each run is not scored.
"""

import itertools
import sys
from collections.abc import Callable, Iterator

import numpy as np
from gnuradio import analog, blocks, cycloeq, digital, filter, gr
from gnuradio.cycloeq.model.link import METHODS
from scipy import signal

DOPPLERS = (1e-5, 3e-5, 1e-4, 2e-4, 4e-4, 8e-4)  # in symbol rates
SYMBOLS, BLOCK, SEEDS, SNR_DB = 20_000, 250, 6, 25
GOOD_SINR = 10

Chain = Callable[[], list[gr.basic_block]]


def run(samples: np.ndarray, chain: list[gr.basic_block]) -> np.ndarray:
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(samples), *chain, sink)
    graph.run()
    return np.array(sink.data())


def rayleigh(rng: np.random.Generator, times: np.ndarray, doppler: float) -> np.ndarray:
    """Clarke's model, as a sum of 16 waves."""
    shifts, phases = doppler * np.cos(2 * np.pi * rng.random(16)), rng.random(16)
    return np.exp(2j * np.pi * (times[:, None] * shifts + phases)).sum(1) / 4


def faded(link: cycloeq.Link, doppler: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """(the symbols to recover, the samples)."""
    rng = np.random.default_rng(seed)
    data = link.alphabet.draw(rng, SYMBOLS // (2 if link.scheme == "repetition" else 1))
    sent = run(data, [cycloeq.transmitter(link)])
    if link.scheme == "training":
        data = run(data, [cycloeq.transmitter(link, 1)])
    rng, times = np.random.default_rng([seed, 1]), np.arange(len(sent)) / 2
    paths = sum(np.roll(sent, late) * rayleigh(rng, times, doppler) for late in (0, 3))
    noise = rng.standard_normal((len(sent), 2)) @ [1, 1j] * 10 ** (-SNR_DB / 20)
    return data, paths / np.sqrt(2 * np.mean(abs(sent) ** 2)) + noise


def good_share(data: np.ndarray, out: np.ndarray) -> float:
    padded, good = np.pad(np.nan_to_num(out), (100, 100 + 2 * BLOCK)), []
    for start in range(len(data) // 5, len(data) - 2 * BLOCK, BLOCK):
        wanted, near = data[start : start + BLOCK], padded[start : start + BLOCK + 200]
        got = near[abs(signal.correlate(near, wanted, "valid")).argmax() :][:BLOCK]
        signal_power = abs(np.vdot(wanted, got)) ** 2 / np.vdot(wanted, wanted).real
        good.append(signal_power > GOOD_SINR * (np.vdot(got, got).real - signal_power))
    return float(np.mean(good))


def stock_chains(algorithm: str) -> Iterator[Chain]:
    def chain(step: float, taps: int) -> list[gr.basic_block]:
        slicer = digital.constellation_calcdist(cycloeq.Link().alphabet.points, [], 4, 1).base()
        if algorithm == "CMA":
            rule = digital.adaptive_algorithm_cma(slicer, step, 1)
        else:
            rule = digital.adaptive_algorithm_lms(slicer, step)
        equalizer = digital.linear_equalizer(taps, 2, rule.base())
        equalizer.set_taps(np.eye(taps, dtype=complex)[taps // 2])
        matched = filter.fir_filter_ccf(1, filter.firdes.root_raised_cosine(1, 2, 1, 0.35, 33))
        return [matched, analog.agc_cc(3e-3), equalizer, digital.costas_loop_cc(0.04, 4)]

    for step, taps in itertools.product((1e-3, 3e-3, 1e-2, 2e-2, 4e-2), (17, 33)):
        yield lambda step=step, taps=taps: chain(step, taps)


def row(name: str, link: cycloeq.Link, chains: list[Chain]) -> None:
    print(f"| {name} |", end="", flush=True)
    for doppler in DOPPLERS:
        signals = [faded(link, doppler, seed) for seed in range(SEEDS)]
        shares = [[good_share(data, run(y, make())) for data, y in signals] for make in chains]
        print(f" {np.mean(shares, 1).max():.0%} |", end="", flush=True)
    print()


def main(names: list[str]) -> None:
    print("| Doppler, in symbol rates |", *(f"{doppler:g} |" for doppler in DOPPLERS))
    print("|---" * (len(DOPPLERS) + 1) + "|")
    for name in names or [*METHODS, "CMA", "LMS"]:
        if name in METHODS:
            link = cycloeq.Link(name, delay_spread=2)
            row(f"`{name}`", link, [lambda link=link: [cycloeq.receiver(link)]])
        else:
            row(f"GNU Radio {name}", cycloeq.Link(), list(stock_chains(name)))


if __name__ == "__main__":
    main(sys.argv[1:])
