"""Make a search's answer hold for the weights as given.

The kernels round weights to 62-bit integers, and a solver sees some four digits below the heaviest
edge. Both misjudge a group only if its boundary or its inside is *light*: below a weight called the
resolution. So an engine's bound holds for every group with a strong enough member, and
branch_and_bound.py searches the others again, in arithmetic that has no scale. If that search does
not end, the proof is withdrawn.

Rounding that is small for each arc, rounding that is small for the group, the best group's own
rounding and the second search each take a quarter of `TOLERANCE`.
"""

import math
from collections.abc import Callable
from decimal import MAX_PREC, Decimal, localcontext
from fractions import Fraction

import numpy as np

from tiercut_solvers.control import Control
from tiercut_solvers.cut.branch_and_bound import BranchAndBound
from tiercut_solvers.cut.instance import Candidate, CutInstance, SearchResult, label_components
from tiercut_solvers.cut.model_io import model_weight_unit
from tiercut_solvers.cut.reduction import cap_size

# No group beats an optimal one by more than this share of its ratio.
TOLERANCE = 1e-6
_SLACK = TOLERANCE / 4
# The second search's steps, to keep a proof, and otherwise or where a group costs a solve.
_STEPS = {True: 100_000, False: 5_000}
_GRACE_SECONDS = 0.3
_UNPROVED = (
    "The weights span too many orders of magnitude for a proof, so a better group may exist among "
    "the light edges. Leave out the lightest relationships, or weigh by a logarithm."
)


def verify_result(
    instance: CutInstance,
    result: SearchResult,
    control: Control,
    admits: Callable[[Candidate], bool] | None = None,
) -> SearchResult:
    """The result with its group, bound and proof in the weights as given.

    `admits` says whether a group meets constraints that the instance does not know.
    """
    if result.best is None:
        return result
    best = rescore(instance, result.best)
    if result.bound is None or not best.ratio:
        return result._replace(best=best)
    resolution = _resolution(instance)
    if not resolution and instance.weights.exact:
        return result
    claimed = result.best.ratio if result.complete else min(result.bound, result.best.ratio)

    def evaluate(nodes: np.ndarray, to_beat: float) -> Candidate | None:
        group = instance.score(nodes)
        group = group and rescore(instance, group)
        return group if group and group.ratio < to_beat and (not admits or admits(group)) else None

    # First try to prove the best ratio, and then at least the engine's bound.
    for level in sorted({best.ratio, min(claimed, best.ratio)}, reverse=True):
        covered = claimed >= level * (1 - _SLACK)
        strength = _safe_strength(instance, resolution, float(level)) if covered else math.inf
        finished = True
        if level and strength:
            if control.expired():
                control = Control(_GRACE_SECONDS)
            search = BranchAndBound(cap_size(instance), float(level), _SLACK, evaluate)
            finished = search.run(strength, _STEPS[result.complete and not admits], control)
            best = min(best, search.best or best, key=lambda group: group.ratio)
        if finished and level >= best.ratio:
            return SearchResult(best, True, best.ratio, result.notes if result.complete else ())
        if finished:
            bound = level * Fraction(1 - TOLERANCE)
            break
    else:
        bound = _trivial_bound(instance)
    notes = (*result.notes, _UNPROVED) if result.complete else result.notes
    return SearchResult(best, False, bound, notes)


def rescore(instance: CutInstance, group: Candidate) -> Candidate:
    """Measure a group by the weights as given, each read as its shortest decimal."""
    if instance.weights.exact:
        return group
    graph = instance.graph
    held = np.zeros(graph.node_count, np.int8)
    held[instance.numbers(group.members)] = 1
    ends_held = np.where(graph.tail != graph.head, held[graph.tail] + held[graph.head], -1)

    def total(ends: int) -> Fraction:
        with localcontext(prec=MAX_PREC):
            exact = sum(map(Decimal, map(repr, graph.weight[ends_held == ends].tolist())))
        return Fraction(exact) / instance.weights.unit

    measures = group.measures._replace(inside=total(2), cut=total(1))
    if instance.options.ratio == "normalized":
        measures = measures._replace(far_inside=total(0))
    return group._replace(measures=measures, ratio=measures.ratio(instance.options))


def _resolution(instance: CutInstance) -> float:
    """The least sum of weights, in the adjacency's unit, that the engine sees well; 0 for all."""
    options, weights, resolution = instance.options, instance.weights, 0.0
    if not instance.by_weight and options.boundary != "weight":
        return 0.0
    if not weights.exact:
        # An arc moves by less than one unit, which is nothing to an arc of many units.
        coarse = (weights.values > 0) & (weights.values < 2 / _SLACK)
        resolution = np.count_nonzero(coarse) / _SLACK
    if options.uses_model:
        unit = float(model_weight_unit(instance, np.arange(instance.adjacency.node_count)))
        if instance.adjacency.weight.min() < unit:
            resolution = max(resolution, unit)
    return resolution


def _safe_strength(instance: CutInstance, resolution: float, ratio: float) -> float:
    """An engine would have seen a group that beats `ratio` and has a member this strong."""
    options, adjacency = instance.options, instance.adjacency
    if not resolution or not ratio:
        return 0.0
    if options.boundary != "weight":
        # Such a group has an edge on its boundary, so more than 1 / ratio inside.
        safe = resolution * ratio <= 1 and not instance.whole_components().any()
    elif options.ratio == "weight":
        # Its inside is at least its strength over (ratio + 2).
        return resolution * (1 + ratio) * (2 + ratio) / ratio
    elif options.ratio == "normalized":
        # If heavy edges connect the graph, every boundary is heavy.
        heavy = adjacency.weight >= resolution * (1 + ratio)
        owner = adjacency.owners()
        label = label_components(adjacency.node_count, owner[heavy], adjacency.neighbour[heavy])
        safe = not label.any()
    else:
        safe = resolution <= ratio
    return 0.0 if safe else math.inf


def _trivial_bound(instance: CutInstance) -> Fraction:
    """The least possible boundary over the greatest denominator."""
    if instance.whole_components().any():
        return Fraction(0)
    weight, least = instance.graph.weight, Fraction(1)
    if instance.options.boundary == "weight":
        least = Fraction(weight[weight > 0].min().item()) / instance.weights.unit
    most = instance.total_weight + len(weight) if instance.by_weight else instance.most
    return least / most * Fraction(1 - TOLERANCE)
