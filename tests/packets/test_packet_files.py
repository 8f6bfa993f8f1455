"""Files as packets: what is lost is rebuilt or named, and nothing is believed unchecked."""

import hashlib
import struct
import tracemalloc

import numpy as np
from gnuradio.cycloeq.packets.files import MAX_BYTES, Collector, Outgoing
from hypothesis import given
from hypothesis import strategies as st


def collect(payloads):
    collector = Collector()
    for payload in payloads:
        collector.add(payload)
    return collector


def fields(size, group=0, share=0, digest=bytes(8), mark=0xF1):
    return struct.pack(">B8sIHB", mark, digest, size, group, share)


def test_the_fields_are_as_documented():
    """In GF(256) modulo 0x11D, 128 / 128 + 2 * 129 / 129 is 3, and 2 * 129 is 0x1F."""
    content = bytes([128, 0x1F])
    digest = hashlib.sha256(content).digest()[:8]
    want = [fields(2, 0, i, digest) + bytes([x]) for i, x in [(0, 128), (1, 0x1F), (128, 3)]]
    assert list(Outgoing(content, 1, 0, 0))[:3] == want


@given(st.integers(0, 5000), st.integers(10, 600), st.floats(0, 1), st.integers(0, 99))
def test_any_packets_may_be_lost_up_to_the_parity(size, longest, redundancy, seed):
    rng = np.random.default_rng(seed)
    content = rng.bytes(size)
    sent = Outgoing(content, longest, redundancy, 0)
    payloads = list(sent)
    assert len(payloads) == len(sent)
    parity = (len(sent) - sent.layout.shares) // sent.layout.groups
    kept = rng.permutation(len(sent))[parity:]
    assert collect(payloads[i] for i in np.repeat(kept, 2)).content == content


def test_what_is_missing_is_named():
    content = np.random.default_rng(1).bytes(1995)
    payloads = list(Outgoing(content, 10, 0, 0))  # two groups of 100 and 2
    lost = {5, 102, 103, 150, 201}
    collector = collect(p for i, p in enumerate(payloads) if i not in lost)
    assert collector.content is None and collector.best.repaired == 1
    assert collector.best.missing() == [range(1000, 1020), range(1480, 1490), range(1990, 1995)]
    assert all(content[at:].startswith(part) for at, part in collector.best.parts())


def test_a_wrong_share_fails_the_digest():
    first, *rest = Outgoing(b"0123456789", 5, 0, 0)
    collector = collect([first[:-1] + b"x", *rest])
    assert collector.content is None and collector.best.missing() == []


def test_claims_are_not_trusted():
    bad = [fields(MAX_BYTES + 1), fields(9, group=1), fields(9, share=9), fields(9, mark=0xF2)]
    collector = collect([b"", fields(0), *(each + b"x" for each in bad)])
    assert (collector.foreign, collector.best) == (6, None)

    content = bytes(range(200))
    payloads = list(Outgoing(content, 20, 0, 0))
    tracemalloc.start()
    claims = (fields(MAX_BYTES - i) + bytes(1000) for i in range(2000))
    collector = collect(p for part in (payloads[:5], claims, payloads[5:]) for p in part)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert collector.content == content and peak < 200_000
