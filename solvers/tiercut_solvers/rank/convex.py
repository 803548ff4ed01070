"""The native engine for convex penalties: the canonical ranking with its proof, and the curve."""

from typing import NamedTuple

import numpy as np

from tiercut_solvers.control import Control, TimeUp
from tiercut_solvers.rank.certificate import judge, require_optimal
from tiercut_solvers.rank.flow import Descent
from tiercut_solvers.rank.network import Hinges
from tiercut_solvers.rank.pieces import Pieces
from tiercut_solvers.rank.task import MAX_RANK, NONE, Task

# A limit above this many tiers may well not bind, and the unlimited problem is the quicker one.
_FEW_TIERS = 16


class Answer(NamedTuple):
    """A ranking, which is proved optimal unless it has a `bound`."""

    rank: np.ndarray
    flow: np.ndarray | None = None
    highest: np.ndarray | None = None
    bound: float | None = None


def solve_convex(
    task: Task, control: Control, *, ranges: bool = False, start: np.ndarray | None = None
) -> Answer:
    """Solve from scratch or, where `start` is optimal or nearly so, prove and lower that."""
    ceiling = task.ceiling()
    if start is None and not len(task.own_ceiling) and (task.max_tiers or 0) > _FEW_TIERS:
        free = _solve(task, NONE, control.share(0.5), ranges, None)
        if free.bound is None and free.rank.max() <= ceiling[0]:
            return free
    return _solve(task, ceiling, control, ranges, start)


def _solve(
    task: Task, ceiling: np.ndarray, control: Control, ranges: bool, start: np.ndarray | None
) -> Answer:
    pieces, n = Pieces.first(task), len(task.floor)
    anchored = start is not None and len(ceiling) > 0
    while start is not None and (more := pieces.extended(start)):
        pieces = more
    while True:
        hinges, floor, cap = pieces.hinges, task.floor, ceiling
        if anchored:
            assert start is not None
            hinges, floor, cap = (
                _anchored(hinges, floor, task.tops()),
                np.zeros(n + 1, np.int32),
                NONE,
            )
            start = np.append(start[:n], np.int32(0))
        descent = Descent(hinges, floor, cap, start)
        finished = descent.run(control)
        rank, flow = descent.lowest(), descent.flow(hinges.weight)[: len(pieces.hinges.tail)]
        if not finished:
            rank = np.clip(rank[:n] - rank[n], task.floor, ceiling) if anchored else rank
            return _stopped(task, pieces, rank, flow)
        more, highest = pieces.extended(rank), None
        if more is None and ranges:
            highest = descent.highest(rank, pinned=n if anchored else None)[:n]
            more = pieces.extended(highest)
        if more is None:
            break
        pieces, start = more, rank
    for proved in (rank[:n],) if highest is None else (rank[:n], highest):
        require_optimal(
            pieces.hinges, flow, proved, task.floor, task.tops() if anchored else ceiling
        )
    return Answer(rank[:n], pieces.by_arc(flow), highest)


def _anchored(hinges: Hinges, floor: np.ndarray, ceiling: np.ndarray) -> Hinges:
    """Turn bounds into arcs to one more node, too heavy to violate, so that any start is valid."""
    n = len(floor)
    nodes, anchor, heavy = (
        np.arange(n, dtype=np.int32),
        np.full(n, n, np.int32),
        np.ones(n, np.int64),
    )
    np.add.at(heavy, hinges.tail, hinges.weight)
    np.add.at(heavy, hinges.head, hinges.weight)
    shift = hinges.shift if len(hinges.shift) else np.ones(len(hinges.tail), np.int32)
    return Hinges(
        np.concatenate([hinges.tail, anchor, nodes]),
        np.concatenate([hinges.head, nodes, anchor]),
        np.concatenate([hinges.weight, heavy, heavy]),
        np.concatenate([shift, floor, -ceiling]),
    )


def _stopped(task: Task, pieces: Pieces, rank: np.ndarray, flow: np.ndarray) -> Answer:
    """Bound by the flow so far, or by the cycles in it, whichever gives more."""
    from tiercut_solvers.rank.cycles import circulation_within

    hinges = pieces.hinges
    if len(ceiling := task.ceiling()):
        rank = np.minimum(rank, ceiling)
    cycles = circulation_within(len(rank), hinges.tail, hinges.head, flow)
    flows = [pieces.by_arc(cycles)] + ([pieces.by_arc(flow)] if len(ceiling) else [])
    bound, best = max((judge(task, rank, flow).bound, i) for i, flow in enumerate(flows))
    return Answer(rank, flows[best], bound=bound)


def agony_curve(task: Task, control: Control) -> list[tuple[int, float]]:
    """The least agony by tier limit, at the limits where its slope may change.

    It runs from the fewest tiers that the floors allow to where more stop helping. If time runs
    out, it ends early with `TimeUp` in place of a return, and the exception holds the points.
    """
    pieces, points = Pieces.first(task), list[tuple[int, float]]()
    try:
        while more := _trace(pieces, control, points):
            pieces = more
            points.clear()
    except TimeUp:
        raise TimeUp(points) from None
    return points


def _trace(pieces: Pieces, control: Control, points: list[tuple[int, float]]) -> Pieces | None:
    task = pieces.task
    tiers = int(task.floor.max()) + 1
    descent = Descent(pieces.hinges, task.floor, task.ceiling_for(tiers))
    if not descent.run(control):
        raise TimeUp
    steps, rank = descent.widen(task.ceiling_for(MAX_RANK), control), descent.state.rank
    while (more := pieces.extended(rank)) is None:
        points.append((tiers, task.agony(rank)))
        if (step := next(steps, None)) is None:
            break
        tiers += step
    return more
