"""Bursts from many senders, each against the bound for its own channel."""

import numpy as np
import pytest
from air import carried, link_bound_db
from gnuradio import cycloeq
from gnuradio.cycloeq.cycloeq_python import receiving as native
from gnuradio.cycloeq.receiving.setup import choose_options, describe
from streams import noise

DOTTED = np.r_[np.resize([1, -1], 32), cycloeq.training_sequence(15)]
LINKS = {
    "preamble": cycloeq.Link("training", sequence=cycloeq.training_sequence(63), burst=400),
    "dotted": cycloeq.Link("training", sequence=DOTTED, burst=300, delay_spread=2),
    "16qam": cycloeq.Link("training", "16qam", burst=500),
    "hidden": cycloeq.Link("superimposed", burst=620),
}


def senders(link, gap, sps, snr_db=22, count=12):
    """(the samples, and each burst's data, paths, SNR, carrier and time)."""
    rng, bursts = np.random.default_rng(0), []
    samples = noise(rng, int(sps * (count * (link.burst + gap) + 800))) * np.sqrt(sps)
    for index in range(count):
        labels = rng.integers(len(link.tables.points), size=len(link.data_slots))
        paths = ((0, 1), (rng.uniform(0.5, 2), 0.4 * np.exp(7j * rng.random())))
        level, carrier = snr_db + rng.uniform(0, 8), rng.uniform(-0.01, 0.01)
        wave = carried(link, labels, np.inf, paths, sps, carrier)
        first = int(sps * index * (link.burst + gap))
        samples[first : first + len(wave)] += wave * 10 ** (level / 20)
        bursts.append((labels, paths, level, carrier, first / sps + 300))
    return samples, bursts


@pytest.mark.parametrize("gap, sps", [(8, 2), (700, 2), (90, 5.3), (90, 16)])
@pytest.mark.parametrize("name", LINKS)
def test_each_burst_comes_out_whole_with_its_own_status(name, gap, sps):
    link = LINKS[name]
    samples, bursts = senders(link, gap, sps)
    got = cycloeq.receive(1e-4 * samples, link, sps, soft_bits=True)
    statuses = [status for status in got.statuses if status.event == "burst"]
    assert got.symbols.shape == (len(bursts), link.burst)
    for index, (labels, paths, level, carrier, time) in enumerate(bursts):
        errors = got.symbols[index, -len(labels) :] - link.tables.points[labels]
        measured = -10 * np.log10(np.mean(abs(errors) ** 2))
        assert measured > link_bound_db(link, level, paths) - 1.5
        assert statuses[index].sinr_db == pytest.approx(measured, abs=2.5)
        assert statuses[index].carrier_offset == pytest.approx(carrier, abs=2e-4)
        assert statuses[index].time == pytest.approx(time, abs=0.6)
        hard = (got.soft_bits[index] > 0).reshape(len(labels), -1)
        assert np.array_equal(hard @ (1 << np.arange(hard.shape[1])[::-1]), labels)


@pytest.mark.parametrize("ratio", [0.95, 2])
@pytest.mark.parametrize("name", ["preamble", "hidden"])
def test_bursts_at_another_rate_are_refused(name, ratio):
    samples, _ = senders(LINKS[name], 200, 4 * ratio)
    assert len(cycloeq.receive(samples, LINKS[name], 4).symbols) == 0


@pytest.mark.parametrize("name", LINKS)
def test_noise_tones_and_plain_data_hold_no_burst(name):
    rng, n = np.random.default_rng(1), np.arange(60_000)
    data = carried(cycloeq.Link(), rng.integers(4, size=30_000), 20, ((0, 1),))
    tones = [np.exp(1j * rate * n) + 0.1 * noise(rng, len(n)) for rate in (0.2026, np.pi / 2)]
    samples = np.r_[noise(rng, len(n)), 1e3 * noise(rng, len(n)), np.zeros(5000), data, *tones]
    assert cycloeq.receive(samples, LINKS[name]).symbols.size == 0


@pytest.mark.parametrize("sps", [2, 4])
@pytest.mark.parametrize("name", LINKS)
def test_a_pause_right_after_a_burst_hands_it_over(name, sps):
    link = LINKS[name]
    labels = np.random.default_rng(1).integers(4, size=len(link.data_slots))
    samples = carried(link, labels, 25, ((0, 1),), sps).astype(np.complex64)[None]
    pipeline, end = native.Pipeline(describe(link, sps), choose_options(link)), -297 * sps
    pipeline.push(samples[:, :end])
    pipeline.run()
    pipeline.hurry()
    errors = pipeline.take()[0][-len(labels) :] - link.tables.points[labels]
    assert abs(errors).max() < 0.3
    pipeline.push(samples[:, end:])
    pipeline.finish()
    pipeline.run()
    assert not len(pipeline.take()[0])
