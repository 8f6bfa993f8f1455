"""Broadcasts from gr-dtv's transmitter, and channels for them: for tests and benchmarks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from gnuradio import blocks, dtv, filter, gr
from scipy import fft

from ..cycloeq_python import atsc as native
from .vsb import SEGMENT, SYMBOL_RATE

PACKET = 188
FIELD_PACKETS = 312


class Path(NamedTuple):
    """The phase is that at the pilot's frequency."""

    delay_us: float
    loss_db: float = 0.0
    turns: float = 0.0
    doppler_hz: float = 0.0


def broadcast(fields: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Random packets, a row each, and the symbols that carry them, at +-1, 3, 5, 7.

    The symbols start a field after the packets: an interleaver that is still filling sends
    runs of zeros, which no station does.
    """
    packets = rng.integers(0, 256, ((fields + 1) * FIELD_PACKETS, PACKET), np.uint8)
    packets[:, :2] = 0x47, 0x01
    segments = blocks.vector_sink_b(1024)  # a segment's symbols come after four bytes of its own
    graph = gr.top_block()
    graph.connect(
        blocks.vector_source_b(packets.ravel().tolist()),
        dtv.atsc_pad(),
        dtv.atsc_randomizer(),
        dtv.atsc_rs_encoder(),
        dtv.atsc_interleaver(),
        dtv.atsc_trellis_encoder(),
        dtv.atsc_field_sync_mux(),
        segments,
    )
    graph.run()
    codes = np.array(segments.data(), np.float32).reshape(-1, 1024)[:, 4 : 4 + SEGMENT]
    return packets, 2 * codes[FIELD_PACKETS + 1 :].ravel() - 7


def record(
    symbols: np.ndarray,
    paths: Sequence[Path],
    cnr_db: float,
    rng: np.random.Generator,
    *,
    near_rate: float = 8e6,
    carrier_hz: float = 0.0,
    clock_ppm: float = 0.0,
) -> tuple[np.ndarray, float]:
    """Samples of unit signal power centred on the channel, and their nominal rate.

    The rate is the first from `near_rate` that makes a quick transform. `cnr_db` compares all
    the paths' power, pilot included, with the noise in 5.38 MHz.
    """
    size = 4 * fft.next_fast_len(len(symbols) // 4 + 1024)
    out_size = fft.next_fast_len(int(np.ceil(size * near_rate / SYMBOL_RATE)))
    rate = SYMBOL_RATE * out_size / size
    bins = np.arange(-int(0.29 * size), int(0.29 * size))
    from_pilot = bins + size // 4
    pulse = np.float32(filter.firdes.root_raised_cosine(1, 2, 1, 0.1152, 401))
    sent = fft.fft(symbols + native.PILOT, size)[from_pilot] * abs(fft.fft(pulse, size)[bins])

    seconds = np.arange(out_size) / rate
    samples = np.zeros(out_size, np.complex64)
    for doppler in {path.doppler_hz for path in paths}:
        spectrum = np.zeros(out_size, np.complex64)
        for path in (path for path in paths if path.doppler_hz == doppler):
            turns = path.turns - from_pilot * (path.delay_us * 1e-6 * SYMBOL_RATE / size)
            spectrum[bins] += sent * 10 ** (-path.loss_db / 20) * _phasors(turns)
        samples += fft.ifft(spectrum) * _phasors((carrier_hz + doppler) * seconds)
    samples = samples[: len(symbols) * out_size // size]
    noise = rng.standard_normal(2 * len(samples), np.float32).view(np.complex64)
    noise *= np.sqrt(rate / SYMBOL_RATE * 10 ** (-cnr_db / 10))
    return samples / samples.std() + noise, rate * (1 + clock_ppm * 1e-6)


def _phasors(turns: np.ndarray) -> np.ndarray:
    radians = np.float32(2 * np.pi * (turns - np.rint(turns)))
    return np.cos(radians) + 1j * np.sin(radians)
