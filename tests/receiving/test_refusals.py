"""Signals that are not the one described must not lock."""

import numpy as np
import pytest
from air import on_air
from gnuradio import cycloeq
from gnuradio.cycloeq.model.link import METHODS
from streams import noise


@pytest.mark.parametrize(
    "asked, sent",
    [
        ({}, {"constellation": "8psk"}),
        ({}, {"constellation": "16qam"}),
        ({"constellation": "bpsk"}, {}),
        ({"constellation": "8psk"}, {}),
        ({"constellation": "16qam"}, {"constellation": "64qam"}),
        *(({"scheme": scheme}, {}) for scheme in list(METHODS)[1:]),
    ],
)
def test_another_signal_is_refused(asked, sent):
    got = cycloeq.receive(on_air(cycloeq.Link(**sent), snr_db=28).samples, cycloeq.Link(**asked))
    assert not any(status.locked for status in got.statuses) and not got.symbols.any()
    if "scheme" not in asked:
        assert sent.get("constellation", "qpsk") in [status.cause for status in got.statuses]


@pytest.mark.parametrize(
    "asked, sent, snr_db", [("oqpsk", "bpsk", 20), ("qpsk", "msk", 12), ("qpsk", "gmsk", 20)]
)
def test_real_data_is_not_taken_for_twice_as_much(asked, sent, snr_db):
    samples = on_air(cycloeq.Link(constellation=sent), 0, 6000, snr_db, ((0, 1),), sps=4).samples
    got = cycloeq.receive(samples, cycloeq.Link(constellation=asked), 4)
    assert not any(status.locked for status in got.statuses)


@pytest.mark.parametrize("asked, sent", [("16qam", "qpsk"), ("64qam", "16qam")])
def test_fewer_points_are_not_scaled_onto_the_link_s_own(asked, sent):
    for seed in range(6):
        samples = on_air(cycloeq.Link(constellation=sent), seed, 8000, 20, ((0, 1),)).samples
        assert not cycloeq.receive(samples, cycloeq.Link(constellation=asked)).symbols.any()


@pytest.mark.parametrize("delay", [1, 3])
def test_an_echo_that_makes_qpsk_of_bpsk_is_seen_through(delay):
    sent = on_air(cycloeq.Link(constellation="bpsk"), count=3000, paths=((0, 1), (delay, 1j)))
    assert not any(each.locked for each in cycloeq.receive(sent.samples, cycloeq.Link()).statuses)


@pytest.mark.parametrize("index", [0.65, 0.8, 1.15])
def test_frequency_keying_is_refused(index):
    rng = np.random.default_rng(6)
    turns = np.cumsum(np.repeat(rng.choice([-0.25, 0.25], 6000) * index, 2))
    got = cycloeq.receive(np.exp(2j * np.pi * turns) + 0.1 * noise(rng, 12000), cycloeq.Link())
    assert not any(status.locked for status in got.statuses)


@pytest.mark.parametrize("stated", [3, 4.2])
def test_another_symbol_rate_is_refused(stated):
    for seed in range(6):
        samples = on_air(cycloeq.Link(), seed, 20_000, 30, ((0, 1),), sps=4).samples
        assert not cycloeq.receive(samples, cycloeq.Link(), stated).symbols.any()


def test_known_symbols_do_not_pass_bpsk_data_as_qpsk():
    for seed in range(4):
        samples = on_air(cycloeq.Link("training", "bpsk"), seed, 2048, 20).samples
        assert not cycloeq.receive(samples, cycloeq.Link("training")).symbols.any()
