"""Making the kernels' random reads cheap."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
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


def prefetch(array: np.ndarray, row: int) -> None:
    """In a kernel, ask for a row that will be needed soon. It is a hint, and reads nothing."""


@type_callable(prefetch)
def _type_prefetch(_: Any) -> Any:
    return lambda array, row: types.none(array, types.int64)


@lower_builtin(prefetch, types.Array, types.int64)
def _lower_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, i32 = signature.args[0], ir.IntType(32)
    array = context.make_array(kind)(context, builder, arguments[0])
    index = [arguments[1], *[ir.IntType(64)(0)] * (kind.ndim - 1)]
    item = cgutils.get_item_pointer(context, builder, kind, array, index)
    hint = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, i32, i32, i32])
    function = cgutils.get_or_insert_function(builder.module, hint, "llvm.prefetch.p0")
    # For reading, into every level of the cache, as data.
    builder.call(function, [builder.bitcast(item, cgutils.voidptr_t), i32(0), i32(3), i32(1)])
    return context.get_dummy_value()
