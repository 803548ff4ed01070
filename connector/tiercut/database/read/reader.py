"""From a selection to a checked `Graph`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from tiercut.core.names import quote
from tiercut.core.options.database import Selection
from tiercut.core.watcher import Watcher
from tiercut.database.catalog import Catalog
from tiercut.database.chunks import is_missing
from tiercut.database.connection import Database
from tiercut.database.keys import as_keys, as_plain
from tiercut.database.origin import JOINED_LABELS, LabelSets, Origin, StoredGraph
from tiercut.database.read.arcs import read_arcs
from tiercut.database.read.checks import (
    check_keys,
    check_not_empty,
    check_properties,
    check_weights,
    warn_of_rows,
)
from tiercut.database.read.counts import Counts, count_selection
from tiercut.database.read.filter_checks import check_filters
from tiercut.database.read.query import Query
from tiercut.database.read.request import ArcTable, NodeTable, ReadRequest
from tiercut.database.read.scanning import scan_nodes
from tiercut.database.scope import Partition, Scope
from tiercut.database.values import convert_text
from tiercut.errors import DatabaseError
from tiercut_solvers.errors import InputError
from tiercut_solvers.spelling import spell

_READS, _FEW = 3, 100
_WRITTEN_LABELS = "MATCH (o:TiercutOutput) RETURN DISTINCT coalesce(o.labels, [])"


def read_now(db: Database, selection: Selection) -> str | None:
    """The server's time, if a filter asks for it."""
    if any(part.is_now for term in selection.filters.values() for part in term.walk()):
        return str(db.read("RETURN toString(datetime())")[0][0])
    return None


def checked_scope(db: Database, request: ReadRequest, partition: Partition | None = None) -> Scope:
    """Refuse unknown labels, types and properties."""
    selection, properties = request.selection, request.inputs(partition)
    if (query := selection.query) is not None:  # its columns have names of their own
        own = {*request.weight_properties, *request.arc_properties.items()}
        own |= {pair for pair in request.node_properties.items() if _supplies(query, pair[1])}
        properties = [pair for pair in properties if pair not in own]
    now = (partition and partition.now) or read_now(db, selection)
    return Catalog.read(db).scope(selection, properties, partition, now)


def _supplies(query: str, name: str) -> bool:
    return any(quote(f"{end}.{name}") in query for end in ("source", "target"))


def count_graph(db: Database, request: ReadRequest, partition: Partition | None = None) -> Counts:
    scope = checked_scope(db, request, partition)
    if scope.selection.query is not None:
        return Query(db, scope, request).count()
    with blaming_expressions(scope):
        counts = count_selection(db, scope)
        if scope.selection.path is None:
            return counts
        from tiercut.database.read.walks import StoredWalks

        ids = scan_nodes(db, scope, [scope.key()], counts, Watcher()).ids
        return Counts(len(ids), StoredWalks(db, scope, request, ids, Watcher()).count_arcs())


@contextmanager
def blaming_expressions(scope: Scope) -> Iterator[None]:
    """A filter or a component can meet a value that it does not apply to."""
    try:
        yield
    except DatabaseError as error:
        options = [*scope.filters, *["score"] * bool(scope.components)]
        if not (options and ".Statement." in (error.code or "")):
            raise
        raise InputError(
            f"{' or '.join(map(spell, options))} does not fit the stored values. {error}",
            option=options[0],
        ) from None


def read_graph(
    db: Database,
    scope: Scope,
    request: ReadRequest,
    watcher: Watcher,
    check_size: Callable[[Counts], object] = lambda _: None,
) -> StoredGraph:
    """Read a selection. No transaction is still open when this returns."""
    selection, names = scope.selection, list(dict.fromkeys(request.node_properties.values()))
    query = None if selection.query is None else Query(db, scope, request)
    request = request if query is None else replace(request, weight=query.weight)
    if scope.partition is None:  # or else they have been given once for all partitions
        check_filters(db, scope, watcher)
        for warning in query.warnings if query is not None else ():
            watcher.warn(warning)
    with_labels = request.label_sets or not scope.labels
    extras = [*request.extras, *[JOINED_LABELS] * with_labels]
    # A relationship that is deleted as it is read shows no weight, so a few are read again.
    for _ in range(_READS):
        with blaming_expressions(scope):
            if query is None:
                nodes, arcs = _scan(db, scope, request, names, extras, watcher, check_size)
            else:
                nodes, arcs = query.read(names, extras, check_size, watcher)
        if arcs.weights is None or request.default_weight is not None:
            break
        if not 0 < is_missing(arcs.weights).sum() <= _FEW:
            break
    check_not_empty(scope, nodes, arcs, watcher)

    keys, *columns = nodes.columns
    keys = as_keys(keys, selection.key) if selection.key else keys
    label_sets = LabelSets.of(columns.pop()) if with_labels else None
    derived: dict[str, str | None] = {name: scope.value(name) for name in scope.components}
    derived |= dict.fromkeys([*selection.convert, *(query.node_values if query else ())])
    graph = StoredGraph(
        len(nodes.ids),
        arcs.tail,
        arcs.head,
        np.ones(len(arcs.tail), np.int64),
        keys,
        arcs.directed,
        _convert(dict(zip(names, columns, strict=False)), selection),
        _convert(arcs.columns, selection),
        derived,
        origin=Origin(
            db.name,
            scope,
            nodes.ids,
            scope.labels or _identifying_labels(db, label_sets.sets if label_sets else []),
            None if selection.key is None else as_plain(keys, selection.key),
            arcs.relationships,
            request.inputs(scope.partition),
            arcs.outside,
            columns[len(names) :],
            label_sets,
        ),
    )
    check_properties(db, request, graph, arcs, watcher)
    if selection.key is not None:
        check_keys(db, selection.key, nodes.ids, keys, watcher)
    if arcs.weights is not None:
        graph = replace(graph, weight=check_weights(db, request, graph, arcs.weights))
    warn_of_rows(request, graph, arcs, watcher)
    return graph


def _scan(
    db: Database,
    scope: Scope,
    request: ReadRequest,
    names: Sequence[str],
    extras: Sequence[str],
    watcher: Watcher,
    check_size: Callable[[Counts], object],
) -> tuple[NodeTable, ArcTable]:
    counts = count_selection(db, scope)
    check_size(counts)
    expressions = [scope.key(), *map(scope.value, names), *extras]
    nodes = scan_nodes(db, scope, expressions, counts, watcher)
    if scope.selection.path is None:
        return nodes, read_arcs(db, scope, request, nodes.ids, counts, watcher)
    from tiercut.database.read.walks import StoredWalks  # SciPy loads slowly

    walks = StoredWalks(db, scope, request, nodes.ids, watcher)
    walks.check_size(lambda *sizes: check_size(Counts(*sizes)))
    tail, head, weights = walks.multiply()
    return nodes, ArcTable(tail, head, {}, None, 0, weights=weights, directed=walks.is_directed)


def _convert(columns: Mapping[str, np.ndarray], selection: Selection) -> dict[str, np.ndarray]:
    return {k: convert_text(v) if k in selection.convert else v for k, v in columns.items()}


def _identifying_labels(db: Database, sets: list[list[str]]) -> list[str]:
    """Labels of which each node has one, as a check on identity; none if a node has no label."""
    written = {name for (names,) in db.read(_WRITTEN_LABELS) for name in names}
    sets = [[label for label in labels if label not in written] for labels in sets]
    return sorted({label for labels in sets for label in labels}) if all(sets) else []
