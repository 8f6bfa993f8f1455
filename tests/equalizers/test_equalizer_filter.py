import numpy as np
import pytest
from gnuradio import cycloeq
from gnuradio.cycloeq.cycloeq_python import EqualizerFilterKernel
from gnuradio.cycloeq.equalizers.equalizer import Equalizer, line_positions
from gnuradio.cycloeq.equalizers.filtering import filter_fields
from gnuradio.cycloeq.model.records import to_pmt
from streams import cut, noise

# sps, antennas, phases, length, repeat
SHAPES = [
    (1, 1, 1, 1, 0),
    (2, 1, 1, 33, 0),
    (3, 2, 5, 20, 0),
    (2, 2, 4, 31, 4),
    (1, 1, 1, 100, 0),
    (3, 2, 1, 401, 0),
    (2, 1, 3, 700, 0),
    (1, 1, 1, 150, 300),
]


def random_equalizer(rng, sps, antennas, phases, length, repeat, feedback=0):
    taps = noise(rng, phases, antennas, length) / np.sqrt(length)
    lead = int(rng.integers(-5, length + 5))
    return Equalizer(taps, 0.1 * noise(rng, phases, feedback), sps, lead, 1, repeat)


def by_formula(y, equalizer):
    phases, _, length = equalizer.feedforward.shape
    times = equalizer.sps * line_positions(np.arange(y.shape[1]), equalizer.repeat)
    times = times[times < y.shape[1]]
    windows = np.pad(y, ((0, 0), (999, 999)))[
        :, 999 + times[:, None] + equalizer.lead - np.arange(length)
    ]
    taps = equalizer.feedforward[np.arange(len(times)) % phases]
    return np.einsum("nai,ani->n", taps, windows), times


def stream(pieces, plan, link=None, room=10**4):
    """`plan` pairs each equalizer with the sample at which it ends."""
    kernel, out = EqualizerFilterKernel(plan[0][0].sps, len(pieces[0])), []
    pieces = iter(pieces)
    for equalizer, end in plan:
        kernel.set_taps(to_pmt(filter_fields(equalizer, link)))
        kernel.allow(end)
        while True:
            out.append(kernel.pull(room))
            if len(out[-1]):
                continue
            if kernel.wants_taps():
                break
            piece = next(pieces, None)
            kernel.finish() if piece is None else kernel.push(piece)
    return np.concatenate(out)


@pytest.mark.parametrize("shape", SHAPES)
def test_filter_matches_the_formula_across_a_change_of_taps(isa, shape):
    rng = np.random.default_rng(shape)
    y = noise(rng, shape[1], rng.integers(2000, 3000))
    first = random_equalizer(rng, *shape)
    second = random_equalizer(rng, *shape[:3], shape[3] + 13, shape[4])
    plan = [(first, int(rng.integers(1, 2000))), (second, y.shape[1])]
    (early, times), (late, _) = by_formula(y, first), by_formula(y, second)
    got = stream([y], plan)
    np.testing.assert_allclose(got, np.where(times < plan[0][1], early, late), atol=2e-5)
    assert stream(cut(rng, y), plan, room=23).tobytes() == got.tobytes()


@pytest.mark.parametrize("taps", [1, 9, 43])
@pytest.mark.parametrize(
    "link",
    [
        cycloeq.Link(constellation="16qam"),
        cycloeq.Link("training", "pi4qpsk", sequence=[1, -1, 1j], period=20),
    ],
)
def test_feedback_matches_the_formula(isa, link, taps):
    rng = np.random.default_rng(taps)
    y, equalizer = noise(rng, 1, 600), random_equalizer(rng, 2, 1, 3, 9, 0, taps)
    want, past, data = by_formula(y, equalizer)[0], np.zeros(taps), 0
    for n in range(len(want)):
        want[n] -= equalizer.feedback[n % 3] @ past
        if link.scheme == "training" and n % 20 < 3:
            decision = link.sequence[n % 20]
        else:
            points = link.alphabet.points * np.exp(1j * link.alphabet.spin * data)
            decision, data = points[abs(points - want[n]).argmin()], data + 1
        past = np.r_[decision, past[:-1]]
    got = cycloeq.apply_equalizer(y, equalizer, link)
    np.testing.assert_allclose(got, want, atol=2e-5)
    assert stream(cut(rng, y), [(equalizer, 600)], link, room=7).tobytes() == got.tobytes()


def test_a_nan_does_not_stay_in_the_feedback():
    rng = np.random.default_rng(1)
    y = noise(rng, 1, 400)
    y[0, 100] = np.nan
    got = cycloeq.apply_equalizer(y, random_equalizer(rng, 2, 1, 1, 8, 0, 4), cycloeq.Link())
    assert 0 < np.isnan(got).sum() <= 4


@pytest.mark.parametrize(
    "taps, feedback, lead, cause",
    [
        (np.ones((1, 2, 3)), 0, 0, "2 antennas"),
        (np.ones((1, 1, 20_000)), 0, 0, "length"),
        (np.full((1, 1, 3), np.inf), 0, 0, "finite"),
        (np.ones((1, 1, 3)), 0, 10**6, "lead"),
        (np.ones((1, 1, 3)), 2, 0, "needs the link"),
    ],
)
def test_impossible_taps_are_refused(taps, feedback, lead, cause):
    with pytest.raises(cycloeq.InputError, match=cause):
        cycloeq.apply_equalizer(np.ones(9), Equalizer(taps, np.ones((1, feedback)), 2, lead, 1))
