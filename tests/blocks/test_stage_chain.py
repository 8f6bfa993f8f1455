"""Statistic, solver, design and filter, wired as an expert would wire them."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cycloeq, gr
from gnuradio.cycloeq.blocks.channel_solver import _following
from gnuradio.cycloeq.cycloeq_python import RECORD_ITEM_SIZE
from gnuradio.cycloeq.model.link import METHODS
from gnuradio.cycloeq.model.records import from_pmt
from streams import Valve, noise, run_block, source, tag_offsets

# At 2 samples a symbol, a row an antenna. Neither phase nor antenna shares a zero with another.
CHANNELS = np.array(
    [
        [0.8, 0.5 - 0.6j, -0.4 + 0.5j, 0.6 + 0.1j, 0.3j, -0.35],
        [0.3j, -0.7, 0.6 + 0.2j, 0.2 - 0.5j, -0.4, 0.25 + 0.2j],
    ]
)
ORDER = 5
WINDOW = 4096


def signal(link, count=10_000, antennas=1, seed=1):
    """Returns what a perfect equalizer would give, and the samples at about 27 dB."""
    rng = np.random.default_rng(seed)
    data = link.alphabet.draw(rng, count).astype(np.complex64)
    sent = run_block(cycloeq.transmitter(link, 1), data)[0]
    spaced = np.kron(sent, [1, 0])
    y = np.array([np.convolve(spaced, taps)[: len(spaced) + ORDER] for taps in CHANNELS[:antennas]])
    wanted = sent if link.scheme == "training" else data
    return wanted, (y + 0.05 * noise(rng, *y.shape)).astype(np.complex64)


def equalize(y, estimating, designer, chunk=10**8, tagged=()):
    """`estimating` is the blocks before the designer. Returns the sink of the symbols."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    equalizer = cycloeq.equalizer_filter(2, len(y))
    for antenna, row in enumerate(y):
        samples = source(row, tagged)
        graph.connect(samples, (estimating[0], antenna))
        graph.connect(samples, (equalizer, 1 + antenna))
    graph.connect(*estimating, designer, equalizer, sink)
    graph.run(chunk)
    return sink


def estimator(link, **settings):
    return cycloeq.channel_estimator(link, **{"window": WINDOW, "order": ORDER} | settings)


def errors(sink, wanted):
    """Each symbol's, with one rotation for them all."""
    got = np.array(sink.data())[: len(wanted)]
    return abs(got * np.exp(1j * np.angle(np.vdot(got, wanted))) - wanted)


def sinr_db(sink, wanted):
    return -10 * np.log10(np.mean(errors(sink, wanted) ** 2))


def ideal_sinr_db(link, antennas=1):
    truth = cycloeq.ChannelEstimate(CHANNELS[:antennas], 2, noise_variance=0.05**2)
    return cycloeq.design_for_link(truth, link).sinr_db


@pytest.mark.parametrize("scheme, method", [(s, m) for s in METHODS for m in METHODS[s]])
def test_every_method_equalizes_from_first_symbol_to_last(scheme, method):
    link = cycloeq.Link(scheme)
    antennas = 2 if (scheme, method) == ("fractional", "nonzero-cycles") else 1
    wanted, y = signal(link, antennas=antennas)
    estimating = estimator(link, method=method, refine=False, window=2 * WINDOW, antennas=antennas)
    sink = equalize(y, [estimating], cycloeq.equalizer_designer(link))
    assert estimating.solver.last_error == ""
    assert errors(sink, wanted).max() < 0.7  # so no decision is wrong
    assert sinr_db(sink, wanted) > 13


@pytest.mark.parametrize("scheme", METHODS)
@pytest.mark.parametrize("antennas, constellation", [(1, "pi4qpsk"), (2, "16qam")])
def test_refinement_nears_the_true_channels_equalizer(scheme, antennas, constellation):
    link = cycloeq.Link(scheme, constellation)
    wanted, y = signal(link, antennas=antennas)
    sink = equalize(y, [estimator(link, antennas=antennas)], cycloeq.equalizer_designer(link))
    assert sinr_db(sink, wanted) > ideal_sinr_db(link, antennas) - 1


