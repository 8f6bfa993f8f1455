import numpy as np
import pytest
from gnuradio import blocks, cycloeq, gr
from gnuradio.cycloeq.cycloeq_python import pulse_shaper
from gnuradio.cycloeq.model.pulses import root_raised_cosine
from streams import noise, run_block

SEEDS = range(4)


def draw(seed):
    """(generator, data, a sequence)"""
    rng = np.random.default_rng(seed)
    return rng, noise(rng, rng.integers(2000, 5000)), noise(rng, [1, 7, 31, 1100][seed])


def check(make, data, want, place=lambda n: n):
    marks = [0, len(data) // 3, len(data) - 1]
    got, tags = run_block(make(), data, marks)
    np.testing.assert_allclose(got, want, atol=2e-5)
    assert tags == {n: place(n) for n in marks}
    assert run_block(make(), data, chunk=37)[0].tobytes() == got.tobytes()


@pytest.mark.parametrize("seed", SEEDS)
def test_periodic_modulator(isa, seed):
    _, data, gains = draw(seed)
    check(lambda: cycloeq.periodic_modulator(gains), data, data * np.resize(gains, len(data)))


def test_almost_periodic_modulator(isa):
    _, data, _ = draw(0)
    gains, cycles = [1, 0.5j, 0.2], [0, 51 / 360, -np.sqrt(0.02)]
    want = data * (np.exp(2j * np.pi * np.outer(np.arange(len(data)), cycles)) @ gains)
    check(lambda: cycloeq.periodic_modulator(gains, cycles), data, want)


@pytest.mark.parametrize("periods", [0, 2, 21])
@pytest.mark.parametrize("seed", SEEDS)
def test_superimposer(seed, periods):
    _, data, hidden = draw(seed)
    want = data + np.resize(hidden, len(data))
    if periods:
        rows = np.pad(data, (0, -len(data) % (periods * len(hidden))))
        rows = rows.reshape(-1, periods, len(hidden))
        want -= np.broadcast_to(rows.mean(1, keepdims=True), rows.shape).ravel()[: len(data)]
    check(lambda: cycloeq.superimposer(hidden, periods), data, want)


@pytest.mark.parametrize("seed", SEEDS)
def test_training_inserter(seed):
    rng, data, training = draw(seed)
    room = int(rng.integers(1, 300)) + len(training) // 4
    want = np.concatenate([np.r_[training, data[n : n + room]] for n in range(0, len(data), room)])
    check(
        lambda: cycloeq.training_inserter(training, len(training) + room),
        data,
        want,
        lambda n: np.flatnonzero(want == data[n])[0],
    )


@pytest.mark.parametrize("block", [1, 16, 333, 20_000])
def test_repetition_encoder(block):
    _, data, _ = draw(0)
    want = np.tile(np.pad(data, (0, -len(data) % block)).reshape(-1, block), 2).ravel()
    check(
        lambda: cycloeq.repetition_encoder(block),
        data,
        want,
        lambda n: np.flatnonzero(want == data[n])[0],
    )


@pytest.mark.parametrize("sps, length", [(1, 1), (2, 49), (3, 20), (8, 5)])
def test_pulse_shaper(isa, sps, length):
    rng, data, _ = draw(1)
    pulse = rng.standard_normal(length) / 3
    want = np.convolve(np.kron(data, np.eye(1, sps)[0]), np.pad(pulse, (0, -length % sps)))
    check(
        lambda: pulse_shaper(pulse, sps),
        data,
        want[: len(want) - sps + 1],
        lambda n: n * sps + length // 2,
    )


@pytest.mark.parametrize("sps", [2, 5, 2.7])
@pytest.mark.parametrize("rolloff", [0.15, 0.35, 1.0])
def test_a_matched_filter_recovers_first_and_last_symbols(sps, rolloff):
    link = cycloeq.Link(rolloff=rolloff)
    data, block = link.alphabet.draw(np.random.default_rng(1), 300), cycloeq.transmitter(link, sps)
    signal, _ = run_block(block, data)
    assert len(signal) == pytest.approx(sps * len(data) + 2 * block.delay, abs=1)
    times = (np.arange(len(signal)) - block.delay) / sps - np.arange(len(data))[:, None]
    np.testing.assert_allclose(root_raised_cosine(times, rolloff) @ signal / sps, data, atol=0.01)


@pytest.mark.parametrize(
    "settings, want",
    [
        ({}, [1, 2, 3, 4]),
        ({"scheme": "periodic", "sequence": [2, 1j, 1]}, [2, 2j, 3, 8]),
        ({"scheme": "superimposed", "sequence": [1j, 0, 0]}, [1 + 1j, 2, 3, 4 + 1j]),
        ({"scheme": "superimposed", "sequence": [9, 0], "data_dependent": 2}, [8, -1, 10, 1]),
        ({"scheme": "repetition", "period": 4}, [1, 2, 1, 2, 3, 4, 3, 4]),
        ({"scheme": "training", "sequence": [8, 9], "period": 4}, [8, 9, 1, 2, 8, 9, 3, 4]),
    ],
)
def test_each_scheme_sends_its_symbols(settings, want):
    got, _ = run_block(cycloeq.transmitter(cycloeq.Link(**settings), 1), np.arange(1, 5) + 0j)
    np.testing.assert_allclose(got, want, atol=1e-6)


@pytest.mark.parametrize("name", ["pi4qpsk", "16qam"])
def test_bytes_index_the_constellation(name):
    link, indices = cycloeq.Link(constellation=name), np.arange(256, dtype=np.uint8)
    got, _ = run_block(cycloeq.transmitter(link, 1, byte_input=True), indices)
    want = np.resize(link.alphabet.points, 256) * np.exp(1j * link.alphabet.spin * np.arange(256))
    np.testing.assert_allclose(got, want, atol=1e-6)


def test_no_data_sends_nothing():
    link = cycloeq.Link("training", sequence=[1, -1], period=9)
    assert len(run_block(cycloeq.transmitter(link), np.zeros(0, complex))[0]) == 0


def test_a_second_run_starts_afresh():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_c([1, 2, 3])
    graph.connect(source, cycloeq.repetition_encoder(2), sink)
    graph.run()
    source.rewind()
    graph.run()
    assert list(sink.data()) == 2 * [1, 2, 1, 2, 3, 0, 3, 0]


@pytest.mark.parametrize(
    "block, arguments",
    [
        ("periodic_modulator", ([],)),
        ("periodic_modulator", ([np.nan],)),
        ("periodic_modulator", ([1, 2], [0.1])),
        ("superimposer", ([1], 1)),
        ("superimposer", ([1], -2)),
        ("training_inserter", ([1, 1], 2)),
        ("repetition_encoder", (0,)),
        ("transmitter", (cycloeq.Link(), 1.1)),
        ("transmitter", (cycloeq.Link(), np.nan)),
    ],
)
def test_impossible_settings_are_refused(block, arguments):
    with pytest.raises(ValueError, match=r"must be|one gain for each"):
        getattr(cycloeq, block)(*arguments)
