"""Find the groups one after another, each among the nodes that the earlier ones left."""

from collections.abc import Callable
from dataclasses import replace

from tiercut_solvers.control import Control, Pace
from tiercut_solvers.cut.infeasibility import check_possible, explain_no_group
from tiercut_solvers.cut.instance import CutInstance, SearchResult
from tiercut_solvers.cut.options import CutOptions
from tiercut_solvers.cut.reporting import make_result
from tiercut_solvers.cut.result import CutResult
from tiercut_solvers.cut.rounding import verify_result
from tiercut_solvers.graph import Graph

Search = Callable[[CutInstance, Control], SearchResult]

# One hard group may use this share of the time left, so that it cannot starve the others.
_SHARE_OF_A_GROUP = 1 / 3


def solve(graph: Graph, options: CutOptions, control: Control) -> CutResult:
    run_search = _choose_engine(options)
    first = instance = CutInstance.from_graph(graph, options)
    check_possible(instance)
    results: list[SearchResult] = []
    pace, nodes, taken = Pace(), int(instance.available.sum()), 0
    for left in range(options.top, 0, -1):
        if options.top > 1:
            # The nodes may run out first, if later groups are as large as those so far.
            done = len(results)
            most = min(options.top, max(done * nodes // taken, done + 1) if taken else nodes)
            control.report(
                f"Searching for group {done + 1:,} of {'about ' * (most < options.top)}{most:,}"
                f"{pace.describe(done / max(most, 1))}."
            )
        deadline = control.share(max(1 / left, _SHARE_OF_A_GROUP))
        result = run_search(instance, deadline)
        if result.best is None and deadline.expired() and not control.expired():
            # Without this group there is no later one to save time for.
            result = run_search(instance, control)
        result = verify_result(instance, result, deadline)
        results.append(result)
        if (best := result.best) is None or left == 1:
            break
        if control.expired():
            results.append(SearchResult(None, False))
            break
        available = instance.available.copy()
        available[best.members] = False
        taken += len(best.members)
        instance = replace(instance, available=available)
    if results[0].best is None:
        raise explain_no_group(first, results[0])
    return make_result(first, results, "pyomo" if options.uses_model else "native")


def _choose_engine(options: CutOptions) -> Search:
    if not options.uses_model and options.shape == "quasi-clique":
        from tiercut_solvers.cut.native.quasi_cliques import search_quasi_cliques

        return search_quasi_cliques
    if not options.uses_model and options.shape == "any":
        from tiercut_solvers.cut.native.shapeless import search_shapeless

        return search_shapeless
    if not options.uses_model:
        from tiercut_solvers.cut.native.search import search_natively

        return search_natively
    from tiercut_solvers.cut.mip.engine import search_with_models
    from tiercut_solvers.milp import require_solver

    require_solver(options.solver)
    return search_with_models
