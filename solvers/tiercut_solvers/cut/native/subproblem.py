"""One subproblem of the search without a shape: its bound, its groups, and how it is split.

It is split on the side of a strong node, or on the share of the expander that the group holds.
If it can only tie with the best group, it is searched for the group that wins the tie.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tiercut_solvers.control import Control, TimeUp
from tiercut_solvers.cut.instance import (
    Candidate,
    CutInstance,
    pick_better,
)
from tiercut_solvers.cut.native.incumbent import FREE, MEMBER, OUT
from tiercut_solvers.cut.native.local_search import search_along
from tiercut_solvers.cut.native.relaxation import Plane, Relaxation, Terms

# Ratios this close count as equal.
_CLOSE = Fraction(1, 10**8)
# A bound is proved at this share of the highest that may be possible.
_NEAR_ENOUGH = 0.98
_MOST_PLANES = 40
# The share of the expander is split while that may lift a bound by this much.
_WORTH_A_SPLIT = 0.02


class Subproblem(NamedTuple):
    bound: float  # a level that none of its groups is below
    side: np.ndarray
    low: float
    high: float
    planes: tuple[Plane, ...] = ()


def level_near(instance: CutInstance, ratio: Fraction, step: int) -> float:
    """Boundary over mass at a ratio just above (`step` 1) or below (-1) this one, rounded up."""
    if not ratio:  # A boundary weighs at least 1.
        return max(step, 0) / (4.0 * instance.total_weight + 2 * instance.adjacency.node_count)
    ratio *= 1 + step * _CLOSE
    return math.nextafter(ratio / (2 + ratio) if instance.by_weight else ratio, math.inf)


def ratio_at(instance: CutInstance, level: float) -> Fraction:
    if not instance.by_weight:
        return Fraction(level)
    below_one = Fraction(min(level, math.nextafter(1, 0)))
    return 2 * below_one / (1 - below_one)


class Step:
    """Bounds one subproblem, improves `best` on the way, and splits what is left."""

    def __init__(
        self, terms: Terms, problem: Subproblem, best: Candidate, control: Control
    ) -> None:
        self._terms, self._instance, self._control = terms, terms.instance, control
        self._problem, self.best = problem, best

    def run(self) -> list[Subproblem]:
        with suppress(TimeUp):
            return list(self._split())
        return [self._problem]

    def _level(self, step: int) -> float:
        return level_near(self._instance, self.best.ratio, step)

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

    def _split(self) -> Iterator[Subproblem]:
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

        def child(side: np.ndarray, low: float, high: float) -> Subproblem:
            fits = [not (side[one] == OUT).any() and one[side == MEMBER].all() for one in sets]
            kept = tuple(plane for (_, plane), fit in zip(mixture, fits, strict=True) if fit)
            return Subproblem(bound, side, low, high, kept)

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
