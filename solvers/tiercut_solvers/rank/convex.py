"""The native engine for convex penalties: the canonical ranking with its proof, and the curve."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tiercut_solvers.control import Control, TimeUp
from tiercut_solvers.rank.capacity_scaling import Phase, add_remaining_bits, needs_more_bits
from tiercut_solvers.rank.certificate import bound_by_flow, check_certificate, require_optimal
from tiercut_solvers.rank.hinges import HingeExpansion, add_anchor
from tiercut_solvers.rank.instance import EMPTY, MAX_RANK, RankInstance, in_units, meets_bound
from tiercut_solvers.rank.native.primal_dual import PrimalDual
from tiercut_solvers.rank.native.residual import Hinges
from tiercut_solvers.thread_pool import MANY_ARCS, OrderedThreadPool

# A limit above this many tiers may well not bind, and the unlimited problem is the quicker one.
_FEW_TIERS = 16
# About what it takes, for each arc, to get a bound from an unfinished run.
_SECONDS_TO_BOUND = 2.5e-7
# So many seconds past the time limit are a fair price for a bound.
_GRACE = 0.6


class Proof(NamedTuple):
    """An optimal flow in integers, as `require_optimal` takes it. It may have an anchor."""

    expansion: HingeExpansion
    hinges: Hinges
    flow: np.ndarray
    floor: np.ndarray
    ceiling: np.ndarray


class RankSolution(NamedTuple):
    """A ranking, which is proved optimal unless it has a `bound`.

    `lowest` and `highest` are the ranges, where `rank` itself is not the lowest.
    """

    rank: np.ndarray
    flow: np.ndarray | None = None
    highest: np.ndarray | None = None
    bound: float | None = None
    lowest: np.ndarray | None = None
    proof: Proof | None = None


def solve_convex(
    instance: RankInstance,
    control: Control,
    *,
    ranges: bool = False,
    start: np.ndarray | None = None,
    start_flow: np.ndarray | None = None,
) -> RankSolution:
    """Solve from scratch, or from any `start`, which is quicker the better it is.

    `start_flow` is a guess at the flow on the first arcs. It serves a linear penalty.
    """
    answer = _solve_within_limits(instance, control, ranges, start, start_flow)
    flow = answer.flow
    if answer.bound is not None or flow is None or flow.dtype.kind == "i":
        return answer
    # Floats cannot add a light flow to a far heavier one, so such a certificate would not balance.
    if not (agony := instance.agony(answer.rank)):
        return answer._replace(flow=np.zeros_like(flow))
    if flow.max() > 1000 * agony and (capped := instance.cap_weights(agony)) is not instance:
        lighter = _solve_within_limits(capped, control, False, answer.rank)
        return answer._replace(flow=flow if lighter.bound is not None else lighter.flow)
    return answer


def _solve_within_limits(
    instance: RankInstance,
    control: Control,
    ranges: bool,
    start: np.ndarray | None,
    start_flow: np.ndarray | None = None,
) -> RankSolution:
    ceiling = instance.ceiling()
    if start is not None or len(instance.own_ceiling) or (instance.max_tiers or 0) <= _FEW_TIERS:
        return _solve(instance, ceiling, control, ranges, start, start_flow)
    free = _solve(instance, EMPTY, control.share(0.5), ranges, None)
    if free.bound is None and free.rank.max() <= ceiling[0]:
        return free
    limited = _solve(instance, ceiling, control, ranges, None)
    if limited.bound is None:
        return limited
    return limited._replace(
        rank=min(limited.rank, np.minimum(free.rank, ceiling), key=instance.agony)
    )


def _solve(
    instance: RankInstance,
    ceiling: np.ndarray,
    control: Control,
    ranges: bool,
    start: np.ndarray | None,
    start_flow: np.ndarray | None = None,
) -> RankSolution:
    pieces, n = HingeExpansion.from_instance(instance), len(instance.floor)
    anchor = n if start is not None and len(ceiling) else None
    # A poor start may fall far shorter than any optimum does.
    while start is not None and pieces.round < 3 and (more := pieces.extend(start)):
        pieces = more
    while True:
        hinges = pieces.hinges
        if start is not None and anchor is not None:
            ceiling = instance.finite_ceiling()
            hinges = add_anchor(hinges, instance.floor, ceiling, ceiling < instance.span)
            method = PrimalDual(hinges, np.zeros(n + 1, np.int32), EMPTY, np.insert(start, n, 0))
        else:
            method = PrimalDual(hinges, instance.floor, ceiling, start)
        guess = None
        if start_flow is not None and pieces.arc is None:
            guess = (start_flow * float(1 / pieces.unit)).astype(np.int64)
        if not method.run(_leave_time_to_bound(control, len(hinges.tail)), guess):
            return _bound_unfinished_run(pieces, method, start, control)
        with OrderedThreadPool(control, len(hinges.tail), brief=True) as pool:
            reading = pool.start(method.flow, pieces.hinges.weight)
            lowest, flow = method.lowest_ranks(), reading()
        rank = lowest if anchor is None else lowest[:n] - lowest[n]
        first = Phase(method, pieces.hinges, flow, instance.floor, ceiling)
        if needs_more_bits(pieces, rank):
            last, rank, by_arc = add_remaining_bits(pieces, first, rank, control)
            if last is None:
                return RankSolution(
                    rank, by_arc, bound=check_certificate(instance, rank, by_arc).bound
                )
        else:
            last, by_arc = first, pieces.sum_by_arc(flow)
        more, highest = pieces.extend(rank), None
        if more is None and ranges:
            pinned = anchor if last is first else n if len(ceiling) else None
            lowest = rank if pinned is None else np.insert(rank, n, 0)
            highest = last.method.highest_ranks(lowest, pinned)[:n]
            more = pieces.extend(highest)
        if more is None:
            break
        pieces, start = more, rank if anchor is not None or not len(ceiling) else None
    for proved in (rank,) if highest is None else (rank, highest):
        with_anchor = np.insert(proved, n, 0) if len(last.floor) > n else proved
        require_optimal(last.hinges, last.flow, with_anchor, last.floor, last.ceiling, control)
    return RankSolution(rank, by_arc, highest, proof=Proof(pieces, *last[1:]))


def _leave_time_to_bound(control: Control, arcs: int) -> Control:
    needed = arcs * _SECONDS_TO_BOUND - _GRACE
    if needed <= 0 or not (left := control.remaining()):
        return control
    return control.share(1 - min(needed / left, 1 / 3))


def _bound_unfinished_run(
    pieces: HingeExpansion, method: PrimalDual, start: np.ndarray | None, control: Control
) -> RankSolution:
    """The best ranking at hand, and the bound of its flow, balanced as far as time allows."""
    instance, hinges, n = pieces.instance, pieces.hinges, len(pieces.instance.floor)
    ceiling, arcs = instance.ceiling(), len(hinges.tail)
    top = ceiling if len(ceiling) else None
    rank = np.clip(instance.floor if start is None else start, instance.floor, top)
    if not method.started:
        return RankSolution(rank, pieces.sum_by_arc(np.zeros(arcs, np.int64)), bound=0)
    lowest = method.lowest_ranks()
    reached = np.clip(lowest if len(lowest) == n else lowest[:n] - lowest[n], instance.floor, top)
    rank = min(reached, rank, key=instance.agony)
    # The last round, and reading its flow, take about a third of that time.
    left = (control.remaining() or 0) + _GRACE - arcs * _SECONDS_TO_BOUND / 3
    method.balance(Control(left if arcs > MANY_ARCS else None))
    flow = method.flow(hinges.weight)
    bound = bound_by_flow(hinges, flow, instance.floor, instance.finite_ceiling())
    return RankSolution(rank, pieces.sum_by_arc(flow), bound=in_units(bound, pieces.unit))


def agony_curve(instance: RankInstance, control: Control) -> tuple[list[tuple[int, float]], bool]:
    """The least agony at the tier limits where its slope may change, and whether time sufficed.

    It runs from the fewest tiers that the floors allow to where more stop helping.
    """
    points, tiers = list[tuple[int, float]](), int(instance.floor.max()) + 1
    least = None
    try:
        while not _trace_curve(instance, tiers, control, points):
            # Rounding hides the agony from here on. Solve one limit in full, then drop the weight
            # that no later limit can need.
            tiers = points[-1][0] + 1 if points else tiers
            least = _least_agony(instance, None, control) if least is None else least
            points.append((tiers, agony := _least_agony(instance, tiers, control)))
            if meets_bound(agony, least):
                break
            instance, tiers = instance.cap_weights(agony), tiers + 1
    except TimeUp:
        return points, False
    return points, True


def _least_agony(instance: RankInstance, tiers: int | None, control: Control) -> float:
    answer = _solve_within_limits(replace(instance, max_tiers=tiers), control, False, None)
    if answer.bound is not None:
        raise TimeUp
    return instance.agony(answer.rank)


def _trace_curve(
    instance: RankInstance, first_tiers: int, control: Control, points: list[tuple[int, float]]
) -> bool:
    """Add points while the rounded weights are accurate. Return whether the end was reached."""
    pieces, known = HingeExpansion.from_instance(instance), len(points)
    while True:
        tiers = first_tiers
        method = PrimalDual(pieces.hinges, instance.floor, instance.ceiling_for(tiers))
        if not method.run(control):
            raise TimeUp
        steps = method.raise_ceilings(instance.ceiling_for(MAX_RANK), control)
        rank = method.state.rank
        while (more := pieces.extend(rank)) is None:
            if not pieces.is_accurate(rank):
                return False
            points.append((tiers, instance.agony(rank)))
            if (step := next(steps, None)) is None:
                return True
            tiers += step
        pieces = more
        del points[known:]
