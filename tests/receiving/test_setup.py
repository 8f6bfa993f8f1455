"""What the C++ receiver is told of a link, against the figures in the manual."""

import numpy as np
import pytest
from gnuradio import cycloeq
from gnuradio.cycloeq.receiving.setup import (
    Rates,
    _burst_tables,
    choose_rates,
    describe,
    minimum_symbols,
)
from gnuradio.cycloeq.receiving.start import PaperStart

Link = cycloeq.Link


@pytest.mark.parametrize(
    "constellation, sps, center, is_real, rates",
    [
        ("qpsk", 2, 0, False, Rates(2, None)),
        ("qpsk", 16, 0, False, Rates(16, None)),
        ("qpsk", 40, 0, False, Rates(16, 2.5)),
        ("qpsk", 1.5, 0, False, Rates(2, 0.75)),
        ("qpsk", 3, 0.1, False, Rates(3, 1)),
        ("qpsk", 10, 0, True, Rates(4, 2.5)),
        ("oqpsk", 6, 0, False, Rates(3, None)),
    ],
)
def test_a_tuner_is_used_only_where_it_must_be(constellation, sps, center, is_real, rates):
    assert choose_rates(Link(constellation=constellation), sps, center, is_real) == rates


@pytest.mark.parametrize("constellation", ["qpsk", "oqpsk"])
def test_the_sample_rate_must_hold_the_band(constellation):
    link = Link(constellation=constellation, rolloff=0.35)
    assert choose_rates(link, 1.351, 0, False).step == 2
    for sps in 1.34, 200_001:
        with pytest.raises(cycloeq.InputError, match=r"1\.35 to 200000"):
            choose_rates(link, sps, 0, False)


@pytest.mark.parametrize(
    "link, count",
    [
        (Link(), 128),
        (Link(delay_spread=20), 240),
        (Link(constellation="16qam"), 292),
        (Link(constellation="256qam"), 6274),
        (Link(constellation="oqpsk"), 384),
        (Link("periodic"), 192),
        (Link("repetition", period=100), 600),
        (Link("superimposed"), 750),
        (Link("superimposed", "64qam"), 2560),
        (Link("training"), 255),
        (Link("training", burst=400), 400),
        (Link("training", "oqpsk", burst=400), 200),
    ],
)
def test_the_shortest_signals_are_those_that_the_benchmark_tried(link, count):
    assert minimum_symbols(link) == count


@pytest.mark.parametrize(
    "link, is_widely_linear",
    [
        (Link(constellation="bpsk"), True),
        (Link(constellation="msk"), True),
        (Link(constellation="oqpsk"), True),
        (Link("training", "bpsk"), True),
        (Link("periodic", "bpsk", sequence=[1.2j, -0.6j]), True),
        (Link("periodic", "bpsk", sequence=[1.2, 0.6j]), False),
        (Link(), False),
    ],
)
def test_only_symbols_on_one_axis_get_a_widely_linear_equalizer(link, is_widely_linear):
    assert describe(link, 2).is_widely_linear == is_widely_linear


@pytest.mark.parametrize("feedback, cancels", [(0, False), (1, True), (256, True)])
def test_any_feedback_makes_the_loop_cancel(feedback, cancels):
    assert describe(Link(), 2, feedback=feedback).always_cancels == cancels


@pytest.mark.parametrize("antennas, spread", [(8, 80), (5, 128)])
def test_antennas_times_the_spread_is_at_most_640(antennas, spread):
    assert describe(Link("training", delay_spread=spread), 2, antennas).spread == spread
    with pytest.raises(cycloeq.InputError, match="too much"):
        describe(Link("training", delay_spread=spread + 0.1), 2, antennas)


@pytest.mark.parametrize("burst, spread", [(400, 4), (401, 30)])
def test_a_burst_s_tables_end_in_silence_and_fill_whole_groups(burst, spread):
    gain, pilot, source, _ = _burst_tables(Link("training", burst=burst, delay_spread=spread))
    assert len(gain) % 16 == 0 and 0 <= len(gain) - burst - 1024 - 16 * spread < 16
    assert np.all(abs(gain[:burst]) + abs(pilot[:burst]) > 0)
    assert not gain[burst:].any() and not pilot[burst:].any() and np.all(source[burst:] == -1)


@pytest.mark.parametrize(
    "link, spread, antennas, is_usable",
    [
        (Link(), 12, 1, True),
        (Link(), 13, 1, False),
        (Link(), 4, 4, False),
        (Link("training"), 64, 2, True),
        (Link("training"), 65, 2, False),
        (Link("training", burst=400), 4, 1, False),
        (Link("superimposed", period=7), 4, 1, True),
        (Link("superimposed", period=7), 5, 1, False),
        (Link(constellation="msk"), 4, 1, False),
    ],
)
def test_a_solver_runs_only_where_it_is_quick_and_can_see(link, spread, antennas, is_usable):
    assert PaperStart(link, spread, antennas, None).is_usable == is_usable


@pytest.mark.parametrize("constellation, least", [("qpsk", 8), ("16qam", 40)])
def test_a_removed_mean_must_be_small_beside_the_points_spacing(constellation, least):
    assert describe(Link("superimposed", constellation, data_dependent=least), 2).mean_block
    with pytest.raises(cycloeq.InputError, match=f"over {least} or more"):
        describe(Link("superimposed", constellation, data_dependent=least - 1), 2)
