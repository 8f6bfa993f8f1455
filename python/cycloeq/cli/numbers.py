"""argparse types for numbers."""

import math
from argparse import ArgumentTypeError

_PREFIXES = {"k": "e3", "K": "e3", "M": "e6", "G": "e9"}
_LARGEST, _SMALLEST = 1e18, 1e-18  # so that counts fit 64 bits, and no quotient overflows


def number(text: str) -> float:
    """A finite number, which may end in k, M or G."""
    try:
        value = float(text[:-1] + _PREFIXES.get(text[-1:], text[-1:]))
    except ValueError:
        value = math.nan
    if not abs(value) < math.inf:
        raise ArgumentTypeError(f"{text!r} is not a number such as 48000, 2.4e6 or 2.4M")
    if value and not _SMALLEST < abs(value) < _LARGEST:
        raise ArgumentTypeError(f"{text:.40} is too {'large' if abs(value) > 1 else 'small'}")
    return value


def positive(text: str) -> float:
    if (value := number(text)) <= 0:
        raise ArgumentTypeError(f"must be above 0, not {text}")
    return value


def whole(text: str) -> int:
    """0, 1, 2, ..."""
    if (value := number(text)) < 0 or value % 1:
        raise ArgumentTypeError(f"must be a whole number from 0, not {text}")
    return int(value)


def count(text: str) -> int:
    """1, 2, 3, ..."""
    positive(text)
    return whole(text)
