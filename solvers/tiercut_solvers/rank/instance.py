"""A graph with rank's options, as checked arrays; and the agony of any ranking of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Integral, Real

import numpy as np

from tiercut_solvers.baseline import NO_BASELINE, read_baseline
from tiercut_solvers.compiled import no_alloc_kernel, unsigned
from tiercut_solvers.errors import InfeasibleError, InputError, counted
from tiercut_solvers.graph import Graph
from tiercut_solvers.rank.native.residual import Hinges
from tiercut_solvers.rank.options import RankOptions
from tiercut_solvers.rank.penalty import Penalty
from tiercut_solvers.spelling import spell
from tiercut_solvers.thread_pool import MANY_ARCS

MAX_RANK = 2**28
EMPTY = np.empty(0, np.int32)
# `optimal` means that no ranking has less agony by more than this share of it.
RELATIVE_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class RankInstance:
    """The validated input of a solve.

    Attributes
    ----------
    gap
        int32[m], or empty where every gap is 1.
    floor, own_ceiling
        int32[n]: the least and greatest ranks. `own_ceiling` is empty if no node has one.
    span
        No canonical rank exceeds this, whatever the ceilings.
    baseline
        int64[n]: the earlier ranks, with -1 for a new node. None on a first run.
    links
        So many of the last arcs price a move, and pay linearly. See links.py.
    """

    graph: Graph
    penalty: Penalty
    gap: np.ndarray
    floor: np.ndarray
    own_ceiling: np.ndarray
    max_tiers: int | None
    span: int
    baseline: np.ndarray | None = None
    links: int = 0

    @classmethod
    def from_options(cls, graph: Graph, options: RankOptions) -> "RankInstance":
        if graph.node_count > MAX_RANK:
            raise InputError(
                f"The graph has {graph.node_count:,} nodes, but rank takes at most {MAX_RANK:,}."
            )
        gap, floor, ceiling = EMPTY, np.zeros(graph.node_count, np.int32), EMPTY
        if options.gap is not None:
            gap = check_whole_numbers(graph.arc_property(options.gap), "gap", graph.arc_name, 1)
        if options.min_rank is not None:
            values = graph.node_property(options.min_rank)
            floor = check_whole_numbers(values, "min_rank", graph.node_name, 0)
        if options.max_rank is not None:
            values = graph.node_property(options.max_rank)
            ceiling = check_whole_numbers(values, "max_rank", graph.node_name, MAX_RANK)
        penalty = Penalty.from_name(options.penalty)
        baseline = read_baseline(graph, options)
        instance = cls(graph, penalty, gap, floor, ceiling, options.max_tiers, 0, baseline)
        instance._refuse_contradictions()
        return instance.with_span(graph)

    def with_span(self, graph: Graph) -> "RankInstance":
        """Set `span`. The names of `graph` serve for a message."""
        n, gap = self.graph.node_count, self.gap
        longest = min(int(gap.sum(dtype=np.int64)), (n - 1) * int(gap.max())) if len(gap) else n - 1
        span = int(max(self.floor.max(), self.earlier_ranks()[1].max(initial=0))) + longest
        if span >= MAX_RANK:
            widest = ""
            if len(gap):
                widest = f", and {graph.arc_name(int(gap.argmax()))} alone asks for {gap.max():,}"
            raise InputError(
                f"The ranks could reach {span:,}, but must stay below 2^28{widest}. "
                "Scale the gaps and given ranks down."
            )
        return replace(self, span=span)

    def _refuse_contradictions(self) -> None:
        ceiling = self.ceiling()
        if not len(ceiling) or not len(nodes := np.flatnonzero(self.floor > ceiling)):
            return
        node = int(nodes[0])
        limit = f"{spell('max_tiers', self.max_tiers)} ends at rank {ceiling[node]}"
        if len(self.own_ceiling) and self.own_ceiling[node] == ceiling[node]:
            limit = f"its greatest rank is {ceiling[node]}"
        others = f" The same holds for {counted(len(nodes) - 1, 'other node')}."
        raise InfeasibleError(
            f"No ranking fits: the least rank of {self.graph.node_name(node)} is "
            f"{self.floor[node]}, but {limit}.{others if len(nodes) > 1 else ''}"
        )

    def ceiling(self) -> np.ndarray:
        """Each node's greatest rank under the tier limit too, or nothing if none has one."""
        return self.ceiling_for(self.max_tiers)

    def ceiling_for(self, tiers: int | None) -> np.ndarray:
        if tiers is None:
            return self.own_ceiling
        top = np.full(len(self.floor), min(tiers - 1, MAX_RANK), np.int32)
        return np.minimum(top, self.own_ceiling) if len(self.own_ceiling) else top

    def finite_ceiling(self) -> np.ndarray:
        """A finite ceiling for every node, which cuts off no canonical ranking."""
        return self.ceiling_for(min(self.max_tiers or MAX_RANK, self.span + 1))

    def longest_shortfall(self) -> int:
        return int(self.finite_ceiling().max() - self.floor.min() + self.gaps().max(initial=1))

    def gaps(self) -> np.ndarray:
        return self.gap if len(self.gap) else np.ones(self.graph.arc_count, np.int32)

    def active_arcs(self) -> np.ndarray:
        """Which arcs count: not loops, and not those of weight zero."""
        return (self.graph.tail != self.graph.head) & (self.graph.weight > 0)

    def shortfall(self, rank: np.ndarray) -> np.ndarray:
        """How many tiers each arc falls short."""
        graph = self.graph
        if graph.arc_count >= MANY_ARCS:
            # A float is positive exactly where its bits are, so one kernel serves both types.
            arcs = Hinges(graph.tail, graph.head, graph.weight.view(np.int64), self.gap)
            short = np.empty(graph.arc_count, np.int64)
            _list_shortfalls(arcs, rank.astype(np.int64), short)
            return short
        short = rank.take(graph.tail).astype(np.int64)
        short -= rank.take(graph.head)
        short += self.gap if len(self.gap) else 1
        np.maximum(short, 0, out=short)
        short *= self.active_arcs()
        return short

    @property
    def link_arcs(self) -> slice:
        return slice(self.graph.arc_count - self.links, None)

    def cost(self, shortfall: np.ndarray) -> np.ndarray:
        """What each arc pays for a unit of its weight, in the penalty's unit."""
        cost = self.penalty.cost(shortfall)
        cost[self.link_arcs] = shortfall[self.link_arcs]
        return cost

    def least_cost(self) -> float:
        """The least that a unit of weight pays, if it pays at all."""
        return float(self.penalty.unit) if self.links else self.penalty.least_cost()

    def agony(self, rank: np.ndarray) -> float:
        cost = self.cost(self.shortfall(rank))
        return in_units(exact_dot(self.graph.weight, cost), self.penalty.unit)

    def earlier_ranks(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes that have a baseline, and their ranks in it."""
        if self.baseline is None:
            return EMPTY, EMPTY
        nodes = np.flatnonzero(self.baseline != NO_BASELINE)
        return nodes, self.baseline[nodes]

    def tiers_moved(self, rank: np.ndarray) -> int:
        nodes, earlier = self.earlier_ranks()
        return int(np.abs(rank[nodes] - earlier).sum())

    def cap_weights(self, agony: float) -> "RankInstance":
        """An instance with the same optima, given the agony, above zero, of any allowed ranking.

        No optimum violates an arc that would cost twice as much, so more weight only spends digits.
        """
        weight, cap = self.graph.weight, 2 * agony / self.least_cost()
        if not 0 < cap < weight.max(initial=0):
            return self
        weight = np.minimum(weight, math.ceil(cap) if weight.dtype.kind == "i" else cap)
        return replace(self, graph=replace(self.graph, weight=weight))


@no_alloc_kernel
def _list_shortfalls(arcs: Hinges, rank: np.ndarray, short: np.ndarray) -> None:
    for a in range(len(short)):
        u, v = unsigned(arcs.tail[a]), unsigned(arcs.head[a])
        fall = rank[u] - rank[v] + (arcs.shift[a] if len(arcs.shift) else 1)
        short[a] = max(fall, 0) * ((u != v) & (arcs.weight[a] > 0))


def meets_bound(agony: float, bound: float) -> bool:
    return agony - bound <= RELATIVE_TOLERANCE * agony


def exact_dot(first: np.ndarray, second: np.ndarray) -> float:
    """A sum of products that does not overflow, nor depend on the order of its terms."""
    if not len(first):
        return 0
    if "f" in (first.dtype.kind, second.dtype.kind):
        if len(first) >= MANY_ARCS:
            return _sum_floats(np.multiply(first, second, dtype=np.float64))
        return math.fsum((first * second)[second != 0].tolist())
    if _largest(first) * _largest(second) * len(first) < 2**63:
        return int(np.einsum("i,i", first, second, dtype=np.int64))
    if first.dtype == np.int64 and _largest(first) > 2**32:
        return exact_dot(first >> 30, second) * 2**30 + exact_dot(first & 2**30 - 1, second)
    used = second != 0
    return sum(map(int.__mul__, first[used].tolist(), second[used].tolist()))


def _sum_floats(values: np.ndarray) -> float:
    """What `math.fsum` gives for finite values, without a Python object for each."""
    sums = np.zeros((2048, 2), np.int64)
    _add_by_exponent(values.view(np.int64), sums)
    total = sum((high << 26) + low << power for power, (high, low) in enumerate(sums.tolist()))
    return float(total / 2**1075)


@no_alloc_kernel
def _add_by_exponent(floats: np.ndarray, sums: np.ndarray) -> None:
    """Add each mantissa to its exponent's row, in two halves so that neither overflows."""
    for bits in floats:
        exponent = bits >> 52 & 2047
        mantissa = (bits & (1 << 52) - 1 | min(exponent, 1) << 52) * (bits >> 63 | 1)
        sums[max(exponent, 1), 0] += mantissa >> 26
        sums[max(exponent, 1), 1] += mantissa & (1 << 26) - 1


def _largest(values: np.ndarray) -> int:
    return max(int(values.max()), -int(values.min()))


def in_units(count: float, unit: Fraction) -> float:
    """An int where the count and the product are whole, and else a float."""
    if isinstance(count, float):
        return count * float(unit)
    value = count * unit
    return int(value) if value.denominator == 1 else float(value)


def check_whole_numbers(
    values: np.ndarray, option: str | None, describe: Callable[[int], str], missing: int | None
) -> np.ndarray:
    """Check a column of ranks or gaps. `missing` replaces None and NaN, where they are allowed."""
    if values.dtype.kind in "iuf":
        numbers = values.astype(np.float64)
    else:
        numbers = np.fromiter(map(_as_float, values.tolist()), np.float64, len(values))
    absent = np.isnan(numbers)
    wrong = ~((numbers >= 0) & (numbers < MAX_RANK) & (numbers == np.floor(numbers)))
    if missing is not None:
        wrong &= ~absent
        numbers[absent] = missing
    if wrong.any():
        first = int(wrong.argmax())
        found = "none" if absent[first] else f"{values[first : first + 1].tolist()[0]!r:.80}"
        raise InputError(
            f"{spell(option) if option else 'A ranking'} needs whole numbers from 0 to 2^28 - 1, "
            f"but {describe(first)} has {found} "
            f"({counted(int(wrong.sum()), 'wrong value')} in all).",
            option=option,
        )
    return numbers.astype(np.int32)


def _as_float(value: object) -> float:
    if value is None:
        return math.nan
    if isinstance(value, bool) or not isinstance(value, Real):
        return -1.0
    return float(max(-1, min(int(value), MAX_RANK)) if isinstance(value, Integral) else value)
