"""The functions on arrays read a link's tables, whatever its scheme."""

import numpy as np
import pytest
from gnuradio import cycloeq
from streams import noise, run_block

TAPS = np.array([0.9, 0.3j, -0.2])
NAN = np.nan
TURNS = np.exp(2j * np.pi * np.random.default_rng(0).random(24))
LINKS = {
    "apsk": {"scheme": "superimposed", "constellation": "16apsk"},
    "line": {"scheme": "training", "period": 60, "points": np.r_[-3, -1, 1, 3] * np.exp(1j)},
    "gmsk": {"scheme": "training", "period": 61, "constellation": "gmsk"},
    "scattered": {
        "scheme": "training",
        "sequence": np.r_[cycloeq.training_sequence(13), [NAN] * 5, 1, -1, [NAN] * 4],
        "scrambler": TURNS,
    },
}


def through_channel(link, count):
    rng = np.random.default_rng(1)
    data = link.alphabet.draw(rng, count)
    sent = run_block(cycloeq.transmitter(link, 1), data)[0]
    return data, np.convolve(sent, TAPS)[: len(sent)] + 0.02 * noise(rng, len(sent))


def data_in(symbols, link):
    return symbols[link.tables.sources(np.arange(len(symbols))) >= 0]


@pytest.mark.parametrize("name", LINKS)
def test_estimate_refine_and_detect(name):
    link = cycloeq.Link(**LINKS[name])
    data, samples = through_channel(link, 4000)
    first = cycloeq.estimate_channel(samples, link, sps=1, order=2)
    refined = cycloeq.refine(samples, first, link)
    assert np.sum(abs(first.taps - TAPS) ** 2) < 0.02
    assert np.sum(abs(refined.taps - TAPS) ** 2) < 1e-5
    decided = cycloeq.equalize_mlse(samples, refined, link)
    np.testing.assert_allclose(data_in(decided, link), data, atol=1e-6)
    is_known = link.tables.sources(np.arange(len(decided))) < 0
    known = link.sequence[~np.isnan(link.sequence)]
    np.testing.assert_allclose(decided[is_known], np.resize(known, is_known.sum()), atol=1e-6)


@pytest.mark.parametrize(
    "settings", [{"scrambler": TURNS}, {"constellation": "msk"}, LINKS["line"]]
)
def test_decision_feedback_gives_the_data(settings):
    link, channel = cycloeq.Link(**settings), cycloeq.ChannelEstimate(TAPS, noise_variance=4e-4)
    data, samples = through_channel(link, 600)
    soft = cycloeq.apply_equalizer(
        samples, cycloeq.design_for_link(channel, link, feedback=2), link
    )
    assert abs(data_in(soft, link)[:550] - data[:550]).max() < 0.1


def test_what_cannot_be_done_is_refused():
    channel, samples = cycloeq.ChannelEstimate(TAPS), np.ones(500)
    with pytest.raises(cycloeq.InputError, match="use the receiver"):
        cycloeq.design_for_link(channel, cycloeq.Link(**LINKS["scattered"]))
    with pytest.raises(cycloeq.InputError, match="only as a preamble"):
        link = cycloeq.Link("training", sequence=[1, NAN, 1, NAN])
        cycloeq.apply_equalizer(samples, cycloeq.design_for_link(channel, link, feedback=1), link)
    with pytest.raises(cycloeq.InputError, match="no OQPSK"):
        equalizer = cycloeq.design_equalizer(channel, 8, feedback=1)
        cycloeq.apply_equalizer(samples, equalizer, cycloeq.Link(constellation="oqpsk"))
    with pytest.raises(cycloeq.UnidentifiableError, match="opens with training"):
        cycloeq.estimate_channel(samples, cycloeq.load_link("mil-188-110-2400"))
    with pytest.raises(cycloeq.UnidentifiableError, match="hides the repetition"):
        cycloeq.estimate_channel(samples, cycloeq.Link("repetition", scrambler=[1, 1, 1, -1]))
