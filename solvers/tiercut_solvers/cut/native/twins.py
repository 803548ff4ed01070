"""Twins: nodes with the same edges to all others, so that a group may hold either."""

import numpy as np

from tiercut_solvers.compiled import no_alloc_kernel
from tiercut_solvers.cut.native.adjacency import Adjacency, weight_between
from tiercut_solvers.cut.native.incumbent import NO_NODE


def earlier_twins(adjacency: Adjacency, free: np.ndarray) -> np.ndarray:
    """Each free node's free twin with the next smaller key, or NO_NODE.

    Ties go to the smaller keys, so the best group holds no node without its earlier twin.
    """
    code = np.random.default_rng(0).integers(0, 2**63, adjacency.node_count).astype(np.uint64)
    running = np.concatenate([np.zeros(1, np.uint64), np.cumsum(code[adjacency.neighbour])])
    around = np.diff(running[adjacency.start]) + adjacency.strength.astype(np.uint64)
    nodes = adjacency.in_key_order(np.flatnonzero(free))
    twin = np.full(adjacency.node_count, NO_NODE, np.int32)
    for digest in (around[nodes], (around + code)[nodes]):  # twins apart, and joined ones
        order = np.argsort(digest, kind="stable")
        alike = np.flatnonzero(np.diff(digest[order]) == 0)
        _link_twins(adjacency, nodes[order[alike]], nodes[order[alike + 1]], twin)
    return twin


@no_alloc_kernel
def _link_twins(
    adjacency: Adjacency, earlier: np.ndarray, later: np.ndarray, twin: np.ndarray
) -> None:
    for pair in range(len(earlier)):
        one, other = earlier[pair], later[pair]
        same = adjacency.strength[one] == adjacency.strength[other]
        for edge in range(adjacency.start[one], adjacency.start[one + 1]):
            end = adjacency.neighbour[edge]
            if same and end != other:
                same = weight_between(adjacency, other, end) == adjacency.weight[edge]
        if same:
            twin[other] = one
