"""The fastest two-path fading that each receiver holds, beside GNU Radio's CMA and LMS equalizers.

QPSK at 25 dB goes through two Rayleigh paths of equal power, 1.5 symbols apart. A block of 250
symbols is good if its SINR is 10 dB or more, at its own best delay, rotation and gain, so no
receiver pays for a slip. The stock equalizers have perfect clock and carrier, a matched filter,
an AGC, and the best of their tunings at each Doppler; the first fifth of each run is not scored.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from channels import through
from gnuradio import analog, cycloeq, digital, filter
from gnuradio.cycloeq.model.link import METHODS
from reporting import Rows, main
from scoring import BLOCK, block_sinrs_db

DOPPLERS = (1e-5, 3e-5, 1e-4, 2e-4, 4e-4, 8e-4)  # in symbol rates
SYMBOLS, SEEDS, SNR_DB, GOOD_DB = 20_000, 6, 25, 10
STEPS, TAPS = (1e-3, 3e-3, 1e-2, 2e-2, 4e-2), (17, 33)

Receiver = Callable[[np.ndarray], np.ndarray]


def clarke(rng: np.random.Generator, times: np.ndarray, doppler: float) -> np.ndarray:
    """A path's gain, as a sum of 16 waves."""
    shifts, phases = doppler * np.cos(2 * np.pi * rng.random(16)), rng.random(16)
    return np.exp(2j * np.pi * (times[:, None] * shifts + phases)).sum(1) / 4


def faded(link: cycloeq.Link, doppler: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """(the symbols to recover, the samples)."""
    rng = np.random.default_rng(seed)
    data = link.alphabet.draw(rng, SYMBOLS // (2 if link.scheme == "repetition" else 1))
    sent = through(data, cycloeq.transmitter(link))
    if link.scheme == "training":
        data = through(data, cycloeq.transmitter(link, 1))
    rng, times = np.random.default_rng([seed, 1]), np.arange(len(sent)) / 2
    paths = sum(np.roll(sent, late) * clarke(rng, times, doppler) for late in (0, 3))
    noise = rng.standard_normal((len(sent), 2)) @ [1, 1j] * 10 ** (-SNR_DB / 20)
    return data, paths / np.sqrt(2 * np.mean(abs(sent) ** 2)) + noise


def good_share(data: np.ndarray, out: np.ndarray) -> float:
    starts = np.arange(len(data) // 5, len(data) - 2 * BLOCK, BLOCK)
    return float(np.mean(block_sinrs_db(data, out, starts) >= GOOD_DB))


def stock(algorithm: str, step: float, taps: int, samples: np.ndarray) -> np.ndarray:
    slicer = digital.constellation_calcdist(cycloeq.Link().alphabet.points, [], 4, 1).base()
    if algorithm == "CMA":
        rule = digital.adaptive_algorithm_cma(slicer, step, 1)
    else:
        rule = digital.adaptive_algorithm_lms(slicer, step)
    equalizer = digital.linear_equalizer(taps, 2, rule.base())
    equalizer.set_taps(np.eye(taps, dtype=complex)[taps // 2])
    matched = filter.fir_filter_ccf(1, filter.firdes.root_raised_cosine(1, 2, 1, 0.35, 33))
    carrier = digital.costas_loop_cc(0.04, 4)
    return through(samples, matched, analog.agc_cc(3e-3), equalizer, carrier)


def best_shares(link: cycloeq.Link, receivers: list[Receiver], quick: bool) -> Iterator[str]:
    for doppler in DOPPLERS[: 1 if quick else None]:
        signals = [faded(link, doppler, seed) for seed in range(1 if quick else SEEDS)]
        shares = [[good_share(data, receive(y)) for data, y in signals] for receive in receivers]
        yield f"{np.mean(shares, 1).max():.0%}"


def header(quick: bool) -> tuple[str, ...]:
    return "Doppler, in symbol rates", *map("{:g}".format, DOPPLERS[: 1 if quick else None])


def our_table(quick: bool) -> Rows:
    yield header(quick)
    for scheme in METHODS:
        link = cycloeq.Link(scheme, delay_spread=2)
        receivers = [lambda samples, link=link: cycloeq.receive(samples, link).symbols]
        yield f"`{scheme}`", *best_shares(link, receivers, quick)


def stock_table(quick: bool) -> Rows:
    yield header(quick)
    for algorithm in "CMA", "LMS":
        tunings = [partial(stock, algorithm, *each) for each in itertools.product(STEPS, TAPS)]
        yield f"GNU Radio {algorithm}", *best_shares(cycloeq.Link(), tunings, quick)


if __name__ == "__main__":
    main(__doc__, {"ours": our_table, "stock": stock_table})
