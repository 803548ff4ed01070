"""The two forms of a graph that the cluster kernels read.

With `cut` the weight between two sides in either direction, and `net` the weight from the first to
the second less the weight back, the lighter direction weighs `(cut - |net|) / 2`. Arcs inside a
side cancel, so `net` is the sum of the first side's net degrees. A split is therefore scored from
an undirected graph with one more number a node, and only the relaxation needs single arcs.

Nodes are numbered in key order and pairs are sorted, so nothing depends on read order. Weights are
integers with a total below 2^60, so that volumes and their differences fit in 64 bits.

NumPy allocates the long arrays, and kernels fill them: it asks for huge pages, and Numba does not.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tiercut_solvers.compiled import AHEAD, kernel, no_alloc_kernel, prefetch
from tiercut_solvers.graph import Graph
from tiercut_solvers.weights import integer_weights

# Real weights are scaled to this total. Only the search sees their rounding: objectives, flows,
# bounds and proofs are those of the weights as given.
MAX_TOTAL_WEIGHT = 2**59


class Pairs(NamedTuple):
    """Each pair of joined nodes once, sorted, with `low < high`."""

    node_count: int
    low: np.ndarray  # int32[m]
    high: np.ndarray  # int32[m]
    up: np.ndarray  # int64[m], the weight from low to high
    down: np.ndarray  # int64[m], the weight from high to low

    def among(self, kept: np.ndarray) -> "Pairs":
        """The pairs among the nodes of a mask, renumbered in the same order."""
        number = np.cumsum(kept, dtype=np.int32) - np.int32(1)
        inside = np.flatnonzero(kept[self.low] & kept[self.high])
        low, high = number[self.low[inside]], number[self.high[inside]]
        return Pairs(int(number[-1]) + 1, low, high, self.up[inside], self.down[inside])


class Adjacency(NamedTuple):
    """Undirected adjacency lists. A node may stand for several of a finer level."""

    start: np.ndarray  # int64[n + 1]
    neighbour: np.ndarray  # int32[2m]
    weight: np.ndarray  # int64[2m], both directions together
    degree: np.ndarray  # int64[n], the sum of a node's `weight`
    net: np.ndarray  # int64[n], weight out less weight in
    mass: np.ndarray  # int64[n], what the node adds to the volume or size of its side

    def without_isolated(self) -> "Adjacency":
        kept = self.degree > 0
        number = np.cumsum(kept, dtype=np.int32) - np.int32(1)
        start = np.append(self.start[:-1][kept], self.start[-1])
        by_node = (column[kept] for column in (self.degree, self.net, self.mass))
        return Adjacency(start, number[self.neighbour], self.weight, *by_node)


def merge_arcs(graph: Graph) -> tuple[Pairs, Fraction, bool]:
    """The pairs, the weight of one of their units, and whether no weight was rounded.

    Loops and zero weights are dropped, parallel arcs add up, and an undirected edge runs both ways.
    """
    # Loops go first, so that a heavy one cannot coarsen the scale.
    weights = integer_weights(np.where(graph.tail == graph.head, 0, graph.weight), MAX_TOTAL_WEIGHT)
    tail, head = graph.tail, graph.head
    if graph.ids is not None:
        number = np.empty(graph.node_count, dtype=np.int32)
        number[graph.key_order] = np.arange(graph.node_count, dtype=np.int32)
        tail, head = number[tail], number[head]
    kinds = np.int32, np.int32, np.int64, np.int64
    columns: list[np.ndarray] = [np.empty(len(tail), dtype=kind) for kind in kinds]
    count = _merge(tail, head, weights.values, Pairs(graph.node_count, *columns))
    low, high, up, down = (column[:count] for column in columns)
    if not graph.directed:
        up = down = up + down
    return Pairs(graph.node_count, low, high, up, down), weights.unit, weights.exact


def build_adjacency(pairs: Pairs, by_volume: bool) -> Adjacency:
    n, entries = pairs.node_count, 2 * len(pairs.low)
    start, degree, net = (np.zeros(size, dtype=np.int64) for size in (n + 2, n, n))
    lists = np.empty(entries, dtype=np.int32), np.empty(entries, dtype=np.int64)
    adjacency = Adjacency(start, *lists, degree, net, degree if by_volume else np.ones_like(net))
    _fill_lists(pairs, adjacency)
    return adjacency._replace(start=start[:-1])


def sum_volumes(pairs: Pairs) -> np.ndarray:
    both, n = pairs.up + pairs.down, pairs.node_count
    return totals_by(pairs.low, both, n) + totals_by(pairs.high, both, n)


@kernel
def totals_by(index: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """`np.bincount` in exact integers."""
    totals = np.zeros(count, dtype=np.int64)
    for i in range(len(index)):
        totals[index[i]] += values[i]
    return totals


@kernel
def _merge(tail: np.ndarray, head: np.ndarray, weight: np.ndarray, pairs: Pairs) -> int:
    """Fill `pairs` and count them: sort arcs by their higher end, then stably by their lower."""
    node_count, low, high, up, down = pairs
    high_slot = np.zeros(node_count + 1, dtype=np.int32)
    low_slot = np.zeros(node_count + 1, dtype=np.int32)
    for a in range(len(tail)):
        if weight[a] > 0:
            high_slot[max(tail[a], head[a]) + 1] += 1
            low_slot[min(tail[a], head[a]) + 1] += 1
    for v in range(node_count):
        high_slot[v + 1] += high_slot[v]
        low_slot[v + 1] += low_slot[v]

    # Until the merge, `low` and `down` hold the first sort, and a weight's sign is its direction.
    last = len(tail) - 1
    for a in range(len(tail)):
        far, near = min(a + AHEAD, last), min(a + AHEAD // 2, last)
        prefetch(high_slot, max(tail[far], head[far]))
        coming = high_slot[max(tail[near], head[near])]
        prefetch(low, coming)
        prefetch(down, coming)
        if weight[a] > 0:
            v = max(tail[a], head[a])
            low[high_slot[v]] = min(tail[a], head[a])
            down[high_slot[v]] = weight[a] if tail[a] < head[a] else -weight[a]
            high_slot[v] += 1
    first, last = 0, high_slot[node_count] - 1
    for v in range(node_count):
        for a in range(first, high_slot[v]):
            prefetch(low_slot, low[min(a + AHEAD, last)])
            coming = low_slot[low[min(a + AHEAD // 2, last)]]
            prefetch(high, coming)
            prefetch(up, coming)
            slot = low_slot[low[a]]
            high[slot], up[slot] = v, down[a]
            low_slot[low[a]] += 1
        first = high_slot[v]

    first = kept = 0
    for u in range(node_count):
        previous = -1
        for a in range(first, low_slot[u]):
            v, signed = high[a], up[a]
            if v != previous:
                low[kept], high[kept], up[kept], down[kept] = u, v, 0, 0
                kept += 1
                previous = v
            up[kept - 1] += max(signed, 0)
            down[kept - 1] += max(-signed, 0)
        first = low_slot[u]
    return kept


@no_alloc_kernel
def _fill_lists(pairs: Pairs, adjacency: Adjacency) -> None:
    """`start` has one spare cell: counted one place ahead, it is right once the lists are full."""
    node_count, low, high, up, down = pairs
    start, neighbour, weight, degree, net, _ = adjacency
    for p in range(len(low)):
        start[low[p] + 2] += 1
        start[high[p] + 2] += 1
    for v in range(node_count):
        start[v + 2] += start[v + 1]
    for p in range(len(low)):
        prefetch(start, high[min(p + AHEAD, len(low) - 1)] + 1)
        coming = high[min(p + AHEAD // 2, len(low) - 1)]
        prefetch(neighbour, start[coming + 1])
        prefetch(weight, start[coming + 1])
        prefetch(net, coming)
        both, surplus = up[p] + down[p], up[p] - down[p]
        for u, v, out in ((low[p], high[p], surplus), (high[p], low[p], -surplus)):
            neighbour[start[u + 1]], weight[start[u + 1]] = v, both
            start[u + 1] += 1
            net[u] += out
    for v in range(node_count):
        for a in range(start[v], start[v + 1]):
            degree[v] += weight[a]
