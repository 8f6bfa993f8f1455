"""The receiver's SINR over that of an endless linear MMSE equalizer that is told the channel.

Each channel has strong echoes, up to 1% of carrier offset and up to 100 ppm of clock offset. Only
channels whose eye that equalizer opens, to about 1% of symbol errors, are used. All 20,000 symbols
are scored, from the first, at one delay and one rotation. A miss is over 3 dB short.
"""

from collections.abc import Iterator

import numpy as np
from air import link_bound_db, on_air, sinr_db
from channels import open_channels
from gnuradio import cycloeq
from gnuradio.cycloeq.model.link import METHODS
from reporting import Rows, main

# The constellation, its SNR and the number of channels.
CASES = (("qpsk", 20, 20), ("16qam", 28, 20), ("64qam", 34, 50), ("256qam", 40, 50))
SYMBOLS, MISS_DB = 20_000, 3


def gains_db(link: cycloeq.Link, snr_db: float) -> Iterator[float]:
    for channel in open_channels(link, snr_db):
        sent = on_air(link, count=SYMBOLS, snr_db=snr_db, **channel)
        got = sinr_db(sent, cycloeq.receive(sent.samples, link).symbols, 30, -30)
        yield got - link_bound_db(link, snr_db, channel["paths"])


def cell(link: cycloeq.Link, snr_db: float, channels: int) -> str:
    gains = np.fromiter(gains_db(link, snr_db), float, channels)
    return f"{np.median(gains):+.1f} dB, {np.count_nonzero(gains < -MISS_DB)} of {channels} missed"


def table(quick: bool) -> Rows:
    yield "Scheme", *(f"{name} at {snr_db} dB" for name, snr_db, _ in CASES)
    for scheme in list(METHODS)[: 1 if quick else None]:
        cells = (cell(cycloeq.Link(scheme, name), snr, 1 if quick else n) for name, snr, n in CASES)
        yield f"`{scheme}`", *cells


if __name__ == "__main__":
    main(__doc__, {"echoes": table})
