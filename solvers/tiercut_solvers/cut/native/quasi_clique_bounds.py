"""A bound on the gain of the quasi-cliques of one size that extend some members.

The gain is `inside - toll * volume`, and is not negative in a group that matches the ratio
`1 / toll - 2`. Each edge also earns a `price`, and the edges that the density needs are paid for.
An edge between two candidates is shared between its ends, in proportion to their *appetites*. A
candidate's *value* is its edges to the members and its best shares, less its toll. No group gains
more than the members and the candidates of greatest value.

That holds for any price and appetites. A few steps move them toward the linear program's optimum,
in which the edges go to the candidates that will not be taken anyway.

Only the edges of *near* candidates are read: the root's neighbours, or after those the members'.
A group has few other nodes. *Outer* nodes, with no edge to a member or a near candidate, are not
even listed, and all have the value of the best in the graph.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tiercut_solvers.compiled import inlined, no_alloc_kernel
from tiercut_solvers.cut.native.adjacency import Adjacency
from tiercut_solvers.cut.native.incumbent import FREE, NO_NODE, ROUNDING

_MOST_APPETITE = 1e6
# With fewer dropped candidates than this for each that is taken, count by the complement.
_FEW_DROPPED = 0.4


class Tables(NamedTuple):
    """What all threads read."""

    heaviest: np.ndarray  # int64[2m]: at start[node] + j, the weight of its j + 1 heaviest edges
    twin: np.ndarray  # int32[n]: see `earlier_twins`
    distance: np.ndarray  # int32[n]: from the required node, or 0
    edges_needed: np.ndarray  # int64[most + 1], by size
    mean_links: np.ndarray  # float64[most + 1]: the least mean degree inside, from each size on
    outer_gain: np.ndarray  # float64[most + 1]: a node's greatest gain with so many edges inside


class QuasiCliqueSearch(NamedTuple):
    progress: Any  # a record of the subproblem's totals, its multipliers, and counters
    node: Any  # records[n]: side, links and link_weight to the members, place, appetite, flags
    members: np.ndarray  # int32[n], the root first
    trail: np.ndarray  # int32[n]: the nodes that were given a side, in that order
    candidate: Any  # records[n], the near ones first
    edge: Any  # records[m]: the edges of near candidates to other candidates
    values: np.ndarray  # float64[2n]: room for selections


@inlined
def heaviest_edges(adjacency: Adjacency, tables: Tables, node: int, count: int) -> int:
    """The weight of at most so many of a node's edges."""
    end = min(adjacency.start[node] + count, adjacency.start[node + 1])
    return tables.heaviest[end - 1] if end > adjacency.start[node] else 0


@no_alloc_kernel
def select_greatest(values: np.ndarray, length: int, count: int) -> float:
    """Move the `count` greatest of the first `length` values to the front. Returns their least."""
    low, high, place = 0, length - 1, count - 1
    while low < high:
        pivot, left, right = values[place], low, high
        while left <= right:
            while values[left] > pivot:
                left += 1
            while values[right] < pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        if right < place:
            low = left
        if place < left:
            high = right
    return values[place]


@inlined
def _list_node(search: QuasiCliqueSearch, node: int) -> None:
    progress, one = search.progress, search.node[node]
    new = search.candidate[progress.listed]
    new.node, new.links, new.link_weight, one.place = node, 0, 0, progress.listed
    progress.listed += 1
    if one.stamp != progress.stamp:
        one.stamp, one.appetite = progress.stamp, 1.0 if one.beside_root else 4.0
    new.appetite = one.appetite


@inlined
def _list_neighbours(adjacency: Adjacency, search: QuasiCliqueSearch, members: int) -> None:
    for member in search.members[:members]:
        for node in adjacency.neighbour[adjacency.start[member] : adjacency.start[member + 1]]:
            if search.node[node].side == FREE and search.node[node].place == NO_NODE:
                _list_node(search, node)
        search.progress.work += adjacency.start[member + 1] - adjacency.start[member]


