"""The whole transmitter of a link."""

import math

import numpy as np
from gnuradio import gr

from .. import cycloeq_python as native
from ..model.arrays import construct
from ..model.errors import InputError
from ..model.link import Link, repeat_length
from ..model.pulses import root_raised_cosine

_FINE_SPS = 4  # a ratio that is not whole is shaped at this one, and resampled
_MAX_SPS = 256


class transmitter(gr.hier_block2):
    """Data symbols in, the link's pulse-shaped signal out.

    Unit-power symbols give unit power, plus the hidden sequence's on a superimposed link. Every
    pulse is sent whole, so the output is 2 * `delay` samples longer than its symbols.

    Args:
        sps: samples per symbol, whole or not. At 1 the sent symbols come out unshaped.
        byte_input: take indices into the link's constellation, modulo its size, in place of
            complex symbols. The block then applies the spin of pi4qpsk too.

    Attributes:
        delay: the output sample at which the first symbol's pulse peaks.
    """

    def __init__(self, link: Link, sps: float = 2, byte_input: bool = False) -> None:
        least = (1 + link.rolloff) / 0.84  # the resampler is flat over 0.84 of its output rate
        if sps not in (1, 2) and not least <= sps <= _MAX_SPS:
            raise InputError(f"sps must be 1, 2, or from {least:.2f} to {_MAX_SPS}, not {sps}")
        super().__init__(
            "transmitter",
            gr.io_signature(1, 1, gr.sizeof_char if byte_input else gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        reach = 0 if sps == 1 else _pulse_reach(link.rolloff)
        self.delay = reach * sps
        stages = _mapper(link) if byte_input else []
        self.connect(self, *stages, *_encoder(link), *_shaper(link.rolloff, reach, sps), self)


def _pulse_reach(rolloff: float) -> int:
    """Symbols each side, beyond which the tails hold 1e-5 of the energy; at most 64."""
    return min(math.ceil((211 / max(rolloff, 0.01) ** 2) ** (1 / 3)), 64)


def _mapper(link: Link) -> list[gr.basic_block]:
    from gnuradio import digital

    alphabet = link.alphabet
    lookup = digital.chunks_to_symbols_bc(np.resize(alphabet.points, 256))
    if not alphabet.spin:
        return [lookup]
    return [lookup, native.periodic_modulator([1], [alphabet.spin / (2 * np.pi)])]


def _encoder(link: Link) -> list[gr.basic_block]:
    match link.scheme:
        case "periodic":
            return [construct(native.periodic_modulator, link.sequence)]
        case "repetition":
            return [construct(native.repetition_encoder, repeat_length(link))]
        case "superimposed":
            return [construct(native.superimposer, link.sequence, link.data_dependent)]
        case "training":
            return [construct(native.training_inserter, link.sequence, link.period)]
    return []


def _shaper(rolloff: float, reach: int, sps: float) -> list[gr.basic_block]:
    whole = _FINE_SPS if sps % 1 else int(sps)
    pulse = root_raised_cosine(np.arange(-reach * whole, reach * whole + 1) / whole, rolloff)
    shaper = native.pulse_shaper(pulse * np.sqrt(whole / np.sum(pulse**2)), whole)
    return [shaper] if whole == sps else [shaper, native.tuner(whole / sps)]
