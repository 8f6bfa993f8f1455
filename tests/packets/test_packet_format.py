"""Packets as symbols, against docs/packets.md restated in Python, and through noise."""

import math
import zlib

import numpy as np
import pytest
from gnuradio.cycloeq import InputError, Link
from gnuradio.cycloeq.model.constellations import CONSTELLATIONS
from gnuradio.cycloeq.packets.framing import deframer, framer
from hypothesis import given
from hypothesis import strategies as st


def lehmer(x):
    while True:
        yield (x := x * 48271 % (2**31 - 1))


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8)).astype(int)


def header(length, sequence, version):
    fields, crc = bytes([version << 4 | length >> 8, length & 255, sequence]), 0xFF
    for bit in bits_of(fields):
        crc = (crc << 1 & 0xFF) ^ 7 * (crc >> 7 ^ bit)
    return fields + bytes([crc])


def turbo_order(size):
    order, draws, spread = list(range(size)), lehmer(size), math.isqrt(size) // 2
    for k in range(size):
        for _ in range(32):
            other = k + 2 * (next(draws) % ((size - k + 1) // 2))
            order[k], order[other] = order[other], order[k]
            if all(abs(order[k] - each) > spread for each in order[max(0, k - spread) : k]):
                break
    return order


def recursive(bits):
    a, parity, tail = [0, 0, 0], [], []
    for bit in bits:
        a.append(bit ^ a[-2] ^ a[-3])
        parity.append(a[-1] ^ a[-2] ^ a[-4])
    for _ in range(3):
        tail += [a[-2] ^ a[-3], a[-1] ^ a[-3]]
        a.append(0)
    return parity, tail


def stated(payload, sequence, points, version=1):
    width, head = len(points).bit_length() - 1, header(len(payload), sequence, version)
    taps = [[int(digit) for digit in f"{p:07b}"] for p in (0o117, 0o127, 0o155, 0o171)]
    coded_head = np.transpose([np.convolve(bits_of(head), each) % 2 for each in taps]).ravel()
    data = bits_of(payload + zlib.crc32(head + payload).to_bytes(4, "big"))
    (first, tail), (second, tail2) = recursive(data), recursive(data[turbo_order(len(data))])
    coded = np.r_[data, np.where(np.arange(len(data)) % 2, second, first), tail, tail2]
    size = len(coded)
    step = next(s for s in range(size * 382 // 1000, size) if math.gcd(s, size) == 1)
    body, labels = coded[np.arange(size) * step % size], []
    for bits, seed in ([0] * 32 * width, 1), (coded_head, 2), (body, 3 + sequence):
        bits = np.pad(bits, (0, -len(bits) % width))
        white = [bit ^ x >> 8 & 1 for bit, x in zip(bits, lehmer(seed), strict=False)]
        labels += list(np.reshape(white, (-1, width)) @ (1 << np.arange(width)[::-1]))
    return points[labels]


def noisy(symbols, sinr_db, rng):
    return symbols + rng.normal(size=(len(symbols), 2)) @ [1, 1j] / np.sqrt(
        2 * 10 ** (sinr_db / 10)
    )


def read(link, symbols, piece=1000):
    reader = deframer(link)
    found = [p for at in range(0, len(symbols), piece) for p in reader.push(symbols[at:][:piece])]
    return found + reader.finish(), reader.counts()


@pytest.mark.parametrize(("name", "labelled"), [("qpsk", "qpsk"), ("8psk", "8psk-gray")])
def test_the_format_is_as_documented(name, labelled):
    maker = framer(Link(constellation=name))
    for sequence, payload in enumerate([b"", b"hello", bytes(range(256)) + b"!"]):
        want = stated(payload, sequence, CONSTELLATIONS[labelled].points)
        assert np.allclose(maker.packet(payload), want, atol=1e-6)


@given(
    st.lists(st.binary(max_size=300), max_size=4),
    st.sampled_from(["bpsk", "pi4qpsk", "8psk", "32apsk", "256qam", "gmsk"]),
    st.integers(0, 255),
    st.floats(0, 7),
    st.integers(20, 3000),
)
def test_any_packets_come_back_at_any_delay_and_turn(payloads, name, delay, turn, piece):
    link = Link(constellation=name)
    maker = framer(link)
    symbols = np.concatenate([maker.margin()[delay:], *map(maker.packet, payloads)])
    found, _ = read(link, symbols * np.exp(1j * turn), piece)
    assert [(p.sequence, p.payload) for p in found] == list(enumerate(payloads))


@pytest.mark.parametrize(("sinr_db", "fewest", "most"), [(1.6, 60, 60), (0, 0, 0)])
def test_the_code_works_near_capacity_and_never_lies(sinr_db, fewest, most):
    """QPSK can carry one bit a symbol only above 0.2 dB."""
    rng, maker = np.random.default_rng(1), framer(Link())
    payloads = [rng.bytes(500) for _ in range(60)]
    found, counts = read(
        Link(), noisy(np.concatenate([*map(maker.packet, payloads)]), sinr_db, rng)
    )
    assert fewest <= len(found) <= most and counts.good + counts.damaged >= 50
    assert all(p.payload == payloads[p.sequence] and abs(p.sinr_db - sinr_db) < 0.4 for p in found)


def test_a_fault_costs_only_its_own_packet():
    rng, maker = np.random.default_rng(2), framer(Link())
    packets = [noisy(maker.packet(rng.bytes(200)), 5, rng) for _ in range(7)]
    packets[0][:12] = 0
    packets[1][800:] *= 1j
    packets[2] = packets[2][:300]
    packets[3][500:600] = np.nan
    packets[4] = packets[4][:-40]
    packets[6] = packets[6][:-200]
    found, counts = read(Link(), np.concatenate(packets))
    assert [p.sequence for p in found] == [0, 3, 4, 5, 6] and counts.damaged == 2


@pytest.mark.parametrize(
    "link",
    [
        Link("training"),
        Link("training", "pi4qpsk", period=101),
        Link("training", sequence=np.r_[1, np.nan, np.nan, 1j, -1, [np.nan] * 30, 1, np.nan]),
        Link("training", "pi4qpsk", burst=301),
        Link("superimposed", "pi4qpsk", burst=621),
    ],
    ids=["default", "spun", "scattered", "bursts", "hidden"],
)
def test_known_slots_are_found_and_dropped(link):
    rng, maker, tables = np.random.default_rng(3), framer(link), link.tables
    payloads = [rng.bytes(100) for _ in range(20)]
    data = np.concatenate([maker.margin(), *map(maker.packet, payloads)])
    slots = np.arange(2 * len(data)) % (link.burst or tables.cycle) % tables.cycle
    places = np.flatnonzero(tables.source[slots] >= 0)[: len(data)]
    symbols = tables.pilot[slots].astype(complex)
    symbols[places] = data
    symbols = symbols[: places[-1] + 1]
    if not link.burst:
        symbols = np.r_[np.zeros(333), symbols]
    assert [p.payload for p in read(link, noisy(symbols, 4, rng))[0]] == payloads
    if not link.burst:
        slipped = np.delete(symbols, np.arange(7) + len(symbols) // 2)
        found = [p.payload for p in read(link, noisy(slipped, 4, rng))[0]]
        assert found[:7] + found[-7:] == payloads[:7] + payloads[-7:]


def test_noise_and_other_versions_give_nothing():
    rng = np.random.default_rng(4)
    found, counts = read(Link(), noisy(np.zeros(500_000), 0, rng), 50_000)
    assert (found, counts.damaged, counts.other_version) == ([], 0, 0)
    found, counts = read(Link(), stated(b"later", 0, Link().tables.points, version=2))
    assert (found, counts.other_version) == ([], 2)


def test_what_cannot_be_sent_is_refused():
    for link, cause in [
        (Link(constellation="oqpsk"), "oqpsk"),
        (Link(points=[1, 1j, -1]), "not 3"),
        (Link("training", code="7,5"), "own code"),
    ]:
        with pytest.raises(InputError, match=cause):
            framer(link)
    with pytest.raises(ValueError, match="4095"):
        framer(Link()).packet(bytes(4096))
