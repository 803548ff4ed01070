"""Splits that cost nothing, and splits that merely meet the least share.

Local search can miss both. Whole components on each side cost nothing at any alpha, and at alpha 1
so does a side that no arc leaves. Giving each side its share is a subset-sum problem.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tiercut_solvers.cluster.goal import Goal
from tiercut_solvers.cluster.network import Pairs
from tiercut_solvers.compiled import kernel

_MAX_TABLE_BITS = 2**29


class Packing(NamedTuple):
    """`first` is None if no packing was found; `decided` then says that none exists."""

    first: np.ndarray | None
    decided: bool = True


def packed(mass: np.ndarray, goal: Goal) -> Packing:
    """Deal items to two sides so that each has its share. Greed decides shares up to a third."""
    if goal.total - int(mass.max()) < goal.least or 2 * goal.least > goal.total:
        return Packing(None)
    first = _dealt(mass, np.argsort(-mass, kind="stable"))
    if goal.least <= int(mass[first].sum()) <= goal.total - goal.least:
        return Packing(first)
    unit = int(np.gcd.reduce(mass))
    least, half = -(-goal.least // unit), goal.total // unit // 2
    if least > half:
        return Packing(None)
    if half * len(mass) > _MAX_TABLE_BITS:
        return Packing(None, decided=False)
    return Packing(_subset_between((mass // unit).tolist(), least, half))


def split_between_components(pairs: Pairs, mass: np.ndarray, goal: Goal) -> np.ndarray | None:
    component, component_mass = _components(pairs, mass)
    first = packed(component_mass, goal).first
    return None if first is None else first[component]


def one_way_orders(pairs: Pairs, mass: np.ndarray) -> Iterator[np.ndarray]:
    """Two orders of the strong components in which every arc between them runs the same way.

    One puts as many nodes as possible before the heaviest component, and the other after it. For
    shares up to a third, one of them holds a one-way split if any exists.
    """
    from scipy.sparse import csgraph, csr_array

    n, up, down = pairs.node_count, pairs.up > 0, pairs.down > 0
    tail = np.concatenate([pairs.low[up], pairs.high[down]])
    head = np.concatenate([pairs.high[up], pairs.low[down]])
    arcs = csr_array((np.ones(len(tail)), (tail, head)), shape=(n, n))
    # SciPy numbers a strong component after all that it reaches.
    count, label = csgraph.connected_components(arcs, connection="strong")
    if count == 1:
        return
    core = int(np.argmax(label == np.bincount(label, mass).argmax()))
    for matrix, sign in ((arcs, 1), (arcs.T.tocsr(), -1)):
        order = sign * label.astype(np.int64)
        order[csgraph.breadth_first_order(matrix, core, return_predecessors=False)] -= count
        yield order


def _subset_between(items: list[int], least: int, most: int) -> np.ndarray | None:
    """Bit s of `sums[i]` says that some of the first i items add up to s."""
    sums, window = [1], (2 << most) - 1
    for item in items:
        sums.append((sums[-1] | sums[-1] << item) & window)
    target = sums[-1].bit_length() - 1
    if target < least:
        return None
    chosen = np.zeros(len(items), dtype=np.bool_)
    for i in reversed(range(len(items))):
        if not sums[i] >> target & 1:
            chosen[i] = True
            target -= items[i]
    return chosen


@kernel
def _dealt(mass: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Each item in turn goes to the lighter side."""
    first = np.empty(len(mass), dtype=np.bool_)
    lead = 0
    for item in order:
        first[item] = lead <= 0
        lead += mass[item] if first[item] else -mass[item]
    return first


@kernel
def _components(pairs: Pairs, mass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each node's component and each component's mass, without the cost of importing SciPy."""
    parent = np.empty(len(mass), dtype=np.int32)
    for v in range(len(mass)):
        parent[v] = v
    for p in range(len(pairs.low)):
        u, v = pairs.low[p], pairs.high[p]
        # Rem's union-find: a parent is never larger than its child.
        while parent[u] != parent[v]:
            if parent[u] < parent[v]:
                u, v = v, u
            above = parent[u]
            parent[u] = parent[v]
            u = above
    component_mass = np.zeros(len(mass), dtype=np.int64)
    count = 0
    for v in range(len(mass)):
        if parent[v] == v:
            parent[v] = count
            count += 1
        else:
            parent[v] = parent[parent[v]]
        component_mass[parent[v]] += mass[v]
    return parent, component_mass[:count]
