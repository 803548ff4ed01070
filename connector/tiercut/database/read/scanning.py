"""Reading a selection by labels and types: its nodes, then the relationships between them."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from tiercut.core.names import any_of
from tiercut.core.positions import position_finder
from tiercut.core.watcher import Watcher
from tiercut.database import chunks
from tiercut.database.chunks import (
    as_column,
    as_columns,
    as_integers,
    collect_with_nulls,
    fetch_pieces,
    is_missing,
)
from tiercut.database.connection import Database
from tiercut.database.keys import as_keys, has_repeats
from tiercut.database.read.counts import Counts
from tiercut.database.read.request import NodeTable
from tiercut.database.read.streaming import Piece, Rows, join_pieces, read_pieces
from tiercut.database.scope import Scope
from tiercut.errors import TerminatedError

# About how many relationships one transaction expands.
_EXPANDED = 200_000


def node_table(pieces: Sequence[Piece], width: int) -> NodeTable:
    """Join pieces of ids and columns. A scan under concurrent writes can meet a node twice."""
    ids, *columns = join_pieces(pieces, 1 + width)
    if np.all(ids[1:] > ids[:-1]):
        return NodeTable(ids, columns)
    ids, first = np.unique(ids, return_index=True)
    return NodeTable(ids, [column[first] for column in columns])


def scan_nodes(
    db: Database, scope: Scope, expressions: Sequence[str], counts: Counts, watcher: Watcher
) -> NodeTable:
    pieces = read_pieces(
        db,
        Rows(scope.nodes(), "n", ["id(n)"], expressions, scope.parameters),
        lambda done: watcher.progress("nodes", done, counts.nodes),
        notice=watcher.notice,
    )
    return reread_doubtful(db, scope, node_table(pieces, len(expressions)), expressions)


def seek_nodes(
    db: Database, scope: Scope, ids: np.ndarray, expressions: Sequence[str]
) -> NodeTable:
    """Those of these nodes that exist and that the scope admits."""
    labelled = f"n{any_of(scope.labels)}" if scope.labels else "true"
    cypher = (
        "UNWIND $ids AS i MATCH (n) WHERE id(n) = i "
        f"AND CASE WHEN {labelled} AND {scope.admits('n')} THEN true ELSE false END "
        f"RETURN {as_columns(['collect(i)', *map(collect_with_nulls, expressions)])}"
    )
    pieces = [
        [as_integers(found), *map(as_column, columns)]
        for _, (found, *columns) in chunks.read_by_id(db, cypher, ids, **scope.parameters)
    ]
    return node_table(pieces, len(expressions))


def reread_doubtful(
    db: Database, scope: Scope, nodes: NodeTable, expressions: Sequence[str]
) -> NodeTable:
    """Look again at nodes that lack a value or share a key, before that counts as bad input.

    A node that is deleted as it is read shows no properties, and one that is deleted and made
    again can be read twice.
    """
    doubted = np.zeros(len(nodes.ids), bool)
    key, columns = scope.selection.key, nodes.columns[1:]
    if key is not None:
        columns = [as_keys(nodes.columns[0], key), *columns]
        with suppress(TypeError):  # a list is no key, as the checks will say
            if has_repeats(columns[0]):
                times = Counter(keys := columns[0].tolist())
                doubted |= np.array([times[key] > 1 for key in keys])
    for column in columns:
        doubted |= is_missing(column)
    if not doubted.any():
        return nodes
    again = seek_nodes(db, scope, nodes.ids[doubted], expressions)
    sure = [column[~doubted] for column in (nodes.ids, *nodes.columns)]
    return node_table([sure, [again.ids, *again.columns]], len(expressions))


class Expansion(NamedTuple):
    """The relationships `r` of a pattern between nodes `a` and `b`, if they meet a condition."""

    pattern: str
    condition: str
    parameters: Mapping[str, Any]

    def rows(self, ids: np.ndarray, expressions: Sequence[str]) -> Rows:
        """For each `r` from one of these nodes, that node's position and the other's id."""
        # Where relationships are few, the planner would scan them all for each node, but for the
        # SKIP. The CASE keeps it from starting at `b`.
        test = self.condition
        test = test if test == "true" else f"CASE WHEN {test} THEN true ELSE false END"
        clauses = (
            "UNWIND range(0, size($ids) - 1) AS i MATCH (a) WHERE id(a) = $ids[i] WITH i, a SKIP 0 "
            f"MATCH (a){self.pattern}(b) WHERE {test}"
        )
        parameters = {"ids": ids.tolist(), **self.parameters}
        return Rows(clauses, "i, r, b", ["i", "id(b)"], expressions, parameters)


def scan_arcs(
    db: Database,
    scope: Scope,
    node_ids: np.ndarray,
    expressions: Sequence[str],
    counts: Counts,
    watcher: Watcher,
    connections: int = chunks.CONNECTIONS,
) -> tuple[Piece, int]:
    """The node numbers of the starts and of the ends, then a column for each expression of `r`.

    With them comes the count of relationships at a node that is not given, though it has a
    selected label and passes the filter.
    """
    pattern = f"-[r{any_of(scope.types)}]->"
    locate = position_finder(node_ids, counts.relationships)
    columns = None
    if counts.sweep:
        try:
            pieces = read_pieces(
                db,
                Rows(f"MATCH (a){pattern}(b)", "a, r, b", ["id(a)", "id(b)"], expressions, {}),
                lambda done: watcher.progress("relationships", done, counts.relationships),
                lambda piece: [*map(locate, piece[:2]), *piece[2:]],
                watcher.notice,
            )
            columns = join_pieces(pieces, 2 + len(expressions))
        except TerminatedError as error:
            # Under the server's time limit, the short transactions below may still do.
            if "TimedOut" not in (error.code or ""):
                raise
    if columns is None:
        # Ends outside the selection are dropped anyway; this spares sending and counting them.
        tests = [f"b{any_of(scope.labels)}"] * bool(scope.labels and not counts.closed)
        tests += [own.on("b" if k == "node_filter" else "r") for k, own in scope.filters.items()]
        expansion = Expansion(pattern, " AND ".join(tests) or "true", scope.parameters)
        columns = expand(
            db, expansion, node_ids, expressions, counts.relationships, watcher, connections, locate
        )
    columns[:2] = (column.astype(np.int32, copy=False) for column in columns[:2])
    inside = (columns[0] >= 0) & (columns[1] >= 0)
    outside = len(inside) - int(np.count_nonzero(inside))
    return [column[inside] for column in columns] if outside else columns, outside


def expand(
    db: Database,
    expansion: Expansion,
    node_ids: np.ndarray,
    expressions: Sequence[str],
    expected: int,
    watcher: Watcher,
    connections: int = chunks.CONNECTIONS,
    locate: Callable[[np.ndarray], np.ndarray] = lambda ids: ids,
) -> Piece:
    """Each relationship's start by position, its other end, and a column for each expression.

    `locate` turns the ids of the other ends into what to return.
    """

    def fetch(_: Database, span: slice) -> list[Piece]:
        def convert(piece: Piece) -> Piece:
            return [(piece[0] + span.start).astype(np.int32), locate(piece[1]), *piece[2:]]

        return read_pieces(db, expansion.rows(node_ids[span], expressions), convert=convert)

    size = _EXPANDED * len(node_ids) // max(1, expected)
    spans = chunks.split_spans(len(node_ids), min(max(size, 1), chunks.SEEKS))
    pieces, done = [], 0
    for more in fetch_pieces(db, spans, fetch, connections):
        pieces += more
        done += sum(len(piece[0]) for piece in more)
        watcher.progress("relationships", done, expected)
    tail, *columns = join_pieces(pieces, 2 + len(expressions))
    return [tail.astype(np.int32, copy=False), *columns]
