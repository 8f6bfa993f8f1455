"""Whatever happens to the samples, the output stays finite, it is reported, and lock returns."""

import numpy as np
import pmt
import pytest
from air import Signal, alignment, link_bound_db, on_air, receive, sinr_db
from gnuradio import blocks, cycloeq, gr
from streams import noise

COUNT, FAULT = 14000, 6000  # symbols on the line
SCHEMES = ("fractional", "periodic", "repetition", "superimposed", "training")


def patched(value, length):
    def damage(samples):
        samples[2 * FAULT : 2 * FAULT + length] = value
        return samples

    return damage


def gain_step(factor):
    return lambda samples: np.r_[samples[: 2 * FAULT], factor * samples[2 * FAULT :]]


def clipped(samples):
    part = samples[2 * FAULT : 2 * FAULT + 1500].view(np.float32)
    np.clip(part, -0.004, 0.004, out=part)
    return samples


FAULTS = {
    "nan": (patched(np.nan, 40), "non-finite"),
    "infinity": (patched(complex(np.inf, -np.inf), 3), "non-finite"),
    "spike": (patched(1e4, 1), "spike"),
    "huge spikes": (patched(3e38, 200), "spike"),
    "zeros": (patched(0, 700), "silence"),
    "clipping": (clipped, "clipping"),
    "gain up": (gain_step(31.6), "gain-step"),
    "gain down": (gain_step(1 / 31.6), "gain-step"),
}


def split(sent):
    """Output indices: where the fault starts, and by when the lock must be back."""
    rate = len(sent.symbols) / COUNT
    return int(FAULT * rate), int((FAULT + 1000) * rate)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_costs_only_its_own_symbols(fault, scheme):
    damage, event = FAULTS[fault]
    clean = on_air(cycloeq.Link(scheme), count=COUNT)
    sent = clean.with_samples(damage(clean.samples[0].copy()))
    got, (start, back) = receive(sent), split(sent)

    assert np.isfinite(got.symbols).all()
    said = [status.symbol for status in got.statuses if status.event == event]
    assert said and abs(said[0] - start) < 100
    assert got.locked[100 : start - 100].all() and got.locked[back:].all()
    before, after = (100, start - 100), (back, -100)
    for first, stop in before, after:
        assert sinr_db(sent, got.symbols, first, stop) > link_bound_db(sent.link, 22) - 0.5
    assert alignment(sent, got.symbols, *before) == alignment(sent, got.symbols, *after)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("lost", [1, 250, 1777])
def test_lock_returns_after_an_untagged_gap(scheme, lost):
    clean = on_air(cycloeq.Link(scheme), count=COUNT)
    sent = clean.with_samples(np.delete(clean.samples[0], np.s_[2 * FAULT : 2 * FAULT + lost]))
    got, (start, back) = receive(sent), split(sent)
    # Whole symbols and half a turn of the carrier leave a plain link nothing to notice.
    if (scheme, lost) != ("fractional", 250):
        assert [s for s in got.statuses if s.event and start - 100 < s.symbol < back]
    assert got.locked[back:].all()
    assert sinr_db(sent, got.symbols, back) > 15


def tag(offset, key, value):
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value})


def radio_tags(offset, keys, frequency):
    values = {
        "rx_time": pmt.make_tuple(pmt.from_uint64(offset), pmt.from_double(0.25)),
        "rx_rate": pmt.from_double(1e6),
        "rx_freq": pmt.from_double(frequency),
    }
    return [tag(offset, key, values[key]) for key in keys]


@pytest.mark.parametrize(
    "keys, frequency, event",
    [
        (("rx_time", "rx_rate", "rx_freq"), 433e6, "gap"),  # UHD's overflow
        (("rx_rate",), 433e6, "gap"),  # Soapy's, without hardware time
        (("rx_time", "rx_rate", "rx_freq"), 915e6, "retune"),
    ],
)
def test_a_radio_s_tags_are_reported(keys, frequency, event):
    link = cycloeq.Link()
    first = on_air(link, count=FAULT)
    second = on_air(link, 1, 5000, paths=((0.4, 1), (2, 0.7)), carrier=-0.008)
    tags = radio_tags(0, keys, 433e6) + radio_tags(2 * FAULT, keys, frequency)
    samples = np.r_[first.samples[0], second.samples[0]]
    got = receive(second, sources=[blocks.vector_source_c(samples, False, 1, tags)])
    said = [status for status in got.statuses if status.event in ("gap", "retune")]
    assert [status.event for status in said] == [event]
    assert abs(said[0].symbol - FAULT) <= 2
    assert sinr_db(second, got.symbols, FAULT + 100) > 15


@pytest.mark.parametrize("scheme", SCHEMES)
def test_it_never_locks_to_noise_or_tones(scheme):
    rng, n = np.random.default_rng(1), np.arange(9000)
    hum = np.convolve(noise(rng, len(n)), np.ones(6), "same")
    tones = np.exp(0.3j * n) + 0.01 * noise(rng, len(n)), np.cos(np.pi / 2 * n), np.ones(len(n))
    link = cycloeq.Link(scheme, "16qam" if scheme == "periodic" else "qpsk")
    got = receive(Signal(link, None, None).with_samples(np.r_[noise(rng, len(n)), hum, *tones]))
    assert not got.locked.any() and not got.symbols.any()
    assert abs(len(got.symbols) * (2 if scheme == "repetition" else 1) - 5 * len(n) / 2) <= 16


def test_lock_ends_with_the_signal():
    clean = on_air(cycloeq.Link(), count=FAULT)
    hiss = 0.01 * noise(np.random.default_rng(2), 12000)  # as strong as the signal was
    got = receive(clean.with_samples(np.r_[clean.samples[0], hiss]))
    assert got.locked[: FAULT - 50].all() and not got.locked[FAULT + 50 :].any()
    assert got.events == ["lock", "lost"]
