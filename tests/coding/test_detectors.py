"""The detectors, against dense algebra and sums over every sequence."""

import itertools

import numpy as np
import pytest
from gnuradio.cycloeq import cycloeq_python
from scipy.special import logsumexp


def gaussian(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def moving_channel(rng, taps, count, wander):
    matrix = np.zeros((count + len(taps) - 1, count), complex)
    for k in range(count):
        matrix[k : k + len(taps), k] = taps + wander * gaussian(rng, len(taps))
    return matrix


def band_of(gram, width):
    """With rubbish beyond the last slot, which must be ignored."""
    padded = np.pad(gram, ((0, 0), (0, width)), constant_values=7)
    return np.array([row[k : k + width] for k, row in enumerate(padded)])


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(
    ("width", "snr_db"), [(1, 10), (2, 45), (3, 45), (8, 0), (9, 20), (24, 45), (100, 30)]
)
def test_the_band_detector_is_the_mmse_filter(width, snr_db, real, isa):
    rng, count = np.random.default_rng(width), 70
    taps = np.convolve(gaussian(rng, width - 1), [1, 1]) if width > 1 else np.ones(1)  # a null
    h = moving_channel(rng, taps / np.linalg.norm(taps), count, 1e-3) * 10 ** (snr_db / 20)
    v = rng.choice([0, 1e-4, 0.3, 1], count, p=[0.1, 0.05, 0.05, 0.8])
    residual = h @ (gaussian(rng, count) * v**0.5) + gaussian(rng, len(h))
    if real:
        h, residual = h.real, residual.real
    detector = cycloeq_python.band_detector()
    run = detector.run_real if real else detector.run
    run(np.ones((90, 5)), np.ones(90), np.ones(90))  # leaves its buffers dirty
    offset, variance, loading = run(band_of(h.conj().T @ h, width), h.conj().T @ residual, v)

    filters = np.linalg.solve(np.eye(len(h)) + h * v @ h.conj().T, h).conj()
    gains = np.sum(filters * h, 0).real
    assert loading == 0
    assert np.allclose(variance, 1 / gains - v, rtol=5e-3, atol=0)
    assert np.all(abs(offset - residual @ filters / gains) < 0.02 * variance**0.5)


def test_the_band_detector_survives_bad_bands():
    run = cycloeq_python.band_detector().run
    ones = np.ones(200)
    offset, variance, loading = run(np.outer(ones, [1e4, 5.01e3]), ones, ones)
    assert 0.001 < loading < 0.01 and np.isfinite(offset).all() and np.all(variance < 1)
    for band in ([0, 0], [0, 1], [np.nan, 1], [np.inf, 1], [-1, 0]):
        offset, variance, _ = run(np.outer(ones, band), ones, ones)
        assert not offset.any() and np.all(variance > 1e9)


@pytest.mark.parametrize("snr_db", [3, 45])
@pytest.mark.parametrize(
    ("size", "memory", "count"),
    [(2, 1, 9), (2, 6, 10), (3, 2, 6), (4, 2, 6), (4, 3, 2), (16, 1, 3), (20, 1, 3), (8, 0, 3)],
)
def test_the_trellis_detector_is_exact(size, memory, count, snr_db, isa):
    rng = np.random.default_rng(size + memory)
    points, gain, pilot = gaussian(rng, size), gaussian(rng, count), gaussian(rng, count)
    gain[1] = 0
    prior = rng.normal(size=(count, size))
    h = moving_channel(rng, gaussian(rng, memory + 1), count, 0.3)
    h *= 10 ** (snr_db / 20) / np.sqrt(memory + 1)
    paths = np.array(list(itertools.product(range(size), repeat=count)))
    detector = cycloeq_python.trellis_detector(points, memory)
    for extras, (g, p, known) in [((gain, pilot, prior),) * 2, ((None,) * 3, (1, 0, 0 * prior))]:
        clean = (g * points[paths] + p) @ h.T
        y = clean[5] + gaussian(rng, len(h))
        scores = known[np.arange(count), paths].sum(1) - np.sum(abs(y - clean) ** 2, 1)
        want = np.array([[logsumexp(scores[c == m]) for m in range(size)] for c in paths.T]) - known
        got = detector.run(band_of(h.conj().T @ h, memory + 2), h.conj().T @ y, *extras)
        rounding = 1e-3 + 3e-6 * 10 ** (snr_db / 10)
        assert np.allclose(got, want - want.max(1, keepdims=True), rtol=1e-4, atol=rounding)


def test_too_large_a_trellis_is_refused():
    with pytest.raises(ValueError, match="branches"):
        cycloeq_python.trellis_detector(np.arange(16), 3)
