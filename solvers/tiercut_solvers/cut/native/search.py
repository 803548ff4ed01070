"""Runs the compiled searches in slices, so that the time limit and Ctrl-C act between them."""

from itertools import count

import numpy as np

from tiercut_solvers.control import Control
from tiercut_solvers.cut.instance import CutInstance, SearchResult
from tiercut_solvers.cut.native.clique_search import advance_cliques, new_clique_search
from tiercut_solvers.cut.native.greedy import (
    advance_greedy_cliques,
    advance_greedy_stars,
    new_greedy_state,
)
from tiercut_solvers.cut.native.incumbent import SLICE, Incumbent, Scope
from tiercut_solvers.cut.native.star_search import advance_stars, new_star_search
from tiercut_solvers.cut.reduction import cap_size, quick_bound

# Most clique searches end sooner than a greedy pass would, so only longer ones get that start.
_SLICES_BEFORE_GREEDY = 8


def search_natively(instance: CutInstance, control: Control) -> SearchResult:
    """The best clique or star, or with a greedy method the best that it grows."""
    adjacency, scope = instance.adjacency, instance.scope
    best = Incumbent.empty(adjacency.node_count)
    if instance.options.greedy:
        finished = _run_greedy(instance, scope, best, instance.options.method == "greedy", control)
    elif instance.shape == "star":
        state = new_star_search(adjacency, scope)
        while not (finished := advance_stars(adjacency, scope, best, *state, SLICE)):
            if control.expired():
                break
    else:
        search = new_clique_search(adjacency, scope)
        for slices in count(1):
            finished = advance_cliques(adjacency, scope, best, search, SLICE)
            if finished or control.expired():
                break
            if slices == _SLICES_BEFORE_GREEDY:
                _run_greedy(instance, scope, best, False, control)
    members = np.array(best.nodes())
    group = instance.score_or_raise(members) if len(members) else None
    if instance.options.greedy:
        notes = () if finished else ("The time limit came before every start was tried.",)
        return SearchResult(group, finished, None, notes)
    if finished or group is None:
        return SearchResult(group, finished)
    return SearchResult(group, False, quick_bound(cap_size(instance), group.ratio))


def _run_greedy(
    instance: CutInstance, scope: Scope, best: Incumbent, refined: bool, control: Control
) -> bool:
    star = instance.shape == "star"
    advance = advance_greedy_stars if star else advance_greedy_cliques
    state, done = new_greedy_state(instance.adjacency, scope, star), 0
    while True:
        done = advance(instance.adjacency, scope, best, state, refined, done, SLICE)
        if done == len(state.starts) or control.expired():
            return done == len(state.starts)
