"""The two forms of a graph that the cluster kernels read.

With `cut` the weight between two sides in either direction, and `net` the weight from the first to
the second less the weight back, the lighter direction weighs `(cut - |net|) / 2`. Arcs inside a
side cancel, so `net` is the sum of the first side's net degrees. A split is therefore scored from
an undirected graph with one more number a node, and only the relaxation needs single arcs.

Nodes are numbered in key order and pairs are sorted, so nothing depends on read order. Weights are
integers with a total below 2^60, so that volumes and their differences fit in 64 bits.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tiercut_solvers.compiled import kernel
from tiercut_solvers.graph import Graph
from tiercut_solvers.weights import integer_weights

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


class Network(NamedTuple):
    """Undirected adjacency lists. A node may stand for several of a finer network."""

    start: np.ndarray  # int64[n + 1]
    neighbour: np.ndarray  # int32[2m]
    weight: np.ndarray  # int64[2m], both directions together
    degree: np.ndarray  # int64[n], the sum of a node's `weight`
    net: np.ndarray  # int64[n], weight out less weight in
    mass: np.ndarray  # int64[n], what the node adds to the volume or size of its side

    def without_isolated(self) -> "Network":
        kept = self.degree > 0
        number = np.cumsum(kept, dtype=np.int32) - np.int32(1)
        start = np.append(self.start[:-1][kept], self.start[-1])
        by_node = (column[kept] for column in (self.degree, self.net, self.mass))
        return Network(start, number[self.neighbour], self.weight, *by_node)


def pairs_of(graph: Graph) -> tuple[Pairs, Fraction]:
    """The pairs, and the weight of one of their units.

    Loops and zero weights are dropped, parallel arcs add up, and an undirected edge runs both ways.
    """
    # Loops go first, so that a heavy one cannot coarsen the scale.
    weights = integer_weights(np.where(graph.tail == graph.head, 0, graph.weight), MAX_TOTAL_WEIGHT)
    tail, head = graph.tail, graph.head
    if graph.ids is not None:
        number = np.empty(graph.node_count, dtype=np.int32)
        number[graph.key_order] = np.arange(graph.node_count, dtype=np.int32)
        tail, head = number[tail], number[head]
    low, high, up, down = _merged(graph.node_count, tail, head, weights.values)
    if not graph.directed:
        up = down = up + down
    return Pairs(graph.node_count, low, high, up, down), weights.unit


def network_of(pairs: Pairs, by_volume: bool) -> Network:
    start, neighbour, weight, degree, net = _adjacency(pairs)
    return Network(
        start, neighbour, weight, degree, net, degree if by_volume else np.ones_like(net)
    )


def volumes_of(pairs: Pairs) -> np.ndarray:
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
def _merged(
    node_count: int, tail: np.ndarray, head: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Sort arcs by their higher end and then, stably, by their lower; then merge equal pairs."""
    high_slot = np.zeros(node_count + 1, dtype=np.int32)
    low_slot = np.zeros(node_count + 1, dtype=np.int32)
    for a in range(len(tail)):
        if weight[a] > 0:
            high_slot[max(tail[a], head[a]) + 1] += 1
            low_slot[min(tail[a], head[a]) + 1] += 1
    for v in range(node_count):
        high_slot[v + 1] += high_slot[v]
        low_slot[v + 1] += low_slot[v]
    count = low_slot[node_count]
    low, high = np.empty(count, dtype=np.int32), np.empty(count, dtype=np.int32)
    up, down = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64)

    # Until the merge, `low` and `down` hold the first sort, and a weight's sign is its direction.
    for a in range(len(tail)):
        if weight[a] > 0:
            v = max(tail[a], head[a])
            low[high_slot[v]] = min(tail[a], head[a])
            down[high_slot[v]] = weight[a] if tail[a] < head[a] else -weight[a]
            high_slot[v] += 1
    first = 0
    for v in range(node_count):
        for a in range(first, high_slot[v]):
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
    return low[:kept], high[:kept], up[:kept], down[:kept]


@kernel
def _adjacency(pairs: Pairs) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    node_count, low, high, up, down = pairs
    # One place ahead, so that filling the lists leaves `start` right.
    start = np.zeros(node_count + 2, dtype=np.int64)
    degree, net = np.zeros(node_count, dtype=np.int64), np.zeros(node_count, dtype=np.int64)
    for p in range(len(low)):
        start[low[p] + 2] += 1
        start[high[p] + 2] += 1
    for v in range(node_count):
        start[v + 2] += start[v + 1]
    neighbour = np.empty(2 * len(low), dtype=np.int32)
    weight = np.empty(2 * len(low), dtype=np.int64)
    for p in range(len(low)):
        both, surplus = up[p] + down[p], up[p] - down[p]
        for u, v, out in ((low[p], high[p], surplus), (high[p], low[p], -surplus)):
            neighbour[start[u + 1]], weight[start[u + 1]] = v, both
            start[u + 1] += 1
            degree[u] += both
            net[u] += out
    return start[:-1], neighbour, weight, degree, net
