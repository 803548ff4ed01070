"""Exact reductions for the feedback arc set, in whole weights.

Three rules repeat until they remove little:

- Of two opposite arcs one runs backward in any order. The lighter is paid, and taken off both.
- An arc between strong components lies on no cycle.
- If a node's only arc in weighs as much as all its arcs out, those can go in its place. So the arc
  stays, and the node joins its tail. The same holds with the directions exchanged.

An order of the reduced graph expands to one of the whole that costs at most `paid` more.
"""

from typing import NamedTuple

import numpy as np

from tiercut_solvers.components import label_strong_components
from tiercut_solvers.control import Control
from tiercut_solvers.graph import Graph

# Another pass follows if the last two left less than this share of the arcs.
_WORTH_A_PASS = 0.99


class _Pass(NamedTuple):
    """For each node before a pass: its component, its node afterwards or -1, its place in that."""

    component: np.ndarray
    joined: np.ndarray
    offset: np.ndarray


class Reduction(NamedTuple):
    """The reduced graph has no loops, and no parallel or opposite arcs."""

    graph: Graph
    paid: int
    passes: list[_Pass]

    def expand(self, rank: np.ndarray) -> np.ndarray:
        """Each original node's place in the order, from ranks of the reduced graph."""
        place = places(rank)
        for component, joined, offset in reversed(self.passes):
            place = places(offset, np.append(place, 0)[joined], component)
        return place


def places(*keys: np.ndarray) -> np.ndarray:
    """Each item's place when sorted by the keys, of which the last counts most."""
    place = np.empty(len(keys[0]), np.int32)
    place[np.lexsort(keys)] = np.arange(len(place))
    return place


def reduce_graph(graph: Graph, control: Control) -> Reduction:
    graph, paid = _cancel_opposite_arcs(graph.node_count, graph.tail, graph.head, graph.weight)
    passes: list[_Pass] = []
    sizes = [np.inf, np.inf]
    while 0 < graph.arc_count < _WORTH_A_PASS * sizes[-2] and not control.expired():
        sizes.append(graph.arc_count)
        component = label_strong_components(graph.node_count, graph.tail, graph.head)
        inside = component[graph.tail] == component[graph.head]
        tail, head, weight = graph.tail[inside], graph.head[inside], graph.weight[inside]
        if len(passes) % 2:
            root, depth = _follow_heavy_arcs(component, head, tail, weight)
            depth = -depth
        else:
            root, depth = _follow_heavy_arcs(component, tail, head, weight)
        # A loop is left where an arc leads back to the root from a node that joined it.
        loops = root[tail] == root[head]
        paid += int(weight[loops & (depth[tail] > depth[head])].sum())
        tail, head, weight = root[tail[~loops]], root[head[~loops]], weight[~loops]
        used = np.bincount(tail, minlength=len(root)) > 0
        number = np.where(used, np.cumsum(used) - 1, -1)
        passes.append(_Pass(component, number[root], depth))
        graph, more = _cancel_opposite_arcs(int(used.sum()), number[tail], number[head], weight)
        paid += more
    return Reduction(graph, paid, passes)


def _cancel_opposite_arcs(
    node_count: int, tail: np.ndarray, head: np.ndarray, weight: np.ndarray
) -> tuple[Graph, int]:
    """One arc for each pair of nodes, with their net weight; and the weight that this pays."""
    pair = np.minimum(tail, head).astype(np.int64) << 32 | np.maximum(tail, head)
    order = np.argsort(pair)
    first = np.flatnonzero(np.diff(pair[order], prepend=-1))
    net = np.add.reduceat(np.where(tail < head, weight, -weight)[order], first)
    pair, net = pair[order[first]][net != 0], net[net != 0]
    low, high = (pair >> 32).astype(np.int32), pair.astype(np.int32)
    graph = Graph(node_count, np.where(net > 0, low, high), np.where(net > 0, high, low), abs(net))
    return graph, int(weight.sum() - graph.weight.sum()) // 2


def _follow_heavy_arcs(
    component: np.ndarray, tail: np.ndarray, head: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The node that each one joins by the third rule, and how many arcs lie between them."""
    n = len(component)
    weight_out = np.zeros(n, np.int64)
    np.add.at(weight_out, tail, weight)
    heavy = (np.bincount(head, minlength=n)[head] == 1) & (weight >= weight_out[head])
    # A component with only such arcs is one cycle, and one of its nodes must remain.
    has_root = np.bincount(component[head[~heavy]], minlength=n) > 0
    in_ring = np.flatnonzero(~has_root[component[head]])
    heavy[in_ring[np.unique(component[head[in_ring]], return_index=True)[1]]] = False
    root, depth = np.arange(n), np.zeros(n, np.int64)
    root[head[heavy]], depth[head[heavy]] = tail[heavy], 1
    while (further := depth[root]).any():
        root, depth = root[root], depth + further
    return root, depth
