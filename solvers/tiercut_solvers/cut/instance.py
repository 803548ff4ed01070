"""One search for one group: what counts as feasible, and the exact score of a set of nodes."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tiercut_solvers.control import Control
from tiercut_solvers.cut.native.adjacency import Adjacency, build_adjacency
from tiercut_solvers.cut.native.incumbent import NO_NODE, Scope
from tiercut_solvers.cut.options import DEFAULT_GAMMA, CutOptions, Shape
from tiercut_solvers.errors import SolverError
from tiercut_solvers.graph import Graph
from tiercut_solvers.weights import IntegerWeights

# In the adjacency's unit. Only rounding.py, which undoes the rounding, makes fractions.
Weight = int | Fraction
TIES_OPEN = "The ratio is proved, but there was no time to choose among groups that share it."


class Measures(NamedTuple):
    """All that a ratio can be made of. `far` is the side of the cut without the group."""

    size: int
    far_size: int
    inside: Weight
    far_inside: Weight
    edges: int
    cut: Weight
    cut_edges: int
    neighbours: int
    far_neighbours: int

    def terms(self, options: CutOptions) -> list[tuple[Weight, Weight]]:
        """The numerator and denominator of the ratio, or of the normalized cut's two ratios."""
        near, far = {
            "weight": (self.cut, self.cut),
            "edges": (self.cut_edges, self.cut_edges),
            "nodes": (self.neighbours, self.far_neighbours),
        }[options.boundary]
        if options.ratio == "normalized":
            return [(near, self.inside), (far, self.far_inside)]
        sizes = {"size": self.size, "cheeger": min(self.size, self.far_size)}
        return [(near, sizes.get(options.ratio, self.inside))]

    def ratio(self, options: CutOptions) -> Fraction:
        return sum((Fraction(f) / g for f, g in self.terms(options)), Fraction(0))


class Candidate(NamedTuple):
    """A feasible group, with weights and ratio in the adjacency's unit."""

    members: np.ndarray  # in key order
    measures: Measures
    ratio: Fraction
    centre: int | None
    preference: tuple[Fraction, int, int, list[int]]  # the least is the best


class SearchResult(NamedTuple):
    """How a search ended. `complete` without a group means that none exists.

    `bound` is a ratio that no group beats, or None for a heuristic.
    """

    best: Candidate | None
    complete: bool
    bound: Fraction | None = Fraction(0)
    notes: tuple[str, ...] = ()


def pick_better(one: Candidate | None, other: Candidate | None) -> Candidate | None:
    return min(filter(None, (one, other)), key=lambda group: group.preference, default=None)


