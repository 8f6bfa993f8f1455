# The C++ module's public blocks. tests/test_stubs.py compares them with the bindings.

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from gnuradio import gr

_Reals: TypeAlias = Sequence[float] | np.ndarray
_Complexes: TypeAlias = Sequence[complex] | np.ndarray

class block_autocorrelation(gr.block):
    def __init__(self, period: int, max_lag: int, window: int, antennas: int = 1) -> None: ...

class cyclic_correlation(gr.block):
    def __init__(
        self, cycles: _Reals, max_lag: int, window: int, antennas: int = 1, conjugate: bool = False
    ) -> None: ...

class cyclic_mean(gr.block):
    def __init__(self, period: int, window: int, antennas: int = 1) -> None: ...

class equalizer_filter(gr.block):
    def __init__(self, sps: int, antennas: int = 1) -> None: ...

class periodic_modulator(gr.block):
    def __init__(self, gains: _Complexes, cycles: _Reals = []) -> None: ...

class repetition_encoder(gr.block):
    def __init__(self, block: int) -> None: ...

class superimposer(gr.block):
    def __init__(self, sequence: _Complexes, data_dependent: int = 0) -> None: ...

class training_capture(gr.block):
    def __init__(
        self,
        period: int,
        length: int,
        window: int,
        antennas: int = 1,
        precursors: int = 0,
        first: int = 0,
    ) -> None: ...

class training_inserter(gr.block):
    def __init__(self, training: _Complexes, period: int) -> None: ...

class tuner(gr.block):
    def __init__(self, step: float, center: float = 0.0, real_input: bool = False) -> None: ...

def __getattr__(name: str) -> Any: ...  # the rest is private
