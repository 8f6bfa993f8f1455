"""A live radio as a Source."""

from argparse import Namespace
from typing import Any

import numpy as np
from gnuradio import gr

from ..errors import InputError
from .radios import open_radio
from .source import Source

_UNLIMITED = 2**63


class RadioSource(Source):
    def __init__(self, args: Namespace, rate: float | None) -> None:
        from gnuradio import blocks

        super().__init__(name=args.recordings[0], live=True, frequency=args.frequency)
        if rate is None or args.frequency is None:
            raise InputError("a radio needs --rate HZ and --frequency HZ")
        self._radio, self.rate = open_radio(
            self.name, rate, args.frequency, args.gain, args.antenna
        )
        if abs(self.rate / rate - 1) > 1e-6:
            self.warn(f"the radio samples at {self.rate:.10g} Hz, not {rate:.10g}")
        wanted = round(args.duration * self.rate) if args.duration else _UNLIMITED
        self._gate = blocks.head(gr.sizeof_gr_complex, min(wanted, _UNLIMITED))

    def connect(self, top: Any) -> list[tuple[Any, int]]:
        top.connect(self._radio, self._gate)
        return [(self._gate, 0)]

    def peek(self, count: int) -> np.ndarray:
        from gnuradio import blocks

        top, sink = gr.top_block(), blocks.vector_sink_c()
        top.connect(self._radio, blocks.head(gr.sizeof_gr_complex, count), sink)
        top.run()
        top.disconnect_all()
        return np.array([sink.data()], np.complex64)

    def position(self) -> int:
        return self._gate.nitems_written(0)

    def finish(self) -> None:
        self._gate.set_length(0)

    def check(self) -> None:
        if not self.position():
            raise InputError(f"{self.name} sent no samples")
