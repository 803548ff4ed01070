"""Tell that a large sparse matrix is symmetric, and take its upper half, without transposing it.

Read row by row, the upper entries of column c come in the order in which row c lists its lower
entries, so a cursor in each row matches them. Dealing the entries into bands of columns first
keeps those cursors and rows in the cache.
"""

from typing import Any

import numpy as np

from tiercut_solvers.compiled import bare

_BAND_BITS = 7


def upper_half(rows: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The rows, columns and values on and above the diagonal of a symmetric CSR matrix.

    None if the stored entries do not mirror each other, in order.
    """
    first, column = (np.require(a, np.int32, ["C", "W"]) for a in (rows.indptr, rows.indices))
    kind = np.float64 if rows.dtype.kind == "f" else np.int64
    bits = np.require(rows.data, kind, ["C", "W"]).view(np.int64)
    shift = max(0, rows.shape[0].bit_length() - _BAND_BITS)
    counts = np.zeros((1 << _BAND_BITS) + 1, dtype=np.int64)
    diagonal = _count_upper(first, column, shift, counts)
    upper = int(counts.sum())
    if 2 * upper - diagonal != first[-1]:
        return None
    tail, head = np.empty((2, upper), dtype=np.int32)
    values = np.empty(upper, dtype=np.int64)
    _deal_upper(first, column, bits, shift, np.cumsum(counts), tail, head, values)
    if not _is_mirrored(first, column, bits, first.copy(), tail, head, values):
        return None
    return tail, head, values.view(kind)


@bare
def _count_upper(first: np.ndarray, column: np.ndarray, shift: int, counts: np.ndarray) -> int:
    """Count each band's upper entries, one place on. Returns the entries on the diagonal."""
    diagonal = 0
    for row in range(len(first) - 1):
        for entry in range(first[row], first[row + 1]):
            counts[(column[entry] >> shift) + 1] += column[entry] >= row
            diagonal += column[entry] == row
    return diagonal


@bare
def _deal_upper(
    first: np.ndarray,
    column: np.ndarray,
    bits: np.ndarray,
    shift: int,
    cursor: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    values: np.ndarray,
) -> None:
    for row in range(len(first) - 1):
        for entry in range(first[row], first[row + 1]):
            if column[entry] >= row:
                slot = cursor[column[entry] >> shift]
                cursor[column[entry] >> shift] += 1
                tail[slot], head[slot], values[slot] = row, column[entry], bits[entry]


@bare
def _is_mirrored(
    first: np.ndarray,
    column: np.ndarray,
    bits: np.ndarray,
    cursor: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    values: np.ndarray,
) -> bool:
    for arc in range(len(tail)):
        entry = cursor[head[arc]]
        cursor[head[arc]] += 1
        if entry == first[head[arc] + 1] or column[entry] != tail[arc]:
            return False
        if bits[entry] != values[arc]:
            return False
    return True
