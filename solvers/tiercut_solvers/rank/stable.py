"""Ranking again: the optimum nearest to a baseline, or the least agony plus the price of moves.

Of equally good answers the least is taken. That makes a rerun on the same graph a fixed point: by
the triangle inequality, whatever ties with the last answer now tied with it then, so is no lower.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tiercut_solvers.control import Control, TimeUp
from tiercut_solvers.rank.convex import RankSolution, solve_convex
from tiercut_solvers.rank.instance import RankInstance, in_units, meets_bound
from tiercut_solvers.rank.links import link_to_baseline
from tiercut_solvers.rank.nearest import find_nearest
from tiercut_solvers.rank.options import RankOptions

_NO_LEAST = "Time ran out before the least agony was found."
# Solves an instance, perhaps from the given ranks and flow.
Engine = Callable[[RankInstance, np.ndarray | None, np.ndarray | None], RankSolution]


class Drift(NamedTuple):
    """What staying near a baseline, or near the period before, has cost.

    Attributes
    ----------
    least_agony
        The least agony of any ranking. None if time ran out before it was found.
    change_cost
        The price of a move in the objective: 0 for the nearest optimal ranking.
    abandoned
        The agony of the priced ranking, if that was given up for passing `max_drift`.
    tiers_moved
        The distance from the baseline, or between periods, summed over the nodes.
    """

    least_agony: float | None
    change_cost: float = 0
    abandoned: float | None = None
    tiers_moved: int = 0

    def add_to(self, agony: float) -> float:
        """The objective: this agony plus the price of the moves."""
        moves = Fraction(repr(self.change_cost)) * self.tiers_moved
        return agony + float(moves) if isinstance(agony, float) else in_units(1, agony + moves)


def find_least_agony(
    instance: RankInstance, start: np.ndarray, control: Control
) -> tuple[float | None, list[str]]:
    """The least agony, or None and a warning."""
    least = solve_convex(instance, control, start=start)
    return (instance.agony(least.rank), []) if least.bound is None else (None, [_NO_LEAST])


def solve_stable(
    instance: RankInstance, options: RankOptions, engine: Engine, control: Control
) -> tuple[RankSolution, Drift, list[str]]:
    """Return the answer, its drift, and warnings."""
    start, price, abandoned = _start_from_baseline(instance), options.change_cost or 0, None
    # A baseline that is worse than a single tier would only slow the search.
    warm = start if instance.agony(start) <= instance.agony(instance.floor) else None
    if price:
        least = solve_convex(instance, control.share(0.5), start=warm)
        first = least.rank if warm is None else warm
        answer = _solve_priced(instance, price, first, least.flow, engine)
    else:
        answer = least = engine(instance, warm, None)
    if answer.bound is not None:
        best = min(start, answer.rank, key=lambda rank: _total(instance, rank, price))
        # No total is below the least agony, which may be all that time allowed.
        floor = instance.agony(least.rank) if least.bound is None else least.bound
        answer = answer._replace(rank=best, bound=max(answer.bound, floor))
    if least.bound is not None:
        if answer.bound is None and options.max_drift is not None:
            # The drift may be too large, so this need not be the answer that was asked for.
            answer = answer._replace(bound=least.bound)
        return answer, Drift(None, price), [_NO_LEAST]
    least_agony, warnings = instance.agony(least.rank), []
    if price and options.max_drift is not None:
        agony = instance.agony(answer.rank)
        if not meets_bound(agony, least_agony * (1 + options.max_drift)):
            answer, price, abandoned = least, 0, agony
    assert least.proof is not None
    try:
        if not price:
            rank = find_nearest(
                least.proof, least.rank, *instance.earlier_ranks(), instance.ceiling(), control
            )
            answer = answer._replace(rank=rank)
    except TimeUp:
        answer = answer._replace(bound=least_agony)
        warnings.append("Time ran out: this ranking has the least agony, but may not be nearest.")
    if options.ranges:
        answer = _add_ranges(instance, answer, least, control)
    return answer, Drift(least_agony, price, abandoned), warnings


def _solve_priced(
    instance: RankInstance, price: float, start: np.ndarray, flow: np.ndarray | None, engine: Engine
) -> RankSolution:
    n, m = instance.graph.node_count, instance.graph.arc_count
    linked = engine(link_to_baseline(instance, price), np.insert(start, n, 0), flow)
    assert linked.flow is not None
    return RankSolution(linked.rank[:n], linked.flow[:m], bound=linked.bound)


def _start_from_baseline(instance: RankInstance) -> np.ndarray:
    assert instance.baseline is not None
    start = np.maximum(instance.baseline, instance.floor).astype(np.int32)
    return np.minimum(start, ceiling) if len(ceiling := instance.ceiling()) else start


def _total(instance: RankInstance, rank: np.ndarray, price: float) -> float:
    return Drift(None, price, tiers_moved=instance.tiers_moved(rank)).add_to(instance.agony(rank))


def _add_ranges(
    instance: RankInstance, answer: RankSolution, least: RankSolution, control: Control
) -> RankSolution:
    """The ranges of the optimal rankings with as many tiers, widened to hold the answer.

    The greatest ranking is the one nearest to the top tier.
    """
    assert least.proof is not None
    n, top = len(answer.rank), int(max(answer.rank.max(), least.rank.max()))
    ceiling = instance.ceiling_for(top + 1)
    try:
        highest = find_nearest(
            least.proof, least.rank, np.arange(n), np.full(n, top), ceiling, control
        )
    except TimeUp:
        return answer
    return answer._replace(
        lowest=np.minimum(least.rank, answer.rank), highest=np.maximum(highest, answer.rank)
    )
