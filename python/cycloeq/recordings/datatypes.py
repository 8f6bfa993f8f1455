"""How one sample is stored, and the names that SigMF and SDR programs give to that."""

import re
from dataclasses import dataclass

_ALIASES = {"cfile": "cf32", "complex": "cf32", "fc32": "cf32", "fc64": "cf64"}
_ALIASES |= {"sc8": "cs8", "sc16": "cs16", "complex16s": "cs8", "complex16u": "cu8"}
_ALIASES |= {"complex32s": "cs16", "complex32u": "cu16"}
WIDTHS = {"f": (4, 8), "i": (1, 2, 3, 4), "u": (1, 2, 3, 4)}


@dataclass(frozen=True)
class Datatype:
    """`kind` is f, i or u, and `width` the bytes of one number."""

    kind: str
    width: int
    is_complex: bool
    big_endian: bool = False

    @property
    def size(self) -> int:
        return self.width * (2 if self.is_complex else 1)

    def __str__(self) -> str:
        """The SigMF name."""
        order = "" if self.width == 1 else "_be" if self.big_endian else "_le"
        return f"{'c' if self.is_complex else 'r'}{self.kind}{8 * self.width}{order}"


def parse_datatype(name: str) -> Datatype | None:
    """From a SigMF datatype (ci16_le) or a file extension (cs16, cfile, f32)."""
    name = name.strip().lower()
    match = re.fullmatch(r"([cr]?)([fisu])(8|16|24|32|64)(_le|_be)?", _ALIASES.get(name, name))
    if not match:
        return None
    kind, width = match[2].replace("s", "i"), int(match[3]) // 8
    if width not in WIDTHS[kind]:
        return None
    return Datatype(kind, width, match[1] == "c", match[4] == "_be" and width > 1)