@pytest.mark.parametrize("scheme", ["periodic", "training"])
def test_a_replay_gives_the_same_bytes_and_tags_however_it_is_cut(scheme):
    link = cycloeq.Link(scheme)
    _, y = signal(link)
    designs = [(cycloeq.equalizer_designer(link, feedback=4), chunk) for chunk in (10**8, 61)]
    whole, cut = (equalize(y, [estimator(link)], *each, tagged=[0, 9000]) for each in designs)
    assert whole.data() == cut.data()
    assert len(whole.data()) == (y.shape[1] + 1) // 2
    assert tag_offsets(whole) == tag_offsets(cut) == {0: 0, 9000: 4500}


@pytest.mark.parametrize("refined, left", [(False, 0), (True, 0.2)])
def test_a_blind_estimate_takes_the_last_one_s_turn_and_delay(refined, left):
    """A refined one is turned only by the constellation's symmetry, so a real drift stays."""
    before = cycloeq.ChannelEstimate(np.pad(CHANNELS, ((0, 0), (0, 2))), 2, ambiguity="phase")
    turned = np.roll(before.taps, 2, 1) * 1j * np.exp(0.2j)
    found = _following(
        before, replace(before, taps=turned, details={"refined": refined}), cycloeq.Link()
    )
    np.testing.assert_allclose(found.taps[:, 2:], CHANNELS * np.exp(1j * left))
    assert found.precursors == 2


def test_each_window_gets_its_own_taps():
    link = cycloeq.Link("training")
    wanted, y = signal(link, 12 * (1024 - 127))
    y[:, 2 * WINDOW :] *= 3j
    got = np.array(equalize(y, [estimator(link)], cycloeq.equalizer_designer(link)).data())
    wrong = np.flatnonzero(abs(got[: len(wanted)] - wanted) > 0.5)
    assert abs(wrong - WINDOW).max() < 5


def test_a_blind_estimate_neither_spins_nor_slips():
    link = cycloeq.Link()
    wanted, y = signal(link, 4 * WINDOW)
    estimating, draws = (
        estimator(link, refine=False),
        iter([(1, 2), (1j, 0), (-0.6 + 0.8j, 4), (-1, 2)]),
    )

    def ambiguous(*_):
        turn, late = next(draws)
        taps = np.pad(turn * CHANNELS[0], (late, 4 - late))
        return cycloeq.ChannelEstimate(taps, 2, 2, 0.05**2, ambiguity="phase")

    estimating.solver.estimator = replace(estimating.solver.estimator, solve=ambiguous)
    assert errors(equalize(y, [estimating], cycloeq.equalizer_designer(link)), wanted).max() < 0.3


@pytest.mark.parametrize("fault", ["raises", "nan", "doubted", "unsendable"])
def test_a_failing_solver_leaves_the_taps_as_they_were(fault):
    link = cycloeq.Link("training")
    wanted, y = signal(link, 12 * (1024 - 127))
    estimating = estimator(link, refine=False)
    solver, calls = estimating.solver, []
    working = solver.estimator.solve

    def failing(*arguments):
        calls.append(estimate := working(*arguments))
        if len(calls) != 2:
            return estimate
        if fault == "raises":
            raise ZeroDivisionError("on purpose")
        changes = {
            "nan": {"taps": estimate.taps * np.nan},
            "doubted": {"taps": -estimate.taps, "trusted": False},
            "unsendable": {"details": {"object": object()}},
        }
        return replace(estimate, **changes[fault])

    solver.estimator = replace(solver.estimator, solve=failing)
    assert errors(equalize(y, [estimating], cycloeq.equalizer_designer(link)), wanted).max() < 0.4
    assert (len(calls), solver.failures) == (3, fault != "doubted")


@pytest.mark.parametrize("value", [0, np.nan])
def test_silence_and_nan_spoil_only_their_own_window(value):
    link = cycloeq.Link("training")
    wanted, y = signal(link)
    y[:, : 2 * WINDOW] = value
    estimating = estimator(link)
    got = np.array(equalize(y, [estimating], cycloeq.equalizer_designer(link)).data())
    assert "no signal" in estimating.solver.last_error
    assert not got[:WINDOW].any()
    assert abs(got[: len(wanted)] - wanted)[WINDOW + 32 :].max() < 0.4


