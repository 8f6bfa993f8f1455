"""HF modem signals at 2400 Bd through Watterson's channel.

Frames, codes and conditions follow public transcriptions of MIL-STD-188-110, but for its preambles
and its QAM points. No conformance is claimed.
"""

from dataclasses import dataclass

import numpy as np
from channels import SPS, detuned, encoded, rayleigh, shaped, with_noise
from gnuradio import cycloeq
from scipy import fft

BAUD, BAND_HZ = 2400, 3000
QUIET = 512  # symbols before the signal, and at least as many after
CARRIER_HZ, PPM = 40, 30

_DATA, _FRAMES, _OPENING = 256, 72, 103
_STRIDES = {"8psk-gray": 10273, "16qam-gray": 11141, "64qam-gray": 17329}


def serial_link() -> cycloeq.Link:
    """2400 bit/s: 32 data symbols of 8-PSK, then 16 known, at rate 1/2."""
    return cycloeq.load_link("mil-188-110-2400")


def high_rate_link(constellation: str) -> cycloeq.Link:
    """256 data symbols between probes of 31, which are Frank's sequence of 16, at rate 3/4."""
    probe = np.resize(1j ** np.outer(range(4), range(4)).ravel(), 31)
    opening = np.exp(0.25j * np.pi * np.random.default_rng(1).integers(8, size=_OPENING))
    frame = np.concatenate([opening, *[np.full(_DATA, np.nan), probe] * _FRAMES][:-1])
    width = len(cycloeq.Link(constellation=constellation).alphabet.points).bit_length() - 1
    sent = np.arange(_FRAMES * _DATA * width)
    kept = 6 * (sent // 4) + np.array([0, 1, 2, 5])[sent % 4]
    order = kept[np.argsort(sent * _STRIDES[constellation] % len(sent))]
    settings = {"delay_spread": 16, "sequence": frame, "code": "133,171", "interleaver": order}
    return cycloeq.Link("training", constellation, **settings)


@dataclass(frozen=True)
class Faded:
    """Whole code blocks through two Rayleigh paths of equal power."""

    link: cycloeq.Link
    bits: np.ndarray  # a row a code block
    coded: np.ndarray
    labels: np.ndarray
    sent: np.ndarray  # from symbol QUIET on
    delays: tuple[float, float]
    gains: np.ndarray  # a row a path, at each sample
    clean: np.ndarray

    def noise_variance(self, snr_db: float) -> float:
        """Of a sample. The SNR is the mean over the record, in 3 kHz."""
        return SPS * BAUD / BAND_HZ * 10 ** (-snr_db / 10)

    def samples(self, snr_db: float) -> np.ndarray:
        in_baud_db = -10 * np.log10(self.noise_variance(snr_db) / SPS)
        return with_noise(np.random.default_rng(2), self.clean, in_baud_db)

    def off_tune(self, snr_db: float) -> np.ndarray:
        return detuned(self.samples(snr_db), CARRIER_HZ / BAUD, PPM)


def faded(link: cycloeq.Link, blocks: int, delay_ms: float, spread_hz: float) -> Faded:
    rng, tables = np.random.default_rng(1), link.tables
    code = cycloeq.ConvolutionalCode(link.code, link.interleaver)
    bits = rng.integers(2, size=(blocks, code.data_bits))
    coded = np.array([code.encode(block) for block in bits])
    width = len(tables.points).bit_length() - 1
    labels = coded.reshape(-1, width) @ (1 << np.arange(width)[::-1])
    sent, _ = encoded(link, labels, len(labels) // tables.data_per_cycle * tables.cycle)
    line = np.pad(sent, (QUIET, fft.next_fast_len(len(sent) + 2 * QUIET) - len(sent) - QUIET))
    delays = 0, delay_ms * BAUD / 1000
    gains = np.array([rayleigh(rng, SPS * len(line), spread_hz / BAUD) for _ in delays]) / 2**0.5
    clean = sum(gain * shaped(line, delay) for gain, delay in zip(gains, delays, strict=True))
    return Faded(link, bits, coded, labels, sent, delays, gains, clean)
