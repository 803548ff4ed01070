"""A lower bound from a fractional packing of cycles.

The shortfalls round a cycle add up to its gaps or more, and a concave penalty charges least when
one arc bears them all. That cost is the cycle's *worth*. Give each cycle an amount, so that those
through an arc add up to no more than its weight: then no agony is below the sum of amount times
worth.

The best amounts are a linear program. They are found by coordinate ascent on its augmented
Lagrangian, whose multipliers are the arcs' *prices*, and shortest paths under the prices give new
cycles. Those floats only suggest amounts, which are made to fit in integers before they count.
"""

import math
from copy import copy, deepcopy

import numpy as np

from tiercut_solvers.control import Control
from tiercut_solvers.errors import SolverError
from tiercut_solvers.rank.concave.heuristics import tabulate_costs
from tiercut_solvers.rank.instance import RankInstance
from tiercut_solvers.rank.native.cycle_packing import (
    BothWays,
    Cycles,
    Dijkstra,
    Prices,
    add_cycles,
    ascend,
    fit_amounts,
)
from tiercut_solvers.rank.native.cycles import Adjacency

_STIFFNESS = 8.0
_PRICE_UPDATES, _SWEEPS = 5, 8
_CYCLES_PER_SLICE = 200_000
# The first searches are short, and prefer cycles of few arcs.
_FIRST_REACH, _FIRST_TOLL = 1_000, 0.01
_MOST_REFINEMENTS = 12
# A dive's steps, its noise, its discount at the end, and the share of paying arcs that it fixes.
_DIVE_STEPS, _NOISE, _DISCOUNT, _FIXED = 15, 0.01, 0.1, 0.4


