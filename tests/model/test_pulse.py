import numpy as np
import pytest
from gnuradio.cycloeq.model.pulses import raised_cosine, root_raised_cosine
from gnuradio.filter import firdes


@pytest.mark.parametrize("rolloff", [0.2, 0.25, 0.5, 1.0])
def test_root_raised_cosine_matches_gnu_radio(rolloff):
    theirs = np.array(firdes.root_raised_cosine(1, 3, 1, rolloff, 61))
    ours = root_raised_cosine(np.arange(-30, 31) / 3, rolloff)
    np.testing.assert_allclose(ours / ours.sum(), theirs, atol=1e-4)


def test_two_root_pulses_make_a_raised_cosine():
    t = np.arange(-400, 401) / 4
    root = root_raised_cosine(t, 0.35)
    np.testing.assert_allclose(
        np.convolve(root, root, "same") / 4, raised_cosine(t, 0.35), atol=1e-4
    )
