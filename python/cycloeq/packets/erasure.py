"""A Reed-Solomon erasure code in Cauchy's form: any k of its shares give back k rows of bytes.

Shares 0 to k - 1 are the rows themselves. Share FIRST_PARITY + j is the sum over i of
row i / (i + FIRST_PARITY + j), in GF(256).
"""

import numpy as np

FIRST_PARITY = 128
MAX_PARITY = 256 - FIRST_PARITY
_MODULUS = 0x11D


def _products() -> np.ndarray:
    table, doubled = np.zeros((256, 256), int), np.arange(256)
    for bit in range(8):
        table[np.arange(256) >> bit & 1 == 1] ^= doubled
        doubled = doubled << 1 ^ (doubled >> 7) * _MODULUS
    return table.astype(np.uint8)


_PRODUCT = _products()
_INVERSE = (_PRODUCT == 1).argmax(1).astype(np.uint8)


def parity_share(rows: np.ndarray, index: int) -> np.ndarray:
    weights = _INVERSE[np.arange(len(rows)) ^ index]
    return np.bitwise_xor.reduce(_PRODUCT[weights[:, None], rows])


def recover(shares: dict[int, bytes], count: int) -> bytes:
    """The `count` rows, joined, from at least as many shares of one length."""
    lost = np.array([index for index in range(count) if index not in shares], int)
    blank = bytes(len(next(iter(shares.values()))))
    rows = np.array([np.frombuffer(shares.get(index, blank), np.uint8) for index in range(count)])
    spare = [index for index in shares if index >= FIRST_PARITY][: len(lost)]
    if spare:
        sums = [np.frombuffer(shares[i], np.uint8) ^ parity_share(rows, i) for i in spare]
        system = np.hstack([_INVERSE[np.array(spare)[:, None] ^ lost], sums])
        for i in range(len(lost)):  # no minor of a Cauchy matrix is 0, so no pivot is
            pivot = _PRODUCT[_INVERSE[system[i, i]], system[i]]
            system ^= _PRODUCT[system[:, i, None], pivot]
            system[i] = pivot
        rows[lost] = system[:, len(lost) :]
    return rows.tobytes()
