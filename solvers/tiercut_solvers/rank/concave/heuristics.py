"""Better rankings under a concave penalty, for an instance with whole weights.

Annealing starts from the best ranking so far. What it returns is seldom better everywhere, so a
crossover takes the better of the two in each region where they differ.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from tiercut_solvers.components import label_strong_components
from tiercut_solvers.control import Control
from tiercut_solvers.graph import Graph
from tiercut_solvers.rank.concave.reduction import places
from tiercut_solvers.rank.instance import EMPTY, RankInstance
from tiercut_solvers.rank.native.annealing import (
    Neighbours,
    SortBuffers,
    resample_positions,
    resample_ranks,
)
from tiercut_solvers.rank.native.cycles import Adjacency
from tiercut_solvers.rank.native.primal_dual import PrimalDual
from tiercut_solvers.rank.native.residual import Hinges
from tiercut_solvers.weights import integer_weights

_ARCS_PER_SLICE = 500_000
# Temperatures, in units of an arc's weight.
_COLD, _HOT = 0.05, 0.45
_BLOCKS = 2.5, 6
_LONGEST_TABLE = 2**16


def is_feedback_problem(instance: RankInstance) -> bool:
    """Whether only the order of the nodes counts."""
    unlimited = not len(instance.ceiling())
    return instance.penalty.is_constant and unlimited and bool(instance.gap.all())


def tabulate_costs(instance: RankInstance, longest: int) -> np.ndarray:
    """The cost of each shortfall from 0, up to `longest` or a length that is cheap to hold."""
    return instance.penalty.cost(np.arange(min(longest, _LONGEST_TABLE) + 2)).astype(np.float64)


def solve_linear(
    instance: RankInstance, weight: np.ndarray, control: Control
) -> tuple[np.ndarray, bool]:
    """The ranking of least linear agony under other weights, and whether time allowed it."""
    graph = instance.graph
    whole = weight if weight.dtype.kind == "i" else integer_weights(weight, 2**50).values
    hinges = Hinges(graph.tail, graph.head, whole, instance.gap)
    method = PrimalDual(hinges, instance.floor, instance.ceiling())
    finished = method.run(control)
    return method.lowest_ranks(), finished


def compact_ranks(
    instance: RankInstance, rank: np.ndarray, apart: np.ndarray | None = None
) -> np.ndarray:
    """The least ranks at which no arc pays more than now, and the arcs in `apart` pay nothing."""
    graph, short = instance.graph, instance.shortfall(rank)
    if apart is not None:
        short[apart] = 0
    kept = instance.active_arcs()
    if instance.penalty.listed_steps[-1:] == (0,):
        kept &= short < len(instance.penalty.listed_steps) - 1
    shift = (instance.gaps() - short).astype(np.int32)
    hinges = Hinges(graph.tail, graph.head, kept.astype(np.int64), shift)
    method = PrimalDual(hinges, instance.floor, EMPTY, start=rank.astype(np.int32))
    method.run(Control())
    return method.lowest_ranks()


class RankHeuristics:
    """Moves on whole ranks, for any concave penalty. Threads may share it."""

    def __init__(self, instance: RankInstance) -> None:
        self.instance, self.graph = instance, instance.graph

    @cached_property
    def _neighbours(self) -> Neighbours:
        graph, m = self.graph, self.graph.arc_count
        near, far = np.append(graph.tail, graph.head), np.append(graph.head, graph.tail)
        first, entry, other = Adjacency.from_arcs(graph.node_count, near, far, np.ones(2 * m, bool))
        arc, sign = entry % m, np.where(entry < m, 1, -1).astype(np.int8)
        gap, weight = self.instance.gaps()[arc], graph.weight[arc].astype(np.float64)
        return Neighbours(first, other.astype(np.uint32), sign, gap, weight)

    def _cool(
        self, rank: np.ndarray, sweeps: int, heat: float, rng: np.random.Generator, control: Control
    ) -> Iterator[tuple[int, float, float, np.ndarray]]:
        """Slices of an annealing: the first node, the temperature, its factor, random numbers.

        A `heat` from 0 to 1 says how far it may stray. The weight of an arc that pays sets the
        scale, so that heavy and light arcs both get their turn.
        """
        n, paying = len(rank), self.graph.weight[self.instance.shortfall(rank) > 0]
        if not len(paying):
            return
        unit = self.instance.least_cost()
        start = unit * float(rng.choice(paying)) * (_COLD + heat * (_HOT - _COLD))
        end = min(start, unit * float(np.quantile(paying, 0.1)) * _COLD) / 2
        visits, size = sweeps * n, max(1, _ARCS_PER_SLICE * n // self.graph.arc_count)
        factor = (end / start) ** (1 / visits)
        for done in range(0, visits, size):
            if control.expired():
                return
            yield done % n, start * factor**done, factor, rng.random(min(size, visits - done))

    def anneal(
        self, rank: np.ndarray, sweeps: int, heat: float, rng: np.random.Generator, control: Control
    ) -> np.ndarray:
        instance, moved = self.instance, rank.astype(np.int32)
        costs = tabulate_costs(instance, instance.longest_shortfall())
        limits = np.stack([instance.floor, instance.finite_ceiling()])
        for piece in self._cool(rank, sweeps, heat, rng, control):
            resample_ranks(self._neighbours, costs, limits, moved, *piece)
        return self.follow_tangents(moved, control)

    def follow_tangents(self, rank: np.ndarray, control: Control) -> np.ndarray:
        """A concave penalty lies below its tangents, so the best ranking under them is no worse."""
        instance, short = self.instance, self.instance.shortfall(rank)
        if control.expired():
            return rank
        slope = instance.penalty.cost(short + 1) - instance.penalty.cost(short)
        # A flat tangent would forget its arc for good.
        slope = np.maximum(slope, instance.least_cost() / (1 + short) ** 2)
        found = solve_linear(instance, self.graph.weight * slope, control)[0]
        return min(found, rank, key=instance.agony)

    def cross(self, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        """The better ranks in each connected set of nodes on which the two differ."""
        tail, head, differs = self.graph.tail, self.graph.head, old != new
        inside = differs[tail] & differs[head]
        ends = tail[inside], head[inside]
        region = label_strong_components(len(old), np.append(*ends), np.append(*ends[::-1]))
        return self._choose(old, new, region, np.where(differs[tail], tail, head), True)

    def _choose(
        self,
        old: np.ndarray,
        new: np.ndarray,
        region: np.ndarray,
        end: np.ndarray,
        counted: np.ndarray | bool,
    ) -> np.ndarray:
        """Each `counted` arc is charged to the region of its `end`. A tie goes to `new`."""
        before, after = (self.instance.cost(self.instance.shortfall(rank)) for rank in (old, new))
        change = self.graph.weight.astype(np.float64) * (after - before) * counted
        return np.where(np.bincount(region[end], change, len(old))[region] <= 0, new, old)


class OrderHeuristics(RankHeuristics):
    """Moves for the feedback arc set, in which every node has a rank of its own."""

    def anneal(
        self, rank: np.ndarray, sweeps: int, heat: float, rng: np.random.Generator, control: Control
    ) -> np.ndarray:
        position = (places(rank) + 0.5) / len(rank)
        buffers = SortBuffers.allocate(self._neighbours)
        for piece in self._cool(rank, sweeps, heat, rng, control):
            resample_positions(self._neighbours, buffers, position, *piece)
        return places(position)

    def anneal_blocks(
        self, rank: np.ndarray, sweeps: int, rng: np.random.Generator, control: Control
    ) -> tuple[np.ndarray, int]:
        """Anneal a few stretches of the order apart. Return the order, and the work.

        In a dense graph a crossover finds only one region. Here each stretch is one.
        """
        graph = self.graph
        block = (places(rank) * rng.uniform(*_BLOCKS) / len(rank) + rng.random()).astype(np.int32)
        inside = block[graph.tail] == block[graph.head]
        blocks = Graph(len(rank), graph.tail[inside], graph.head[inside], graph.weight[inside])
        apart = OrderHeuristics(replace(self.instance, graph=blocks))
        found = apart.cross(rank, apart.anneal(rank, sweeps, rng.uniform(0.4, 1.5), rng, control))
        return places(found, block), sweeps * (blocks.arc_count + blocks.node_count)

    def follow_prices(self, rank: np.ndarray, price: np.ndarray, control: Control) -> np.ndarray:
        """An order that keeps the arcs whose price is low, where 1 means that an arc must go."""
        weight = self.graph.weight * np.maximum(1.0 - price, 0) ** 8
        return places(rank, solve_linear(self.instance, weight, control)[0])

    def cross(self, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        """The better order in each strong component of the arcs that either of them keeps."""
        tail, head = self.graph.tail, self.graph.head
        kept = (old[tail] < old[head]) | (new[tail] < new[head])
        region = label_strong_components(len(old), tail[kept], head[kept])
        return places(self._choose(old, new, region, tail, region[tail] == region[head]), region)


def choose_heuristics(instance: RankInstance) -> RankHeuristics:
    only_order = is_feedback_problem(instance) and not len(instance.gap)
    return OrderHeuristics(instance) if only_order else RankHeuristics(instance)
