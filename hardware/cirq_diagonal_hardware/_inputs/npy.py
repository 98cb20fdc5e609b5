"""NumPy's .npy format, without pickles and without trusting the header."""

import io
import math
import tokenize
import warnings

import numpy as np
from numpy.lib import format as npy_format


def is_npy(content: bytes) -> bool:
    return content.startswith(npy_format.MAGIC_PREFIX)


def npy_array(content: bytes) -> np.ndarray:
    """A view of the numbers in `content`, so that nothing is allocated on the header's word."""
    file = io.BytesIO(content)
    try:
        with warnings.catch_warnings(action="ignore"):
            if npy_format.read_magic(file) == (1, 0):
                shape, is_fortran, dtype = npy_format.read_array_header_1_0(file)
            else:
                shape, is_fortran, dtype = npy_format.read_array_header_2_0(file)
    except (
        ValueError,
        TypeError,
        LookupError,
        SyntaxError,
        RecursionError,
        MemoryError,
        tokenize.TokenError,
    ):
        raise ValueError("The .npy header is damaged.") from None
    if dtype.hasobject:
        raise ValueError("The array holds pickled objects, which are never loaded. Save numbers.")
    if dtype.kind not in "biufc":
        raise ValueError(f"The array must hold numbers, not {dtype}.")
    size = len(content) - file.tell()
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize != size:
        raise ValueError(
            f"The .npy header promises {dtype} in shape {shape}, but {size:,} bytes follow it."
        )
    flat = np.frombuffer(content, dtype, offset=file.tell())
    return flat.reshape(shape, order="F" if is_fortran else "C")
