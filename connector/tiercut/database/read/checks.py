"""What was read, held against what was asked for. Bad input ends here, with a culprit."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from tiercut.core.names import any_of
from tiercut.core.watcher import Watcher
from tiercut.database.chunks import is_missing
from tiercut.database.connection import Database
from tiercut.database.keys import CompositeKey, Key, has_repeats
from tiercut.database.origin import StoredGraph
from tiercut.database.read.arcs import read_arcs
from tiercut.database.read.counts import Counts
from tiercut.database.read.request import ArcTable, NodeTable, ReadRequest
from tiercut.database.scope import Scope
from tiercut.database.values import convert_text
from tiercut_solvers.errors import InputError, counted, near_match
from tiercut_solvers.graph import Graph
from tiercut_solvers.spelling import spell
from tiercut_solvers.weights import checked_weights

_SAMPLE = 1000


def check_not_empty(scope: Scope, nodes: NodeTable, arcs: ArcTable, watcher: Watcher) -> None:
    if not len(nodes.ids):
        raise InputError(f"The selection is empty: there is no node for the {scope.describe()}.")
    if len(arcs.tail) or scope.partition is not None:
        return
    selected = f"the {counted(len(nodes.ids), 'selected node')}"
    if scope.selection.path is not None:
        raise InputError(f"The selection is empty: no walk of the path joins two of {selected}.")
    if "relationship_filter" in scope.filters:
        raise InputError(
            f"The selection is empty: no relationship that joins two of {selected} passes "
            f"{spell('relationship_filter')}.",
            option="relationship_filter",
        )
    if scope.types:
        types = " or ".join(map(repr, scope.types))
        raise InputError(
            f"The selection is empty: no relationship of type {types} joins two of {selected}. "
            f"Give {spell('label')} for the nodes at both ends."
        )
    watcher.warn(f"No relationship joins two of {selected}.")


def check_properties(
    db: Database, request: ReadRequest, graph: StoredGraph, arcs: ArcTable, watcher: Watcher
) -> None:
    """A property that nothing selected has is probably the wrong one."""
    origin = graph.origin
    if origin.scope.partition is not None:
        return
    selection, of_nodes = request.selection, dict(graph.node_properties)
    node_inputs, arc_inputs = request.node_inputs, dict(request.arc_properties)
    of_arcs = dict(arcs.columns)
    if isinstance(selection.key, str) and origin.keys is not None:
        node_inputs["key"], of_nodes[selection.key] = selection.key, origin.keys
    if request.weight is not None and arcs.weights is not None:
        arc_inputs["weight"], of_arcs[request.weight] = request.weight, arcs.weights
    weights = (name for _, name in request.weight_properties)
    bases = (name.rpartition(".")[0] for name in origin.scope.components)
    for name in {*selection.convert} - {*graph.node_properties, *of_arcs, *weights, *bases}:
        watcher.warn(
            f"{spell('convert')} names {name!r}, which is no weight, score or other value."
        )
    needed = {"key", *(["weight"] if request.default_weight is None else [])}
    for owner, inputs, columns, pattern in (
        ("node", node_inputs, of_nodes, "(x) WHERE id(x) = i"),
        (
            "relationship",
            arc_inputs,
            of_arcs,
            f"(a)-[x{any_of(selection.types)}]->() WHERE id(a) = i",
        ),
    ):
        for option, name in inputs.items():
            if not (len(columns[name]) and is_missing(columns[name]).all()):
                continue
            rows = db.read(
                f"UNWIND $ids AS i MATCH {pattern} WITH x LIMIT {_SAMPLE} "
                "UNWIND keys(x) AS key RETURN DISTINCT key",
                ids=origin.node_ids[:_SAMPLE].tolist(),
            )
            hint = near_match(name, {key for (key,) in rows} - {name})
            message = f"No selected {owner} has the property {name!r} ({spell(option)}).{hint}"
            if option == "weight" and "weight" in needed and not hint:
                continue  # the count of missing weights says more
            if option in needed or name in request.required:
                raise InputError(message)
            watcher.warn(message)


def _part_types(keys: list[Any]) -> set[type]:
    kinds = set(map(type, keys))
    if CompositeKey in kinds:
        kinds |= {type(part) for key in keys for part in key or ()}
    return kinds - {CompositeKey}


def check_keys(
    db: Database, name: Key, ids: np.ndarray, keys: np.ndarray, watcher: Watcher
) -> None:
    def element(node: int) -> str:
        rows = db.read("MATCH (n) WHERE id(n) = $id RETURN elementId(n)", id=int(ids[node]))
        return f"element id {rows[0][0]}" if rows else "a node since deleted"

    if keys.dtype.kind == "i" and not has_repeats(keys):
        return
    values = keys.tolist()
    if not (kinds := _part_types(values)) <= {str, int}:
        if len(without := np.flatnonzero(is_missing(keys))):
            raise InputError(
                f"{spell('key')} {name!r} is missing on {counted(len(without), 'selected node')}, "
                f"such as {element(without[0])}."
            )
        odd = next(node for node, value in enumerate(values) if _part_types([value]) - {str, int})
        raise InputError(
            f"{spell('key')} {name!r} must hold text or integers, but it is {values[odd]!r:.80} "
            f"on {element(odd)}."
        )
    if has_repeats(keys):
        repeated = [(value, count) for value, count in Counter(values).most_common() if count > 1]
        raise InputError(
            f"{spell('key')} {name!r} does not identify the nodes: it has "
            f"{counted(len(repeated), 'duplicate value')}, such as {repeated[0][0]!r:.80} on "
            f"{repeated[0][1]:,} nodes."
        )
    if len(kinds) > 1 and (twins := {str(v) for v in values if type(v) is int} & set(values)):
        watcher.warn(
            f"{spell('key')} {name!r} has {counted(len(twins), 'value')} both as a number and as "
            f"text, such as {min(twins)} and {min(twins)!r}. Those are different nodes, which "
            "look alike in a file or a summary."
        )


def check_weights(
    db: Database, request: ReadRequest, graph: StoredGraph, values: np.ndarray
) -> np.ndarray:
    scope, names = graph.origin.scope, [name for _, name in request.weight_properties]
    converts = not {*names}.isdisjoint(scope.selection.convert)

    def check(
        values: np.ndarray, graph: Graph, type_of: Callable[[int], str] | None = None
    ) -> np.ndarray:
        values = convert_text(values) if converts else values
        try:
            return checked_weights(
                values, graph.arc_name, default=request.default_weight, type_of=type_of
            )
        except InputError as error:
            is_text = names and not converts and str in set(map(type, values))
            remedy = f" {spell('convert', names[0])} reads text as numbers." if is_text else ""
            raise InputError(f"{error}{remedy}", option="weight") from None

    try:
        return check(values, graph)
    except InputError:
        if scope.selection.query is None and scope.selection.path is None:
            # Types matter only to this message, so they are read only now.
            ids, counts = graph.origin.node_ids, Counts(graph.node_count, graph.arc_count)
            arcs = read_arcs(db, scope, request, ids, counts, Watcher(), with_types=True)
            assert arcs.weights is not None
            check(
                arcs.weights, replace(graph, tail=arcs.tail, head=arcs.head), arcs.columns[""].item
            )
        raise


def warn_of_rows(
    request: ReadRequest, graph: StoredGraph, arcs: ArcTable, watcher: Watcher
) -> None:
    """Explain each difference between the rows that were read and the arcs that are solved."""
    if arcs.outside and graph.origin.scope.partition is None:
        watcher.warn(
            f"Left out {counted(arcs.outside, 'relationship')} with an end that was created or "
            "deleted during the read, or that is one of tiercut's own records."
        )
    if arcs.empty_rows:
        watcher.warn(
            f"Left out {counted(arcs.empty_rows, 'row')} of {spell('query')} with neither a "
            "`source` nor a `target`."
        )
    if request.selection.query is not None and _is_mirrored(graph):
        watcher.warn(
            f"Every row of {spell('query')} has its mirror, as with a pattern that has no arrow. "
            "So each relationship counts twice, once in each direction. Write (a)-[r]->(b) to "
            "count it once."
        )
    if not request.is_weighted and request.default_weight is not None:
        watcher.warn(f"{spell('default_weight')} has no effect without {spell('weight')}.")


def _is_mirrored(graph: StoredGraph) -> bool:
    tail, head, weight = graph.tail, graph.head, graph.weight
    if np.all(tail == head) or not np.array_equal(np.bincount(tail), np.bincount(head)):
        return False
    forward, backward = np.lexsort((weight, head, tail)), np.lexsort((weight, tail, head))
    return bool(np.all((head[forward] == tail[backward]) & (weight[forward] == weight[backward])))
