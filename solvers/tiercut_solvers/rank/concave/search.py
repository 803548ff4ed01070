"""The search for a ranking and its proof, which goes on until they meet or the time is up.

The calling thread takes a step on each part in turn. No step depends on the clock, so its proof
always arrives with the same ranking. The other threads look for rankings too, but what they find
counts only if time runs out first.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tiercut_solvers.control import Control
from tiercut_solvers.graph import Graph
from tiercut_solvers.rank.concave.heuristics import (
    OrderHeuristics,
    choose_heuristics,
    solve_linear,
)
from tiercut_solvers.rank.concave.packing import CyclePacking
from tiercut_solvers.rank.concave.part import Incumbent, Part, is_closed, round_up
from tiercut_solvers.rank.concave.reduction import places
from tiercut_solvers.rank.instance import EMPTY, RankInstance
from tiercut_solvers.rank.native.cycles import Adjacency
from tiercut_solvers.thread_pool import MANY_ARCS, OrderedThreadPool

# Annealing that is over sooner than this, in visits to arcs, needs no other threads.
_WORK_ALONE = 1_000_000


def search_ranking(
    instance: RankInstance,
    label: np.ndarray,
    solver: str | None,
    control: Control,
    report: Callable[[float, float], None],
) -> tuple[np.ndarray, float]:
    """Rank each part, given each node's, and bound their total. Arcs between parts are ignored."""
    graph = instance.graph
    inside = np.flatnonzero(label[graph.tail] == label[graph.head])
    instance = _select(instance, np.arange(len(label)), inside, np.arange(len(label)))
    if not len(inside):
        return instance.floor, 0
    rank, agony, bound = _start(instance, label, control)
    unproved = np.flatnonzero(~is_closed(agony, bound))
    parts, members = [], []
    for each, nodes, piece in _split(instance, label, unproved, control):
        parts.append(Part(piece, rank[nodes], float(bound[each])))
        members.append(nodes)
        agony[each] = bound[each] = 0
    rest_agony, rest_bound, showing = math.fsum(agony), math.fsum(bound), threading.Lock()

    def total_bound() -> float:
        return math.fsum([rest_bound, *(part.bound for part in parts)])

    def show() -> None:
        with showing:
            report(rest_agony + sum(part.best.agony for part in parts), total_bound())

    _search_parts(parts, solver, control, show)
    for nodes, part in zip(members, parts, strict=True):
        rank[nodes] = part.best.rank
    return rank, total_bound()


def _start(
    instance: RankInstance, label: np.ndarray, control: Control
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One step on all parts at once settles most small ones. Return each one's agony and bound."""
    graph, heuristics = instance.graph, choose_heuristics(instance)

    def add_up(cost: np.ndarray) -> np.ndarray:
        return np.bincount(label[graph.tail], graph.weight * cost.astype(float), label.max() + 1)

    control.report("a first ranking")
    rank, finished = solve_linear(instance, graph.weight, control)
    # A concave penalty lies above its chord, which is steep under a tier limit.
    longest = max(instance.longest_shortfall(), 1)
    chord = instance.penalty.cost(np.array([longest]))[0] / longest
    bound = add_up(instance.shortfall(rank)) * chord * finished
    bound *= 1 - (graph.arc_count + 8) * 2.0**-52
    best = Incumbent(heuristics, places(rank) if isinstance(heuristics, OrderHeuristics) else rank)
    if not control.expired():
        best.anneal(np.random.default_rng(0), control)
    if not control.expired():
        packing = CyclePacking(instance)
        packing.improve(best.rank, 0, control)
        bound = np.maximum(bound, packing.prove_bounds(label))
    agony = add_up(instance.cost(instance.shortfall(best.rank)))
    return best.rank, agony, round_up(instance, bound)


def _split(
    instance: RankInstance, label: np.ndarray, chosen: np.ndarray, control: Control
) -> list[tuple[int, np.ndarray, RankInstance]]:
    """Each chosen part's label, nodes and instance, smallest first, until time is up."""
    graph, count, found = instance.graph, int(label.max()) + 1, []
    nodes_of = Adjacency.from_arcs(count, label, label, np.ones(len(label), bool))
    arcs_of = Adjacency.from_arcs(count, label[graph.tail], graph.head, instance.active_arcs())
    number = places(label) - nodes_of.first[label]
    for each in chosen[np.argsort(np.diff(arcs_of.first)[chosen], kind="stable")]:
        if control.expired():
            break
        nodes, arcs = (of.arc[of.first[each] : of.first[each + 1]] for of in (nodes_of, arcs_of))
        found.append((each, nodes, _select(instance, nodes, arcs, number)))
    return found


def _select(
    instance: RankInstance, nodes: np.ndarray, arcs: np.ndarray, number: np.ndarray
) -> RankInstance:
    """The instance of some nodes, which get these numbers, and of some arcs among them."""
    graph, floor = instance.graph, instance.floor[nodes]
    tail, head = (number[end[arcs]].astype(np.int32) for end in (graph.tail, graph.head))
    gap = instance.gap[arcs] if len(instance.gap) else EMPTY
    return replace(
        instance,
        graph=Graph(len(nodes), tail, head, graph.weight[arcs]),
        gap=gap,
        floor=floor,
        own_ceiling=instance.own_ceiling[nodes] if len(instance.own_ceiling) else EMPTY,
        span=min(instance.span, int(floor.max()) + (len(nodes) - 1) * int(gap.max(initial=1))),
    )


def _search_parts(
    parts: list[Part], solver: str | None, control: Control, show: Callable[[], None]
) -> None:
    with OrderedThreadPool(control, MANY_ARCS, most_threads=control.threads) as pool:
        control = pool.control
        helpers: list[Callable[[], None]] = []
        while (unproved := [part for part in parts if part.is_open]) and not control.expired():
            if not helpers and sum(part.own.work for part in unproved) > _WORK_ALONE:
                seeds = range(1, control.threads)
                helpers = [pool.start(_explore, parts, seed, control, show) for seed in seeds]
            show()
            for part in unproved:
                if not control.expired():
                    part.step(solver, control)
        control.stop()
        for wait in helpers:
            wait()


def _explore(parts: list[Part], seed: int, control: Control, show: Callable[[], None]) -> None:
    """Look for better rankings. A part's share of the gap is its share of the work."""
    rng = np.random.default_rng(seed)
    try:
        while (parts := [part for part in parts if part.is_open]) and not control.expired():
            due = min(parts, key=lambda p: p.shared.work / max(p.shared.agony - p.bound, 1e-9))
            due.explore(due.shared, rng, control)
            show()
    except BaseException:
        control.stop()  # or the failure would wait for the time limit
        raise
