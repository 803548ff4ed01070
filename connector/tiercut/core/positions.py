"""Looking up many ids among sorted ones."""

from collections.abc import Callable

import numpy as np


def position_finder(sorted_ids: np.ndarray, lookups: int) -> Callable[[np.ndarray], np.ndarray]:
    """`find_positions` for ids that come in pieces, about `lookups` in all."""
    if not len(sorted_ids):
        return lambda ids: np.full(len(ids), -1, np.int32)
    least, span = int(sorted_ids[0]), int(sorted_ids[-1] - sorted_ids[0]) + 1
    if span <= 4 * lookups:
        table = np.full(span + 1, -1, np.int32)
        table[sorted_ids - least] = np.arange(len(sorted_ids), dtype=np.int32)
        return lambda ids: table[np.clip(ids - least, -1, span)]

    def search(ids: np.ndarray) -> np.ndarray:
        found = np.minimum(np.searchsorted(sorted_ids, ids), len(sorted_ids) - 1)
        return np.where(sorted_ids[found] == ids, found, -1).astype(np.int32)

    return search


def find_positions(sorted_ids: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """Where each id stands among the sorted ones, or -1."""
    return position_finder(sorted_ids, len(ids))(ids)
