"""The proof by an integer program, for one part with whole weights.

For the feedback arc set it is the covering program with lazy cycles, after Baharev, Schichl,
Neumaier and Achterberg: break the cycles known so far at least cost, and add those that survive.
Other penalties take the ranking model. A solver's bound counts after its tolerances are taken off.
"""

from typing import NamedTuple

import numpy as np

from tiercut_solvers import milp
from tiercut_solvers.components import label_strong_components
from tiercut_solvers.control import Control, TimeUp
from tiercut_solvers.rank import model as models
from tiercut_solvers.rank import model_io
from tiercut_solvers.rank.instance import RankInstance
from tiercut_solvers.rank.native.cycles import Adjacency, SearchBuffers, find_path

# Beyond so many variables a solver improves neither the ranking nor the bound in any useful time.
_MAX_MODEL_SIZE = 100_000
# In visits to arcs: what a simplex iteration costs, and what earns the solver one more node.
_WORK_PER_ITERATION, _WORK_PER_NODE = 2_000, 50_000
_FEWEST_NODES = 100


class Cover(NamedTuple):
    """Arcs that break some cycles. They are the cheapest that do, if the solver `finished`."""

    dropped: np.ndarray
    bound: float
    finished: bool
    work: int


def break_cycles(
    instance: RankInstance,
    cycles: list[tuple[int, ...]],
    rank: np.ndarray,
    solver: str | None,
    work: int,
    control: Control,
) -> Cover:
    """Without a `solver`, HiGHS is called directly, for an effort in proportion to `work`."""
    instance, scale = model_io.scale_by_agony(instance, instance.agony(rank))
    start, iterations = instance.shortfall(rank) > 0, 0
    if solver is None:
        cost, nodes = instance.graph.weight / scale, _FEWEST_NODES + work // _WORK_PER_NODE
        report, dropped, iterations = milp.solve_covering(cost, cycles, start, nodes, control)
    else:
        model = models.build_feedback_model(instance, scale, cycles)
        for arc, variable in model.dropped.items():
            variable.value = int(start[arc])
        report, dropped = milp.solve_model(model, solver, control, warm_start=True), start & False
        dropped[list(model.ARCS)] = [variable.value > 0.5 for variable in model.dropped.values()]
    bound = model_io.read_bound(instance, scale, report)
    return Cover(dropped, bound, report.status == "optimal", iterations * _WORK_PER_ITERATION)


def find_cycles(
    instance: RankInstance, usable: np.ndarray, control: Control
) -> list[tuple[int, ...]]:
    """Short cycles of usable arcs, each with a gap, that hold every arc which lies on one."""
    graph, n = instance.graph, instance.graph.node_count
    component = label_strong_components(n, graph.tail[usable], graph.head[usable])
    usable = usable & (component[graph.tail] == component[graph.head])
    out, room = Adjacency.from_arcs(n, graph.tail, graph.head, usable), usable * 1
    found, search = set(), SearchBuffers.allocate(n)
    for arc in np.flatnonzero(usable & (instance.gaps() > 0)).tolist():
        if control.expired():
            break
        path = find_path(out, room, graph.head[arc], graph.tail[arc], search)
        found.add(tuple(sorted([arc, *path])))
    return sorted(found)


def solve_ranking_model(
    instance: RankInstance, rank: np.ndarray, solver: str, control: Control
) -> tuple[np.ndarray, float]:
    """The solver's ranking, or `rank` if it has none; and a bound."""
    if model_io.count_variables(instance) > _MAX_MODEL_SIZE:
        return rank, 0
    instance, scale = model_io.scale_by_agony(instance, instance.agony(rank))
    try:
        with milp.quiet():
            model = models.build_ranking_model(instance, scale, convex=False, control=control)
    except TimeUp:
        return rank, 0
    models.add_cycle_cuts(model, find_cycles(instance, instance.active_arcs(), control))
    model_io.set_ranks(model, rank, instance.shortfall(rank))
    report = milp.solve_model(model, solver, control, warm_start=True)
    found = model_io.read_ranks(model) if report.status in ("optimal", "feasible") else rank
    return found, model_io.read_bound(instance, scale, report, found)