@no_alloc_kernel
def list_candidates(adjacency: Adjacency, tables: Tables, search: QuasiCliqueSearch) -> bool:
    """List the candidates and their edges. Returns whether there can be enough of them."""
    progress = search.progress
    for place in range(progress.listed):
        search.node[search.candidate[place].node].place = NO_NODE
    progress.listed = progress.linked = 0
    left = progress.wanted - progress.count
    progress.spare = min(progress.most_far - progress.far, left)
    _list_neighbours(adjacency, search, 1)
    progress.near = progress.listed
    if progress.spare < 0 or (progress.near + progress.spare < left and not progress.or_fewer):
        return False
    if progress.spare:
        _list_neighbours(adjacency, search, progress.count)
    if not progress.near:
        progress.near, progress.spare = progress.listed, left - 1
    for place in range(progress.near if left > 1 else 0):
        node = search.candidate[place].node
        for edge in range(adjacency.start[node], adjacency.start[node + 1]):
            other = search.node[adjacency.neighbour[edge]]
            if other.place == NO_NODE and other.side == FREE and progress.spare:
                _list_node(search, adjacency.neighbour[edge])
            if other.place > place:
                link, weight = search.edge[progress.linked], adjacency.weight[edge]
                link.one, link.other, link.weight = place, other.place, weight
                progress.linked += 1
                for end in (search.candidate[place], search.candidate[other.place]):
                    end.links += 1
                    end.link_weight += weight
        progress.work += 2 * (adjacency.start[node + 1] - adjacency.start[node])
    progress.magnitude, progress.terms = progress.volume, progress.linked + progress.listed + 16
    progress.sure_gain, progress.sure_links = progress.inside, progress.edges
    for place in range(progress.listed):
        one = search.candidate[place]
        node, strength = search.node[one.node], adjacency.strength[one.node]
        links = weight = 0
        if place >= progress.near:  # Its edges to other far nodes were not read.
            degree = adjacency.start[one.node + 1] - adjacency.start[one.node]
            links = min(degree - node.links - one.links, progress.spare - 1)
            weight = heaviest_edges(adjacency, tables, one.node, links)
            weight = min(weight, strength - node.link_weight - one.link_weight)
        one.sure_links = node.links + links / 2
        one.sure_gain = node.link_weight + weight / 2 - progress.toll * strength
        progress.magnitude += strength
    dropped = progress.near + progress.spare - left
    if dropped < _FEW_DROPPED * left and not progress.or_fewer:
        _count_by_complement(search, max(dropped - 1, 0))
    return progress.near > 0


@inlined
def _count_by_complement(search: QuasiCliqueSearch, most: int) -> None:
    """Count an edge between near candidates for each end, less once, and again if both are dropped.

    A dropped candidate has at `most` so many edges to other dropped ones.
    """
    progress, kept = search.progress, 0
    for place in range(progress.near):
        one = search.candidate[place]
        one.load = one.greatest = one.edges = 0.0
    for number in range(progress.linked):
        link = search.edge[number]
        if link.other >= progress.near:
            search.edge[kept] = link
            kept += 1
            continue
        for end in (search.candidate[link.one], search.candidate[link.other]):
            end.load += link.weight
            end.edges += 1
            end.greatest = max(end.greatest, link.weight)
            end.links -= 1
    progress.work += 2 * progress.linked
    progress.linked = kept
    for place in range(progress.near):
        one = search.candidate[place]
        links, weight = min(one.edges, most) / 2, min(one.load, most * one.greatest) / 2
        one.sure_links += one.edges - links
        one.sure_gain += one.load - weight
        progress.sure_links += links - one.edges / 2
        progress.sure_gain += weight - one.load / 2
        one.link_weight -= min(one.load, one.link_weight)


