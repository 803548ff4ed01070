"""The tight arcs of a component: listing them first, and breadth-first search over them."""

import numpy as np

from tiercut_solvers.compiled import inlined, int64, no_alloc_kernel, prefetch
from tiercut_solvers.rank.native.residual import ResidualNetwork, prefetch_neighbours
from tiercut_solvers.rank.native.state import (
    CACHED_NODES,
    LOW_BITS,
    FlowState,
    is_open,
    required_rise,
)


@no_alloc_kernel
def sort_tight_first(net: ResidualNetwork, state: FlowState, begin: int, end: int) -> None:
    total = 0
    for v in range(begin, end):
        prefetch_neighbours(net, state.rank, v)
        total += sort_node(net, state, v)
    state.tight_count[0] = total


@inlined
def sort_node(net: ResidualNetwork, state: FlowState, v: int) -> int:
    """Move a node's tight arcs to the front of its list, and count them."""
    adjacency, rank = net.adjacency, state.rank
    own, place = int64(rank[v]), net.first[v]
    for e in range(net.first[v], net.first[v + 1]):
        entry = adjacency[e]
        adjacency[e], adjacency[place] = adjacency[place], entry
        place += np.uint32(
            rank[entry & LOW_BITS] == own + required_rise(net.shift, entry >> 32 & LOW_BITS)
        )
    state.tight_end[v] = place
    return int64(place - net.first[v])


@inlined
def search_breadth_first(
    net: ResidualNetwork,
    state: FlowState,
    begin: int,
    end: int,
    distance: int,
    step: int,
    sign: int,
) -> int:
    """Search over open tight arcs from the nodes at `distance`, adding `step` for each arc.

    It runs against the arcs with sign 1, and along them with -1. The nodes reached are left in the
    queue, nearest first, and their number is returned. A large level is found bottom-up, where a
    node can stop at its first hit.
    """
    queue, count, unseen = state.queue, int64(0), 0
    for v in range(begin, end):
        queue[count] = v
        count += state.distance[v] == distance
        unseen += (state.distance[v] >= distance) * int64(state.tight_end[v] - net.first[v])
    start, flip = int64(0), int64(sign > 0)
    while start < count:
        stop, frontier = count, 0
        distance += step
        for i in range(start, stop):
            frontier += int64(state.tight_end[queue[i]] - net.first[queue[i]])
        unseen -= frontier
        if 3 * frontier > 2 * unseen + end - begin:
            count = _step_bottom_up(net, state, begin, end, distance, step, flip, count)
        else:
            count = _step_top_down(net, state, start, stop, distance, flip)
        start = stop
    return count


@inlined
def prefetch_queue(net: ResidualNetwork, state: FlowState, place: int, final: int) -> None:
    """Start loading what three nodes of the queue will need, each a step further than the next."""
    soon, later = state.queue[min(place + 3, final)], state.queue[min(place + 8, final)]
    last = state.queue[min(place + 14, final)]
    prefetch(net.first, last)
    prefetch(state.tight_end, last)
    prefetch(net.adjacency, net.first[later])
    prefetch(net.adjacency, state.tight_end[later])
    for e in range(net.first[soon], min(state.tight_end[soon], net.first[soon] + 12)):
        prefetch(state.distance, net.adjacency[e] & LOW_BITS)
        prefetch(net.is_open, net.adjacency[e] >> 35)


@inlined
def _step_top_down(
    net: ResidualNetwork, state: FlowState, start: int, stop: int, level: int, flip: int
) -> int:
    distance, queue, count = state.distance, state.queue, stop
    for i in range(start, stop):
        if len(distance) > CACHED_NODES:
            prefetch_queue(net, state, i, count - 1)
        for e in range(net.first[queue[i]], state.tight_end[queue[i]]):
            residual, u = net.adjacency[e] >> 32 & LOW_BITS, net.adjacency[e] & LOW_BITS
            # Arithmetic in place of a branch that no processor could predict.
            old = int64(distance[u])
            hit = (level - old) >> 63 & is_open(net.is_open, residual ^ flip)
            distance[u], queue[count] = old + hit * (level - old), u
            count += hit
    return count


@inlined
def _step_bottom_up(
    net: ResidualNetwork,
    state: FlowState,
    begin: int,
    end: int,
    level: int,
    step: int,
    flip: int,
    count: int,
) -> int:
    distance = state.distance
    for v in range(begin, end):
        if distance[v] <= level:
            continue
        for e in range(net.first[v], state.tight_end[v]):
            residual, u = net.adjacency[e] >> 32 & LOW_BITS, net.adjacency[e] & LOW_BITS
            if (distance[u] + step - level - 1) >> 63 & is_open(net.is_open, residual ^ flip ^ 1):
                distance[v], state.cursor[v], state.queue[count] = level, e, v
                count += 1
                break
    return count
