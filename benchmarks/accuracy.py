"""The receivers' loss against an endless MMSE equalizer that is told the channel.

Each of 40 channels has a main path and three echoes, 2 to 9 dB down and up to 4 symbols late, a
carrier offset of up to 1% of the symbol rate, and a clock offset of up to 100 ppm. All 20,000
symbols are scored, from the first, at one delay and one rotation. A miss loses over 3 dB.
"""

import sys

import numpy as np
from air import link_bound_db, on_air, receive, sinr_db
from gnuradio import cycloeq
from gnuradio.cycloeq.model.link import METHODS

SNRS_DB = {"qpsk": 20, "16qam": 28, "64qam": 34}
CHANNELS, SYMBOLS, MISS_DB = 40, 20_000, 3


def loss_db(link: cycloeq.Link, seed: int) -> float:
    rng, snr_db = np.random.default_rng(seed), SNRS_DB[link.constellation]
    gains = 10 ** (-rng.uniform(2, 9, 3) / 20) * np.exp(2j * np.pi * rng.random(3))
    paths = [(0, 1), *zip(rng.uniform(0.3, 4, 3), gains, strict=True)]
    offsets = {"carrier": rng.uniform(-0.01, 0.01), "ppm": rng.uniform(-100, 100)}
    sent = on_air(link, seed, SYMBOLS, snr_db, paths, **offsets)
    return link_bound_db(link, snr_db, paths) - sinr_db(sent, receive(sent).symbols, 30, -30)


def main(schemes: list[str]) -> None:
    print("| Scheme |", *(f"{name} at {snr} dB |" for name, snr in SNRS_DB.items()))
    print("|---" * (len(SNRS_DB) + 1) + "|")
    for scheme in schemes or METHODS:
        print(f"| `{scheme}` |", end="", flush=True)
        for name in SNRS_DB:
            losses = np.array([loss_db(cycloeq.Link(scheme, name), n) for n in range(CHANNELS)])
            missed = np.count_nonzero(losses > MISS_DB)
            print(f" {np.median(losses):.1f} dB, {missed} missed |", end="", flush=True)
        print()


if __name__ == "__main__":
    main(sys.argv[1:])
