"""The set of least cost, where each member has a cost and so has each edge that is cut.

This is a minimum cut, found by push-relabel. Costs are whole numbers, rounded down, so the least
cost is a true lower bound. Whatever has been pushed, a set costs a constant, less its members'
excess, plus the residual capacity that leaves it.
"""

from typing import NamedTuple

import numpy as np

from tiercut_solvers.compiled import kernel, no_alloc_kernel
from tiercut_solvers.cut.native.adjacency import Adjacency
from tiercut_solvers.cut.native.incumbent import FREE, MEMBER, OUT, ROUNDING


class Network(NamedTuple):
    """The flow among the free nodes."""

    reverse: np.ndarray  # int64[2m]: each edge as its other end lists it
    residual: np.ndarray  # int64[2m]
    excess: np.ndarray  # int64[n]
    height: np.ndarray  # int32[n]: n for a node that can reach no deficit
    cursor: np.ndarray  # int64[n]: the next edge to push along
    queue: np.ndarray  # int32[n]

    @classmethod
    def empty(cls, reverse: np.ndarray, count: int) -> "Network":
        kinds = (np.int64, np.int32, np.int64, np.int32)
        return cls(reverse, np.empty_like(reverse), *(np.empty(count, kind) for kind in kinds))


@kernel
def reverse_edges(adjacency: Adjacency) -> np.ndarray:
    cursor, reverse = adjacency.start.copy(), np.empty(len(adjacency.neighbour), np.int64)
    for edge in range(len(reverse)):
        reverse[edge] = cursor[adjacency.neighbour[edge]]
        cursor[adjacency.neighbour[edge]] += 1
    return reverse


@no_alloc_kernel
def load_costs(
    adjacency: Adjacency,
    network: Network,
    side: np.ndarray,
    node_cost: np.ndarray,
    in_core: np.ndarray,
    scale: float,
    core_scale: float,
) -> int:
    """An edge costs its weight times a scale. Returns the cost of the members alone."""
    constant = 0
    for node in range(len(side)):
        cost = node_cost[node]
        for edge in range(adjacency.start[node], adjacency.start[node + 1]):
            other = adjacency.neighbour[edge]
            factor = core_scale if in_core[node] and in_core[other] else scale
            capacity = int(adjacency.weight[edge] * factor * (1 - ROUNDING))
            network.residual[edge] = capacity if side[node] == side[other] == FREE else 0
            if side[node] == MEMBER:
                cost += capacity if side[other] != MEMBER else 0
            elif side[other] != FREE:
                cost += capacity if side[other] == OUT else -capacity
        constant += cost if side[node] == MEMBER else 0
        network.excess[node] = -cost if side[node] == FREE else 0
    return constant


@no_alloc_kernel
def push_flow(adjacency: Adjacency, network: Network) -> bool:
    """Push for a few passes' work. Returns whether no excess could reach a deficit."""
    excess, height, queue, count = network.excess, network.height, network.queue, len(network.queue)
    residual, start, length = network.residual, adjacency.start, 0
    for node in range(count):
        height[node], network.cursor[node] = count, start[node]
        if excess[node] < 0:
            height[node], queue[length] = 0, node
            length += 1
    first = 0
    while first < length:
        node = queue[first]
        first += 1
        for edge in range(start[node], start[node + 1]):
            other = adjacency.neighbour[edge]
            if height[other] == count and residual[network.reverse[edge]] > 0:
                height[other], queue[length] = height[node] + 1, other
                length += 1

    # The farthest go first, so that their excess travels on with that of the nearer ones.
    first, waiting = length, 0
    for place in range(length - 1, -1, -1):
        if excess[queue[place]] > 0:
            first, waiting = first - 1, waiting + 1
            queue[first] = queue[place]
    for place in range(waiting // 2):
        low, high = first + place, length - 1 - place
        queue[low], queue[high] = queue[high], queue[low]
    finished, work = waiting == 0, 2 * len(residual) + 8 * count
    while waiting and work > 0:
        node, first, waiting = queue[first], (first + 1) % count, waiting - 1
        while excess[node] > 0 and height[node] < count:
            edge, work = network.cursor[node], work - 1
            if edge == start[node + 1]:
                lowest = count - 1
                for edge in range(start[node], start[node + 1]):
                    if residual[edge] > 0:
                        lowest = min(lowest, height[adjacency.neighbour[edge]])
                height[node], network.cursor[node] = lowest + 1, start[node]
                work -= start[node + 1] - start[node] + 8
                continue
            other = adjacency.neighbour[edge]
            if residual[edge] > 0 and height[other] < height[node]:
                amount = min(excess[node], residual[edge])
                if excess[other] <= 0 < excess[other] + amount:
                    queue[(first + waiting) % count] = other
                    waiting += 1
                residual[edge] -= amount
                residual[network.reverse[edge]] += amount
                excess[node] -= amount
                excess[other] += amount
            else:
                network.cursor[node] += 1
    return finished


@no_alloc_kernel
def fix_sides(adjacency: Adjacency, network: Network, side: np.ndarray, gap: int) -> None:
    """Fix the nodes that have the same side in all sets within `gap` of the least cost."""
    queue, length, first = network.queue, 0, 0
    for node in range(len(side)):
        if abs(network.excess[node]) > gap:
            side[node], queue[length] = MEMBER if network.excess[node] > 0 else OUT, node
            length += 1
    while first < length:
        node = queue[first]
        first += 1
        for edge in range(adjacency.start[node], adjacency.start[node + 1]):
            leaving = edge if side[node] == MEMBER else network.reverse[edge]
            other = adjacency.neighbour[edge]
            if side[other] == FREE and network.residual[leaving] > gap:
                side[other], queue[length] = side[node], other
                length += 1


@no_alloc_kernel
def weigh_cut(adjacency: Adjacency, chosen: np.ndarray, in_core: np.ndarray) -> tuple[int, int]:
    """The weight of a set's boundary, and of the part of it that lies in the core."""
    cut = core_cut = 0
    for node in range(len(chosen)):
        if chosen[node]:
            for edge in range(adjacency.start[node], adjacency.start[node + 1]):
                other = adjacency.neighbour[edge]
                if not chosen[other]:
                    cut += adjacency.weight[edge]
                    core_cut += adjacency.weight[edge] if in_core[node] and in_core[other] else 0
    return cut, core_cut
