"""Tell that a large sparse matrix is symmetric, and take one half of it, without transposing it.

Read row by row, the entries below the diagonal must meet each earlier row's remaining entries in
order, and use them all up. A cursor for each row checks that in one pass.
"""

from typing import Any, NamedTuple

import numpy as np

from tiercut_solvers.compiled import AHEAD, int64, no_alloc_kernel, prefetch, unsigned


class _Entries(NamedTuple):
    """`row` has a row for each entry or, in a whole matrix, where each row begins."""

    row: np.ndarray  # int32
    column: np.ndarray  # int32
    bits: np.ndarray  # int64: the values, or empty where all are equal


def upper_half(rows: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The rows, columns and values on and above the diagonal of a symmetric CSR matrix.

    None if the stored entries do not mirror each other, in order.
    """
    first, column = (np.require(a, np.int32, ["C", "W"]) for a in (rows.indptr, rows.indices))
    values = rows.data[: first[-1]]
    uniform = bool((values == values[0]).all())
    wide = values[: 0 if uniform else None].astype(float if values.dtype.kind == "f" else np.int64)
    room = (len(values) + rows.shape[0]) // 2  # with a full diagonal
    tail, head = np.empty((2, room), np.int32)
    half = _Entries(tail, head, np.empty(0 if uniform else room, np.int64))
    cursor = np.zeros(rows.shape[0], np.int32)
    count = _match_halves(_Entries(first, column[: len(values)], wide.view(np.int64)), cursor, half)
    if count < 0 or not np.array_equal(cursor, first[1:]):
        return None
    kept = values if uniform else half.bits.view(wide.dtype)
    return tail[:count], head[:count], kept[:count]


@no_alloc_kernel
def _match_halves(matrix: _Entries, cursor: np.ndarray, half: _Entries) -> int:
    """Write the lower half turned over. Return its entries, or -1 if one lacks its mirror image."""
    first, column, bits = matrix
    count, last = 0, len(column) - 1
    for row in range(len(cursor)):
        e, stop = int64(first[row]), first[row + 1]
        for coming in range(e + AHEAD, min(stop + AHEAD, last - AHEAD)):
            prefetch(cursor, min(column[unsigned(coming + AHEAD)], row))
            prefetch(column, cursor[unsigned(min(column[unsigned(coming)], row))])
        while e < stop and column[unsigned(e)] <= row:
            other = column[unsigned(e)]
            mirror = unsigned(min(cursor[unsigned(other)], last) if other < row else e)
            if column[mirror] != row or count == len(half.row):
                return -1
            if len(bits):
                if bits[mirror] != bits[unsigned(e)]:
                    return -1
                half.bits[unsigned(count)] = bits[mirror]
            half.row[unsigned(count)], half.column[unsigned(count)] = other, row
            cursor[unsigned(other)] = mirror + 1
            count, e = count + 1, e + 1
        cursor[row] = e
    return count
