"""rank: choose the engine, and dress its answer."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from tiercut_solvers.control import Control
from tiercut_solvers.errors import counted
from tiercut_solvers.graph import Graph
from tiercut_solvers.rank.compare import compare_ranking, read_ranking
from tiercut_solvers.rank.convex import RankSolution, agony_curve, solve_convex
from tiercut_solvers.rank.explain import find_arcs
from tiercut_solvers.rank.fine import refine_ranks
from tiercut_solvers.rank.formulation import Formulation
from tiercut_solvers.rank.instance import RankInstance
from tiercut_solvers.rank.options import RankOptions
from tiercut_solvers.rank.result import RankResult
from tiercut_solvers.rank.stable import Drift, find_least_agony, solve_stable
from tiercut_solvers.spelling import spell

_MANY_PERIODS = 50
_UNDIRECTED = (
    "The graph is undirected, but rank follows direction: each edge was taken to run from the "
    "end that is written first."
)


def solve(graph: Graph, options: RankOptions, control: Control) -> RankResult:
    formulation, given = Formulation.from_options(graph, options), None
    instance = formulation.instance
    if options.compare is not None:
        given = read_ranking(graph, options.compare)
    if options.explain is not None:
        # A misspelt relationship is refused before the solve, not after it.
        find_arcs(instance, *options.explain)
    # A hard search may use all the time that it gets, and a comparison has its new nodes to place.
    places_nodes = given is not None and given.min() < 0 and options.penalty_shape() == "concave"
    answer, drift, late = _minimise(formulation, control.share(0.8) if places_nodes else control)
    ranking = formulation.build_result(answer, "pyomo" if _uses_pyomo(options) else "native", drift)
    warnings = [*_list_warnings(formulation), *late]
    if options.fine:
        ranking = replace(ranking, fine_rank=refine_ranks(graph, ranking.rank))
    if options.ranges and answer.highest is None:
        warnings.append("Time ran out before the optimum was found, so there are no ranges.")
    if options.curve:
        points, complete = agony_curve(instance, control)
        if not complete:
            warnings.append("Time ran out before the curve was complete.")
        ranking = replace(ranking, curve=tuple(points))
    if given is not None:
        engine = partial(_run_engine, options, control)
        comparison, more = compare_ranking(ranking, str(options.compare), given, engine)
        ranking, warnings = replace(ranking, comparison=comparison), warnings + more
    if options.explain is not None:
        ranking = replace(ranking, explanation=ranking.explain(*options.explain))
    return replace(ranking, warnings=tuple(warnings))


def _minimise(
    formulation: Formulation, control: Control
) -> tuple[RankSolution, Drift | None, list[str]]:
    options, instance, price = formulation.options, formulation.instance, formulation.price
    engine = partial(_run_engine, options, control)
    if instance.baseline is not None:
        return solve_stable(instance, options, engine, control)
    start = None
    if formulation.history is not None and price and not _uses_pyomo(options):
        # One ranking for all periods is optimal at a high price, and a good start at any.
        start = solve_convex(formulation.given, control.share(0.5)).rank[formulation.history.node]
    answer = engine(formulation.linked, start, ranges=options.ranges)
    if formulation.linked is not formulation.free:
        least, warnings = find_least_agony(formulation.free, answer.rank, control)
        return answer, Drift(least, price), warnings
    if options.baseline is None and options.over is None:
        return answer, None, []
    return answer, Drift(instance.agony(answer.rank) if answer.bound is None else None), []


def _list_warnings(formulation: Formulation) -> Iterator[str]:
    options, history = formulation.options, formulation.history
    if not formulation.given.graph.directed:
        yield _UNDIRECTED
    if history is None:
        return
    if lone := len(history.node) - len(history.dated):
        yield (
            f"{counted(lone, 'node has', 'nodes have')} no relationship, and so no period and no "
            "row of output."
        )
    count = len(history.periods)
    if count > _MANY_PERIODS and 2 * count > formulation.given.graph.arc_count:
        yield (
            f"{spell('over', options.over)} makes {count:,} periods, most with one relationship. "
            f"{spell('over_unit')} groups dates into longer ones."
        )


def _uses_pyomo(options: RankOptions) -> bool:
    other_solver = options.engine == "auto" and options.solver != "highs"
    return not options.has_native_engine() or options.engine == "pyomo" or other_solver


def _run_engine(
    options: RankOptions,
    control: Control,
    instance: RankInstance,
    start: np.ndarray | None,
    start_flow: np.ndarray | None = None,
    ranges: bool = False,
) -> RankSolution:
    if options.penalty_shape() == "concave":
        from tiercut_solvers.rank.concave.solve import solve_concave

        return solve_concave(instance, options.solver if _uses_pyomo(options) else None, control)
    if _uses_pyomo(options):
        from tiercut_solvers.rank.linear_program import solve_linear_program

        return solve_linear_program(instance, options.solver, control, ranges=ranges)
    return solve_convex(instance, control, ranges=ranges, start=start, start_flow=start_flow)
