"""The residual network of the agony problem, split into strongly connected components.

Nodes are renumbered so that each component is a range and components stand in topological order.
Arc a has two residual arcs: 2a runs along it and 2a + 1 against it, so the reverse of one is
`residual ^ 1`. One is open while it has residual capacity. Each node's adjacency list holds them as
one int64, `residual << 32 | neighbour`, so that a list can be reordered freely.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tiercut_solvers.compiled import AHEAD, inlined, int64, no_alloc_kernel, prefetch, unsigned
from tiercut_solvers.components import sort_by_component
from tiercut_solvers.errors import InputError
from tiercut_solvers.graph import MAX_COUNT
from tiercut_solvers.rank.native.state import CACHED_NODES, FINE, LOW_BITS


class Hinges(NamedTuple):
    """Terms `weight * max(0, rank[tail] - rank[head] + shift)`. Loops and zeros are allowed."""

    tail: np.ndarray  # int32[m]
    head: np.ndarray  # int32[m]
    weight: np.ndarray  # int64[m]
    shift: np.ndarray  # int32[m], or empty where every shift is 1


class ResidualNetwork(NamedTuple):
    order: np.ndarray  # uint32[n]: the original number of each node
    component_start: np.ndarray  # uint32[components + 1]
    first: np.ndarray  # uint32[n + 1]: where each node's residual arcs begin
    adjacency: np.ndarray  # int64: the residual arcs of arcs inside components
    first_crossing: np.ndarray  # uint32[n + 1]
    crossings: np.ndarray  # int64: the forward residual arcs of arcs between components
    shift: np.ndarray
    weight: np.ndarray  # int64[m], or empty where every weight is 1
    heaviest: int
    flow: np.ndarray  # int64[m]; it means something only where both residual arcs are open
    is_open: np.ndarray  # one bit a residual arc: can it take more flow?
    excess: np.ndarray  # int64[n]: inflow minus outflow


def build_network(
    node_count: int, hinges: Hinges, split: bool, checkpoint: Callable[[], None]
) -> ResidualNetwork:
    """Build the network with no flow. Without `split` the whole graph counts as one component."""
    if len(hinges.tail) >= MAX_COUNT:
        raise InputError(
            f"With these options rank needs {len(hinges.tail):,} arcs, but the limit is "
            f"{MAX_COUNT - 1:,}. Limits, baselines and very unequal weights each add some."
        )
    checkpoint()
    first_out = np.zeros(node_count + 2, np.uint32)
    outgoing = np.empty(len(hinges.tail), np.int64)
    _group_by_tail(hinges, first_out, outgoing)
    checkpoint()
    if split:
        order, component_start = sort_by_component(first_out, outgoing)
    else:
        order = np.arange(node_count, dtype=np.uint32)
        component_start = np.array([0, node_count], np.uint32)
    checkpoint()
    number = np.empty(node_count, np.uint32)
    number[order] = np.arange(node_count, dtype=np.uint32)
    # Two spare places let one array serve as counts, then cursors, then starts.
    first = np.zeros(node_count + 2, np.uint32)
    inside = _count_residual_arcs(order, component_start, number, first_out, outgoing, first)
    checkpoint()
    heaviest = int(hinges.weight.max(initial=0))
    network = ResidualNetwork(
        order,
        component_start,
        first,
        np.empty(2 * inside, np.int64),
        np.zeros(node_count + 1, np.uint32),
        np.empty(int(first_out[node_count]) - inside, np.int64),
        hinges.shift,
        hinges.weight if heaviest > 1 else hinges.weight[:0],
        heaviest,
        outgoing,  # whose memory is free once the arcs are placed
        np.zeros(len(hinges.tail) // 4 + 1, np.uint8),
        np.zeros(node_count, np.int64),
    )
    _place_residual_arcs(network, first_out, outgoing)
    checkpoint()
    return network


def fill_violated_arcs(net: ResidualNetwork, hinges: Hinges, position: np.ndarray) -> None:
    """Fill the arcs inside components that these positions violate, in a network with no flow.

    That suits the ranks to which the positions round down, since a tight arc may carry anything.
    """
    nodes = np.zeros((len(position), 2), np.int64)
    nodes[:, 0][net.order] = position
    _fill_arcs(hinges, nodes, net.is_open)
    net.excess[:] = nodes[:, 1][net.order]


@inlined
def prefetch_neighbours(net: ResidualNetwork, values: np.ndarray, v: int) -> None:
    """In a pass over the nodes in order, ask at node v for the values of neighbours to come."""
    if len(values) > CACHED_NODES:
        stop = min(int64(net.first[unsigned(v + 1)]) + AHEAD, len(net.adjacency))
        for e in range(int64(net.first[unsigned(v)]) + AHEAD, stop):
            prefetch(values, net.adjacency[unsigned(e)] & LOW_BITS)


@no_alloc_kernel
def _group_by_tail(hinges: Hinges, first: np.ndarray, outgoing: np.ndarray) -> None:
    tail, head, weight = hinges.tail, hinges.head, hinges.weight
    for a in range(len(tail)):
        first[tail[a] + 2] += tail[a] != head[a] and weight[a] > 0
    for v in range(2, len(first)):
        first[v] += first[v - 1]
    for a in range(len(tail)):
        if tail[a] != head[a] and weight[a] > 0:
            outgoing[first[tail[a] + 1]] = (2 * a) << 32 | np.int64(head[a])
            first[tail[a] + 1] += 1


@inlined
def _prefetch_outgoing(order: np.ndarray, first: np.ndarray, outgoing: np.ndarray, u: int) -> None:
    """Each step for a later node needs the one before it, so that is asked for sooner."""
    prefetch(first, order[min(u + 16, len(order) - 1)])
    prefetch(outgoing, first[order[min(u + 8, len(order) - 1)]])


@no_alloc_kernel
def _count_residual_arcs(
    order: np.ndarray,
    component_start: np.ndarray,
    number: np.ndarray,
    first_out: np.ndarray,
    outgoing: np.ndarray,
    first: np.ndarray,
) -> int:
    """Renumber the heads in `outgoing`, lay out `first`, and count the arcs inside components."""
    for e in range(first_out[len(order)]):
        outgoing[e] = outgoing[e] >> 32 << 32 | np.int64(number[outgoing[e] & 0xFFFFFFFF])
    for c in range(len(component_start) - 1):
        begin, end = component_start[c], component_start[c + 1]
        if end - begin == 1:
            continue
        for u in range(begin, end):
            _prefetch_outgoing(order, first_out, outgoing, int64(u))
            degree = 0
            for e in range(first_out[order[u]], first_out[order[u] + 1]):
                v = outgoing[e] & 0xFFFFFFFF
                first[v + 2] += v < end
                degree += v < end
            first[u + 2] += degree
    for v in range(2, len(first)):
        first[v] += first[v - 1]
    return first[len(first) - 1] // 2


@no_alloc_kernel
def _place_residual_arcs(net: ResidualNetwork, first_out: np.ndarray, outgoing: np.ndarray) -> None:
    crossing, last = 0, len(net.order) - 1
    for c in range(len(net.component_start) - 1):
        end = net.component_start[c + 1]
        for u in range(net.component_start[c], end):
            _prefetch_outgoing(net.order, first_out, outgoing, int64(u))
            soon = net.order[min(u + 3, last)]
            for e in range(first_out[soon], first_out[soon + 1]):
                prefetch(net.adjacency, net.first[(outgoing[e] & LOW_BITS) + 1])
            for e in range(first_out[net.order[u]], first_out[net.order[u] + 1]):
                residual, v = outgoing[e] >> 32 & LOW_BITS, outgoing[e] & LOW_BITS
                if v >= end:
                    net.crossings[crossing] = outgoing[e]
                    crossing += 1
                    continue
                net.adjacency[net.first[u + 1]] = outgoing[e]
                net.first[u + 1] += 1
                net.adjacency[net.first[v + 1]] = (residual + 1) << 32 | u
                net.first[v + 1] += 1
                net.is_open[residual >> 3] |= 1 << (residual & 7)
            net.first_crossing[u + 1] = crossing


@no_alloc_kernel
def _fill_arcs(hinges: Hinges, nodes: np.ndarray, is_open: np.ndarray) -> None:
    """Each row of `nodes` has a position and an excess, by original number."""
    for a in range(len(hinges.tail)):
        if len(nodes) > CACHED_NODES and a + AHEAD < len(hinges.tail):
            prefetch(nodes, hinges.head[a + AHEAD])
        u, v = unsigned(hinges.tail[a]), unsigned(hinges.head[a])
        shift = int64(hinges.shift[a]) if len(hinges.shift) else 1
        inside = int64(is_open[a >> 2]) >> 2 * (a & 3) & 1
        full = nodes[v, 0] - nodes[u, 0] - FINE * shift >> 63 & inside
        is_open[a >> 2] ^= 3 * full << 2 * (a & 3)
        nodes[u, 1] -= full * hinges.weight[a]
        nodes[v, 1] += full * hinges.weight[a]
