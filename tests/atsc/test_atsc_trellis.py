"""The soft decoder beside the forward-backward algorithm, written from A/53's encoder."""

import numpy as np
import pytest
from gnuradio.cycloeq.atsc.simulation import broadcast
from gnuradio.cycloeq.cycloeq_python import atsc as native

SEGMENTS, LEAD = divmod(native.BLOCK, native.SEGMENT)
FIELD_SYNC = 5  # its segment in the block


def posteriors(x, noise):
    """[row, encoder, code], for x[row, encoder]."""
    moves = np.zeros((4, 8, 4))
    for state, bits in np.ndindex(4, 4):
        moves[state, 2 * bits + state % 2, 2 * (state % 2) + (bits ^ state // 2) % 2] = 1
    seen = np.exp(-((x[..., None] - np.arange(-7, 8, 2)) ** 2) / (2 * noise))
    steps = np.einsum("rec,sct->rest", seen, moves)
    past, future = np.ones((2, *x.shape, 4))
    for row in range(1, len(x)):
        past[row] = np.einsum("es,est->et", past[row - 1], steps[row - 1])
        future[-1 - row] = np.einsum("et,est->es", future[-row], steps[-row])
        for each in past[row], future[-1 - row]:
            each /= each.sum(1, keepdims=True)
    chances = seen * np.einsum("res,sct,ret->rec", past, moves, future)
    return chances / chances.sum(2, keepdims=True)


@pytest.fixture(scope="module")
def sent():
    first = (313 - FIELD_SYNC) * native.SEGMENT - LEAD // 2
    return broadcast(2, np.random.default_rng(1))[1][first:][: native.BLOCK]


@pytest.mark.parametrize("noise", [0.7, 1.5])
def test_means_and_doubt_across_a_field_sync(sent, noise, isa):
    x = sent + np.sqrt(noise) * np.random.default_rng(2).standard_normal(len(sent))
    starts = LEAD // 2 + 4 + native.SEGMENT * np.delete(np.arange(SEGMENTS), FIELD_SYNC)
    rows = np.arange(828).reshape(69, 12)
    places = np.vstack([start + np.roll(rows, 4 * n, 1) for n, start in enumerate(starts)])
    chances, levels = posteriors(x[places], noise), np.arange(-7, 8, 2)
    expected = chances @ levels
    variances = chances @ levels**2 - expected**2

    means, doubt = native.soft_decisions(x, noise)
    assert np.mean((means[places] - expected) ** 2) < 0.01 * variances.mean()
    assert doubt == pytest.approx(variances.sum() / (SEGMENTS * native.SEGMENT), rel=0.03)
    known = np.r_[(starts[:, None] - [4, 3, 2, 1]).ravel(), starts[FIELD_SYNC] - 836 + np.r_[:728]]
    assert (means[known] == sent[known]).all()