class CyclePacking:
    """The packing of an instance with whole weights, and no loops."""

    def __init__(self, instance: RankInstance) -> None:
        graph, n, m = instance.graph, instance.graph.node_count, instance.graph.arc_count
        self._instance, self._count = instance, 0
        self._worth = tabulate_costs(instance, int(instance.gaps().sum()))
        near = np.append(2 * graph.tail, 2 * graph.head + 1)
        far = np.append(2 * graph.head, 2 * graph.tail + 1)
        first, entry, far = Adjacency.from_arcs(2 * n, near, far, np.ones(2 * m, bool))
        lists = (entry % m).astype(np.uint32), far.astype(np.uint32)
        self._graph = BothWays(first, *lists, graph.tail, graph.head, instance.gaps())
        self._search = Dijkstra.allocate(n, m)
        self._cycles = Cycles(np.zeros(1, np.int64), np.zeros(0, np.uint32), *np.zeros((2, 0)))
        stiffness = _STIFFNESS * self._worth[1]
        self._prices = Prices(np.full(m, -stiffness), stiffness / graph.weight)
        self._rng = np.random.default_rng(0)
        self._code = self._rng.integers(0, 2**63, m, np.uint64)
        self.price = np.zeros(m)

    def copy(self) -> "CyclePacking":
        other = copy(self)
        changing = self._search, self._cycles, self._prices, self._rng
        other._search, other._cycles, other._prices, other._rng = deepcopy(changing)
        return other

    def improve(self, rank: np.ndarray, refinements: int, control: Control) -> int:
        """Add cycles through the arcs that pay in `rank`, and move the amounts. Return the work.

        With more `refinements` it searches further, and accepts cycles that gain less.
        """
        level, short = min(refinements, _MOST_REFINEMENTS), self._instance.shortfall(rank)
        toll, reach = _FIRST_TOLL * self._worth[1] / 3**level, _FIRST_REACH * 4**level
        closing = self._rng.permutation(np.flatnonzero(short))
        limit, work = self._worth[np.minimum(short[closing], len(self._worth) - 1)], 0
        while len(closing) and not control.expired():
            self._make_room()
            held = self._graph, self._prices, self._search, self._cycles, self._count
            self._count, done, looked = add_cycles(*held, closing, limit, self._worth, toll, reach)
            closing, limit, work = closing[done:], limit[done:], work + looked
        for _ in range(_PRICE_UPDATES):
            for begin in list(range(0, self._count, _CYCLES_PER_SLICE)) * _SWEEPS:
                if control.expired():
                    return work
                end = min(begin + _CYCLES_PER_SLICE, self._count)
                ascend(self._cycles, self._prices, begin, end)
            price = np.maximum(self._prices.pressure, 0)
            self._prices.pressure[:] += price - self.price
            self.price = price
        self._drop_unused_cycles()
        return work + _PRICE_UPDATES * _SWEEPS * int(self._cycles.start[self._count]) // 4

    def dive(
        self, rank: np.ndarray, rng: np.random.Generator, control: Control
    ) -> tuple[np.ndarray, int]:
        """Prices nearer to 0 and 1, which suggest a feedback arc set; and the work.

        In a copy, arcs get ever lighter where their price is high, which raises it further.
        """
        trial, work = self.copy(), 0
        weight = before = self._instance.graph.weight
        fixed, pressure = np.zeros(len(weight), bool), trial._prices.pressure
        for step in range(1, _DIVE_STEPS + 1):
            if control.expired():
                break
            price = np.minimum(trial.price, 1)
            score = price * rng.uniform(1, 1.3, len(price)) * (~fixed & (price < 0.95))
            count = int(price.sum() * _FIXED / _DIVE_STEPS + rng.random())
            fixed[np.argsort(-score, kind="stable")[:count]] = True
            factor = np.where(fixed, 0.1, 1 - _DISCOUNT * price * step / _DIVE_STEPS)
            lighter = weight * factor * rng.normal(1, _NOISE, len(price))
            pressure += self._prices.stiffness * (before - lighter)
            before, work = lighter, work + trial.improve(rank, 2, control)
        return trial.price, work

    def _make_room(self) -> None:
        start, arc, worth, amount = self._cycles
        if self._count == len(worth):
            start, worth, amount = (
                np.pad(x, (0, self._count + 64)) for x in (start, worth, amount)
            )
        if len(arc) - start[self._count] < (longest := len(self._search.seen) + 2):
            arc = np.pad(arc, (0, len(arc) + 2 * longest))
        self._cycles = Cycles(start, arc, worth, amount)

    def _drop_unused_cycles(self) -> None:
        """Also merge the copies of a cycle, which have the same sum of their arcs' codes."""
        start, arc, worth, amount = self._cycles
        start, used = start[: self._count + 1], np.flatnonzero(amount[: self._count] > 0)
        code = np.add.reduceat(self._code[arc[: start[-1]]], start[:-1])[used]
        _, first, copy_of = np.unique(code, return_index=True, return_inverse=True)
        kept, self._count = used[first], len(first)
        length = np.diff(start)[kept]
        ends = np.cumsum(length)
        entries = np.repeat(start[kept + 1] - ends, length) + np.arange(length.sum())
        arc[: len(entries)], start[1 : len(kept) + 1] = arc[entries], ends
        worth[: len(kept)], amount[: len(kept)] = worth[kept], np.bincount(copy_of, amount[used])

    def list_cycles(self) -> list[tuple[int, ...]]:
        start, arc = self._cycles.start[: self._count + 1].tolist(), self._cycles.arc
        return [tuple(sorted(arc[start[c] : start[c + 1]].tolist())) for c in range(self._count)]

    def prove_bounds(self, part: np.ndarray) -> np.ndarray:
        """A bound for each part, given each node's. No cycle may leave its part."""
        graph, cycles, count = self._instance.graph, self._cycles, self._count
        amount = cycles.amount[:count]
        shift = 61 - math.frexp(max(amount.sum(), graph.weight.max()))[1]
        whole = np.ldexp(amount, shift).astype(np.int64)
        room = graph.weight << shift if shift >= 0 else graph.weight >> -shift
        fit_amounts(cycles, whole, room)
        if room.min() < 0:
            raise SolverError("A packing of cycles overloads a relationship.")
        owner = part[graph.tail[cycles.arc[cycles.start[:count]]]]
        total = np.bincount(owner, whole * cycles.worth[:count], part.max() + 1)
        # Each product and each sum may have been rounded up.
        return np.asarray(np.ldexp(total, -shift) * (1 - (count + 8) * 2.0**-52))
