"""Making the kernels' random reads cheap."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import lower_builtin, type_callable


def cache_lines(rows: int) -> np.ndarray:
    """A table of zeros in which each row of eight columns is one cache line."""
    memory = np.zeros(8 * rows + 8, dtype=np.int64)
    return memory[-memory.ctypes.data // 8 % 8 :][: 8 * rows].reshape(rows, 8)


def unsigned(index: int) -> int:
    """In a kernel, promise that an index is below 2^32, and spare the test for a negative one."""
    return index


@type_callable(unsigned)
def _type_unsigned(_: Any) -> Any:
    return lambda index: types.uint32(types.int64)


@lower_builtin(unsigned, types.int64)
def _lower_unsigned(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.trunc(arguments[0], ir.IntType(32))
