"""The best group of no shape, by best-first branch and bound over relaxation.py.

A subproblem is split on the side of a strong node, or on the share of the expander that the group
holds. Once a few hubs have a side, or that share is known, one minimum cut often settles the rest.
Subproblems that can only tie with the best group come last, and choose among the ties.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from heapq import heapify, heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np

from tiercut_solvers.control import Control, TimeUp
from tiercut_solvers.cut.instance import (
    TIES_OPEN,
    Candidate,
    CutInstance,
    SearchResult,
    pick_better,
)
from tiercut_solvers.cut.native.expander import find_expander
from tiercut_solvers.cut.native.incumbent import FREE, MEMBER, OUT
from tiercut_solvers.cut.native.local_search import search_along, search_locally
from tiercut_solvers.cut.native.min_cut import reverse_edges
from tiercut_solvers.cut.native.relaxation import Plane, Relaxation, Terms
from tiercut_solvers.cut.reduction import lower_bound
from tiercut_solvers.thread_pool import OrderedThreadPool

# Ratios this close count as equal.
_CLOSE = Fraction(1, 10**8)
# A bound is proved at this share of the highest that may be possible.
_NEAR_ENOUGH = 0.98
_MOST_PLANES = 40
# The share of the expander is split while that may lift a bound by this much.
_WORTH_A_SPLIT = 0.02
# So many subproblems are taken at once, whatever the number of threads.
_BATCH = 8
_STEPS_FOR_TIES = 1000
_BOUND_SECONDS = 0.2


class _Subproblem(NamedTuple):
    bound: float  # a level that none of its groups is below
    side: np.ndarray
    low: float
    high: float
    planes: tuple[Plane, ...] = ()


def search_shapeless(instance: CutInstance, control: Control) -> SearchResult:
    best = search_locally(instance, control.share(0.3)) or _first_group(instance)
    if best is None:
        return SearchResult(None, True)
    adjacency = instance.adjacency
    if "expander" not in instance.shared:
        instance.shared["expander"] = find_expander(adjacency, control.share(0.2))
    mass = adjacency.strength.astype(float) if instance.by_weight else np.ones(adjacency.node_count)
    terms = Terms(instance, mass, instance.shared["expander"], reverse_edges(adjacency))
    side = np.where(instance.available, FREE, OUT).astype(np.int8)
    side[list(instance.required)] = MEMBER
    halves = [(0, 0.5), (0.5, 1)] if terms.expander.stiffness and best.ratio else [(0, 1)]
    # Among equal bounds the newest comes first, which keeps the heap small.
    newest, tie_steps = count(0, -1), 0
    heap = [(0.0, next(newest), _Subproblem(0.0, side, *half)) for half in halves]
    heapify(heap)
    with OrderedThreadPool(control, 10 * len(adjacency.neighbour)) as pool:
        while heap and not control.expired() and tie_steps < _STEPS_FOR_TIES:
            batch = [heappop(heap)[2] for _ in range(min(_BATCH, len(heap)))]
            tie_steps += len(batch) * (batch[0].bound >= _level(instance, best.ratio, -1))
            steps = [_Step(terms, one, best, pool.control) for one in batch]
            for step, children in zip(steps, pool.map(_Step.run, steps), strict=True):
                best = pick_better(best, step.best) or best
                for child in children:
                    heappush(heap, (child.bound, next(newest), child))
            if heap:
                instance.report(control, best, min(_ratio(instance, heap[0][0]), best.ratio))
    if not heap or heap[0][0] >= _level(instance, best.ratio, -1):
        ties_open = heap and heap[0][0] < _level(instance, best.ratio, 1)
        return SearchResult(best, True, notes=(TIES_OPEN,) if ties_open else ())
    bound = lower_bound(instance, best.ratio, Control(_BOUND_SECONDS))
    return SearchResult(best, False, max(bound, _ratio(instance, heap[0][0])))


def _level(instance: CutInstance, ratio: Fraction, step: int) -> float:
    """Boundary over mass at a ratio just above (`step` 1) or below (-1) this one, rounded up."""
    if not ratio:  # A boundary weighs at least 1.
        return max(step, 0) / (4.0 * instance.total_weight + 2 * instance.adjacency.node_count)
    ratio *= 1 + step * _CLOSE
    return math.nextafter(ratio / (2 + ratio) if instance.by_weight else ratio, math.inf)


def _ratio(instance: CutInstance, level: float) -> Fraction:
    if not instance.by_weight:
        return Fraction(level)
    below_one = Fraction(min(level, math.nextafter(1, 0)))
    return 2 * below_one / (1 - below_one)


def _first_group(instance: CutInstance) -> Candidate | None:
    """Some group, if there is one: the required node, an edge if need be, and further nodes."""
    adjacency, available, nodes = instance.adjacency, instance.available, list(instance.required)
    if instance.by_weight:
        ends = np.stack([adjacency.owners(), adjacency.neighbour], axis=1)
        ends = ends[available[ends].all(axis=1)]
        if not len(ends):
            return None
        nodes = list({*nodes, *ends[np.isin(ends[:, 0], nodes).argmax()].tolist()})
    others = np.setdiff1d(np.flatnonzero(available), nodes)[: max(instance.least - len(nodes), 0)]
    return instance.score(np.array([*nodes, *others], np.int32))


class _Step:
    """Bounds one subproblem, improves `best` on the way, and splits what is left."""

    def __init__(
        self, terms: Terms, problem: _Subproblem, best: Candidate, control: Control
    ) -> None:
        self._terms, self._instance, self._control = terms, terms.instance, control
        self._problem, self.best = problem, best

    def run(self) -> list[_Subproblem]:
        with suppress(TimeUp):
            return list(self._split())
        return [self._problem]

    def _level(self, step: int) -> float:
        return _level(self._instance, self.best.ratio, step)

    def _keep(self, group: Candidate | None) -> None:
        self.best = pick_better(self.best, group) or self.best

    def _offer(self, chosen: np.ndarray) -> Plane:
        """Keep a set if it is a better group."""
        instance, plane = self._instance, Plane.of(self._terms, chosen)
        if plane.cut <= self._level(1) * plane.mass * (1 + 1e-9):
            self._keep(instance.score(np.flatnonzero(chosen)))
        return plane

    def _raise_bound(self, relaxation: Relaxation) -> None:
        while len(relaxation.planes) < _MOST_PLANES:
            self._control.checkpoint()
            possible, below, above = relaxation.suggest(), self._level(-1), self._level(1)
            level = below if possible > below else _NEAR_ENOUGH * possible
            level = above if possible > above * (1 + _CLOSE) else level
            if level <= self._problem.bound:
                return
            if (chosen := relaxation.cheapest_set(level, self._control)) is None:
                self._problem = self._problem._replace(bound=level)
                return
            if not relaxation.add(self._offer(chosen)):
                return

    def _split(self) -> Iterator[_Subproblem]:
        instance, (bound, side, low, high, planes) = self._instance, self._problem
        members, allowed = side == MEMBER, side != OUT
        if bound >= self._level(1) or members.sum() > instance.most:
            return
        if allowed.sum() < instance.least:
            return
        relaxation = Relaxation(self._terms, side, low, high, self._level(1))
        for plane in (self._offer(members), self._offer(allowed), *planes):
            relaxation.add(plane)
        self._raise_bound(relaxation)
        bound, above = self._problem.bound, self._level(1)
        if bound >= above or (chosen := relaxation.cheapest_set(above, self._control)) is None:
            return
        self._offer(chosen)
        side, mixture = relaxation.narrowed_sides(), relaxation.mixture()
        sets = [plane.chosen(len(side)) for _, plane in mixture]
        held = sum(
            (w * one for (w, _), one in zip(mixture, sets, strict=True)), np.zeros(len(side))
        )
        if bound >= self._level(-1):
            if (held := self._most_preferred(side)) is None:
                return
        elif not planes:
            order = np.lexsort((-instance.adjacency.strength, -held))
            self._keep(search_along(instance, order, self._control))
        if not (side == FREE).any():
            self._offer(side == MEMBER)
            return

        def child(side: np.ndarray, low: float, high: float) -> _Subproblem:
            fits = [not (side[one] == OUT).any() and one[side == MEMBER].all() for one in sets]
            kept = tuple(plane for (_, plane), fit in zip(mixture, fits, strict=True) if fit)
            return _Subproblem(bound, side, low, high, kept)

        if bound < self._level(-1) and self._chord_is_loose(relaxation):
            yield child(side, low, (low + high) / 2)
            yield child(side, (low + high) / 2, high)
            return
        doubt = np.minimum(held, 1 - held) + 0.02 * held + 1e-9
        node = np.where(side == FREE, doubt * (instance.adjacency.strength + 1.0), -1).argmax()
        for choice in (OUT, MEMBER):
            side = side.copy()
            side[node] = choice
            yield child(side, low, high)

    def _chord_is_loose(self, relaxation: Relaxation) -> bool:
        mixture, width = relaxation.mixture(), self._problem.high - self._problem.low
        share = sum(weight * plane.share for weight, plane in mixture)
        mass = sum(weight * plane.mass for weight, plane in mixture)
        lift = width * (share / 2 if relaxation.allows_nothing else width / 4)
        lift *= relaxation.multipliers[0] * self._terms.expander.stiffness
        return lift > _WORTH_A_SPLIT * self._level(1) * mass > 0

    def _most_preferred(self, side: np.ndarray) -> np.ndarray | None:
        """The set that would win a tie here, or None if the best group is as good as that."""
        instance, allowed = self._instance, np.flatnonzero(side != OUT)
        owner, _, weight = instance.adjacency.induced(allowed)
        chosen = side == MEMBER
        chosen[allowed[owner]] = True
        rest = instance.adjacency.in_key_order(allowed[~chosen[allowed]])
        chosen[rest[: max(instance.least - int(chosen.sum()), 0)]] = True
        self._offer(chosen)
        ranks = np.sort(instance.adjacency.rank[chosen]).tolist()
        preference = (-(int(weight.sum()) // 2), len(ranks), ranks)
        return chosen.astype(float) if preference < self.best.preference[1:] else None
