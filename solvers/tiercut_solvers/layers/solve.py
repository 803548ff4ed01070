"""Choose the search that the options ask for, run it, and check its answer."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tiercut_solvers.control import Control, TimeUp
from tiercut_solvers.errors import NotProvedError
from tiercut_solvers.graph import Graph
from tiercut_solvers.layers import heuristics
from tiercut_solvers.layers.builtin import BuiltinLine
from tiercut_solvers.layers.circle import Circle
from tiercut_solvers.layers.line import Line, Split
from tiercut_solvers.layers.options import HEURISTICS, LayersOptions
from tiercut_solvers.layers.ranges import lowest_scores
from tiercut_solvers.layers.result import Found, LayersResult, all_optima, result_of
from tiercut_solvers.layers.task import Task

# The steps of the quadratic recursion that an answer in a hurry may take.
_HURRIED_STEPS = 20_000_000
_LISTED_CUTS = 1_000_000


def solve(graph: Graph, options: LayersOptions, control: Control) -> LayersResult:
    task = Task.of(graph, options)
    # An answer is still measured after the limit, so the search gets a clock that can be lifted.
    clock = control.share(1.0)
    line = task.line(clock)
    try:
        found = _search(task, line)
    except TimeUp:
        found = None
    clock.extend(math.inf)
    if found is None:
        return result_of(task, line, _in_a_hurry(task, line), "quadratic")
    result = result_of(task, line, found, _method(task, line))
    if (options.curve or options.list_optima) and not found.timed_out:
        timed = task.line(control) if control.remaining() is not None else line
        result = _with_optima(_with_curve(result, task, timed), task, timed, found.split)
    return result


def _search(task: Task, line: Line) -> Found | None:
    """None if time ran out with no answer."""
    options, count = task.options, task.options.layers
    if options.engine == "pyomo":
        from tiercut_solvers.layers.model import solve_with_model

        return solve_with_model(task, line)
    if options.method in HEURISTICS:
        if options.method == "greedy":
            starts = heuristics.greedy(line, task.circular, options.seed)
        elif options.method == "merge":
            starts = heuristics.merge(line, task.circular, count)
        else:
            starts = heuristics.critical_gap(line, task.circular, count, task.order.gaps())
        return Found(Split(None, starts), "heuristic", timed_out=line.control.expired())
    if task.circular:
        return _search_circle(task, line)
    if (split := line.best(count)) is None:
        raise task.infeasible()
    return Found(split, "optimal")


def _search_circle(task: Task, line: Line) -> Found | None:
    circle, exact = Circle(line, task.options.layers), task.options.is_exact
    try:
        circle.find_best() if exact else circle.find_stable()
    except TimeUp:
        if circle.best is None:
            return None
        if exact and isinstance(line, BuiltinLine):
            bound = line.quality(math.ceil(min(circle.bound(), line.ceiling())))
            return Found(circle.best, "feasible", bound, timed_out=True)
        return Found(circle.best, "heuristic", timed_out=True)
    if circle.best is None:
        raise task.infeasible()
    return Found(circle.best, "optimal" if exact else "heuristic")


def _in_a_hurry(task: Task, line: Line) -> Found:
    """The best partition that is cut only at some evenly spaced positions."""
    count = task.options.layers
    if isinstance(line, BuiltinLine):
        most = math.isqrt(_HURRIED_STEPS // (count or 1))
        points = np.unique(np.linspace(0, line.blocks, most, endpoint=False).astype(np.int64))
        coarse = replace(line.restricted(points), method="quadratic")
        if (count or 1) <= len(points) and (split := coarse.best(count)):
            found = Split(split.value, points[split.starts])
            if task.options.is_exact:
                return Found(found, "feasible", line.quality(line.ceiling()), timed_out=True)
            return Found(found, "heuristic", timed_out=True)
    raise NotProvedError("Time ran out before any partition was found. Raise --time-limit.")


def _method(task: Task, line: Line) -> str:
    if task.options.engine == "pyomo":
        return "model"
    if not task.options.is_exact:
        return task.options.method
    engines = line.engines if isinstance(line, BuiltinLine) else set()
    return next((name for name in ("kinetic", "sieve") if name in engines), "quadratic")


def _with_curve(result: LayersResult, task: Task, line: Line) -> LayersResult:
    most = min(task.options.curve or 0, task.blocks)
    if not most:
        return result
    values = (_best_on_circle(line, q) for q in range(1, most + 1))
    curve: list[float | None] = []
    try:
        for value in values if task.circular else line.curve(most):
            curve.append(None if value is None else line.quality(value))
    except TimeUp:
        note = f"The time limit ended the curve after {len(curve):,} of {most:,} points."
        result = replace(result, warnings=(*result.warnings, note))
    return replace(result, curve=tuple(curve))


def _best_on_circle(line: Line, count: int) -> float | None:
    circle = Circle(line, count)
    circle.find_best()
    return circle.best.value if circle.best else None


def _with_optima(result: LayersResult, task: Task, line: Line, best: Split) -> LayersResult:
    if not (most := task.options.list_optima):
        return result
    listed: list[tuple[Any, ...]] = []
    more, cuts = None, 0
    try:
        for _, starts in all_optima(task, line, best):
            if len(listed) == most or cuts > _LISTED_CUTS:
                more = True
                break
            listed.append(lowest_scores(task.order, starts))
            cuts += len(starts)
            line.control.checkpoint()
        else:
            more = False
    except TimeUp:
        note = "The time limit ended the list of optimal partitions."
        result = replace(result, warnings=(*result.warnings, note))
    return replace(result, listed_optima=tuple(listed), more_optima=more)
