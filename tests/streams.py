"""Signals and flowgraphs that the tests of the stage blocks share."""

import time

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


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


class Valve(gr.sync_block):
    """A sink that takes `allowed` items, so that every buffer before it fills."""

    def __init__(self, dtype=np.complex64):
        super().__init__("valve", [dtype], None)
        self.allowed, self.items, self.marks = 0, [], {}

    def work(self, inputs, _):
        count = min(len(inputs[0]), self.allowed - len(self.items))
        for tag in self.get_tags_in_window(0, 0, count):
            self.marks[pmt.to_long(tag.value)] = len(self.items) + tag.offset - self.nitems_read(0)
        self.items += inputs[0][:count].tolist()
        time.sleep(0 if count else 0.001)
        return count

    def run_with_locks(self, graph, stops):
        """Runs to the end, with a lock() and an unlock() after each of those numbers of items."""
        graph.start()
        for stop in stops:
            self.allowed = stop
            wait_for(lambda: len(self.items) == self.allowed)
            time.sleep(0.02)
            graph.lock()
            graph.unlock()
        self.allowed = 10**9
        graph.wait()
