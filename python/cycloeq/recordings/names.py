"""What SDR programs write into their recordings' names."""

import re
from dataclasses import dataclass

_SCALES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_QUANTITY = r"(?<![a-z\d.,])(\d+(?:[.,]\d+)?) ?([kmg]?)"


@dataclass(frozen=True)
class NameFacts:
    rate: float | None = None
    frequency: float | None = None
    format: str | None = None


def _value(digits: str, prefix: str) -> float:
    return round(float(digits.replace(",", ".")) * _SCALES[prefix], 6)


def _only(unit: str, name: str) -> float | None:
    """The one quantity with that unit. Two would need a guess."""
    found = {_value(*match) for match in re.findall(f"{_QUANTITY}{unit}(?![a-z])", name)}
    return found.pop() or None if len(found) == 1 else None


def facts_from_name(name: str) -> NameFacts:
    name = name.lower()
    if gqrx := re.search(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc", name):
        return NameFacts(float(gqrx[2]) or None, float(gqrx[1]), "cf32")
    if rtl_433 := re.search(r"_(\d+(?:\.\d+)?)m_(\d+(?:\.\d+)?)k\.", name):
        return NameFacts(_value(rtl_433[2], "k") or None, _value(rtl_433[1], "m"))
    return NameFacts(_only("sps", name), _only("hz", name))  # SDR#, SDR++, HDSDR and others