@inlined
def _share_edges(search: QuasiCliqueSearch) -> None:
    """Give each candidate its value, and the number of edges that this counts."""
    progress, most = search.progress, search.progress.wanted - search.progress.count - 1
    for place in range(progress.listed):
        one = search.candidate[place]
        one.load = one.squares = one.greatest = one.edges = 0.0
    for number in range(progress.linked):
        link = search.edge[number]
        one, other = search.candidate[link.one], search.candidate[link.other]
        share = one.appetite / (one.appetite + other.appetite)
        for end, part in ((one, share), (other, 1 - share)):
            profit = part * (link.weight + progress.price)
            end.load += profit
            end.squares += profit * profit
            end.greatest = max(end.greatest, profit)
            end.edges += part
    for place in range(progress.listed):
        one = search.candidate[place]
        best = one.load
        if one.links > most:
            # The sum of the greatest shares is limited by their mean and variance.
            mean = one.load / one.links
            variance = max(one.squares / one.links - mean * mean, 0.0) + one.squares * ROUNDING
            spread = math.sqrt(variance * most * (one.links - most))
            best = min(best, most * one.greatest, most * mean + spread)
            one.edges *= best / one.load
        one.value = one.sure_gain + progress.price * one.sure_links + best
        one.edges += one.sure_links
    progress.work += 3 * progress.linked + 12 * progress.listed + 50


@inlined
def _find_floors(search: QuasiCliqueSearch, outer: int, outer_value: float) -> tuple[float, float]:
    """The least value among the best candidates, and among the best that are not near."""
    progress, values, spare = search.progress, search.values, search.progress.spare
    for place in range(outer):
        values[place] = outer_value
    length = outer + progress.listed - progress.near
    for place in range(outer, length):
        values[place] = search.candidate[progress.near + place - outer].value
    far_floor = select_greatest(values, length, spare) if length > spare > 0 else -np.inf
    length = min(length, spare)
    for place in range(progress.near):
        values[length + place] = search.candidate[place].value
    left, floor = progress.wanted - progress.count, -np.inf
    if length + progress.near >= left:
        floor = select_greatest(values, length + progress.near, left)
    floor = max(floor, 0.0) if progress.or_fewer else floor
    return floor, max(far_floor, floor)


@no_alloc_kernel
def bound_gain(tables: Tables, search: QuasiCliqueSearch, step: float) -> float:
    """Bound the gain, and take one step toward better multipliers.

    Taking a candidate whose value is then negative, or dropping one whose value is positive, lowers
    the bound by that much.
    """
    progress = search.progress
    left, spare, price = progress.wanted - progress.count, progress.spare, progress.price
    _share_edges(search)
    outer = max(spare - 1, 0)
    outer_value = min(tables.outer_gain[outer], progress.greatest_gain) + price * outer / 2
    floor, far_floor = _find_floors(search, outer, outer_value)
    if floor == -np.inf:
        return floor
    needed = tables.edges_needed[progress.wanted]
    bound = progress.sure_gain - progress.toll * progress.volume
    bound += price * (progress.sure_links - needed) + left * floor + spare * (far_floor - floor)
    bound += outer * max(outer_value - far_floor, 0.0)
    taken, edges, tied, tied_edges = 0, 0.0, 0, 0.0
    if outer_value >= far_floor:
        taken, edges = outer, outer * outer / 2
    for place in range(progress.listed):
        one = search.candidate[place]
        one.value -= floor if place < progress.near else far_floor
        if one.value > 0:
            bound, taken, edges = bound + one.value, taken + 1, edges + one.edges
        elif one.value == 0:
            tied, tied_edges = tied + 1, tied_edges + one.edges
        if one.links:
            pull = 3 * one.value / (one.link_weight + price * one.links + 1e-9)
            factor = 1 + step * min(abs(pull), 1.0)
            appetite = one.appetite / factor if pull > 0 else one.appetite * factor
            one.appetite = min(max(appetite, 1 / _MOST_APPETITE), _MOST_APPETITE)
            search.node[one.node].appetite = one.appetite
    if not progress.or_fewer:
        edges += progress.sure_links + max(left - taken, 0) * tied_edges / max(tied, 1)
        better = price * (1 + step / 2) if edges < needed else price / (1 + step / 2)
        progress.price = min(max(better, progress.unit / 64), 4 * progress.magnitude)
    magnitude = progress.magnitude + price * (progress.wanted**2 + progress.terms)
    magnitude += left * (abs(floor) + abs(far_floor) + abs(outer_value))
    return bound + magnitude * progress.terms * ROUNDING
