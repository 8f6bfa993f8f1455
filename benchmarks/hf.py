"""HF fading: errors beside two references, and speed over real time.

curves: 8-PSK symbol errors before decoding. It also draws build/fading.png, for the manual.
modems: bit errors after decoding, and the signal's length over the CPU time of the same run.
Only our receiver has to find the signal, its carrier and its clock.
"""

import time
from pathlib import Path

import numpy as np
from gnuradio import cycloeq
from hf_links import BAUD, Faded, faded, high_rate_link, serial_link
from hf_peers import rls_decisions, told_decisions
from matplotlib.figure import Figure
from reporting import Rows, main
from scoring import aligned

CURVES = ((2, 1), (2, 5))  # the second path's delay in ms, and the Doppler spread in Hz
SNRS_DB = (6, 12, 18, 24, 30)
RECEIVERS = ("cycloeq", "RLS decision feedback", "told the channel")
PLOT = Path(__file__).parents[1] / "build/fading.png"

# Bit/s, the delay and spread, the SNR, that at which the standard tests, and whether turbo.
MODEMS = (
    (2400, 2, 1, 13, 18, False),
    (2400, 2, 5, 14, 30, False),
    (2400, 5, 1, 13, 30, False),
    (4800, 2, 1, 16, 19, False),
    (6400, 2, 1, 17, 23, True),
    (9600, 2, 1, 23, 31, True),
)
HIGH_RATE_POINTS = {4800: "8psk-gray", 6400: "16qam-gray", 9600: "64qam-gray"}
BLOCKS = 4


def in_place(sent_bits: np.ndarray, soft: np.ndarray) -> np.ndarray:
    return aligned(2.0 * sent_bits.ravel() - 1, soft).reshape(sent_bits.shape)


def our_symbol_errors(signal: Faded, snr_db: float) -> float:
    got = cycloeq.receive(signal.off_tune(snr_db), signal.link, soft_bits=True)
    agreement = in_place(signal.coded, got.soft_bits) * (2.0 * signal.coded - 1)
    return float(np.mean((agreement <= 0).reshape(len(signal.labels), -1).any(1)))


def symbol_errors(signal: Faded, snrs_db: tuple[int, ...]) -> np.ndarray:
    """A row for each of RECEIVERS. The RLS equalizer has its best tuning at each SNR."""
    records = np.array([signal.samples(snr_db) for snr_db in snrs_db])
    told = [
        told_decisions(signal, record, signal.noise_variance(snr_db))
        for record, snr_db in zip(records, snrs_db, strict=True)
    ]
    return np.array(
        [
            [our_symbol_errors(signal, snr_db) for snr_db in snrs_db],
            np.mean(rls_decisions(signal, records) != signal.labels, -1).min(1),
            np.mean(np.array(told) != signal.labels, -1),
        ]
    )


def curves(quick: bool) -> Rows:
    snrs_db, results = SNRS_DB[-1:] if quick else SNRS_DB, {}
    yield "Channel", "Receiver", *(f"{snr_db} dB" for snr_db in snrs_db)
    for delay_ms, spread_hz in CURVES[: 1 if quick else None]:
        signal = faded(serial_link(), 1 if quick else BLOCKS, delay_ms, spread_hz)
        name = f"{delay_ms} ms, {spread_hz} Hz"
        results[name] = symbol_errors(signal, snrs_db)
        for receiver, rates in zip(RECEIVERS, results[name], strict=True):
            yield name, receiver, *(f"{100 * rate:.2g}%" for rate in rates)
    if not quick:
        draw(results)


def draw(results: dict[str, np.ndarray]) -> None:
    figure = Figure((7.5, 3), layout="constrained")
    panels = figure.subplots(1, len(results), sharey=True)
    for axes, (name, rows) in zip(panels, results.items(), strict=True):
        for receiver, rates, style in zip(RECEIVERS, rows, ("o-", "s-", "k:"), strict=True):
            axes.semilogy(SNRS_DB, np.where(rates > 0, rates, np.nan), style, label=receiver)
        axes.set(title=name, xlabel="SNR in 3 kHz, dB", xticks=SNRS_DB)
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("8-PSK symbol error rate")
    panels[0].legend()
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, dpi=100)


def decode(signal: Faded, snr_db: float, is_turbo: bool) -> tuple[int, float]:
    """(wrong bits, seconds of CPU). Without turbo, the soft bits are decoded once, afterwards."""
    link, samples = signal.link, signal.off_tune(snr_db)
    start = time.process_time()
    got = cycloeq.receive(samples, link, soft_bits=not is_turbo, bits=is_turbo)
    seconds = time.process_time() - start
    if is_turbo:
        bits = in_place(signal.bits, 2.0 * got.bits - 1) > 0
    else:
        code = cycloeq.ConvolutionalCode(link.code, link.interleaver)
        bits = np.array([code.decode(block)[0] for block in in_place(signal.coded, got.soft_bits)])
    return np.count_nonzero(bits != signal.bits), seconds


def modems(quick: bool) -> Rows:
    yield "Bit/s", "Channel", "SNR", "The standard's", "Wrong bits", "Times real time"
    for rate, delay_ms, spread_hz, snr_db, standard_db, is_turbo in MODEMS[:: 4 if quick else 1]:
        link = high_rate_link(HIGH_RATE_POINTS[rate]) if rate > 2400 else serial_link()
        signal = faded(link, 1 if quick else BLOCKS, delay_ms, spread_hz)
        wrong, seconds = decode(signal, snr_db, is_turbo)
        case = f"{rate}{', turbo' * is_turbo}", f"{delay_ms} ms, {spread_hz} Hz"
        result = f"{wrong:,} of {signal.bits.size:,}", f"{len(signal.sent) / BAUD / seconds:.0f}"
        yield *case, f"{snr_db} dB", f"{standard_db} dB", *result


if __name__ == "__main__":
    main(__doc__, {"curves": curves, "modems": modems})
