"""Numbering the distinct ids in columns of text, in the order of their first appearance.

A hash table of a million ids misses the processor's cache at every row, so the time for each row
would grow with the graph. Many ids are therefore dealt into buckets by a few of their bytes, and
Arrow numbers each bucket with a table that fits the cache. Buckets also share out between threads,
and keep each step short enough for Ctrl-C.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pyarrow as pa

from tiercut.files import arrays

FEW_IDS = 50_000
BUCKETS = 64
_STRETCH = 2**17


def numbered(columns: list[pa.ChunkedArray]) -> tuple[list[np.ndarray], list[str]]:
    """For each of these equally long columns its rows' numbers, and the ids."""

    def joined(rows: int | None = None) -> pa.ChunkedArray:
        chunks = [chunk for column in columns for chunk in column[:rows].chunks]
        return pa.chunked_array(chunks, pa.string())

    has_many = len(columns[0]) > FEW_IDS and len(joined(2 * FEW_IDS).unique()) > FEW_IDS
    codes, ids = _in_buckets(joined()) if has_many else arrays.encoded(joined())
    return np.split(codes, len(columns)), ids.to_pylist()


def _in_buckets(texts: pa.ChunkedArray) -> tuple[np.ndarray, pa.ChunkedArray]:
    starts = range(0, len(texts), _STRETCH)
    pool = ThreadPoolExecutor(pa.cpu_count())
    try:
        dealt = list(pool.map(_dealt, (texts[start : start + _STRETCH] for start in starts)))
        # Where each stretch's pile begins, in its bucket and in its stretch.
        sizes = np.array([[len(pile) for pile in piles] for _, piles in dealt])
        in_bucket, in_stretch = sizes.cumsum(axis=0) - sizes, sizes.cumsum(axis=1) - sizes
        order = np.concatenate([rows for rows, _ in dealt])

        def encode(bucket: int) -> tuple[np.ndarray, pa.Array, np.ndarray]:
            own, ids = arrays.encoded(pa.chunked_array([piles[bucket] for _, piles in dealt]))
            # Arrow numbers by appearance, so an id first stands where the greatest code reaches it.
            first = np.maximum.accumulate(own).searchsorted(np.arange(len(ids), dtype=own.dtype))
            stretch = in_bucket[:, bucket].searchsorted(first, side="right") - 1
            place = first - in_bucket[stretch, bucket] + in_stretch[stretch, bucket]
            return own, ids, stretch * _STRETCH + order[stretch * _STRETCH + place]

        own_codes, own_ids, first_rows = zip(*pool.map(encode, range(BUCKETS)), strict=True)
        by_appearance = np.argsort(np.concatenate(first_rows))
        number = np.empty(len(by_appearance), np.int32)
        number[by_appearance] = np.arange(len(number), dtype=np.int32)
        numbers = np.split(number, np.cumsum([len(ids) for ids in own_ids])[:-1])
        final, codes = list(pool.map(np.take, numbers, own_codes)), np.empty(len(texts), np.int32)

        def restore(stretch: int) -> None:
            piles = zip(final, in_bucket[stretch].tolist(), sizes[stretch].tolist(), strict=True)
            found = np.concatenate([bucket[start : start + size] for bucket, start, size in piles])
            codes[starts[stretch] :][dealt[stretch][0]] = found

        list(pool.map(restore, range(len(starts))))
    finally:
        pool.shutdown(cancel_futures=True)
    return codes, arrays.take(pa.chunked_array(own_ids), by_appearance)


def _dealt(stretch: pa.ChunkedArray) -> tuple[np.ndarray, list[pa.Array]]:
    """The rows in the order of their buckets, and each bucket's texts."""
    texts = pa.concat_arrays(stretch.chunks)
    _, offset_buffer, byte_buffer = texts.buffers()
    offsets = np.frombuffer(offset_buffer, np.int32, len(texts) + 1).astype(np.intp)
    letters = np.frombuffer(byte_buffer if offsets[-1] else b"\0", np.uint8)
    start, last = offsets[:-1], offsets[1:] - 1
    bucket = np.zeros(len(texts), np.uint8)
    for position in (start, (start + last) >> 1, np.maximum(last - 1, start), last):
        bucket *= 11
        bucket += letters.take(position, mode="clip")
    bucket[last < start] = 0
    bucket %= BUCKETS
    order = np.argsort(bucket, kind="stable")
    bounds = np.searchsorted(bucket[order], np.arange(BUCKETS + 1, dtype=np.uint8)).tolist()
    in_order = arrays.take(texts, order)
    return order.astype(np.int32), [in_order[low:high] for low, high in pairwise(bounds)]
