"""A start for thin components: the ranks that make a heaviest spanning tree tight.

Along chains and long cycles, sweeps and raises both spread too slowly. Where no two cycles share an
arc this start is optimal, because each cycle leaves its whole fall to its lightest arc. The tree
grows by Prim's algorithm, and is given up as soon as it does worse than a single tier would.
"""

from typing import NamedTuple

import numpy as np

from tiercut_solvers.compiled import inlined, int64, no_alloc_kernel
from tiercut_solvers.control import Control
from tiercut_solvers.rank.native.push_relabel import push
from tiercut_solvers.rank.native.residual import ResidualNetwork
from tiercut_solvers.rank.native.state import LOW_BITS, UNREACHED, is_open, required_rise

_OFFERS_PER_SLICE = 500_000
# With more independent cycles than one for so many nodes, the sweeps give the better start.
_NODES_PER_CYCLE = 64


class Tree(NamedTuple):
    """An offer is an arc that leaves the tree: its node there `<< 32 |` its place in the list."""

    rank: np.ndarray  # int32: for the component's nodes, UNREACHED until they join
    taken: np.ndarray  # int64: the offers by which they joined, in that order
    offered: np.ndarray  # int64: the greatest weight by which each can join
    heap: np.ndarray  # int64[:, 2]: a weight and an offer
    counts: np.ndarray  # int64[2]: the rows of the heap, and the nodes that have joined
    gain: np.ndarray  # float64[1]: over a single tier, on the arcs between those nodes


def is_thin(net: ResidualNetwork, begin: int, end: int) -> bool:
    """Whether a component is nearly a tree, if all arcs between two nodes count as one edge."""
    most = 2 * (end - begin + (end - begin) // _NODES_PER_CYCLE)
    return _count_neighbours(net, np.full(end - begin, -1, np.int32), begin, most) <= most


def grow_tree(net: ResidualNetwork, begin: int, end: int, control: Control) -> Tree | None:
    """The tree of one component, or None if its ranks are no better than a single tier."""
    tree = Tree(
        np.full(end - begin, UNREACHED, np.int32),
        np.empty(end - begin, np.int64),
        np.zeros(end - begin, np.int64),
        np.zeros((int(net.first[end] - net.first[begin]) // 2 + 1, 2), np.int64),
        np.array([1, 0], np.int64),
        np.zeros(1),
    )
    while tree.counts[0] and tree.gain[0] >= 0 and not control.expired():
        _grow(net, tree, begin, _OFFERS_PER_SLICE)
    return tree if tree.counts[1] == end - begin and tree.gain[0] > 0 else None


@no_alloc_kernel
def balance_along(net: ResidualNetwork, taken: np.ndarray) -> None:
    """Pass each node's imbalance towards the root, as far as the tree's arcs have room."""
    for i in range(len(taken) - 1, 0, -1):
        parent, entry = taken[i] >> 32, net.adjacency[taken[i] & LOW_BITS]
        v = entry & LOW_BITS
        surplus = int64(net.excess[v] > 0)
        residual = entry >> 32 & LOW_BITS ^ surplus
        if net.excess[v] and is_open(net.is_open, residual):
            amount = push(net.is_open, net.weight, net.flow, residual, abs(net.excess[v]))
            net.excess[v] -= (2 * surplus - 1) * amount
            net.excess[parent] += (2 * surplus - 1) * amount


@no_alloc_kernel
def _count_neighbours(net: ResidualNetwork, seen_from: np.ndarray, begin: int, most: int) -> int:
    """Add up the nodes' numbers of distinct neighbours, until that passes `most`."""
    count = 0
    for v in range(begin, begin + len(seen_from)):
        for e in range(net.first[v], net.first[v + 1]):
            u = (net.adjacency[e] & LOW_BITS) - begin
            count += seen_from[u] != v
            seen_from[u] = v
        if count > most:
            break
    return count


@no_alloc_kernel
def _grow(net: ResidualNetwork, tree: Tree, begin: int, budget: int) -> None:
    """Take up to so many offers from the heap. The very first stands for the root."""
    rank, heap, size, joined = tree.rank, tree.heap, tree.counts[0], tree.counts[1]
    while size and budget and tree.gain[0] >= 0:
        offer, v, own = heap[0, 1], int64(begin), int64(0)
        size, budget = size - 1, budget - 1
        _sift_down(heap, size)
        if joined:
            entry = net.adjacency[offer & LOW_BITS]
            v, own = entry & LOW_BITS, int64(rank[(offer >> 32) - begin])
            own += required_rise(net.shift, entry >> 32 & LOW_BITS)
        if rank[v - begin] != UNREACHED:
            continue
        rank[v - begin], tree.taken[joined] = own, offer
        joined += 1
        # Offers that cannot win would fill the heap.
        for e in range(net.first[v], net.first[v + 1]):
            u = (net.adjacency[e] & LOW_BITS) - begin
            tree.offered[u] = max(tree.offered[u], _weigh(net, int64(e)))
        for e in range(net.first[v], net.first[v + 1]):
            residual, u = net.adjacency[e] >> 32 & LOW_BITS, net.adjacency[e] & LOW_BITS
            weight = _weigh(net, int64(e))
            if rank[u - begin] == UNREACHED:
                if weight == tree.offered[u - begin]:
                    _sift_up(heap, size, weight, v << 32 | int64(e))
                    size += 1
            else:
                sign, rise = 1 - 2 * (residual & 1), required_rise(net.shift, residual)
                short = sign * (own + rise - rank[u - begin])
                tree.gain[0] += float(weight) * (max(sign * rise, 0) - max(short, 0))
    tree.counts[0], tree.counts[1] = size, joined


@inlined
def _weigh(net: ResidualNetwork, e: int) -> int:
    return net.weight[net.adjacency[e] >> 33] if len(net.weight) else 1


@inlined
def _sift_up(heap: np.ndarray, place: int, weight: int, offer: int) -> None:
    while place and heap[place - 1 >> 1, 0] < weight:
        parent = place - 1 >> 1
        heap[place, 0], heap[place, 1], place = heap[parent, 0], heap[parent, 1], parent
    heap[place, 0], heap[place, 1] = weight, offer


@inlined
def _sift_down(heap: np.ndarray, size: int) -> None:
    """Replace the top by the row at `size`, which has just left the heap."""
    place, child = int64(0), int64(1)
    while child < size:
        child += heap[child + 1, 0] > heap[child, 0]
        heap[place, 0], heap[place, 1], place = heap[child, 0], heap[child, 1], child
        child = 2 * place + 1
    _sift_up(heap, place, heap[size, 0], heap[size, 1])
