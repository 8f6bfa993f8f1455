"""The records that pass between stage blocks, as gnuradio/cycloeq/records.h defines them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pmt


def to_pmt(value: Any) -> Any:
    """An array becomes the pair (shape, values), a mapping a dictionary and a list a tuple."""
    if isinstance(value, np.ndarray):
        shape = pmt.init_u64vector(value.ndim, list(value.shape))
        vector = pmt.init_c64vector if np.iscomplexobj(value) else pmt.init_f64vector
        return pmt.cons(shape, vector(value.size, value.ravel().tolist()))
    if isinstance(value, Mapping):
        fields = pmt.make_dict()
        for name, each in value.items():
            fields = pmt.dict_add(fields, pmt.intern(name), to_pmt(each))
        return fields
    if isinstance(value, list | tuple):
        items = pmt.make_vector(len(value), pmt.PMT_NIL)
        for index, each in enumerate(value):
            pmt.vector_set(items, index, to_pmt(each))
        return pmt.to_tuple(items)
    if value is None:  # PMT_NIL is also the empty dictionary
        return pmt.PMT_EOF
    return pmt.to_pmt(value.item() if isinstance(value, np.generic) else value)


def from_pmt(value: Any) -> Any:
    """The inverse of `to_pmt`."""
    if pmt.is_pair(value) and pmt.is_u64vector(pmt.car(value)):
        values = pmt.cdr(value)
        elements = pmt.c64vector_elements if pmt.is_c64vector(values) else pmt.f64vector_elements
        kind = complex if pmt.is_c64vector(values) else float
        return np.array(elements(values), kind).reshape(pmt.u64vector_elements(pmt.car(value)))
    if pmt.is_tuple(value):
        return [from_pmt(pmt.tuple_ref(value, index)) for index in range(pmt.length(value))]
    if pmt.is_dict(value):
        items = pmt.dict_items(value)
        pairs = (pmt.nth(index, items) for index in range(pmt.length(items)))
        return {pmt.symbol_to_string(pmt.car(pair)): from_pmt(pmt.cdr(pair)) for pair in pairs}
    return None if pmt.is_eof_object(value) else pmt.to_python(value)
