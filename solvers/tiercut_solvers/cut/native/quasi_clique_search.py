"""The quasi-clique of least boundary over inside weight, by branch and bound.

Each root of quasi_clique_roots.py is searched at each of its sizes. The search takes or drops one
node at a time, under the bound of quasi_clique_bounds.py, in O(n + m) memory.
"""

import numpy as np

from tiercut_solvers.compiled import inlined, no_alloc_kernel
from tiercut_solvers.cut.native.adjacency import Adjacency
from tiercut_solvers.cut.native.incumbent import (
    FREE,
    MEMBER,
    NO_NODE,
    OUT,
    ROUNDING,
    Incumbent,
    Scope,
    compare_products,
    record,
    records,
    update_incumbent,
)
from tiercut_solvers.cut.native.quasi_clique_bounds import (
    QuasiCliqueSearch,
    Tables,
    bound_gain,
    list_candidates,
)
from tiercut_solvers.cut.native.quasi_clique_roots import (
    count_common_neighbours,
    least_merit,
    next_size,
)

# Multipliers are improved until a step leaves this share of the bound.
_LITTLE_PROGRESS = 0.9
# After the bound has ruled out this share of the edges, it is worth taking again.
_MANY_EDGES = 0.1


def new_quasi_clique_search(adjacency: Adjacency, scope: Scope) -> QuasiCliqueSearch:
    count, whole, real, short = adjacency.node_count, np.int64, np.float64, np.int32
    totals = ("wanted", "count", "edges", "inside", "volume", "far", "most_far", "spare")
    counters = ("task", "decided", "listed", "near", "linked", "terms", "stamp", "work", "stop")
    reals = ("toll", "unit", "price", "greatest_gain", "magnitude", "sure_gain", "sure_links")
    fields: dict[str, type] = dict.fromkeys((*totals, *counters, "counted_for"), whole)
    progress = record(**fields, **dict.fromkeys(reals, real), or_fewer=np.bool_)
    progress.counted_for, progress.unit = NO_NODE, adjacency.weight.mean()
    fields = {"link_weight": whole, "stamp": whole, "appetite": real, "merit": real}
    fields |= dict.fromkeys(("links", "place", "common"), short)
    fields |= dict.fromkeys(("beside_root", "branched", "seen"), np.bool_)
    node = records(count, **fields, side=np.int8)
    node.side, node.place = np.where(scope.available, FREE, OUT), NO_NODE
    sums = ("appetite", "load", "squares", "greatest", "edges", "value", "sure_gain", "sure_links")
    fields = dict.fromkeys((*sums, "link_weight"), real)
    candidate = records(count, **fields, node=short, links=short)
    edge = records(len(adjacency.neighbour) // 2, one=short, other=short, weight=real)
    members, trail = np.empty(count, short), np.empty(count, short)
    return QuasiCliqueSearch(progress, node, members, trail, candidate, edge, np.empty(2 * count))


@no_alloc_kernel
def advance_quasi_cliques(
    adjacency: Adjacency,
    scope: Scope,
    tables: Tables,
    best: Incumbent,
    search: QuasiCliqueSearch,
    roots: np.ndarray,
    open_size: np.ndarray,
    patience: int,
    budget: int,
) -> bool:
    """Search for about `budget` steps, improving `best`. Returns whether each root had its turn.

    `open_size` holds each node's least size that is still to search. A root's turn ends at the
    first size that takes more than `patience` steps.
    """
    progress = search.progress
    stop = progress.work + budget
    while progress.task < len(roots):
        root = roots[progress.task]
        if progress.work > stop:
            return False
        if not progress.decided:
            open_size[root] = next_size(adjacency, tables, search, root, open_size[root])
            progress.stop = progress.work + patience
            if open_size[root] > scope.most:
                progress.task += 1
            else:
                open_size[root] = _start(adjacency, scope, tables, search, root)
        elif not _branch(adjacency, scope, tables, best, search):
            _backtrack(adjacency, search)
            open_size[root] += not progress.decided
        elif progress.work > progress.stop:
            _undo_all(adjacency, search)
            progress.task += 1
    return True


@inlined
def _start(
    adjacency: Adjacency, scope: Scope, tables: Tables, search: QuasiCliqueSearch, root: int
) -> int:
    """Take the root, if its size is worth a search. Returns the least size that is still open."""
    progress, size = search.progress, search.progress.wanted
    needed = least_merit(adjacency, tables, search, root)
    if needed == np.inf:
        return size + 1
    if progress.counted_for != root:
        count_common_neighbours(adjacency, search, root)
        return size if _may_gain(adjacency, scope, tables, search, root) else scope.most + 1
    _take_root(adjacency, scope, search, root, progress.unit / 2)
    for node in adjacency.neighbour[adjacency.start[root] : adjacency.start[root + 1]]:
        if search.node[node].side == FREE and search.node[node].merit < needed:
            _decide(adjacency, search, node, OUT)
    return size


@inlined
def _may_gain(
    adjacency: Adjacency, scope: Scope, tables: Tables, search: QuasiCliqueSearch, root: int
) -> bool:
    """Bound all of the root's open sizes at once, whatever their density."""
    progress = search.progress
    size = last = progress.wanted
    most_far = 0
    while size <= scope.most:
        last, most_far = size, max(most_far, progress.most_far)
        size = next_size(adjacency, tables, search, root, size + 1)
    if last == 2:
        return True
    progress.wanted, progress.most_far, progress.greatest_gain = last, most_far, np.inf
    _take_root(adjacency, scope, search, root, 0.0)
    progress.or_fewer = True
    may_gain = not list_candidates(adjacency, tables, search) or _lower_bound(tables, search) >= 0
    progress.or_fewer = False
    _undo_all(adjacency, search)
    return may_gain


@inlined
def _take_root(
    adjacency: Adjacency, scope: Scope, search: QuasiCliqueSearch, root: int, price: float
) -> None:
    search.progress.stamp += 1
    search.progress.price = price
    _decide(adjacency, search, root, MEMBER)
    if scope.required not in (NO_NODE, root):
        _decide(adjacency, search, scope.required, MEMBER)


@no_alloc_kernel
def _lower_bound(tables: Tables, search: QuasiCliqueSearch) -> float:
    """Improve the multipliers while that pays. Returns the last bound on the gain."""
    before, step = np.inf, 1.0
    while True:
        bound = bound_gain(tables, search, step)
        if not 0 <= bound < _LITTLE_PROGRESS * before:
            return bound
        before, step = bound, 0.9 * step


@no_alloc_kernel
def _count_member(adjacency: Adjacency, search: QuasiCliqueSearch, node: int, sign: int) -> None:
    progress, one = search.progress, search.node[node]
    is_root = node == search.members[0]
    progress.count += sign
    progress.edges += sign * one.links
    progress.inside += sign * one.link_weight
    progress.volume += sign * adjacency.strength[node]
    progress.far += 0 if is_root or one.beside_root else sign
    for edge in range(adjacency.start[node], adjacency.start[node + 1]):
        other = search.node[adjacency.neighbour[edge]]
        other.links += sign
        other.link_weight += sign * adjacency.weight[edge]
        if is_root:
            other.beside_root = sign > 0
    progress.work += adjacency.start[node + 1] - adjacency.start[node]


@inlined
def _decide(adjacency: Adjacency, search: QuasiCliqueSearch, node: int, side: int) -> None:
    search.node[node].side, search.trail[search.progress.decided] = side, node
    search.progress.decided += 1
    if side == MEMBER:
        search.members[search.progress.count] = node
        _count_member(adjacency, search, node, 1)


@inlined
def _undo(adjacency: Adjacency, search: QuasiCliqueSearch) -> bool:
    """Free the last node that was given a side. Returns whether its other side is still to try."""
    search.progress.decided -= 1
    node = search.trail[search.progress.decided]
    one = search.node[node]
    if one.side == MEMBER:
        _count_member(adjacency, search, node, -1)
    branched, one.side, one.branched = one.branched, FREE, False
    return branched


@inlined
def _undo_all(adjacency: Adjacency, search: QuasiCliqueSearch) -> None:
    while search.progress.decided:
        _undo(adjacency, search)


@inlined
def _backtrack(adjacency: Adjacency, search: QuasiCliqueSearch) -> None:
    while search.progress.decided:
        if _undo(adjacency, search):
            _decide(adjacency, search, search.trail[search.progress.decided], OUT)
            return


@inlined
def _keep_if_best(
    adjacency: Adjacency, scope: Scope, tables: Tables, best: Incumbent, search: QuasiCliqueSearch
) -> None:
    progress, total = search.progress, best.total
    if (
        progress.count >= scope.least
        and progress.edges >= tables.edges_needed[progress.count]
        and compare_products(total.volume, progress.inside, total.inside, progress.volume) >= 0
        and _is_connected(adjacency, search)
        and update_incumbent(adjacency, best, search.members[: progress.count], progress.inside)
    ):
        progress.toll = max(progress.toll, total.inside / total.volume * (1 - ROUNDING))


@inlined
def _is_connected(adjacency: Adjacency, search: QuasiCliqueSearch) -> bool:
    members, reached, before = search.members[: search.progress.count], 1, 0
    for node in members:
        search.node[node].seen = node == members[0]
    while before < reached < len(members):
        before = reached
        for node in members:
            for other in adjacency.neighbour[adjacency.start[node] : adjacency.start[node + 1]]:
                one = search.node[other]
                if search.node[node].seen and one.side == MEMBER and not one.seen:
                    one.seen, reached = True, reached + 1
    return reached == len(members)


@inlined
def _branch(
    adjacency: Adjacency, scope: Scope, tables: Tables, best: Incumbent, search: QuasiCliqueSearch
) -> bool:
    """Give some nodes a side. Returns False if this subproblem holds no further group."""
    progress = search.progress
    _keep_if_best(adjacency, scope, tables, best, search)
    if progress.count == progress.wanted or not list_candidates(adjacency, tables, search):
        return False
    bound = _lower_bound(tables, search)
    if bound < 0:
        return False
    ruled_out, chosen, most_profit = 0, NO_NODE, -1.0
    for place in range(progress.listed):
        one = search.candidate[place]
        twin, profit = tables.twin[one.node], one.link_weight + progress.price * one.links
        if one.value < -bound or (twin != NO_NODE and search.node[twin].side == OUT):
            _decide(adjacency, search, one.node, OUT)
            ruled_out += one.links
        elif one.value > bound:
            _decide(adjacency, search, one.node, MEMBER)
            ruled_out += progress.linked + 1
        elif place < progress.near and profit > most_profit:
            chosen, most_profit = one.node, profit
    if chosen != NO_NODE and ruled_out <= _MANY_EDGES * progress.linked:
        while tables.twin[chosen] != NO_NODE and search.node[tables.twin[chosen]].side == FREE:
            chosen = tables.twin[chosen]
        _decide(adjacency, search, chosen, MEMBER)
        search.node[chosen].branched = True
    return True
