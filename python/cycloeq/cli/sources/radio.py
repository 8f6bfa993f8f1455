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
from .drivers import HACKRF_LEAST_RATE, Tuning
from .radios import is_hackrf, open_radio
from .source import Input

_SILENCE_SECONDS = 3
_MOST_PPM = 1000  # ten times a poor crystal's
_TUNING_SLACK = 0.1  # of the sample rate; a radio that misses by more cannot reach the frequency


class RadioSource(Input):
    """Its `rate` and `frequency` are what the radio reports, corrected by --ppm."""

    def __init__(self, args: Namespace, default_rate: float | None) -> None:
        super().__init__(name=args.recordings[0], live=True)
        least_rate = HACKRF_LEAST_RATE if is_hackrf(self.name) else 0
        rate = args.rate or (default_rate and max(default_rate, least_rate))
        if rate is None or args.frequency is None:
            raise InputError("a radio needs --rate HZ and --frequency HZ")
        if abs(args.ppm) > _MOST_PPM:
            raise InputError(f"--ppm must be within +-{_MOST_PPM}, not {args.ppm:g}")
        # Corrected here, since UHD has no such setting and the others differ in its sign.
        clock = 1 + args.ppm * 1e-6
        asked = Tuning(rate, args.frequency / clock, args.gain, args.antenna, args.bandwidth)
        self._radio, actual_rate, actual_frequency = open_radio(self.name, asked)
        self.rate = (actual_rate or rate) * clock
        self.frequency = (actual_frequency or asked.frequency) * clock
        if abs(self.frequency - args.frequency) > _TUNING_SLACK * self.rate:
            raise InputError(
                f"{self.name} cannot tune to {args.frequency:.10g} Hz; it went to "
                f"{self.frequency:.10g}"
            )
        if abs(self.rate / clock / rate - 1) > 1e-6:
            self.warn(f"the radio samples at {self.rate:.10g} Hz, not {rate:.10g}")
        if rate < least_rate:
            self.warn(f"a HackRF lets aliases in below --rate {least_rate / 1e6:g}M")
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
