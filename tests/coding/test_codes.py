"""The convolutional decoder and the labels, against sums over every code word and point."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio.cycloeq import ConvolutionalCode, InputError, cycloeq_python
from gnuradio.cycloeq.model.code import native_decoder
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp, softmax
from test_docs import examples


def convolve(bits, polynomials):
    length = max(polynomials).bit_length()
    taps = [[p >> shift & 1 for shift in reversed(range(length))] for p in polynomials]
    return np.transpose([np.convolve(bits, each) % 2 for each in taps]).ravel()


def every_word(length):
    return np.array(list(itertools.product((0, 1), repeat=length)))


def marginals(scores, words):
    return np.array([logsumexp(scores[c == 1]) - logsumexp(scores[c == 0]) for c in words.T])


def noisy(rng, sent, variance):
    return 2 * (2.0 * sent - 1 + rng.normal(0, variance**0.5, len(sent))) / variance


@pytest.mark.parametrize(
    "polynomials", [(3, 2), (7, 5), (0o133, 0o171), (0o25, 0o33, 0o37), (0o561, 0o753)]
)
def test_the_decoder_is_exact(polynomials, isa):
    rng = np.random.default_rng(1)
    data = every_word(9)
    words = np.array([convolve(bits, polynomials) for bits in data])
    size = words.shape[1]
    order = rng.permutation(np.delete(np.arange(size), [2, 7, size - 1]))
    order = order[words[:, order].any(0)]
    code, words = ConvolutionalCode(polynomials, order), words[:, order]
    assert np.array_equal(code.encode(data[301]), words[301])

    llr = noisy(rng, words[301], 1.5)
    bits, extrinsic, _ = code.decode(llr)
    assert np.allclose(extrinsic, marginals(words @ llr, words) - llr, atol=1e-4)
    assert np.array_equal(bits, marginals(words @ llr, data) > 0)
    independent = np.sum(np.logaddexp(0, llr) - np.log(2))
    assert code.fit(llr) == pytest.approx(logsumexp(words @ llr, b=1 / 512) - independent, abs=1e-3)


def test_a_long_block_reads_the_same_backwards(isa):
    """Reversed polynomials make the reversed code, whose windows fall elsewhere."""
    llr = np.random.default_rng(2).normal(0, 2, 1500)
    forwards = ConvolutionalCode((0b1011011, 0b1111001), 1500).decode(llr)
    backwards = ConvolutionalCode((0b1001111, 0b1101101), 1500).decode(llr[::-1])
    assert np.allclose(forwards[1], backwards[1][::-1], atol=1e-4)
    assert np.array_equal(forwards[0], backwards[0][::-1])


def test_confidence_and_fit():
    rng = np.random.default_rng(3)
    code = ConvolutionalCode("133,171", rng.permutation(4000))
    data = rng.integers(2, size=code.data_bits)
    sent = code.encode(data)
    hard = 1e9 * (2.0 * (sent ^ (rng.random(4000) < 0.005)) - 1)
    for llr in (noisy(rng, sent, 0.25), hard):
        bits, _, confident = code.decode(llr)
        assert confident and np.array_equal(bits, data)
    for llr in (noisy(rng, sent, 1), np.roll(hard, 1), np.zeros(4000)):
        _, extrinsic, confident = code.decode(llr)
        assert not confident and np.isfinite(extrinsic).all()
    assert code.fit(np.zeros(4000)) == pytest.approx(0, abs=1e-3)

    weak = noisy(rng, sent, 1) * (rng.random(4000) < 0.85)
    own = SimpleNamespace(sent_bits=4000, data_bits=code.data_bits, decode=code.decode)
    for decoder in (code, native_decoder(own)):
        assert np.argmax([decoder.fit(np.roll(weak, shift)) for shift in range(-5, 6)]) == 5


@pytest.mark.parametrize(
    ("polynomials", "order", "cause"),
    [
        ("133,181", 100, "octal"),
        ("1133,171", 100, "octal"),
        ("133", 100, "number of the code's polynomials"),
        ("133,171", 12, "too short"),
        ("133,171", [0, 1, 1, 40], "more than once"),
        ("133,171", [0, -1], "whole numbers"),
        ("133,171", [0, 1 << 40], "whole numbers"),
        ("133,171", [0, 900], "too few"),
        ("133,171", [0.5, 1], "whole numbers"),
    ],
)
def test_bad_codes_are_refused(polynomials, order, cause):
    with pytest.raises(InputError, match=cause):
        ConvolutionalCode(polynomials, order)


def twice(decode, **more):
    return native_decoder(SimpleNamespace(sent_bits=2, data_bits=1, decode=decode, **more))


def test_a_users_decoder_is_called():
    native = twice(lambda llr: ([llr.sum() > 0], llr[::-1], True), fit=np.prod)
    bits, extrinsic, confident = native.decode([3, -1])
    assert (list(bits), list(extrinsic), confident, native.fit([3, -1])) == ([1], [-1, 3], True, -3)


@pytest.mark.parametrize(
    ("decode", "cause"),
    [
        (lambda llr: llr, "must return"),
        (lambda llr: ([2], llr, True), "zeros and ones"),
        (lambda llr: ([1], [0, np.nan], True), "finite"),
        (lambda llr: ([1], [0], True), "row of 2"),
        (lambda llr: 1 // 0, "ZeroDivisionError"),
    ],
)
def test_a_users_decoder_is_checked(decode, cause):
    with pytest.raises(ValueError, match=cause):
        twice(decode).decode([1, 1])


def check_labels(width, count, seed):
    rng = np.random.default_rng(seed)
    points, z = (rng.normal(size=(n, 2)) @ [1, 1j] for n in (1 << width, count))
    labels, words = cycloeq_python.labels(points), every_word(width)
    variance, prior = rng.uniform(0.2, 2, count), rng.normal(0, 6, (count, width))
    table = -(abs(z[:, None] - points) ** 2) / variance[:, None]
    log_priors = prior @ words.T - np.logaddexp(0, prior).sum(1, keepdims=True)
    assert np.allclose(labels.gaussian(z, variance), table, atol=1e-4)
    assert np.allclose(labels.log_priors(prior), log_priors, atol=1e-4)
    for bits, symbols, scores in ((prior, log_priors, table + log_priors), (None, None, table)):
        extrinsic = np.array([marginals(row, words) for row in scores])
        extrinsic -= 0 if bits is None else bits
        assert np.allclose(labels.soft_bits(table, bits), extrinsic.clip(-40, 40), atol=1e-3)
        chances = softmax(scores, 1)
        mean, spread = labels.moments(table, symbols)
        assert np.allclose(mean, chances @ points, atol=1e-4)
        assert np.allclose(spread, chances @ abs(points) ** 2 - abs(mean) ** 2, atol=1e-3)


def test_labels_on_each_instruction_set(isa):
    check_labels(4, 37, 0)


@given(st.integers(1, 8), st.integers(1, 20), st.integers(0, 99))
def test_labels(width, count, seed):
    check_labels(width, count, seed)


def test_the_manuals_examples():
    names = {}
    exec(examples("codes.md", "python"), names)
    bits, _, confident = native_decoder(names["SentTwice"]()).decode(np.repeat([20, -5], 1000))
    assert confident and bits.all()
