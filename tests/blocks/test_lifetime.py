"""Hierarchical blocks give their buffers back, and not before their flowgraph ends."""

import gc
from pathlib import Path

import numpy as np
import pytest
from air import on_air
from gnuradio import blocks, cycloeq, gr
from streams import source

BLOCKS = {
    "receiver": lambda: cycloeq.receiver(cycloeq.Link(), 3),
    "atsc_receiver": lambda: cycloeq.atsc_receiver(8e6),
    "channel_estimator": lambda: cycloeq.channel_estimator(cycloeq.Link("training")),
}


def buffer_mappings():
    gc.collect()
    lines = Path("/proc/self/maps").read_text().splitlines()
    return sum(line.split()[1].endswith("s") for line in lines)


@pytest.mark.parametrize("name", BLOCKS)
def test_many_flowgraphs_hold_no_more_buffers_than_a_few(name):
    counts = []
    for _ in range(12):
        graph, block = gr.top_block(), BLOCKS[name]()
        sink = blocks.null_sink(block.output_signature().sizeof_stream_item(0))
        graph.connect(source(np.zeros(10, np.complex64)), block, sink)
        graph.run()
        counts.append(buffer_mappings())
    assert 0 < counts[-1] <= counts[4]


def test_transmitters_of_pdus_give_their_buffers_back():
    counts = []
    for _ in range(12):
        graph, sender = gr.top_block(), cycloeq.transmitter(cycloeq.Link(), pdu_input=True)
        graph.connect(sender, blocks.null_sink(gr.sizeof_gr_complex))
        graph.start()
        graph.stop()
        graph.wait()
        counts.append(buffer_mappings())
    assert 0 < counts[-1] <= counts[4]


def test_a_block_that_only_its_flowgraph_holds_keeps_its_ports():
    sent, store, graph = on_air(cycloeq.Link()), blocks.message_debug(), gr.top_block()
    receiver = cycloeq.receiver(sent.link)
    graph.connect(source(sent.samples[0]), receiver, blocks.null_sink(gr.sizeof_gr_complex))
    graph.msg_connect(receiver, "status", store, "store")
    del receiver
    gc.collect()
    cycloeq.receiver(sent.link)
    graph.run()
    assert store.num_messages() > 0
