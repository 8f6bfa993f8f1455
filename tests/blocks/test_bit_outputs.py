"""Soft bits and burst PDUs, between GNU Radio's own encoders and decoders."""

import numpy as np
import pmt
import pytest
from command import through_air
from gnuradio import blocks, cycloeq, fec, gr, pdu
from streams import run_block, source, wait_for

PREAMBLE = cycloeq.training_sequence(63)


def convolutional():
    settings = 250, 7, 2, [109, 79], 0
    return (
        fec.cc_encoder_make(*settings, fec.CC_TERMINATED, False),
        fec.cc_decoder.make(*settings, -1, fec.CC_TERMINATED, False),
    )


def polar_code():
    frozen = sorted(range(512), key=int.bit_count)[:382]
    settings = 512, 130, sorted(frozen), [0] * 382
    return fec.polar_encoder.make(*settings, False), fec.polar_decoder_sc.make(*settings)


def on_the_air(link, encoder, frames, noise_db):
    """(the message, its coded bits, the samples): a code block in each frame."""
    message = np.random.default_rng(1).integers(2, size=frames * encoder.get_input_size())
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(source(message.astype(np.uint8)), fec.encoder(encoder, 1, 1), sink)
    graph.run()
    coded = np.array(sink.data())
    labels = (coded.reshape(-1, 2) @ [2, 1]).astype(np.uint8)
    samples = run_block(cycloeq.transmitter(link, 2, byte_input=True), labels)[0]
    return message, coded, through_air(samples, noise_db=noise_db)


@pytest.mark.parametrize("code", [convolutional, polar_code])
def test_gnu_radios_decoders_take_the_soft_bits_as_they_are(code):
    encoder, decoder = code()
    link = cycloeq.Link("training", sequence=PREAMBLE, period=63 + encoder.get_output_size() // 2)
    message, coded, samples = on_the_air(link, encoder, 12, -4)
    graph, soft, bits = gr.top_block(), blocks.vector_sink_f(), blocks.vector_sink_b()
    receiver = cycloeq.receiver(link, 2, soft_bits=True)
    graph.connect(source(samples), receiver, blocks.null_sink(gr.sizeof_gr_complex))
    graph.connect((receiver, 1), fec.extended_decoder(decoder, None), bits)
    graph.connect((receiver, 1), soft)
    graph.run()
    heard = np.reshape(soft.data(), (-1, encoder.get_output_size())).any(1)
    errors = (np.reshape(soft.data(), (len(heard), -1))[heard].ravel() > 0) != coded
    assert 20 < errors.sum() < 0.06 * len(coded)  # so the decoder has work to do
    assert np.array_equal(np.reshape(bits.data(), (len(heard), -1))[heard].ravel(), message)


def test_each_burst_is_a_pdu_of_soft_bits_and_facts():
    encoder, decoder = convolutional()
    link = cycloeq.Link("training", sequence=PREAMBLE, burst=63 + 256)
    message, _, samples = on_the_air(link, encoder, 4, -8)
    graph, bursts, decoded = gr.top_block(), blocks.message_debug(), blocks.vector_sink_b()
    receiver = cycloeq.burst_receiver(link, 2, soft_bits=True)
    stream = pdu.pdu_to_tagged_stream(gr.types.float_t, "packet_len")
    graph.connect(source(np.pad(samples, 2000)), receiver)
    graph.msg_connect(receiver, "bursts", bursts, "store")
    graph.msg_connect(receiver, "bursts", stream, "pdus")
    graph.connect(stream, fec.extended_decoder(decoder, None), decoded)
    graph.start()
    wait_for(lambda: len(decoded.data()) == len(message) and bursts.num_messages() == 4)
    graph.stop()
    graph.wait()
    assert np.array_equal(decoded.data(), message)
    facts = [pmt.to_python(pmt.car(bursts.get_message(n))) for n in range(4)]
    assert np.diff([each["time"] for each in facts]) == pytest.approx(len(samples) / 8, abs=2)
    for each in facts:
        assert each["carrier_offset"] == pytest.approx(0.002, abs=2e-4)
        assert 9 < each["sinr_db"] < 12 and len(each["channel"]) > 8


def test_a_burst_receiver_needs_bursts():
    with pytest.raises(cycloeq.InputError, match="burst length"):
        cycloeq.burst_receiver(cycloeq.Link("training"))
