"""The errors this package raises on purpose. Each message is one line that names the cause."""

from numbers import Integral, Real


class InputError(ValueError):
    """A parameter, file or signal that cannot be used."""


class UnidentifiableError(InputError):
    """A set-up from which the method cannot identify a channel; the message gives the remedy."""


def check_range(what: str, value: float, least: float, most: float, kind: type = Real) -> None:
    if not isinstance(value, kind) or not least <= value <= most:
        whole = "a whole number, " if kind is Integral else ""
        raise InputError(f"{what} must be {whole}{least} to {most}, not {value!r}")
