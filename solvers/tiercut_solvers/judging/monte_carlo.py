"""Solve seeded random copies of a graph in the same way as the graph itself.

A hard search may never end, so each copy gets an equal slice of the time. The test stays fair
because the graph is scored by what it reaches in no more.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tiercut_solvers.control import Control
from tiercut_solvers.errors import InfeasibleError, NotProvedError
from tiercut_solvers.graph import Graph
from tiercut_solvers.judging.null_models import NULL_MODELS
from tiercut_solvers.judging.significance import LEVEL, Significance
from tiercut_solvers.options import SolveOptions
from tiercut_solvers.result import Result
from tiercut_solvers.spelling import spell
from tiercut_solvers.thread_pool import MANY_ARCS, OrderedThreadPool

Solve = Callable[[Graph, Any, Control], Result]

# What adds to an answer, or ties it to an earlier one. The test is of the graph alone.
# Without a baseline, a change cost prices only the moves between periods.
_LEFT_OUT = (
    *("baseline", "max_drift", "require_optimal"),
    *("ranges", "curve", "compare", "explain", "fine", "list_optima", "top"),
)
_UNASKED_ARCS = 20_000
_UNASKED_SECONDS = 0.4
# So many nodes and arcs, over all the copies, take well under that time.
_UNASKED_WORK = 1_200_000
# The slices leave some time for drawing copies, and for searches that overrun.
_SLICED_SHARE, _SHORTEST_SLICE = 0.8, 0.1


class _Score(NamedTuple):
    objective: float
    cut_short: bool = False


def add_significance(
    result: Result, options: Any, solve: Solve, control: Control, spent: float
) -> Result:
    """Run the test that `significance` asks for, of a result that took `spent` seconds."""
    count = options.significance
    # Pyomo, and a user's own function, may not be used by two threads at once.
    serial = result.engine == "pyomo" or getattr(options, "is_custom", False)
    threads, seconds = 1 if serial else control.threads, None
    if options.default_time_limit() is not None and (left := control.remaining()) is not None:
        seconds = max(_SLICED_SHARE * left / math.ceil((count + 1) / threads), _SHORTEST_SLICE)
        if result.status == "optimal":
            seconds = max(seconds, spent * control.threads)
    result = _compare(result, options, solve, control, count, threads, seconds)
    solved = len(result.significance.objectives) if result.significance else 0
    if solved == count:
        return result
    note = (
        f"Time ran out after {solved:,} of the {count:,} random copies. "
        f"Raise {spell('time_limit')}, which covers them too."
    )
    return replace(result, warnings=(*result.warnings, note))


def check_unasked(result: Result, options: Any, solve: Solve, control: Control) -> Result:
    """Test small layers briefly, since a score that means nothing gives proved layers too."""
    graph = result.graph
    if result.problem != "layers" or graph.arc_count > _UNASKED_ARCS:
        return result
    if result.groups == 1 or options.is_custom:
        return result
    count = min(max(_UNASKED_WORK // (graph.node_count + graph.arc_count), 19), 99)
    native = options.model_copy(update={"engine": "auto", "solver": "highs"})
    # A clock of its own, which neither compiling nor interpreting extends.
    left = control.remaining()
    brief = Control(_UNASKED_SECONDS if left is None else min(left, _UNASKED_SECONDS))
    return _compare(result, native, solve, brief, count, 1)


def _compare(
    result: Result,
    options: SolveOptions,
    solve: Solve,
    control: Control,
    count: int,
    threads: int,
    seconds: float | None = None,
) -> Result:
    null_model, fields = NULL_MODELS[result.problem](result), type(options).model_fields
    plain = options.model_copy(update={n: fields[n].default for n in _LEFT_OUT if n in fields})
    for_copies = plain.model_copy(update=null_model.changes)

    def score(seed: int, control: Control) -> _Score | None:
        """Seed 0 is the graph itself."""
        if seed:
            copy = null_model.draw(np.random.default_rng(seed))
            return _score(solve, copy, for_copies, control, seconds, result.maximises)
        if result.status == "optimal" and options.baseline is None:
            return _Score(result.objective)
        own = _score(solve, result.graph, plain, control, seconds, result.maximises)
        return own if own is not None and math.isfinite(own.objective) else None

    scores = _score_in_order(score, count, control, threads)
    if len(scores) < 2:
        return result
    found = Significance(
        observed=scores[0].objective,
        objectives=tuple(copy.objective for copy in scores[1:]),
        maximises=result.maximises,
        copies=null_model.copies,
        meaning=null_model.sentence,
    )
    warnings = result.warnings
    if unfinished := sum(copy.cut_short for copy in scores[1:]):
        warnings += (
            f"Each random copy had {seconds:,.1f} s, which ended the search of {unfinished:,} of "
            "them. The test compares them with what the graph itself reached in no more time.",
        )
    # Warn only if the copies that time left unsolved could not have changed the finding.
    if found.as_good and (found.as_good + 1) / (count + 1) > LEVEL:
        warnings += (f"This answer is no better than chance. {found.describe()}",)
    return replace(result, significance=found, warnings=warnings)


def _score_in_order(
    score: Callable[[int, Control], _Score | None], count: int, control: Control, threads: int
) -> list[_Score]:
    """The scores of the graph and its copies, up to the first that has none."""
    with OrderedThreadPool(control, MANY_ARCS, most_threads=threads) as pool:

        def score_in_time(seed: int) -> _Score | None:
            return None if pool.control.expired() else score(seed, pool.control)

        scores: list[_Score] = []
        for answer in [pool.start(score_in_time, seed) for seed in range(count + 1)]:
            if (found := answer()) is None:
                break
            if scores:
                control.report(f"Solved {len(scores):,} of {count:,} random copies.")
            scores.append(found)
    return scores


def _score(
    solve: Solve,
    graph: Graph,
    options: SolveOptions,
    control: Control,
    seconds: float | None,
    maximises: bool,
) -> _Score | None:
    """None if the whole time ran out: a copy with less than its slice would flatter the graph."""
    left = control.remaining()
    own = control.share(min(seconds / left, 1.0) if seconds and left else 1.0, alone=True)
    try:
        result = solve(graph, options, own)
        objective, proved = result.objective, result.status == "optimal"
    except (InfeasibleError, NotProvedError):
        objective, proved = -math.inf if maximises else math.inf, False
    cut_short = own.expired() and not proved
    return None if control.expired() else _Score(objective, cut_short)
