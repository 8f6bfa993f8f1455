"""The receiver against closed-form bounds, on signals that it is told nothing more about."""

import numpy as np
import pytest
from air import (
    PATHS,
    alignment,
    link_bound_db,
    matched_bound_db,
    mmse_bound_db,
    on_air,
    receive,
    sinr_db,
)
from gnuradio import cycloeq
from gnuradio.cycloeq.model.link import METHODS
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from streams import noise

SNRS = {"bpsk": 14, "qpsk": 18, "pi4qpsk": 18, "8psk": 23, "16qam": 25, "64qam": 31}


@pytest.mark.parametrize("constellation", SNRS)
@pytest.mark.parametrize("scheme", METHODS)
def test_every_link_reaches_the_mmse_bound_from_its_first_symbol(scheme, constellation):
    link = cycloeq.Link(scheme, constellation)
    sent = on_air(link, snr_db=SNRS[constellation], carrier=-0.01, ppm=100)
    got = receive(sent)
    measured = sinr_db(sent, got.symbols, 30, -30)
    assert measured > link_bound_db(link, SNRS[constellation]) - 0.3
    assert measured < matched_bound_db(link, SNRS[constellation]) + 0.2
    assert abs(len(got.symbols) - len(sent.symbols)) <= 8
    assert got.events == ["lock"] and got.locked[32:].all()
    last = got.statuses[-1]
    assert last.sinr_db == pytest.approx(measured, abs=1)
    assert last.carrier_offset == pytest.approx(-0.01, abs=3e-5)
    assert last.clock_offset_ppm == pytest.approx(100, abs=15)


# The closed forms need a pulse of a few taps, which a band-limited one is not.
CLOSED_FORMS = {("fractional", name) for name in METHODS["fractional"][2:]}


@pytest.mark.parametrize("scheme, method", [(s, m) for s in METHODS for m in METHODS[s]])
def test_each_method_can_be_the_start(scheme, method):
    sent = on_air(cycloeq.Link(scheme), count=5000, snr_db=30, paths=((0.2, 1), (1.1, 0.4j)))
    got = receive(sent, method=method)
    assert got.statuses[-1].start == method or (scheme, method) in CLOSED_FORMS
    assert sinr_db(sent, got.symbols) > 26


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.integers(0, 1000),
    st.floats(-0.15, 0.15),
    st.floats(-900, 900),
    st.floats(-12, 12),
    st.floats(0.1, 0.5),
)
def test_any_offset_and_level_in_range_locks(seed, carrier, ppm, decades, rolloff):
    link = cycloeq.Link(rolloff=rolloff)
    clean = on_air(link, seed, 5000, carrier=carrier, ppm=ppm)
    sent = clean.with_samples(clean.samples * 10**decades)
    got = receive(sent)
    assert sinr_db(sent, got.symbols) > mmse_bound_db(link, 22) - 1
    assert got.statuses[-1].carrier_offset == pytest.approx(carrier, abs=5e-4)


def test_the_reported_channel_is_the_paths_through_the_pulse():
    from gnuradio.cycloeq.model.pulses import root_raised_cosine

    channel = [s.channel for s in receive(on_air(cycloeq.Link())).statuses if s.channel][-1]
    times = (np.arange(channel.taps.shape[1]) - channel.precursors) / 2
    errors = [
        channel.error(sum(gain * root_raised_cosine(times + t - at, 0.35) for at, gain in PATHS))
        for t in np.arange(0, 3, 0.01)
    ]
    assert min(errors) < 1e-3
    assert channel.noise_variance == pytest.approx(2 * 10**-2.2, rel=0.15)


@pytest.mark.parametrize("scheme", ["fractional", "training"])
def test_cancellation_reaches_the_matched_filter_bound(scheme):
    link, notch = cycloeq.Link(scheme), ((0, 1), (1, 0.9j))
    sent = on_air(link, snr_db=24, paths=notch)
    assert mmse_bound_db(link, 24, notch) < 18
    assert sinr_db(sent, receive(sent, feedback=24).symbols) == pytest.approx(24, abs=0.3)


def test_two_antennas_beat_twice_the_power_on_one():
    link = cycloeq.Link("superimposed", "16qam")
    sent = on_air(link, snr_db=24, antennas=2)
    assert link_bound_db(link, 27) + 1 < sinr_db(sent, receive(sent).symbols) < 27


def test_data_dependent_training_has_its_mean_restored():
    link = cycloeq.Link("superimposed", "16qam", data_dependent=64)
    sent = on_air(link, count=20000, snr_db=32)
    assert sinr_db(sent, receive(sent).symbols, 2000, -2000) > link_bound_db(link, 32) - 1


def test_a_long_echo():
    link, paths = cycloeq.Link("training", delay_spread=60), ((0, 1), (21.3, 0.4j), (57.6, -0.3))
    sent = on_air(link, count=20000, paths=paths)
    assert sinr_db(sent, receive(sent).symbols, 200, -200) > mmse_bound_db(link, 22, paths) - 1.5


