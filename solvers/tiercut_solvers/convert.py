"""From what a Python caller holds to the `Graph` that a solver sees."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tiercut_solvers.columns import is_instance
from tiercut_solvers.errors import InputError, near_match
from tiercut_solvers.frames import is_frame, read_frame
from tiercut_solvers.graph import Graph, check_size, object_array
from tiercut_solvers.options import GraphOptions, SolveOptions
from tiercut_solvers.weights import checked_weights

# From here on, a compiled test of symmetry is worth loading.
_MANY_ENTRIES = 100_000


def as_graph(
    source: Any,
    weight: str | None = None,
    *,
    default_weight: float | None = None,
    node_properties: Iterable[str] = (),
    arc_properties: Iterable[str] = (),
    node_values: Mapping[str, Any] = {},
    arc_values: Mapping[str, Any] = {},
    ignore_direction: bool = False,
) -> Graph:
    """Convert a NetworkX graph, a frame of edges or a SciPy sparse matrix, or take a `Graph`.

    `node_properties` and `arc_properties` name what to keep of the source, and `node_values` and
    `arc_values` are properties given beside it. A matrix's entries are the weights. With
    `ignore_direction`, a symmetric matrix is an undirected graph, so each edge counts once.
    """
    if is_frame(source):
        for name in node_properties:
            raise InputError(
                f"A frame of edges has no node property {name!r}. Give the values by key: a "
                f"mapping, or a pandas Series such as nodes.set_index('id')[{name!r}]."
            )
        return read_frame(source, weight, default_weight, arc_properties, node_values, arc_values)
    # A caller who holds a graph or a matrix has imported its library; we need not.
    sparse = sys.modules.get("scipy.sparse")
    if isinstance(source, Graph):
        graph = _choose_weight(source, weight, default_weight)
    elif is_instance(source, "networkx", "Graph"):
        graph = _from_networkx(source, weight, default_weight, node_properties, arc_properties)
    elif sparse is not None and sparse.issparse(source):
        if weight not in (None, "weight"):
            raise InputError(f"A matrix has no property {weight!r}: its entries are the weights.")
        graph = _from_matrix(source, ignore_direction)
    else:
        raise InputError(
            "Expected a NetworkX graph, a SciPy sparse matrix, a tiercut.Graph, or edges in a "
            f"pandas or Polars DataFrame or an Arrow table, not {type(source).__name__}."
        )
    return graph.with_properties(node_values, arc_values) if node_values or arc_values else graph


def _choose_weight(graph: Graph, weight: str | None, default_weight: float | None) -> Graph:
    if weight is None or (weight == "weight" and weight not in graph.arc_properties):
        return graph
    values = graph.arc_property(weight)
    return replace(graph, weight=checked_weights(values, graph.arc_name, default=default_weight))


def _from_networkx(
    source: Any,
    weight: str | None,
    default_weight: float | None,
    node_properties: Iterable[str],
    arc_properties: Iterable[str],
) -> Graph:
    number = {node: index for index, node in enumerate(source)}
    edges = list(source.edges(data=True))
    node_data = [data for _, data in source.nodes(data=True)]
    arc_data = [data for _, _, data in edges]
    return Graph.from_arcs(
        np.fromiter((number[edge[0]] for edge in edges), np.int32, len(edges)),
        np.fromiter((number[edge[1]] for edge in edges), np.int32, len(edges)),
        None if weight is None else _attribute(arc_data, weight, "edge"),
        ids=list(number),
        directed=source.is_directed(),
        default_weight=default_weight,
        node_properties={name: _attribute(node_data, name, "node") for name in node_properties},
        arc_properties={name: _attribute(arc_data, name, "edge") for name in arc_properties},
    )


def _attribute(records: list[Mapping[str, Any]], name: str, owner: str) -> np.ndarray:
    if records and not any(name in record for record in records):
        known = {str(key) for record in records for key in record}
        raise InputError(f"No {owner} has the attribute {name!r}.{near_match(name, known)}")
    return object_array(record.get(name) for record in records)


def _from_matrix(matrix: Any, ignore_direction: bool) -> Graph:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"An adjacency matrix must be square, but its shape is {matrix.shape}.")
    check_size(matrix.shape[0], matrix.nnz)
    fits_64_bits = np.can_cast(matrix.dtype, np.float64) and matrix.dtype != np.uint64
    if large := ignore_direction and fits_64_bits and matrix.nnz >= _MANY_ENTRIES:
        from tiercut_solvers.symmetry import upper_half

        if half := upper_half(matrix := matrix.tocsr()):
            return Graph.from_arcs(*half, node_count=matrix.shape[0], directed=False)
    entries = matrix.tocoo(copy=False)
    graph = Graph.from_arcs(entries.row, entries.col, entries.data, node_count=matrix.shape[0])
    lopsided = large and matrix.has_canonical_format and matrix.data.all()
    if not ignore_direction or lopsided or not _is_symmetric(matrix, graph):
        return graph
    upper = graph.tail <= graph.head
    return Graph(
        graph.node_count, graph.tail[upper], graph.head[upper], graph.weight[upper], directed=False
    )


def _is_symmetric(matrix: Any, graph: Graph) -> bool:
    positive = graph.weight > 0
    ascending, descending = graph.tail < graph.head, graph.tail > graph.head
    if np.any(ascending & positive) != np.any(descending & positive):
        return False
    rows = matrix.tocsr()
    return bool((rows != rows.T).nnz == 0)


def orient_and_aggregate(graph: Graph, options: GraphOptions, solving: SolveOptions) -> Graph:
    """Apply `orientation` and `aggregation`.

    Of parallel arcs that combine, one keeps its weight and the others get zero, so arcs stay
    aligned with the relationships that were read. Solvers add parallel arcs up themselves.
    """
    if options.orientation == "reverse":
        graph = replace(graph, tail=graph.head, head=graph.tail)
    elif options.orientation == "undirected":
        graph = replace(graph, directed=False)
    if options.aggregation == "sum" or not graph.arc_count:
        return graph
    first, second = graph.tail.astype(np.int64), graph.head.astype(np.int64)
    if solving.ignores_direction() or not graph.directed:
        first, second = np.minimum(first, second), np.maximum(first, second)
    pair = first * graph.node_count + second
    if (apart := solving.separate_parallel_arcs(graph)) is not None:
        pair = np.unique(pair, return_inverse=True)[1] << 32 | apart
    counting = np.flatnonzero(graph.weight > 0)
    preference = graph.weight if options.aggregation == "min" else -graph.weight
    order = counting[np.lexsort((preference[counting], pair[counting]))]
    kept = order[np.diff(pair[order], prepend=-1) != 0]
    weight = np.zeros_like(graph.weight)
    weight[kept] = graph.weight[kept]
    return replace(graph, weight=weight)
