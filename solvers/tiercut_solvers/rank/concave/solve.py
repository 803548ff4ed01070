"""Solve for a concave penalty: parts that do not affect each other are searched apart.

The search sees whole weights, rounded down if they must be rounded, so its bounds hold for the
weights as given. It sees nodes by key and arcs sorted, so that ties do not follow the read order.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from tiercut_solvers.components import label_strong_components
from tiercut_solvers.control import Control
from tiercut_solvers.graph import Graph
from tiercut_solvers.rank.concave.heuristics import compact_ranks, is_feedback_problem
from tiercut_solvers.rank.concave.reduction import places, reduce_graph
from tiercut_solvers.rank.concave.search import search_ranking
from tiercut_solvers.rank.convex import RankSolution
from tiercut_solvers.rank.instance import EMPTY, RankInstance, in_units, meets_bound
from tiercut_solvers.result import format_number
from tiercut_solvers.weights import integer_weights

# More than the relative error of a few operations on floats.
_ROUNDING = 1e-14


def solve_concave(instance: RankInstance, solver: str | None, control: Control) -> RankSolution:
    """Search until a proof or the time limit. Without a `solver`, HiGHS is called directly."""
    if solver is not None:
        from tiercut_solvers.milp import require_solver

        require_solver(solver)
    number = places(instance.graph.key_order)
    instance = _merge_parallel_arcs(instance, number)
    rank, bound = instance.floor, 0.0
    agony, before = instance.agony(rank), math.inf
    # A far better ranking allows a finer scale, which its proof may need.
    while agony < before / 2 and not meets_bound(agony, bound):
        found, proved = _solve_in_integers(instance.cap_weights(agony), solver, control)
        rank, bound = min(found, rank, key=instance.agony), max(bound, proved)
        agony, before = instance.agony(rank), agony
        if control.expired():
            break
    return RankSolution(rank[number], bound=None if meets_bound(agony, bound) else bound)


def _merge_parallel_arcs(instance: RankInstance, number: np.ndarray) -> RankInstance:
    graph, kept = instance.graph, instance.active_arcs()
    pair = number[graph.tail[kept]].astype(np.int64) << 32 | number[graph.head[kept]]
    gap, weight = instance.gaps()[kept], graph.weight[kept]
    plain = weight.dtype.kind == "i" and not len(instance.gap)
    arcs = np.argsort(pair) if plain else np.lexsort((weight, gap, pair))
    pair, gap = pair[arcs], gap[arcs]
    first = np.flatnonzero((np.diff(pair, prepend=-1) != 0) | (np.diff(gap, prepend=-1) != 0))
    tail, head = (pair[first] >> 32).astype(np.int32), pair[first].astype(np.int32)
    ceiling = instance.own_ceiling
    return replace(
        instance,
        graph=Graph(len(number), tail, head, np.add.reduceat(weight[arcs], first)),
        gap=gap[first] if len(instance.gap) else EMPTY,
        floor=instance.floor[graph.key_order],
        own_ceiling=ceiling[graph.key_order] if len(ceiling) else EMPTY,
    )


def _solve_in_integers(
    instance: RankInstance, solver: str | None, control: Control
) -> tuple[np.ndarray, float]:
    """A ranking, and a bound on the agony of any."""
    graph = instance.graph
    weight, unit, exact = integer_weights(graph.weight, 2**61)
    weight = weight - (not exact)
    common, kept = int(np.gcd.reduce(weight)), weight > 0
    unit *= common * instance.penalty.unit
    whole = replace(
        instance,
        graph=Graph(graph.node_count, graph.tail[kept], graph.head[kept], weight[kept] // common),
        gap=instance.gap[kept] if len(instance.gap) else EMPTY,
        penalty=replace(instance.penalty, unit=Fraction(1)),
    )

    def report(paid: int, agony: float, bound: float) -> None:
        best, least = (format_number(in_units(paid + value, unit)) for value in (agony, bound))
        control.report(f"agony {best}, and no answer can beat {least}")

    solve = _solve_feedback if is_feedback_problem(whole) else _solve_ranks
    rank, bound = solve(whole, solver, control, report)
    bound = in_units(bound, unit)
    return rank, bound if exact else bound * (1 - _ROUNDING)


def _solve_feedback(
    instance: RankInstance, solver: str | None, control: Control, report: Callable[..., None]
) -> tuple[np.ndarray, float]:
    reduction = reduce_graph(instance.graph, control)
    graph, bound = reduction.graph, 0.0
    rank = np.zeros(graph.node_count, np.int32)
    if graph.arc_count:
        core = RankInstance(graph, instance.penalty, EMPTY, rank, EMPTY, None, len(rank) - 1)
        part = label_strong_components(graph.node_count, graph.tail, graph.head)
        rank, bound = search_ranking(core, part, solver, control, partial(report, reduction.paid))
        rank = places(rank, part)
    place = reduction.expand(rank)
    forward = place[instance.graph.tail] < place[instance.graph.head]
    return compact_ranks(instance, place, forward), reduction.paid + math.ceil(bound)


def _solve_ranks(
    instance: RankInstance, solver: str | None, control: Control, report: Callable[..., None]
) -> tuple[np.ndarray, float]:
    graph, free = instance.graph, instance
    tail, head = graph.tail, graph.head
    # Strong components can be stacked without cost, unless a ceiling is in the way.
    if len(instance.ceiling()):
        tail, head = np.append(tail, head), np.append(head, tail)
    else:
        free = replace(instance, floor=np.zeros_like(instance.floor))
    part = label_strong_components(graph.node_count, tail, head)
    rank, bound = search_ranking(free, part, solver or "highs", control, partial(report, 0))
    return compact_ranks(instance, rank, part[graph.tail] != part[graph.head]), bound
