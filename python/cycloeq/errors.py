"""The errors this package raises on purpose. Each message is one line that names the cause."""


class InputError(ValueError):
    """A parameter, file or signal that cannot be used."""


class UnidentifiableError(InputError):
    """A set-up from which the method cannot identify a channel; the message gives the remedy."""
