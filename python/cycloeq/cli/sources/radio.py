"""A live radio as a Source."""

import threading
import time
from argparse import Namespace
from typing import Any

import numpy as np
from gnuradio import gr

from ...cycloeq_python import stream_gate
from ...model.errors import InputError
from ...recordings.stream import UNLIMITED
from .radios import open_radio
from .source import Input

_SILENCE_SECONDS = 3


class RadioSource(Input):
    def __init__(self, args: Namespace, rate: float | None) -> None:
        super().__init__(name=args.recordings[0], live=True, frequency=args.frequency)
        if rate is None or args.frequency is None:
            raise InputError("a radio needs --rate HZ and --frequency HZ")
        self._radio, actual = open_radio(self.name, rate, args.frequency, args.gain, args.antenna)
        self.rate = actual or rate
        if abs(self.rate / rate - 1) > 1e-6:
            self.warn(f"the radio samples at {self.rate:.10g} Hz, not {rate:.10g}")
        wanted = round(args.duration * self.rate) if args.duration else UNLIMITED
        self._gate = stream_gate(min(wanted, UNLIMITED))
        self._heard: tuple[int, float] | None = None  # the position, and when it last moved

    def connect(self, top: Any) -> list[tuple[Any, int]]:
        top.connect(self._radio, self._gate)
        return [(self._gate, 0)]

    def peek(self, count: int) -> np.ndarray:
        """A radio's samples are not kept for the flowgraph."""
        from gnuradio import blocks

        top, sink = gr.top_block(), blocks.vector_sink_c()
        top.connect(self._radio, stream_gate(count), sink)
        runner = threading.Thread(target=top.run, daemon=True)
        runner.start()
        runner.join(count / self.require_rate() + 2 * _SILENCE_SECONDS)
        if runner.is_alive():
            raise InputError(f"{self.name} stopped sending samples")
        top.disconnect_all()
        return np.array([sink.data()], np.complex64)

    def position(self) -> int:
        return self._gate.position()

    def watch(self) -> None:
        now = time.monotonic()
        if not self._heard or self._heard[0] != self.position() or not self._gate.starved():
            self._heard = self.position(), now
        elif now - self._heard[1] > _SILENCE_SECONDS:
            self.warn("the radio stopped sending samples")
            self.finish()

    def finish(self) -> None:
        self._gate.finish()

    def check(self) -> None:
        if not self.position():
            raise InputError(f"{self.name} sent no samples")
