"""The transmitter on links beyond the plain five, on bursts, and through lock() and unlock()."""

from itertools import pairwise

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cycloeq, digital, gr, pdu
from hypothesis import given
from hypothesis import strategies as st
from streams import Valve, noise, run_block, source, tag_offsets, wait_for

NAN = np.nan


def random_bytes(count, seed=0):
    return np.random.default_rng(seed).integers(256, size=count, dtype=np.uint8)


def send(link, items, sps=1, tags=(), chunk=10**8):
    """The samples, and their tags as sorted (offset, key, value)."""
    is_bytes = items.dtype == np.uint8
    tags = [gr.python_to_tag((n, pmt.intern(k), pmt.to_pmt(v), pmt.PMT_F)) for n, k, v in tags]
    make = blocks.vector_source_b if is_bytes else blocks.vector_source_c
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    sender = cycloeq.transmitter(link, sps, is_bytes)
    graph.connect(make(items.tolist(), False, 1, tags), sender, sink)
    graph.run(chunk)
    return np.array(sink.data()), tags_of(sink)


def tags_of(sink):
    return sorted((tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags())


def burst_tags(lengths):
    return [
        tag
        for start, n in zip(np.cumsum([0, *lengths]), lengths, strict=False)
        for tag in (
            (start, "packet_len", n),
            (start, "tx_sob", True),
            (start + n - 1, "tx_eob", True),
        )
    ]


@given(st.lists(st.booleans(), min_size=2, max_size=40).filter(lambda x: 0 < sum(x) < len(x)))
def test_known_symbols_anywhere_and_a_scrambler(is_data):
    rng, is_data = np.random.default_rng(0), np.array(is_data)
    known, scrambler = noise(rng, 2, len(is_data))
    link = cycloeq.Link("training", sequence=np.where(is_data, NAN, known), scrambler=scrambler)
    data = noise(rng, 5, is_data.sum())
    want = np.tile(known, (5, 1))
    want[:, is_data] = data * scrambler[is_data]
    np.testing.assert_allclose(send(link, data.ravel(), chunk=7)[0], want.ravel(), atol=1e-5)


@pytest.mark.parametrize("scheme", ["periodic", "repetition", "superimposed", "training"])
def test_bytes_and_spun_symbols_send_the_same(scheme):
    link, labels = cycloeq.Link(scheme, "pi4qpsk", period=14), random_bytes(333)
    symbols = link.alphabet.points[labels % 4] * np.exp(1j * np.pi / 4 * np.arange(333))
    np.testing.assert_allclose(send(link, labels)[0], send(link, symbols)[0], atol=1e-6)


@pytest.mark.parametrize("sps", [2, 4, 5, 3.3])
def test_oqpsk_is_qpsk_with_a_late_rail(sps):
    link = cycloeq.Link(constellation="oqpsk", rolloff=0.5)
    data = link.alphabet.draw(np.random.default_rng(0), 200)
    got, plain = send(link, data, sps)[0], cycloeq.Link(rolloff=0.5)
    t = (np.arange(len(got)) - cycloeq.transmitter(link, sps).delay) / sps - np.arange(200)[:, None]
    want = data.real @ plain.pulse(t) + 1j * data.imag @ plain.pulse(t - 0.5)
    assert np.mean(abs(got - want) ** 2) < 1e-4
    bits = (data.view(float) > 0).astype(np.uint8)
    np.testing.assert_allclose(send(link, bits, sps)[0], got, atol=1e-5)


@pytest.mark.parametrize(
    "name, bt, sps, error",
    [("msk", 1, 4, 1e-10), ("gmsk", 0.3, 8, 0.005), ("gmsk", 0.5, 5.5, 0.001)],
)
def test_a_constant_envelope_is_its_tables_through_laurents_pulse(name, bt, sps, error):
    """Laurent's first pulse holds all of MSK's power, and 99.6% of GSM's."""
    link, bits = cycloeq.Link(constellation=name, bt=bt), random_bytes(300) % 2
    got, delay = send(link, bits, sps)[0], cycloeq.transmitter(link, sps).delay
    t = (np.arange(len(got)) - delay) / sps
    want = ((2.0 * bits - 1) * 1j ** np.arange(300)) @ link.pulse(t - np.arange(300)[:, None])
    inner = (t > 3) & (t < 296)
    assert np.mean(abs(got - want)[inner] ** 2) < error
    assert abs(abs(got[(t >= 0) & (t <= 299)]) - 1).max() < (0.01 if sps % 1 else 1e-6)
    assert max(abs(got[0]), abs(got[-1])) < 0.05


def test_gmsk_is_gnu_radios_of_the_bits_changes():
    bits, sps = random_bytes(400) % 2, 8
    ours = send(cycloeq.Link(constellation="gmsk", bt=0.35), bits, sps)[0]
    stays = (bits[1:] == bits[:-1]).astype(np.uint8)
    theirs = run_block(digital.gmsk_mod(sps, 0.35, do_unpack=False), stays)[0][100:3000]
    assert abs(np.correlate(ours, theirs)).max() / len(theirs) > 0.999


@pytest.mark.parametrize("chunk", [13, 10**8])
@pytest.mark.parametrize(
    "settings, sps",
    [
        ({}, 1),
        ({"constellation": "gmsk"}, 4),
        ({"scheme": "training", "constellation": "pi4qpsk", "period": 30}, 2.5),
        ({"scheme": "repetition", "period": 8}, 2),
        ({"scheme": "superimposed", "period": 7, "data_dependent": 3}, 3),
    ],
)
def test_each_packet_is_sent_as_if_alone(settings, sps, chunk):
    link, items, starts = cycloeq.Link(**settings), random_bytes(5100), [0, 45, 46, 100, 5100]
    alone = [send(link, packet, sps)[0] for packet in np.split(items, starts[1:-1])]
    tags = [(a, "packet_len", b - a) for a, b in pairwise(starts)]
    got, got_tags = send(link, items, sps, [*tags, (45, "tx_time", 7.0)], chunk)
    assert np.array_equal(got, np.concatenate(alone))
    want = [*burst_tags([len(each) for each in alone]), (len(alone[0]), "tx_time", 7.0)]
    assert got_tags == sorted(want)


def test_bursts_from_start_and_end_tags_among_untagged_items():
    link, items = cycloeq.Link("periodic"), random_bytes(90)
    parts = [send(link, part, 2)[0] for part in np.split(items, [20, 61])]
    got, tags = send(link, items, 2, [(20, "tx_sob", True), (60, "tx_eob", True)])
    assert np.array_equal(got, np.concatenate(parts))
    start = len(parts[0])
    assert tags == [(start, "tx_sob", True), (start + len(parts[1]) - 1, "tx_eob", True)]


@pytest.mark.parametrize(
    "settings, room",
    [
        ({"scheme": "training", "sequence": [1, -1, 1]}, 17),
        ({"scheme": "training", "sequence": [1, -1, 1], "period": 9}, 12),
        ({"scheme": "superimposed", "period": 7}, 20),
    ],
)
def test_a_burst_link_cuts_and_fills_to_its_length(settings, room):
    link, items = cycloeq.Link(**settings, burst=20), random_bytes(2 * room + 3)
    got, tags = send(link, items)
    assert tags == sorted(burst_tags([20] * 3))
    pilot, is_data = (np.resize(table, 20) for table in (link.tables.pilot, link.tables.gain != 0))
    data = got.reshape(3, 20) - pilot
    np.testing.assert_allclose(abs(data), np.tile(is_data, (3, 1)), atol=1e-6)
    want = link.alphabet.points[items % 4]
    np.testing.assert_allclose(data[:, is_data].ravel()[: len(items)], want, atol=1e-6)


def test_pdus_are_sent_whole_without_waiting_for_more():
    link, packets = cycloeq.Link("training"), [random_bytes(n) for n in (300, 40_000, 5)]
    want = [send(link, packet, 2)[0] for packet in packets]
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    sender = cycloeq.transmitter(link, 2, True, pdu_input=True)
    relay = gr.basic_block("relay", None, None)
    relay.message_port_register_out(pmt.intern("out"))
    graph.msg_connect(relay, "out", sender, "pdus")
    graph.connect(sender, sink)
    graph.start()
    for unusable in pmt.PMT_T, pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(2, [1, 2])):
        relay.message_port_pub(pmt.intern("out"), unusable)
    for packet in packets:
        message = pmt.cons(
            pmt.to_pmt({"size": len(packet)} if len(packet) == 5 else {}),
            pmt.init_u8vector(len(packet), packet.tolist()),
        )
        relay.message_port_pub(pmt.intern("out"), message)
    wait_for(lambda: len(sink.tags()) == 10 and len(sink.data()) == sum(map(len, want)))
    graph.stop()
    graph.wait()
    assert np.array_equal(sink.data(), np.concatenate(want))
    lengths = [len(each) for each in want]
    assert tags_of(sink) == sorted([*burst_tags(lengths), (sum(lengths[:2]), "size", 5)])


