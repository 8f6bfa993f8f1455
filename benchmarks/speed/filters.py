"""The equalizer's filter at 2 samples a symbol, beside the faster of GNU Radio's two filters."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pmt
from gnuradio import blocks, cycloeq, filter, gr
from gnuradio.cycloeq import cycloeq_python as native
from gnuradio.cycloeq.equalizers.equalizer import Equalizer
from gnuradio.cycloeq.equalizers.filtering import filter_fields
from gnuradio.cycloeq.model.records import to_pmt

from .bench import Bench, Job, Row, against, chain
from .signals import ITEM, noise

BUFFER = 2**16  # samples, on both sides alike: the time is then the filters', not the scheduler's


def rows(bench: Bench) -> Iterator[Row]:
    count = bench.size(2**25)
    for length in (32, 128, 512, 2048, 8192):
        taps = noise(length)
        peers = [filter.fft_filter_ccc] + [filter.fir_filter_ccc] * (length <= 32)
        stock = [partial(_stock, make, taps, count) for make in peers]
        ours, *theirs = bench.seconds(partial(_ours, taps, count), *stock, rounds=7)
        yield against(f"{length} taps", count / ours, count / min(theirs), 1)


def _samples(count: int) -> list[gr.basic_block]:
    stages = [blocks.null_source(ITEM), blocks.head(ITEM, count)]
    for stage in stages:
        stage.set_min_output_buffer(0, BUFFER)
    return stages


def _stock(make: type, taps: np.ndarray, count: int) -> Job:
    block = make(2, taps.tolist())
    block.set_min_output_buffer(0, BUFFER)
    return chain(*_samples(count), block, blocks.null_sink(ITEM)).run


def _ours(taps: np.ndarray, count: int) -> Job:
    equalizer = Equalizer(taps[None, None], np.zeros((1, 0)), 2, 0, 1)
    place = {"version": native.RECORD_VERSION, "window": 1, "start": 0, "end": count}
    record = to_pmt({"kind": "Equalizer", **place, **filter_fields(equalizer)})
    tag = gr.python_to_tag({"offset": 0, "key": pmt.intern(native.RECORD_KEY), "value": record})
    size, block = native.RECORD_ITEM_SIZE, cycloeq.equalizer_filter(2)
    graph = chain(
        blocks.vector_source_b([0] * size, False, size, [tag]), block, blocks.null_sink(ITEM)
    )
    graph.connect(*_samples(count), (block, 1))
    return graph.run
