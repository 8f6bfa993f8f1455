"""Signals and flowgraphs that the tests of the stage blocks share."""

import numpy as np
import pmt
from gnuradio import blocks, gr

_SOURCES = {"c": blocks.vector_source_c, "f": blocks.vector_source_f, "u": blocks.vector_source_b}


def noise(rng, *shape):
    return (rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)).astype(np.complex64)


def cut(rng, samples):
    """The samples in pieces of random length, some of them empty."""
    edges = rng.integers(0, samples.shape[-1] + 1, rng.integers(1, 12))
    return np.split(samples, np.sort(edges), axis=-1)


def source(samples, tagged=()):
    """Each tag's value is the offset it started at."""
    tags = [
        gr.python_to_tag({"offset": n, "key": pmt.intern("mark"), "value": pmt.from_long(n)})
        for n in tagged
    ]
    return _SOURCES[samples.dtype.kind](samples.tolist(), False, 1, tags)


def tag_offsets(sink):
    """Where each of source()'s tags came out."""
    return {pmt.to_long(tag.value): tag.offset for tag in sink.tags() if str(tag.key) == "mark"}


def run_block(block, samples, tagged=(), chunk=10**8):
    """Returns the block's complex output, and where the tags came out."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source(samples, tagged), block, sink)
    graph.run(chunk)
    return np.array(sink.data(), np.complex64), tag_offsets(sink)
