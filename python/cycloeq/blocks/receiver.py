"""The whole receiver of a link."""

from collections.abc import Callable
from numbers import Integral

import numpy as np
from gnuradio import gr

from .. import cycloeq_python as native
from ..model.arrays import construct
from ..model.channel import ChannelEstimate
from ..model.errors import InputError
from ..model.link import Link
from ..model.status import Status
from ..receiving.layout import Layout
from ..receiving.planner import Planner
from .message_ports import expose_ports

MAX_ANTENNAS = 8
MAX_FEEDBACK = 256


class receiver(gr.hier_block2):
    """A link's signal in, an input an antenna; one soft symbol out for each symbol sent.

    It finds timing, carrier, level and channel by itself, and follows them. Message ports:
    `status` and `channel` out, and `command` in for reset, freeze and thaw.

    Args:
        sps: input samples per symbol, whole or not.
        center: the signal's frequency in the input, in turns a sample.
        real_input: the input is float, such as a receiver's audio.
        method: the estimator that is tried first; by default the scheme's own.
        feedback: taps of decision feedback; 0 is a linear equalizer.
        live: never hold up the source while a solver runs. The output then depends on timing.
        on_status: called with each Status, in stream order, on the block's thread.

    Attributes:
        minimum_symbols: the shortest signal, in sent symbols, that it can lock to.
    """

    def __init__(
        self,
        link: Link,
        sps: float = 2.0,
        *,
        center: float = 0.0,
        real_input: bool = False,
        antennas: int = 1,
        method: str | None = None,
        feedback: int = 0,
        live: bool = False,
        on_status: Callable[[Status], None] | None = None,
    ) -> None:
        _check(link, sps, antennas, feedback)
        planner = Planner(Layout(link), antennas, link.method(method), feedback)
        needs_tuner = sps != 2 or center or real_input
        tuners = [
            construct(native.tuner, sps / 2, center, real_input)
            for _ in range(antennas if needs_tuner else 0)
        ]
        for tuner in tuners:
            native.enlarge_input_buffers(tuner)
        size = gr.sizeof_float if real_input else gr.sizeof_gr_complex
        super().__init__(
            "receiver",
            gr.io_signature(antennas, antennas, size),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        self.minimum_symbols = planner.sizes.least
        observer = on_status and (lambda report: on_status(_status(report)))
        self._core = core = native.tracking.Block(
            antennas, planner, planner.first_plan(), 2 * planner.sizes.history, live, observer
        )
        for antenna in range(antennas):
            self.connect((self, antenna), *tuners[antenna : antenna + 1], (core, antenna))
        self.connect(core, self)
        expose_ports(self, core, ["status", "channel"], ["command"])

    def reset(self) -> None:
        """Forgets the signal and searches afresh."""
        self._core.reset()

    def freeze(self, frozen: bool = True) -> None:
        """Holds the equalizer as it is, or lets it go on. Carrier and clock are still followed."""
        self._core.freeze(frozen)


def _check(link: Link, sps: float, antennas: int, feedback: int) -> None:
    if not 1 + link.rolloff <= sps <= 200_000:
        raise InputError(
            f"a rolloff of {link.rolloff:g} needs {1 + link.rolloff:g} to 200000 samples a symbol, "
            f"not {sps:g}"
        )
    if not isinstance(antennas, Integral) or not 1 <= antennas <= MAX_ANTENNAS:
        raise InputError(f"there can be 1 to {MAX_ANTENNAS} antennas, not {antennas}")
    if not isinstance(feedback, Integral) or not 0 <= feedback <= MAX_FEEDBACK:
        raise InputError(f"feedback must be 0 to {MAX_FEEDBACK} taps, not {feedback}")


def _status(report: native.tracking.Report) -> Status:
    taps, channel = report.channel, None
    if taps.size:
        channel = ChannelEstimate(
            np.array(taps),
            sps=2,
            precursors=report.precursors,
            noise_variance=report.noise_variance,
            ambiguity="scale",
            method="decision-directed",
        )
    return Status(
        report.symbol,
        report.locked,
        report.event,
        report.sinr_db,
        report.carrier_offset,
        report.clock_offset_ppm,
        report.start,
        channel,
    )
