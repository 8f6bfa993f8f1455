"""The sequences' designs, and the link that holds them."""

import numpy as np
import pytest
from gnuradio import cycloeq
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal


@given(st.integers(2, 24), st.floats(0.05, 0.95), st.floats(1.05, 6), st.data())
def test_gains_keep_their_power_floor_and_peak(period, floor, peak, data):
    position = data.draw(st.integers(0, period - 1))
    design = data.draw(st.sampled_from(["best", "conjecture", "vertex"]))
    powers = cycloeq.gain_sequence(period, floor, position=position, peak=peak, design=design) ** 2
    assert powers.mean() == pytest.approx(1)
    assert floor - 1e-9 <= powers.min() and powers.max() <= peak + 1e-9
    assert powers[position] == pytest.approx(powers.max())


@given(st.integers(3, 200), st.floats(0.01, 2))
def test_a_hidden_sequence_has_equal_lines_and_a_low_peak(period, ratio):
    sequence = cycloeq.hidden_sequence(period, ratio)
    lines = abs(np.fft.fft(sequence)[1:])
    assert np.mean(sequence**2) == pytest.approx(ratio)
    assert lines == pytest.approx(lines[0])
    assert max(sequence**2) < 2.1 * ratio


def test_training_has_less_sidelobe_energy_than_an_m_sequence():
    def sidelobes(x):
        return np.sum(np.correlate(x, x, "full")[len(x) :] ** 2)

    training = cycloeq.training_sequence(127)
    assert set(training) == {-1, 1}
    assert sidelobes(training) < 0.7 * sidelobes(1 - 2.0 * signal.max_len_seq(7)[0])


@pytest.mark.parametrize(
    "settings, cause",
    [
        ({"scheme": "ofdm"}, "unknown scheme"),
        ({"constellation": "3qam"}, "3qam"),
        ({"rolloff": float("nan")}, "rolloff"),
        ({"delay_spread": 257}, "0 to 256"),
        ({"period": 8}, "takes no period"),
        ({"scheme": "repetition", "period": 15}, "twice"),
        ({"scheme": "periodic", "sequence": [1, 0, 1]}, "erase"),
        ({"scheme": "periodic", "sequence": [1, 2], "period": 3}, "has 2"),
        ({"scheme": "training", "sequence": [1] * 8, "period": 8}, "no room"),
        ({"scheme": "training", "sequence": [32767, -32767]}, "as sent"),
        ({"scheme": "training", "data_dependent": 4}, "only the superimposed"),
    ],
)
def test_an_impossible_link_is_refused(settings, cause):
    with pytest.raises(cycloeq.InputError, match=cause):
        cycloeq.Link(**settings)
