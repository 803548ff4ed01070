"""The one graph type that every solver takes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tiercut_solvers.columns import align_series, is_column, is_series, read_column
from tiercut_solvers.errors import InputError, near_match
from tiercut_solvers.weights import checked_weights

MAX_COUNT = 2**30


def object_array(values: Iterable[Any]) -> np.ndarray:
    """One cell a value, even where the values are tuples or lists."""
    return np.fromiter(values, dtype=object)


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """Nodes 0..n-1 and arcs in parallel arrays, as they were read.

    Loops, parallel arcs and zero weights are kept; each problem says what they mean. Build one
    with `from_arcs` or `from_edges`, which check their input.

    Attributes
    ----------
    tail, head
        Contiguous int32 arrays: arc a runs from `tail[a]` to `head[a]`.
    weight
        Contiguous int64 (with a total below 2^62) or float64; all ones if unweighted.
    ids
        Each node's key, or None where nodes are just their numbers.
    directed
        False if the source declared the graph undirected; each edge then stands once.
    node_properties, arc_properties
        Arrays by property name. An object array holds None where a value is missing.
    derived
        The node properties that the source does not store as such. Each has the expression that
        gives it for a node `n` there, or None.
    departed
        The nodes that an earlier answer had and this graph has not, with their properties.
    """

    node_count: int
    tail: np.ndarray
    head: np.ndarray
    weight: np.ndarray
    ids: np.ndarray | None = None
    directed: bool = True
    node_properties: Mapping[str, np.ndarray] = field(default_factory=dict)
    arc_properties: Mapping[str, np.ndarray] = field(default_factory=dict)
    derived: Mapping[str, str | None] = field(default_factory=dict)
    departed: "Graph | None" = None

    @classmethod
    def from_arcs(
        cls,
        tail: Any,
        head: Any,
        weight: Any = None,
        *,
        node_count: int | None = None,
        ids: Sequence[Any] | np.ndarray | None = None,
        directed: bool = True,
        default_weight: float | None = None,
        node_properties: Mapping[str, Any] | None = None,
        arc_properties: Mapping[str, Any] | None = None,
    ) -> "Graph":
        """Build a graph from arrays of node numbers.

        Examples
        --------
        >>> Graph.from_arcs([0, 1], [1, 2], ids=["a", "b", "c"])
        Graph(3 nodes, 2 arcs)
        """
        tail, head = np.asarray(tail), np.asarray(head)
        if ids is not None:
            node_count = len(ids)
        node_count = _checked_node_count(tail, head, node_count)
        graph = cls(
            node_count,
            np.require(tail, np.int32, ["C", "W"]),
            np.require(head, np.int32, ["C", "W"]),
            np.ones(len(tail) if weight is None else 0, dtype=np.int64),
            None if ids is None else _column("ids", ids, node_count),
            directed,
            {k: _column(k, v, node_count) for k, v in (node_properties or {}).items()},
            {k: _column(k, v, len(tail)) for k, v in (arc_properties or {}).items()},
        )
        if weight is None:
            return graph
        if len(weight) != len(tail):
            raise InputError(f"There are {len(weight):,} weights for {len(tail):,} arcs.")
        weight = checked_weights(weight, graph.arc_name, default=default_weight)
        return replace(graph, weight=np.require(weight, requirements=["C", "W"]))

    @classmethod
    def from_edges(
        cls, edges: Iterable[Sequence[Any]], *, nodes: Iterable[Any] = (), directed: bool = True
    ) -> "Graph":
        """Build a graph from `(source, target)` or `(source, target, weight)` tuples of any keys.

        Examples
        --------
        >>> Graph.from_edges([("a", "b", 2.5), ("b", "c", 1)], nodes=["alone"])
        Graph(4 nodes, 2 arcs)
        """
        number = {key: index for index, key in enumerate(dict.fromkeys(nodes))}
        tail, head, weight = [], [], []
        for edge in edges:
            if len(edge) not in (2, 3):
                raise InputError(f"An edge is (source, target[, weight]), not {edge!r:.80}.")
            tail.append(number.setdefault(edge[0], len(number)))
            head.append(number.setdefault(edge[1], len(number)))
            weight.append(edge[2] if len(edge) == 3 else 1)
        return cls.from_arcs(tail, head, weight, ids=list(number), directed=directed)

    @property
    def arc_count(self) -> int:
        return len(self.tail)

    def __repr__(self) -> str:
        return f"Graph({self.node_count:,} nodes, {self.arc_count:,} arcs)"

    def keys(self, nodes: Any = slice(None)) -> list[Any]:
        """The keys of the given node numbers, or of all nodes."""
        ids = np.arange(self.node_count) if self.ids is None else self.ids
        return ids[nodes].tolist()

    def node_name(self, node: int) -> str:
        """A node as messages show it."""
        return str(node) if self.ids is None else repr(self.keys([node])[0])

    def arc_name(self, arc: int) -> str:
        return f"{self.node_name(self.tail[arc])} -> {self.node_name(self.head[arc])}"

    def find(self, key: Any) -> int:
        """The number of the node with this key. Text also finds a key that prints the same."""
        keys = self.keys()
        if key in keys:
            return keys.index(key)
        texts = list(map(str, keys))
        if str(key) in texts:
            return texts.index(str(key))
        hint = near_match(str(key), texts[:50_000])
        raise InputError(f"The graph has no node {key!r}.{hint}")

    def node_property(self, name: str) -> np.ndarray:
        return _property(self.node_properties, name, "node")

    def arc_property(self, name: str) -> np.ndarray:
        return _property(self.arc_properties, name, "relationship")

    def with_properties(self, nodes: Mapping[str, Any], arcs: Mapping[str, Any]) -> "Graph":
        """Add properties, each an array in order or, for nodes, a mapping or Series by key."""
        node_properties, arc_properties = dict(self.node_properties), dict(self.arc_properties)
        for name, values in nodes.items():
            if is_series(values):
                values = align_series(name, values, self.keys())
            if isinstance(values, Mapping):
                values = [values.get(key) for key in self.keys()]
            node_properties[name] = _column(name, values, self.node_count)
        for name, values in arcs.items():
            arc_properties[name] = _column(name, values, self.arc_count)
        return replace(self, node_properties=node_properties, arc_properties=arc_properties)

    @cached_property
    def key_order(self) -> np.ndarray:
        """Node numbers by ascending key. Ties broken in this order do not depend on read order."""
        if self.ids is None:
            return np.arange(self.node_count, dtype=np.int32)
        if self.ids.dtype != object:
            return np.argsort(self.ids, kind="stable").astype(np.int32)
        keys = self.keys()
        try:
            order = sorted(range(self.node_count), key=keys.__getitem__)
        except TypeError:
            order = sorted(
                range(self.node_count), key=lambda i: (type(keys[i]).__name__, repr(keys[i]))
            )
        return np.array(order, dtype=np.int32)

    def subgraph(self, nodes: np.ndarray) -> "Graph":
        """The graph induced by these node numbers, renumbered in the order given."""
        number = np.full(self.node_count, -1, dtype=np.int32)
        number[nodes] = np.arange(len(nodes), dtype=np.int32)
        tail, head = number[self.tail], number[self.head]
        kept = slice(None) if len(nodes) == self.node_count else (tail >= 0) & (head >= 0)
        return Graph(
            len(nodes),
            tail[kept],
            head[kept],
            self.weight[kept],
            np.asarray(nodes) if self.ids is None else self.ids[nodes],
            self.directed,
            {name: values[nodes] for name, values in self.node_properties.items()},
            {name: values[kept] for name, values in self.arc_properties.items()},
        )


def _checked_node_count(tail: np.ndarray, head: np.ndarray, node_count: int | None) -> int:
    if tail.ndim != 1 or tail.shape != head.shape:
        raise InputError(f"Tails {tail.shape} and heads {head.shape} must be equally long lists.")
    check_size(int(node_count or 0), len(tail))
    least, greatest = 0, -1
    if len(tail):
        if tail.dtype.kind not in "iu" or head.dtype.kind not in "iu":
            raise InputError("Tails and heads must be node numbers; for keys use Graph.from_edges.")
        least, greatest = int(min(tail.min(), head.min())), int(max(tail.max(), head.max()))
    node_count = greatest + 1 if node_count is None else int(node_count)
    if least < 0 or greatest >= node_count:
        culprit = least if least < 0 else greatest
        raise InputError(f"An arc names node {culprit}, but the nodes are 0 to {node_count - 1}.")
    check_size(node_count, len(tail))
    return node_count


def check_size(node_count: int, arc_count: int) -> None:
    """Refuse what the kernels' 32-bit indices cannot number."""
    for count, things in ((node_count, "nodes"), (arc_count, "arcs")):
        if count >= MAX_COUNT:
            raise InputError(
                f"The graph has {count:,} {things}, but the limit is {MAX_COUNT - 1:,} (2^30 - 1)."
            )


def _column(name: str, values: Any, length: int) -> np.ndarray:
    if not isinstance(values, Iterable):
        raise InputError(f"{name!r} must be a property's name or an array, not {values!r:.80}.")
    if is_column(values) and not isinstance(getattr(values, "dtype", None), np.dtype):
        values = read_column(name, values)
    column = np.asarray(values) if hasattr(values, "__array__") else object_array(values)
    if column.shape != (length,):
        raise InputError(
            f"{name!r} needs {length:,} values in a row, but has shape {column.shape}."
        )
    return column


def _property(columns: Mapping[str, np.ndarray], name: str, owner: str) -> np.ndarray:
    if name not in columns:
        raise InputError(f"No {owner} has the property {name!r}.{near_match(name, columns)}")
    return columns[name]