@pytest.mark.parametrize("scheme", METHODS)
def test_a_jammer_as_strong_as_the_signal_is_notched(scheme):
    clean = on_air(cycloeq.Link(scheme), snr_db=25)
    tone = 0.01 * np.exp(0.37j * np.arange(clean.samples.shape[1]))
    sent = clean.with_samples(clean.samples + tone)
    assert sinr_db(sent, receive(sent).symbols) > 13


def test_a_jammer_that_comes_on_is_notched():
    clean = on_air(cycloeq.Link(), snr_db=25)
    n = np.arange(clean.samples.shape[1])
    sent = clean.with_samples(clean.samples + 0.01 * np.exp(0.37j * n) * (n > 10000))
    got = receive(sent).symbols
    assert sinr_db(sent, got, 5200) > 13
    assert alignment(sent, got, 100, 4900) == alignment(sent, got, 5200)


@pytest.mark.parametrize("scheme", METHODS)
def test_a_moving_echo_is_followed_without_a_slip(scheme):
    paths = ((0, 1), (1.4, lambda t: 0.6 * np.exp(2j * np.pi * 1e-4 * t)))
    sent = on_air(cycloeq.Link(scheme), count=8000, snr_db=25, paths=paths)
    assert sinr_db(sent, receive(sent).symbols) > 17


def test_a_wandering_carrier_is_followed():
    clean = on_air(cycloeq.Link(), snr_db=30)
    wander = np.sin(np.arange(clean.samples.shape[1]) / 90)
    sent = clean.with_samples(clean.samples * np.exp(0.7j * wander))
    # A still carrier's loop would give 6 dB. The echoes turn apart, which no loop can undo.
    assert sinr_db(sent, receive(sent).symbols) > 20


@pytest.mark.parametrize("floor", [0, 1e-3])
@pytest.mark.parametrize("scheme", METHODS)
def test_bursts_after_noise_or_silence_come_out_whole(scheme, floor):
    link = cycloeq.Link(scheme, period=256 if scheme == "training" else None)
    rng = np.random.default_rng(3)
    bursts = [on_air(link, seed, 700, carrier=seed / 300) for seed in (1, 2)]
    quiet = [floor * noise(rng, length) for length in (21001, 3300, 900)]
    samples = np.r_[quiet[0], bursts[0].samples[0], quiet[1], bursts[1].samples[0], quiet[2]]
    got, rate = receive(bursts[0].with_samples(samples)), 2 if scheme == "repetition" else 1
    may_lock = np.zeros(len(got.symbols), bool)
    for burst, start in zip(bursts, (10500, 12850), strict=True):
        first, stop = start // rate, (start + 700) // rate
        assert sinr_db(burst, got.symbols, first + 20, stop - 20) > link_bound_db(link, 22) - 2
        assert got.locked[first + 50 : stop - 50].all()
        may_lock[first - 40 : stop + 40] = True
    assert not got.locked[~may_lock].any()


@pytest.mark.parametrize("level, count", [(0.01, 6000), (0.003, 400)], ids=["as loud", "short"])
def test_a_signal_is_not_missed_on_a_long_empty_channel(level, count):
    burst = on_air(cycloeq.Link(), count=count)
    before, after = np.split(level * noise(np.random.default_rng(1), 1, 820_000), [800_000], 1)
    centred = burst.samples - burst.samples.mean()
    got = receive(burst.with_samples(np.hstack([before, centred, after])))
    assert got.locked[400_000 + count // 2 : 400_000 + count - 50].all()


def test_the_equalizer_grows_behind_a_deep_notch():
    link, paths = cycloeq.Link(), ((0, 1), (3.6, 0.93))
    sent = on_air(link, snr_db=36, paths=paths)
    assert sinr_db(sent, receive(sent).symbols, 200, -200) > mmse_bound_db(link, 36, paths) - 2


@pytest.mark.parametrize("sps, center", [(2.6, 0), (5, 0.21), (1.6, 0)])
def test_any_rate_and_centre(sps, center):
    clean = on_air(cycloeq.Link(), count=5000, sps=sps)
    n = np.arange(clean.samples.shape[1])
    sent = clean.with_samples(
        (clean.samples - clean.samples.mean()) * np.exp(2j * np.pi * center * n)
    )
    got = receive(sent, sps, center=center)
    assert sinr_db(sent, got.symbols) > mmse_bound_db(sent.link, 22) - 0.7


def test_real_audio():
    from dataclasses import replace

    clean = on_air(cycloeq.Link(), count=5000)
    wide = signal.resample_poly(clean.samples[0] - clean.samples.mean(), 3, 1)
    audio = (wide * np.exp(0.5j * np.pi * np.arange(len(wide)))).real.astype(np.float32)
    sent = replace(clean, samples=audio[None])
    got = receive(sent, 6, center=0.25, real_input=True)
    assert sinr_db(sent, got.symbols) > mmse_bound_db(sent.link, 22) - 0.7