@pytest.mark.parametrize(
    "make",
    [
        lambda: [cycloeq.transmitter(cycloeq.Link("training"), 2.5)],
        lambda: [cycloeq.repetition_encoder(50), cycloeq.tuner(1.3)],
    ],
)
@pytest.mark.parametrize("count", [3000, 30_000])
def test_unlock_loses_nothing(make, count):
    """The short input has ended before the first lock."""
    data, marks = noise(np.random.default_rng(0), count), [0, 900, 2500]
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source(data, marks), *make(), sink)
    graph.run()
    graph, valve = gr.top_block(), Valve()
    graph.connect(source(data, marks), *make(), valve)
    valve.run_with_locks(graph, (0, 0, 100, count // 2, count, count + 1))
    assert np.array_equal(valve.items, sink.data())
    assert valve.marks == tag_offsets(sink)


def test_a_second_run_starts_the_pattern_again():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    data = blocks.vector_source_c([1, 2, 3])
    graph.connect(
        data, cycloeq.transmitter(cycloeq.Link("training", sequence=[9], period=3), 1), sink
    )
    graph.run()
    data.rewind()
    graph.run()
    assert list(sink.data()) == 2 * [9, 1, 2, 9, 3]


def test_a_flowgraph_of_pdus_ends_after_its_last_burst():
    link, items = cycloeq.Link("periodic"), random_bytes(20 * 1000)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    packets = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    sender = cycloeq.transmitter(link, 4, True, pdu_input=True)
    graph.connect(source(items), blocks.stream_to_tagged_stream(1, 1, 1000, "packet_len"), packets)
    graph.msg_connect(packets, "pdus", sender, "pdus")
    graph.connect(sender, sink)
    graph.run()
    assert tags_of(sink) == sorted(burst_tags([4 * 1000 + 2 * sender.delay] * 20))