@pytest.mark.parametrize(
    "statistic, arguments",
    [
        ("cyclic_mean", (61, 4000)),
        ("cyclic_mean", (62, 4000, 2)),
        ("cyclic_correlation", ([0, 0.5], 5, 4000)),
    ],
)
def test_the_wrong_statistic_is_named_and_the_flowgraph_ends(statistic, arguments):
    link = cycloeq.Link("superimposed")
    antennas = 2 if arguments[-1] == 2 else 1
    estimating = [getattr(cycloeq, statistic)(*arguments), cycloeq.channel_solver(link)]
    y = signal(link, 3000, antennas)[1]
    assert not any(equalize(y, estimating, cycloeq.equalizer_designer(link)).data())
    assert "cyclic_mean with period=62, antennas=1" in estimating[1].last_error


def test_what_is_not_a_record_is_reported():
    designer, graph = cycloeq.equalizer_designer(cycloeq.Link()), gr.top_block()
    junk = blocks.vector_source_b([0] * 3 * RECORD_ITEM_SIZE, False, RECORD_ITEM_SIZE)
    graph.connect(junk, designer, blocks.null_sink(RECORD_ITEM_SIZE))
    graph.run()
    assert designer.failures == 3 and "records" in designer.last_error


@pytest.mark.parametrize("window", [0, WINDOW])
@pytest.mark.parametrize("count", [0, 1, 700])
def test_a_short_stream_ends_by_itself(count, window):
    link = cycloeq.Link("training")
    wanted, y = signal(link, 900)
    sink = equalize(
        y[:, :count], [estimator(link, window=window)], cycloeq.equalizer_designer(link)
    )
    assert len(sink.data()) == (count + 1) // 2
    if count == 700:
        assert errors(sink, wanted[:340]).max() < 0.4


def test_the_messages_are_the_estimates_of_the_arrays():
    link = cycloeq.Link("periodic")
    y = signal(link, WINDOW)[1][:, : 2 * WINDOW]
    graph, seen = gr.top_block(), blocks.message_debug()
    estimating = estimator(link, refine=False)
    graph.connect(source(y[0]), estimating, blocks.null_sink(RECORD_ITEM_SIZE))
    graph.msg_connect(estimating, "channel", seen, "store")
    graph.run()
    assert seen.num_messages() == 1 and pmt.is_dict(seen.get_message(0))
    message = from_pmt(seen.get_message(0))
    assert (message["start"], message["end"], message["method"]) == (0, 2 * WINDOW, "decoupled")
    np.testing.assert_allclose(message["taps"], cycloeq.estimate_channel(y, link, order=ORDER).taps)


def test_a_block_lives_as_long_as_its_flowgraph():
    link, graph = cycloeq.Link("training"), gr.top_block()
    designer = cycloeq.equalizer_designer(link)
    alive = weakref.ref(designer)
    ending = blocks.null_sink(RECORD_ITEM_SIZE)
    graph.connect(source(signal(link, 2000)[1][0]), estimator(link), designer, ending)
    del designer
    cycloeq.equalizer_designer(link)
    gc.collect()
    graph.run()
    assert alive().nitems_written(0) == 2

    del graph, ending
    cycloeq.equalizer_designer(link)
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize(
    "block, settings, cause",
    [
        ("channel_solver", {"method": "blue"}, "no method"),
        ("channel_solver", {"sps": 2.5}, "whole number"),
        ("channel_solver", {"order": 100}, "period"),
        ("channel_estimator", {"window": -1}, "window"),
        ("channel_estimator", {"window": 2**26}, "window"),
        ("channel_estimator", {"antennas": 0}, "antennas"),
        ("equalizer_designer", {"length": 0}, "length"),
        ("equalizer_designer", {"criterion": "lms"}, "criterion"),
    ],
)
def test_impossible_settings_are_refused(block, settings, cause):
    with pytest.raises(cycloeq.InputError, match=cause):
        getattr(cycloeq, block)(cycloeq.Link("superimposed"), **settings)


def test_unlock_loses_no_symbol_in_a_chain():
    """The statistic and the filter read one buffer at different places, and wait on records."""
    link = cycloeq.Link("superimposed")
    _, y = signal(link, 60_000)
    want = equalize(y, [estimator(link)], cycloeq.equalizer_designer(link), tagged=[90_000])
    graph, valve, equalizer = gr.top_block(), Valve(), cycloeq.equalizer_filter(2)
    samples = source(y[0], [90_000])
    graph.connect(samples, estimator(link), cycloeq.equalizer_designer(link), equalizer, valve)
    graph.connect(samples, (equalizer, 1))
    valve.run_with_locks(graph, (0, 1, 20_000))
    np.testing.assert_allclose(valve.items, want.data(), atol=1e-5)
    assert valve.marks == tag_offsets(want)
