"""What SDR programs write into their recordings' names."""

import re
from dataclasses import dataclass

_SCALES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_QUANTITY = r"(?<![a-z\d.,])(\d+(?:[.,]\d+)?) ?([kmg]?)"
_URH_QUANTITY = r"-(\d+(?:[_.,]\d+)?)([kmg]?)"
_DOUBTFUL_RATE = r"(?<![a-z\d])(?<!\d-)[1-9]\d?_\d{1,3}[kmg]sps"  # is 2_4MSps 2.4 or take 2?


@dataclass(frozen=True)
class NameFacts:
    rate: float | None = None
    frequency: float | None = None
    format: str | None = None


def _value(digits: str, prefix: str) -> float:
    return round(float(re.sub("[,_]", ".", digits)) * _SCALES[prefix], 6)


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
    if satdump := re.search(r"\d\d-\d\d-\d\d(?:-\d+)?_(\d+)sps_(\d+)hz\.(f32|s16|s8|u8)$", name):
        return NameFacts(float(satdump[1]) or None, float(satdump[2]), f"c{satdump[3]}")
    if urh := re.search(f"{_URH_QUANTITY}hz{_URH_QUANTITY}sps", name):
        return NameFacts(_value(urh[3], urh[4]) or None, _value(urh[1], urh[2]))
    rate = None if re.search(_DOUBTFUL_RATE, name) else _only("sps", name)
    return NameFacts(rate, _only("hz", name))  # SDR#, SDR++, HDSDR and others
