"""The simple undirected graph that every engine of `cut` works on.

Loops and zero weights are dropped, and all arcs between two nodes add up to one edge. Weights are
integers with a total below 2^62, so a sum of strengths fits 64 bits.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from tiercut_solvers.compiled import inlined, kernel, no_alloc_kernel
from tiercut_solvers.graph import Graph
from tiercut_solvers.weights import IntegerWeights, integer_weights


class Adjacency(NamedTuple):
    start: np.ndarray  # int64[n + 1]: a node's edges are start[node] to start[node + 1]
    neighbour: np.ndarray  # int32[2m], ascending within each node
    weight: np.ndarray  # int64[2m]
    strength: np.ndarray  # int64[n]: the weight of all of a node's edges
    heaviest: np.ndarray  # int64[n]: the weight of its heaviest edge
    rank: np.ndarray  # int32[n]: its place in the order of keys

    @property
    def node_count(self) -> int:
        return len(self.rank)

    def neighbours(self, node: int) -> np.ndarray:
        return self.neighbour[self.start[node] : self.start[node + 1]]

    def owners(self) -> np.ndarray:
        """For each entry of `neighbour`, the node that lists it."""
        return np.repeat(np.arange(self.node_count), np.diff(self.start))

    def degrees(self, nodes: np.ndarray) -> np.ndarray:
        return self.start[nodes + 1] - self.start[nodes]

    def edges_at(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every edge at these nodes: its owner's position in `nodes`, and the edge's number."""
        degree = self.degrees(nodes)
        owner = np.repeat(np.arange(len(nodes)), degree)
        shift = self.start[nodes] - (np.cumsum(degree) - degree)
        return owner, shift[owner] + np.arange(len(owner))

    def induced(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each edge among ascending nodes, from both ends: the ends' positions, and its weight."""
        owner, edge = self.edges_at(nodes)
        other = self.positions(nodes, self.neighbour[edge])
        return owner[other >= 0], other[other >= 0], self.weight[edge[other >= 0]]

    def positions(self, nodes: np.ndarray, sought: np.ndarray) -> np.ndarray:
        """Where each sought node stands in the ascending `nodes`, or -1."""
        if 16 * len(sought) < self.node_count:
            place = np.searchsorted(nodes, sought)
            return np.where(nodes.take(place, mode="clip") == sought, place, -1)
        place = np.full(self.node_count, -1, np.int32)
        place[nodes] = np.arange(len(nodes))
        return place[sought]

    def matrix(self) -> Any:
        from scipy.sparse import csr_array

        entries = (self.weight.astype(np.float64), self.neighbour, self.start)
        return csr_array(entries, shape=(self.node_count, self.node_count))

    def in_key_order(self, nodes: np.ndarray) -> np.ndarray:
        return nodes[np.argsort(self.rank[nodes])].astype(np.int32)


def build_adjacency(graph: Graph) -> tuple[Adjacency, IntegerWeights]:
    """The adjacency, and the graph's arc weights in the adjacency's unit."""
    weights = _remove_common_factor(integer_weights(graph.weight))
    count = graph.node_count
    rank = np.empty(count, np.int32)
    rank[graph.key_order] = np.arange(count, dtype=np.int32)
    start = np.zeros(count + 1, np.int64)
    lower = _edges_by_higher_end(graph.tail, graph.head, weights.values, start)
    adjacency = Adjacency(
        start,
        np.empty(start[-1], np.int32),
        np.empty(start[-1], np.int64),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        rank,
    )
    _fill_rows(adjacency, *lower, start.copy())
    return adjacency, weights


def _remove_common_factor(weights: IntegerWeights) -> IntegerWeights:
    """Small numbers keep bounds exact in floats, and suit integer programming solvers."""
    if np.gcd.reduce(weights.values[:256]) == 1:
        return weights
    factor = max(int(np.gcd.reduce(weights.values)), 1)
    return IntegerWeights(weights.values // factor, weights.unit * Fraction(factor), weights.exact)


@kernel
def _edges_by_higher_end(
    tail: np.ndarray, head: np.ndarray, arc_weight: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """List each edge once, under its higher end, and fill the adjacency's `start`."""
    count = len(start) - 1
    end = np.empty(count + 1, np.int32)
    slot = np.empty(count, np.int32)
    for node in range(count):
        end[node + 1], slot[node] = 0, -1
    end[0] = 0
    for arc in range(len(tail)):
        end[max(tail[arc], head[arc]) + 1] += 1
    for node in range(count):
        end[node + 1] += end[node]
    lower = np.empty(len(tail), np.int32)
    weight = np.empty(len(tail), np.int64)
    for arc in range(len(tail)):
        high = max(tail[arc], head[arc])
        lower[end[high]], weight[end[high]] = min(tail[arc], head[arc]), arc_weight[arc]
        end[high] += 1

    read = written = 0
    for high in range(count):
        first = written
        for arc in range(read, end[high]):
            low = lower[arc]
            if slot[low] >= first:
                weight[slot[low]] += weight[arc]
            elif low != high and weight[arc] > 0:
                slot[low], lower[written], weight[written] = written, low, weight[arc]
                start[low + 1] += 1
                written += 1
        start[high + 1] += written - first
        read, end[high] = end[high], written
    for node in range(count):
        start[node + 1] += start[node]
    return end, lower, weight


@no_alloc_kernel
def _fill_rows(
    adjacency: Adjacency, end: np.ndarray, lower: np.ndarray, weight: np.ndarray, cursor: np.ndarray
) -> None:
    """Transpose twice, which leaves every row sorted."""
    count = len(adjacency.rank)
    first = 0
    for high in range(count):
        cursor[high] += end[high] - first
        for edge in range(first, end[high]):
            place = cursor[lower[edge]]
            adjacency.neighbour[place], adjacency.weight[place] = high, weight[edge]
            cursor[lower[edge]] = place + 1
        first = end[high]
    for node in range(count):
        cursor[node] = adjacency.start[node]
    for low in range(count):
        for edge in range(cursor[low], adjacency.start[low + 1]):
            place = cursor[adjacency.neighbour[edge]]
            adjacency.neighbour[place], adjacency.weight[place] = low, adjacency.weight[edge]
            cursor[adjacency.neighbour[edge]] = place + 1
        strength = heaviest = 0
        for edge in range(adjacency.start[low], adjacency.start[low + 1]):
            strength += adjacency.weight[edge]
            heaviest = max(heaviest, adjacency.weight[edge])
        adjacency.strength[low], adjacency.heaviest[low] = strength, heaviest


@inlined
def weight_between(adjacency: Adjacency, node: int, other: int) -> int:
    """The weight of an edge, or 0 where there is none."""
    low, high = adjacency.start[node], adjacency.start[node + 1]
    while low < high:
        middle = (low + high) // 2
        if adjacency.neighbour[middle] < other:
            low = middle + 1
        else:
            high = middle
    found = low < adjacency.start[node + 1] and adjacency.neighbour[low] == other
    return adjacency.weight[low] if found else 0


@inlined
def edges_into(
    adjacency: Adjacency, node: int, listed: np.ndarray, place: np.ndarray, found: np.ndarray
) -> int:
    """Fill `found` with a (place, weight) row for each edge from a node to the listed nodes.

    `place` holds each listed node's position, and -1 for the others. Returns the number of rows.
    A hub's edges are searched and not scanned, or every one of its neighbours would pay for them.
    """
    count = 0
    if adjacency.start[node + 1] - adjacency.start[node] > 16 * len(listed):
        for position in range(len(listed)):
            weight = weight_between(adjacency, node, listed[position])
            if weight:
                found[count, 0], found[count, 1] = position, weight
                count += 1
    else:
        for edge in range(adjacency.start[node], adjacency.start[node + 1]):
            position = place[adjacency.neighbour[edge]]
            if position >= 0:
                found[count, 0], found[count, 1] = position, adjacency.weight[edge]
                count += 1
    return count


@kernel
def degeneracy_order(adjacency: Adjacency) -> tuple[np.ndarray, np.ndarray]:
    """The nodes as they go when one of least degree always does, and each node's core number.

    No node has more later neighbours than its core number.
    """
    count = len(adjacency.rank)
    degree, first = np.empty(count, np.int64), np.zeros(count + 1, np.int64)
    order, place = np.empty(count, np.int64), np.empty(count, np.int64)
    for node in range(count):
        degree[node] = adjacency.start[node + 1] - adjacency.start[node]
        first[degree[node]] += 1
    for bucket in range(count):
        first[bucket + 1] += first[bucket]
    for node in range(count - 1, -1, -1):
        first[degree[node]] -= 1
        order[first[degree[node]]], place[node] = node, first[degree[node]]
    for position in range(count):
        node = order[position]
        for other in adjacency.neighbour[adjacency.start[node] : adjacency.start[node + 1]]:
            if degree[other] > degree[node]:
                # Move it to the front of its bucket, which then starts one later.
                front = first[degree[other]]
                order[place[other]], place[order[front]] = order[front], place[other]
                order[front], place[other] = other, front
                first[degree[other]] += 1
                degree[other] -= 1
    return order, degree
