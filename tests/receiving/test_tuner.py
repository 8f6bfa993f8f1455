import numpy as np
import pytest
from gnuradio import cycloeq
from gnuradio.cycloeq.cycloeq_python import TunerKernel
from streams import cut, noise, run_block

STEPS = [0.5, 0.6, 0.97, 1.0, 1.0001, 2.0, 2.99, 3.0, 10.0, 23.7, 250.0]
INSIDE = slice(80, -80)


def tone(frequency, times):
    return np.exp(2j * np.pi * frequency * times)


def times(step, outputs=400):
    return np.arange(int(outputs * step))


@pytest.mark.parametrize("step", STEPS)
def test_output_is_the_signal_at_its_time(isa, step):
    n, center = times(step), 0.31
    for offset in np.array([-1, -0.2, 0, 0.77, 1]) * min(0.42 / step, 0.46):
        got = cycloeq.tune(tone(center + offset, n), step, center)
        assert len(got) == np.ceil(len(n) / step)
        assert abs(got - tone(offset, step * np.arange(len(got))))[INSIDE].max() < 8e-3


@pytest.mark.parametrize("step", [1.3, 2.0, 3.0, 5.9, 23.7, 250.0])
def test_aliases_are_60_db_down(step):
    folds = np.add.outer([1, 2, 4, 8], [-0.42, 0, 0.42]).ravel() / step
    for frequency in [*np.linspace(0.58 / step, 0.5, 15), *folds[folds < 0.5]]:
        assert abs(cycloeq.tune(tone(frequency, times(step, 200)), step)[INSIDE]).max() < 1e-3


def test_a_long_stream_does_not_drift():
    step, center, n = np.pi * 300, 0.123456789, np.arange(2_000_000)
    got = cycloeq.tune(tone(center + 0.4 / step, n), step, center)
    assert abs(got - tone(0.4, np.arange(len(got))))[INSIDE].max() < 1e-3


@pytest.mark.parametrize("step, center", [(10, 0.0375), (10, -0.025), (5 / 3, 0.225), (4, 0.44)])
def test_real_input_loses_its_image(step, center):
    n = times(step, 3000)
    for offset in np.array([-0.2, 0.05, 0.2]) / step:
        got = cycloeq.tune(tone(center + offset, n).real, step, center)
        assert abs(got - tone(offset, step * np.arange(len(got))))[INSIDE].max() < 2e-3


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("center", [0.01, 0.0375, 0.05, 0.2])
def test_dc_stays_out_of_the_band(center, real):
    x = noise(np.random.default_rng(1), 200_000)
    x = x.real if real else x
    clean, offset = (cycloeq.tune(x + dc, 10, center)[INSIDE] for dc in (0, 10))
    assert np.mean(abs(offset - clean) ** 2) < 2e-3 * np.mean(abs(clean) ** 2)


def test_dc_removal_follows_a_step():
    x = noise(np.random.default_rng(2), 60_000)
    got = cycloeq.tune(x + np.repeat([5, -3j], 30_000), 2, 0.1)
    assert np.mean(abs(got - cycloeq.tune(x, 2, 0.1))[16_000:-80] ** 2) < 1e-3


@pytest.mark.parametrize("fault", [np.nan, np.inf, 1e6, 1e30])
def test_a_fault_spoils_only_its_neighbours(isa, fault):
    x = noise(np.random.default_rng(3), 80_000) + 2
    clean = cycloeq.tune(x, 8, 0.02)
    x[40_000] = fault
    spoiled = np.flatnonzero(~(abs(cycloeq.tune(x, 8, 0.02) - clean) < 0.02))
    assert len(spoiled) and abs(spoiled - 5000).max() < 30


@pytest.mark.parametrize("step", STEPS)
def test_cuts_change_no_bit(isa, step):
    rng = np.random.default_rng(4)
    x, center = noise(rng, 30_011).real + 1, 0.3 / max(step, 1)
    kernel, got = TunerKernel(step, center, True), []
    for piece in cut(rng, x):
        kernel.push_real(piece)
        got.append(kernel.pull())
    kernel.finish()
    assert (
        np.concatenate([*got, kernel.pull()]).tobytes() == cycloeq.tune(x, step, center).tobytes()
    )


@pytest.mark.parametrize("step, center", [(0.5, 0), (1, 0), (2.5, 0.1), (5000, -0.2)])
@pytest.mark.parametrize("real", [False, True])
def test_block_flushes_and_moves_tags(step, center, real):
    x = noise(np.random.default_rng(5), 20_000)
    x = x.real if real else x
    marks = [0, 7001, len(x) - 1]
    got, tags = run_block(cycloeq.tuner(step, center, real), x, marks, chunk=333)
    assert got.tobytes() == cycloeq.tune(x, step, center).tobytes()
    assert tags == {n: min(round(n / step), len(got) - 1) for n in marks}


def test_an_empty_stream_ends():
    assert len(run_block(cycloeq.tuner(2.0), np.zeros(0, complex))[0]) == 0


@pytest.mark.parametrize("step, center", [(0, 0), (np.nan, 0), (1e9, 0), (2, 0.6), (2, np.nan)])
def test_impossible_settings_are_refused(step, center):
    with pytest.raises(cycloeq.InputError, match="must be"):
        cycloeq.tune(np.ones(9), step, center)
