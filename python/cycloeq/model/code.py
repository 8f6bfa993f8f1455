"""Error-correcting codes, as the receiver sees them. An LLR is log P(1)/P(0)."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, Protocol

import numpy as np

from ..cycloeq_python import convolutional, python_decoder
from .arrays import construct
from .code_block import MAX_BLOCK_BITS, checked_code, checked_interleaver
from .errors import InputError, check_range


class Decoder(Protocol):
    """What turbo equalization needs of a code. Any object with these members will do.

    It may also have `fit(llr) -> float`: how much the LLRs look like a code block, higher being
    better. The receiver finds where blocks start with it, or else with `decode`.
    """

    @property
    def sent_bits(self) -> int:
        """The bits of one block on the air."""

    @property
    def data_bits(self) -> int:
        """The bits that one block decodes to."""

    def decode(self, llr: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
        """From one block's LLRs, in the order sent: (bits, extrinsic, confident).

        `bits` are the data, 0 or 1. `extrinsic` is each sent bit's LLR after decoding, less the
        one given. `confident` says that the data are right, and stops the iterations.
        """


class ConvolutionalCode:
    """A rate 1/n convolutional code whose blocks end in zeros, with an exact BCJR decoder.

    `polynomials` are 2 to 6 numbers, or octal text such as "133,171"; the top bit takes the newest
    input, and the constraint length is at most 9. Sent bit i is coded bit `interleaver[i]`, and
    bits left out are punctured; the block ends with the last input that has a bit named. A number
    in its place sends that many coded bits in order.

    >>> code = ConvolutionalCode("7,5", 12)
    >>> code.decode(8.0 * code.encode([1, 0, 1, 1]) - 4)[0].tolist()
    [1, 0, 1, 1]
    """

    def __init__(self, polynomials: str | Sequence[int], interleaver: int | np.ndarray) -> None:
        if isinstance(interleaver, Integral):
            check_range("a code block's length", interleaver, 1, MAX_BLOCK_BITS)
            interleaver = np.arange(interleaver)
        self.polynomials = checked_code(polynomials)
        self.interleaver = checked_interleaver(interleaver, self.polynomials)
        self._native = self._new_native()
        self.sent_bits: int = self._native.sent_bits
        self.data_bits: int = self._native.data_bits

    def encode(self, bits: np.ndarray) -> np.ndarray:
        """The sent bits of one block of `data_bits`."""
        return self._native.encode(_bits("the data", bits, self.data_bits))

    def decode(self, llr: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
        """(bits, extrinsic, confident), as `Decoder` describes."""
        return self._native.decode(_finite("a block's LLRs", llr, self.sent_bits))

    def fit(self, llr: np.ndarray) -> float:
        """The log-likelihood ratio of a code block against independent bits."""
        return self._native.fit(_finite("a block's LLRs", llr, self.sent_bits))

    def _new_native(self) -> Any:
        return construct(convolutional, self.polynomials, self.interleaver)


class CheckedDecoder:
    """A user's decoder, whose every answer is checked before C++ reads it."""

    def __init__(self, decoder: Decoder) -> None:
        if not callable(getattr(decoder, "decode", None)):
            raise InputError("a decoder needs sent_bits, data_bits and decode(llr)")
        for name in ("sent_bits", "data_bits"):
            size: Any = getattr(decoder, name, None)
            check_range(f"a decoder's {name}", size, 1, MAX_BLOCK_BITS, Integral)
        self.sent_bits, self.data_bits = int(decoder.sent_bits), int(decoder.data_bits)
        self.has_fit = callable(getattr(decoder, "fit", None))
        self._decoder = decoder

    def decode(self, llr: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
        answer = self._call("decode", llr)
        if not isinstance(answer, tuple | list) or len(answer) != 3 or np.ndim(answer[2]):
            raise InputError("a decoder's decode must return (bits, extrinsic, confident)")
        return (
            _bits("a decoder's bits", answer[0], self.data_bits),
            _finite("a decoder's extrinsic LLRs", answer[1], self.sent_bits),
            bool(answer[2]),
        )

    def fit(self, llr: np.ndarray) -> float:
        return float(_finite("a decoder's fit", np.ravel(self._call("fit", llr)), 1)[0])

    def _call(self, method: str, llr: np.ndarray) -> Any:
        try:
            return getattr(self._decoder, method)(llr)
        except Exception as error:
            raise InputError(f"the decoder's {method} raised {error!r}") from error


def native_decoder(decoder: Decoder) -> Any:
    """A C++ decoder for one receiver's own use."""
    if type(decoder) is ConvolutionalCode:  # a subclass may decode in its own way
        return decoder._new_native()
    return python_decoder(CheckedDecoder(decoder))


def _finite(what: str, given: Any, size: int) -> np.ndarray:
    values = np.asarray(given)
    if values.shape != (size,) or values.dtype.kind not in "biuf" or not np.isfinite(values).all():
        raise InputError(f"{what} must be a row of {size} finite real numbers")
    largest = np.finfo(np.float32).max
    return np.clip(values, -largest, largest).astype(np.float32)


def _bits(what: str, given: Any, size: int) -> np.ndarray:
    values = np.asarray(given)
    if values.shape != (size,) or not ((values == 0) | (values == 1)).all():
        raise InputError(f"{what} must be a row of {size} zeros and ones")
    return values.astype(np.uint8)
