"""Samples and a filter that several sections use."""

import numpy as np
from gnuradio import filter, gr
from gnuradio.cycloeq.model.pulses import root_raised_cosine

ITEM = gr.sizeof_gr_complex


def noise(count: int, seed: int = 1) -> np.ndarray:
    return np.random.default_rng(seed).standard_normal(2 * count, np.float32).view(np.complex64)


def matched_filter() -> filter.fir_filter_ccf:
    pulse = root_raised_cosine(np.arange(-16, 17) / 2, 0.35)
    return filter.fir_filter_ccf(1, pulse / np.linalg.norm(pulse) / np.sqrt(2))
