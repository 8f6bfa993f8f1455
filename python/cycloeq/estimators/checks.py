"""Checks on what the solvers are given."""

import numpy as np

from ..model.errors import InputError

MAX_MATRIX = 2**23  # entries of a solver's largest matrix


def checked_sequence(sequence: np.ndarray) -> np.ndarray:
    """The sequence in double precision, real if it has no imaginary part."""
    sequence = np.asarray(sequence)
    if sequence.ndim != 1 or sequence.dtype.kind not in "iufc":
        raise InputError("the sequence must be one row of numbers")
    if not (np.isfinite(sequence).all() and sequence.any()):
        raise InputError("the sequence is empty, zero or not finite")
    return narrowed(sequence)


def narrowed(values: np.ndarray) -> np.ndarray:
    """In double precision, and real if possible: real arithmetic is four times as fast."""
    return values.astype(complex) if values.imag.any() else values.real.astype(float)


def check_shape(order: int, sps: int, precursors: int) -> None:
    for name, value, least in (("order", order, 0), ("sps", sps, 1), ("precursors", precursors, 0)):
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
    if precursors > order:
        raise InputError(f"{precursors} precursors do not fit in {order + 1} taps")


def check_statistic(values: np.ndarray) -> None:
    if not np.isfinite(values).all():
        raise InputError("the samples hold NaN or infinity")
    if not values.any():
        raise InputError("the samples are silent, or too few")


def check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_MATRIX:
        raise InputError(
            f"this needs a {rows} by {columns} matrix, over the limit of {MAX_MATRIX} entries; "
            "lower the order or shorten the sequence"
        )