class Components(NamedTuple):
    """The connected components: each node's, and then one entry a component."""

    label: np.ndarray
    size: np.ndarray
    edges: np.ndarray
    inside: np.ndarray
    greatest_degree: np.ndarray
    least_rank: np.ndarray

    @classmethod
    def of(cls, adjacency: Adjacency) -> "Components":
        from scipy.sparse.csgraph import connected_components

        count, label = connected_components(adjacency.matrix(), connection="strong")
        degree, greatest = np.diff(adjacency.start), np.zeros(count, np.int64)
        np.maximum.at(greatest, label, degree)
        edges = np.bincount(label, degree).astype(np.int64) // 2
        volume, least_rank = np.zeros(count, np.int64), np.full(count, len(label), np.int32)
        np.add.at(volume, label, adjacency.strength)
        np.minimum.at(least_rank, label, adjacency.rank)
        return cls(label, np.bincount(label), edges, volume // 2, greatest, least_rank)


@dataclass(frozen=True, eq=False)
class CutInstance:
    """Find the best group of `least` to `most` available nodes that holds the required ones.

    With `by_key`, the adjacency numbers its nodes in key order. Local search and solvers then see
    the same input however the graph was read.
    """

    graph: Graph
    adjacency: Adjacency
    weights: IntegerWeights
    options: CutOptions
    available: np.ndarray
    required: tuple[int, ...]
    least: int
    most: int
    by_key: bool
    # What the instances of one run work out only once.
    shared: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_graph(cls, graph: Graph, options: CutOptions) -> "CutInstance":
        count, by_key = graph.node_count, options.starts_locally and graph.ids is not None
        numbered = replace(graph.subgraph(graph.key_order), ids=None) if by_key else graph
        least = max(options.min_size or 1, 2 if options.ratio in ("weight", "normalized") else 1)
        most = min(options.max_size or count, count // 2 if options.shape == "any" else count - 1)
        adjacency, weights = build_adjacency(numbered)
        available = np.ones(count, bool)
        instance = cls(graph, adjacency, weights, options, available, (), least, most, by_key)
        if options.containing is None:
            return instance
        return replace(instance, required=(instance.find(options.containing),))

    def find(self, key: Any) -> int:
        """The adjacency's number of the node with this key."""
        node = self.graph.find(key)
        return int(np.argmax(self.graph.key_order == node)) if self.by_key else node

    def numbers(self, nodes: np.ndarray) -> np.ndarray:
        """The graph's numbers of these nodes of the adjacency."""
        return self.graph.key_order[nodes] if self.by_key else nodes

    @property
    def scope(self) -> Scope:
        required = self.required[0] if self.required else NO_NODE
        return Scope(self.available, self.least, self.most, required)

    def report(self, control: Control, best: Candidate | None, bound: Fraction | None) -> None:
        """Say where a long search stands, when that has changed."""
        line = (
            f"Best ratio so far {float(best.ratio * self.ratio_unit):.4g}" if best else "Searching"
        )
        line += f", and none is below {float(bound * self.ratio_unit):.4g}." if bound else "."
        if line != self.shared.get("reported"):
            control.report(line)
        self.shared["reported"] = line

    @property
    def shape(self) -> Shape:
        return self.options.shape

    @property
    def by_weight(self) -> bool:
        """Whether the denominator is the inside weight, so that a group needs an edge."""
        return self.options.ratio in ("weight", "normalized")

    @cached_property
    def density(self) -> Fraction:
        """The share of pairs that must be joined. 0.8 means 4/5, not the nearest float."""
        if self.shape != "quasi-clique":
            return Fraction(self.shape == "clique")
        return Fraction(str(DEFAULT_GAMMA if self.options.gamma is None else self.options.gamma))

    @cached_property
    def total_weight(self) -> int:
        return int(self.adjacency.strength.sum()) // 2

    @property
    def unrounded_weights(self) -> np.ndarray:
        """The adjacency's weights as floats, without its rounding."""
        if self.weights.exact:
            return self.adjacency.weight.astype(np.float64)
        if "unrounded" not in self.shared:
            from scipy.sparse import csr_array

            graph, count = self.graph, self.graph.node_count
            number = np.argsort(self.numbers(np.arange(count)))
            arcs = (graph.tail != graph.head) & (graph.weight > 0)
            ends = number[graph.tail[arcs]], number[graph.head[arcs]]
            one_way = csr_array((graph.weight[arcs], ends), shape=(count, count))
            both_ways = (one_way + one_way.T).sorted_indices()
            # The unit itself may be too small for a float.
            heaviest = graph.weight.max()
            scale = float(Fraction(heaviest) / self.weights.unit)
            self.shared["unrounded"] = both_ways.data / heaviest * scale
        return self.shared["unrounded"]

    @property
    def ratio_unit(self) -> Fraction:
        """What turns a ratio in the adjacency's unit into one in the user's."""
        return self.weights.unit ** ((self.options.boundary == "weight") - self.by_weight)

    @property
    def components(self) -> "Components":
        if "components" not in self.shared:
            self.shared["components"] = Components.of(self.adjacency)
        return self.shared["components"]

    def whole_components(self) -> np.ndarray:
        """Which components can be a group or, without a shape, a part of one."""
        components = self.components
        size, fits = components.size, components.size <= self.most
        fits[components.label[~self.available]] = False
        if self.shape == "any":
            return fits
        if self.shape == "star":
            fits &= (components.edges == size - 1) & (components.greatest_degree == size - 1)
        needed = float(self.density) * (size * (size - 1) // 2)
        return fits & (size >= self.least) & (components.edges >= needed * (1 - 1e-12))

    def edges_needed(self, size: int) -> int:
        """The fewest edges inside a group of this size."""
        dense = -(-self.density * (size * (size - 1) // 2) // 1)
        return max(dense, int(self.by_weight) if self.shape == "any" else size - 1)

    def score(self, nodes: np.ndarray) -> Candidate | None:
        """Measure distinct nodes exactly, or return None if they are not a feasible group."""
        adjacency, size = self.adjacency, len(nodes)
        if not self.least <= size <= self.most:
            return None
        members = np.sort(nodes).astype(np.int32)
        if not (self.available[members].all() and all(node in members for node in self.required)):
            return None
        owner, edge = adjacency.edges_at(members)
        other = adjacency.positions(members, adjacency.neighbour[edge])
        within = other >= 0
        inside = int(adjacency.weight[edge[within]].sum()) // 2
        cut = int(adjacency.weight[edge[~within]].sum())
        measures = Measures(
            size=size,
            far_size=adjacency.node_count - size,
            inside=inside,
            far_inside=self.total_weight - inside - cut,
            edges=int(np.count_nonzero(within)) // 2,
            cut=cut,
            cut_edges=int(np.count_nonzero(~within)),
            neighbours=len(np.unique(adjacency.neighbour[edge[~within]])),
            far_neighbours=len(np.unique(owner[~within])),
        )
        defined = all(denominator for _, denominator in measures.terms(self.options))
        if not (defined and self._has_shape(size, owner[within], other[within])):
            return None
        ratio = measures.ratio(self.options)
        # Without a shape, nodes with no edge at all could pad a group.
        padding = size if self.shape == "any" else 0
        centre = self._centre(members, owner[within]) if self.shape == "star" else None
        members = adjacency.in_key_order(members)
        preference = (ratio, -inside, padding, adjacency.rank[members].tolist())
        return Candidate(members, measures, ratio, centre, preference)

    def score_or_raise(self, nodes: np.ndarray) -> Candidate:
        """Score what an engine holds to be a feasible group."""
        if (group := self.score(nodes)) is None:
            names = ", ".join(map(self.graph.node_name, self.numbers(nodes[:10])))
            raise SolverError(f"The answer ({names}) is no {self.options.noun} within the options.")
        return group

    def _has_shape(self, size: int, tail: np.ndarray, head: np.ndarray) -> bool:
        edges = len(tail) // 2
        if edges < self.edges_needed(size):
            return False
        if self.shape == "star":
            return edges == size - 1 == np.bincount(tail, minlength=1).max()
        return self.shape != "quasi-clique" or label_components(size, tail, head).max() == 0

    def _centre(self, members: np.ndarray, tail: np.ndarray) -> int:
        if len(members) == 2:
            members = self.adjacency.in_key_order(members)
            return int(members[np.argmax(self.adjacency.strength[members])])
        return int(members[np.bincount(tail, minlength=1).argmax()])


def label_components(count: int, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    """Each node's connected component, numbered from 0."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    edges = coo_array((np.ones(len(tail), bool), (tail, head)), shape=(count, count))
    return connected_components(edges, directed=False)[1]
