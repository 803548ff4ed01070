"""Which sizes a node can have as the root of a quasi-clique, and how many strangers it then meets.

A member's *merit* is its half of the weight inside, less its toll, and a bonus for each edge inside
above the mean that the density needs. In a group that is good enough the merits add up to zero or
more. So the member of greatest merit, the *root*, has many of its edges inside, and is joined to
most of the group.
"""

import numpy as np

from tiercut_solvers.compiled import inlined, no_alloc_kernel
from tiercut_solvers.cut.native.adjacency import Adjacency
from tiercut_solvers.cut.native.incumbent import FREE, ROUNDING
from tiercut_solvers.cut.native.quasi_clique_bounds import (
    QuasiCliqueSearch,
    Tables,
    heaviest_edges,
    select_greatest,
)


@inlined
def merit(
    adjacency: Adjacency, tables: Tables, search: QuasiCliqueSearch, node: int, links: int
) -> float:
    """The most merit of a member with at most so many edges inside, rounded up."""
    progress = search.progress
    links = min(links, adjacency.start[node + 1] - adjacency.start[node])
    bonus = progress.unit / 2
    earned = heaviest_edges(adjacency, tables, node, links) / 2 + bonus * links
    owed = progress.toll * adjacency.strength[node] + bonus * tables.mean_links[progress.wanted]
    return earned - owed + (earned + owed) * (progress.wanted + 16) * ROUNDING


@no_alloc_kernel
def next_size(
    adjacency: Adjacency, tables: Tables, search: QuasiCliqueSearch, root: int, size: int
) -> int:
    """The first size from this one on at which the root has merit, or one above the greatest.

    It becomes `wanted`, and `most_far` the number of members that the root need not be joined to.
    """
    progress, degree = search.progress, adjacency.start[root + 1] - adjacency.start[root]
    for wanted in range(size, len(tables.edges_needed)):
        progress.wanted, links = wanted, min(wanted - 1, degree)
        progress.work += 8
        if links and merit(adjacency, tables, search, root, links) >= 0:
            too_few = 0
            while links - too_few > 1:
                middle = (links + too_few) // 2
                if merit(adjacency, tables, search, root, middle) >= 0:
                    links = middle
                else:
                    too_few = middle
            progress.most_far = wanted - 1 - links
            return wanted
        if links == degree:  # From here on its merit only falls.
            break
    return len(tables.edges_needed)


@no_alloc_kernel
def least_merit(
    adjacency: Adjacency, tables: Tables, search: QuasiCliqueSearch, root: int
) -> float:
    """Note the merits of the root's neighbours. Returns what a member needs, or infinity."""
    progress, values, others = search.progress, search.values, search.progress.wanted - 1
    greatest = merit(adjacency, tables, search, root, others)
    progress.greatest_gain = greatest + progress.unit / 2 * others
    length, links = 0, others - progress.most_far
    for node in adjacency.neighbour[adjacency.start[root] : adjacency.start[root + 1]]:
        one, most = search.node[node], others
        if one.side == FREE:
            if progress.counted_for == root:
                most = min(most, one.common + 1 + progress.most_far)
            values[length] = one.merit = min(merit(adjacency, tables, search, node, most), greatest)
            length += 1
    progress.work += 10 * length
    if length < links or tables.distance[root] > progress.most_far + 1:
        return np.inf
    floor, total = select_greatest(values, length, links), (progress.most_far + 1) * greatest
    for value in values[:links]:
        total += value
    return floor - total if total >= 0 else np.inf


@inlined
def count_common_neighbours(adjacency: Adjacency, search: QuasiCliqueSearch, root: int) -> None:
    near = adjacency.neighbour[adjacency.start[root] : adjacency.start[root + 1]]
    for node in near:
        search.node[node].beside_root = True
    for node in near:
        if search.node[node].side != FREE:
            continue
        common = 0
        for other in adjacency.neighbour[adjacency.start[node] : adjacency.start[node + 1]]:
            common += search.node[other].beside_root
        search.node[node].common = common
        search.progress.work += adjacency.start[node + 1] - adjacency.start[node]
    for node in near:
        search.node[node].beside_root = False
    search.progress.counted_for = root
