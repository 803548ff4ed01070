"""The agony problem as Pyomo models.

With d[a] = rank[u] - rank[v] + gap[a] for an arc a = (u, v), and a penalty p:

    minimise    sum over a of w[a] p(d[a])
    subject to  floor[v] <= rank[v] <= ceiling[v], and rank[v] whole

`short[a, k]` is the part of d[a] that the penalty charges at its k-th step: at most 1, except for
the last. A convex penalty fills its cheap early steps first by itself. A concave one must be made
to, by binaries. With a convex penalty the constraints are totally unimodular, so the ranks come
out whole even without their integer domain.

A price for moving adds `price * |rank[v] - earlier[v]|` for each node. That is two more arcs (see
links.py), to and from one more node at rank 0, whose every step costs the same.

Loops and arcs of weight zero are not in `ARCS`. Costs are divided by `scale`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from tiercut_solvers.control import Control
from tiercut_solvers.rank.instance import RankInstance


def build_ranking_model(
    instance: RankInstance, scale: float, convex: bool, control: Control | None = None
) -> Any:
    graph, control = instance.graph, control or Control()
    longest = instance.longest_shortfall()
    last = instance.penalty.pieces(longest) - 1
    u, v, gap = (x.tolist() for x in (graph.tail, graph.head, instance.gaps()))
    floor, ceiling = instance.floor.tolist(), instance.finite_ceiling().tolist()

    def step_bounds(_: Any, a: int, k: int) -> tuple[int, int]:
        control.checkpoint()
        return 0, 1 if k < last else longest

    m = pyo.ConcreteModel("agony")
    m.NODES = pyo.Set(initialize=range(graph.node_count))
    m.ARCS = pyo.Set(initialize=np.flatnonzero(instance.active_arcs()).tolist())
    m.STEPS = pyo.Set(initialize=range(last + 1))
    m.scale = scale
    m.rank = pyo.Var(m.NODES, domain=pyo.Integers, bounds=lambda _, i: (floor[i], ceiling[i]))
    m.short = pyo.Var(m.ARCS, m.STEPS, bounds=step_bounds)

    @m.Objective(sense=pyo.minimize)
    def agony(m: Any) -> Any:
        return sum_agony(m, instance, scale)

    @m.Constraint(m.ARCS)
    def climb_or_pay(m: Any, a: int) -> Any:
        control.checkpoint()
        return sum(m.short[a, k] for k in m.STEPS) >= m.rank[u[a]] - m.rank[v[a]] + gap[a]

    if not convex:

        @m.Constraint(m.ARCS, range(last))
        def steps_in_order(m: Any, a: int, k: int) -> Any:
            control.checkpoint()
            m.short[a, k].domain = pyo.Binary
            room = 1 if k + 1 < last else max(1, ceiling[u[a]] - floor[v[a]] + gap[a] - last)
            return m.short[a, k + 1] <= room * m.short[a, k]

    return m


def sum_agony(m: Any, instance: RankInstance, scale: float) -> Any:
    w, penalty = instance.graph.weight.tolist(), instance.penalty
    steps = (penalty.steps(len(m.STEPS)) * float(penalty.unit)).tolist()
    first_link, unit = instance.link_arcs.start, float(penalty.unit)
    return sum(
        w[a] / scale * (steps[k] if a < first_link else unit) * m.short[a, k]
        for a in m.ARCS
        for k in m.STEPS
    )


def add_distance(m: Any, nodes: Sequence[int], earlier: Sequence[int]) -> None:
    """Add `distance`, the sum of `|rank[v] - earlier[v]|`, to choose among the optima by."""
    before = dict(zip(nodes, earlier, strict=True))
    m.KNOWN = pyo.Set(initialize=nodes)
    m.moved = pyo.Var(m.KNOWN, domain=pyo.NonNegativeReals)

    @m.Constraint(m.KNOWN, (-1, 1))
    def stay_or_move(m: Any, v: int, sign: int) -> Any:
        return m.moved[v] >= sign * (m.rank[v] - before[v])

    @m.Expression()
    def distance(m: Any) -> Any:
        return sum(m.moved.values())


def add_cycle_cuts(m: Any, cycles: Sequence[Sequence[int]]) -> None:
    """Tell a concave ranking model what its relaxation misses: some arc of a cycle falls short."""

    @m.Constraint(range(len(cycles)))
    def broken(m: Any, c: int) -> Any:
        return sum(m.short[a, 0] for a in cycles[c]) >= 1


def build_feedback_model(
    instance: RankInstance, scale: float, cycles: Sequence[Sequence[int]]
) -> Any:
    """min sum w[a] dropped[a], where each of the given cycles drops an arc."""
    cost = (instance.graph.weight / scale * float(instance.penalty.unit)).tolist()
    m = pyo.ConcreteModel("feedback")
    m.ARCS = pyo.Set(initialize=sorted({a for cycle in cycles for a in cycle}))
    m.dropped = pyo.Var(m.ARCS, domain=pyo.Binary)

    @m.Objective(sense=pyo.minimize)
    def agony(m: Any) -> Any:
        return sum(cost[a] * m.dropped[a] for a in m.ARCS)

    @m.Constraint(range(len(cycles)))
    def broken(m: Any, c: int) -> Any:
        return sum(m.dropped[a] for a in cycles[c]) >= 1

    return m
