"""NumPy's .npy files as recordings: a vector, or a column a channel."""

from tokenize import TokenError
from typing import BinaryIO

from numpy.lib import format as npy_format

from ..model.errors import InputError
from .datatypes import WIDTHS, Datatype
from .recording import Recording


def is_npy(head: bytes) -> bool:
    return head.startswith(npy_format.MAGIC_PREFIX)


def read_npy(file: BinaryIO, file_size: int) -> Recording:
    file.seek(0)
    try:
        is_first_version = npy_format.read_magic(file) == (1, 0)
        read_header = npy_format.read_array_header_2_0
        if is_first_version:
            read_header = npy_format.read_array_header_1_0
        shape, by_column, dtype = read_header(file)
    except (ValueError, SyntaxError, TokenError) as error:
        raise InputError("its .npy header is damaged") from error
    is_complex = dtype.kind == "c"
    kind, width = ("f", dtype.itemsize // 2) if is_complex else (dtype.kind, dtype.itemsize)
    if width not in WIDTHS.get(kind, ()):
        raise InputError(f"cannot read samples of type {dtype}; save them as complex64")
    sizes = [size for size in (shape[::-1] if by_column else shape) if size != 1] or [1]
    if len(sizes) > 2 or sizes[-1] > sizes[0]:
        raise InputError(f"an array of shape {shape} is not interleaved; save a file an antenna")
    datatype = Datatype(kind, width, is_complex, dtype.str[0] == ">")
    extent = (file.tell(), file_size - file.tell())
    return Recording(file, datatype, [extent], channels=sizes[1] if len(sizes) == 2 else 1)
