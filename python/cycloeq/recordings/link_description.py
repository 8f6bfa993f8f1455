"""The `cycloeq` extension of SigMF, which says what a recording's transmitter sent."""

from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.link import Link

VERSION = "1.0.0"
EXTENSION = {"name": "cycloeq", "version": VERSION, "optional": True}
KEY = "cycloeq:link"
_FIELDS: dict[str, tuple[type, ...]] = {
    "scheme": (str,),
    "constellation": (str,),
    "rolloff": (int, float),
    "delay_spread": (int, float),
    "period": (int, type(None)),
    "data_dependent": (int,),
}


def describe(link: Link, sps: float) -> dict[str, Any]:
    """The fields to add to SigMF's global object."""
    description = {"version": VERSION, "sps": sps} | {key: getattr(link, key) for key in _FIELDS}
    if link.sequence is not None:  # spelled out, so that a new default design changes nothing
        description["sequence"] = [[z.real, z.imag] for z in map(complex, link.sequence)]
    return {"core:extensions": [EXTENSION], KEY: description}


def read_description(fields: dict[str, Any]) -> tuple[Link | None, float | None]:
    """The link and its samples a symbol, from SigMF's global object."""
    if KEY not in fields:
        return None, None
    description = fields[KEY]
    if not isinstance(description, dict):
        raise InputError(f"{KEY} is not an object")
    description = {  # JSON does not tell 4.0 from 4
        key: int(value) if isinstance(value, float) and value.is_integer() else value
        for key, value in description.items()
    }
    version = str(description.get("version"))
    if version.split(".")[0] != VERSION.split(".")[0]:
        raise InputError(f"{KEY} has version {version:.20}, and this cycloeq reads {VERSION}")
    for key, types in (_FIELDS | {"sps": (int, float)}).items():
        if key in description and type(description[key]) not in types:
            raise InputError(f"{KEY} has {description[key]!r:.40} for its {key}")
    settings = {key: description[key] for key in _FIELDS if key in description}
    if description.get("sequence") is not None:
        try:
            settings["sequence"] = np.array([complex(i, q) for i, q in description["sequence"]])
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"the sequence in {KEY} is not a list of [re, im]") from error
    sps = description.get("sps")
    if sps is not None and not 0 < sps < 1e9:
        raise InputError(f"{KEY} has {sps!r:.40} for its sps")
    return Link(**settings), sps
