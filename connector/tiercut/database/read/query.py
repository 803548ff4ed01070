"""Reading the selection of a user's own query, which runs once and only in a read transaction."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from neo4j import ManagedTransaction, NotificationClassification, Record, ResultSummary

from tiercut.core.names import quote
from tiercut.core.positions import find_positions
from tiercut.core.watcher import Watcher
from tiercut.database import chunks
from tiercut.database.chunks import (
    as_columns,
    concatenate,
)
from tiercut.database.connection import Database
from tiercut.database.read.counts import Counts
from tiercut.database.read.query_text import (
    as_subquery,
    evaluate_parameters,
    parameter_warnings,
    split_options,
)
from tiercut.database.read.request import ArcTable, NodeTable, ReadRequest
from tiercut.database.read.scanning import reread_doubtful, seek_nodes
from tiercut.database.read.streaming import Rows, join_pieces, read_pieces
from tiercut.database.scope import Scope
from tiercut.database.values import property_column
from tiercut.errors import DatabaseError
from tiercut_solvers.errors import InputError, counted, near_match
from tiercut_solvers.spelling import spell

# What stands for an end that is null, that is no node, or that is a node which is not stored.
_ABSENT, _WRONG, _VIRTUAL = -1, -2, -3
_ENDS = ("source", "target")
_ELEMENTS = (*_ENDS, "relationship")


def _writing_error() -> InputError:
    message = f"{spell('query')} must only read, but this one can write. Nothing was run."
    return InputError(message, option="query")


@contextmanager
def _query_faults(checked: bool = True) -> Iterator[None]:
    """Blame the query. Once it is `checked`, a wrong type can only be that of a column."""
    try:
        yield
    except DatabaseError as error:
        code = error.code or ""
        if code.endswith("AccessMode"):
            raise _writing_error() from None
        if checked and re.search("Type mismatch: expected (Map, )?(Node|Relationship)", str(error)):
            raise InputError(
                f"{spell('query')} must return nodes as `source` and `target`, and a relationship "
                "as `relationship`: the elements themselves, not their ids."
            ) from None
        if code.startswith(("Neo.ClientError.Statement.", "Neo.ClientError.Procedure.")):
            reason = re.sub(r" \(line \d+, column \d+ \(offset: \d+\)\)", "", str(error))
            raise InputError(f"{spell('query')} is wrong. {reason}", option="query") from None
        raise


class Query:
    """A query that has been checked, as a subquery of our own statements.

    Its columns go out of scope at once, so that none can clash with a variable of ours.
    """

    def __init__(self, db: Database, scope: Scope, request: ReadRequest) -> None:
        self._db, self._scope = db, scope
        self._parameters = evaluate_parameters(db, scope.selection.param) | scope.parameters
        self._options, body = split_options(scope.selection.query or "")
        self._call = as_subquery(body)
        self._columns, self.warnings = self._explain(body)
        self.weight = request.weight or ("weight" if "weight" in self._columns else None)
        names = [name for name in (self.weight, *request.arc_properties.values()) if name]
        self._values = {name: self._value_of(name) for name in names}
        self._arc_properties = list(request.arc_properties.values())
        # The columns, such as `source.age`, that give each node property.
        self.node_values = {
            name: columns
            for name in request.node_properties.values()
            if (columns := [c for end in _ENDS if (c := f"{end}.{name}") in self._columns])
        }
        self._values |= {c: quote(c) for own in self.node_values.values() for c in own}
        self._relationship_ids = request.wants_ids and "relationship" in self._columns
        if request.relationship_ids and not self._relationship_ids:
            raise InputError(
                f"{spell('write_relationship_property')} needs {spell('query')} to return each "
                "relationship too, as `relationship`.",
                option="query",
            )
        self.warnings += parameter_warnings(body, scope.selection.param)
        if unused := [name for name in self._columns if name not in (*_ELEMENTS, *self._values)]:
            remedy = f" {spell('weight', unused[0])} would weigh the rows by it." * (
                not self.weight
            )
            self.warnings.append(
                f"Nothing uses the query's column{'s' * (len(unused) > 1)} "
                f"{', '.join(map(repr, unused))}.{remedy}"
            )

    def _explain(self, body: str) -> tuple[list[str], list[str]]:
        """The query's columns, and what the server has to say of it."""

        def explain(tx: ManagedTransaction) -> tuple[list[str], ResultSummary]:
            result = tx.run(f"{self._options} EXPLAIN {body}", self._parameters)
            return list(result.keys()), result.consume()

        with _query_faults(checked=False):
            columns, summary = replace(self._db, notifies=True).transact(explain, write=False)
        if summary.query_type != "r":
            raise _writing_error()
        for name in ("source", "target"):
            if name not in columns:
                raise InputError(
                    f"{spell('query')} must return nodes as `source` and `target`, but it returns "
                    f"{', '.join(map(repr, columns)) or 'nothing'}. End it like: RETURN a AS "
                    "source, b AS target",
                    option="query",
                )
        notes = [
            f"Neo4j says of the query: {status.status_description.removeprefix('warn: ')}"
            for status in summary.gql_status_objects
            if status.is_notification
            and status.classification != NotificationClassification.DEPRECATION
        ]
        return columns, list(dict.fromkeys(notes))

    def _value_of(self, name: str) -> str:
        if name in self._columns and name not in _ELEMENTS:
            return quote(name)
        if "relationship" in self._columns:
            return f"relationship.{quote(name)}"
        raise InputError(
            f"{spell('query')} returns no column of values called {name!r}, and no `relationship` "
            f"to take it from.{near_match(name, set(self._columns) - {name})}",
            option="query",
        )

    def _admits(self, node: str) -> str:
        return f"CASE WHEN {node} IS :: NODE NOT NULL THEN {self._scope.admits(node)} END"

    def count(self) -> Counts:
        [(nodes, relationships)] = self._run(
            "WITH source, target "
            f"WITH [n IN [source, target, 0] WHERE {self._admits('n')}] AS ends "
            "UNWIND range(0, size(ends) - 1) AS k RETURN count(DISTINCT ends[k]), sum(k)"
        )
        return Counts(nodes, relationships)

    def read_about_nodes(self, clauses: str) -> list[Record]:
        """Run clauses that get each selected node once, as `n`."""
        return self._run(
            "WITH source, target UNWIND [source, target, 0] AS n "
            f"WITH DISTINCT n WHERE {self._admits('n')} {clauses}"
        )

    def _run(self, clauses: str) -> list[Record]:
        cypher = f"{self._options} {self._call} {clauses}"
        with _query_faults():
            return self._db.transact(lambda tx: list(tx.run(cypher, self._parameters)), write=False)

    def read(
        self,
        names: Sequence[str],
        extras: Sequence[str],
        check: Callable[[Counts], object],
        watcher: Watcher,
    ) -> tuple[NodeTable, ArcTable]:
        """A row with a null end selects its other end alone."""
        with _query_faults():
            source, target, *columns = self._read_rows(check, watcher)
        _check_ends("source", source)
        _check_ends("target", target)
        ids = _distinct(source, target)
        check(Counts(len(ids), len(source)))
        stored = [name for name in names if name not in self.node_values]
        expressions = [self._scope.key(), *map(self._scope.value, stored), *extras]
        nodes = seek_nodes(self._db, self._scope, ids, expressions)
        nodes = reread_doubtful(self._db, self._scope, nodes, expressions)
        tail, head = (find_positions(nodes.ids, end) for end in (source, target))
        inside = (tail >= 0) & (head >= 0)
        # A row between two partitions is counted by the one that it starts in.
        ours = (source >= 0) if self._scope.partition is None else (tail >= 0)
        values = dict(zip(self._values, columns, strict=False))
        of_nodes = dict(zip(stored, nodes.columns[1:], strict=False))
        for name, own in self.node_values.items():
            ends = concatenate([tail if c.startswith("source") else head for c in own])
            of_nodes[name] = _by_node(name, nodes, ends, concatenate([values[c] for c in own]))
        wanted = [*(of_nodes[name] for name in names), *nodes.columns[1 + len(stored) :]]
        return NodeTable(nodes.ids, [nodes.columns[0], *wanted]), ArcTable(
            tail[inside],
            head[inside],
            {name: values[name][inside] for name in self._arc_properties},
            _checked_relationships([c[inside] for c in columns[-3:]])
            if self._relationship_ids
            else None,
            outside=int(np.count_nonzero(ours & (target >= 0) & ~inside)),
            empty_rows=int(np.count_nonzero((source == _ABSENT) & (target == _ABSENT))),
            weights=None if self.weight is None else values[self.weight][inside],
        )

    def _read_rows(self, check: Callable[[Counts], object], watcher: Watcher) -> list[np.ndarray]:
        values = [*map(_end_id, _ENDS), *self._values.values()]
        if self._relationship_ids:
            # The query may have turned the relationship around, or put other nodes at its ends.
            values += [f"id({end}(relationship))" for end in ("", "startNode", "endNode")]
        names = [f"c{k}" for k in range(len(values))]
        rows = f"{self._call} WITH source, target, {as_columns(values)}"
        if self._scope.partition is not None:
            # Only spares sending other partitions' rows; the nodes are checked again.
            rows += (
                f" WHERE any(n IN [source, target, 0] WHERE {self._admits('n')}) "
                f"OR c0 < {_ABSENT} OR c1 < {_ABSENT} OR c0 = {_ABSENT} AND c1 = {_ABSENT}"
            )

        def on_progress(done: int) -> None:
            check(Counts(0, done))
            watcher.progress("relationships", done)

        statement = Rows(
            rows, ", ".join(names), names[:2], names[2:], self._parameters, self._options
        )
        pieces = read_pieces(self._db, statement, on_progress, notice=watcher.notice)
        return join_pieces(pieces, len(names))


def _distinct(*columns: np.ndarray) -> np.ndarray:
    """The ids in ascending order, without what stands for none."""
    size = max(column.max(initial=0) for column in columns) + 1
    if size > 8 * len(columns[0]):
        ids = np.unique(np.concatenate(columns))
        return ids[ids >= 0]
    seen = np.zeros(size + 1, bool)
    for column in columns:
        seen[column] = True
    return np.flatnonzero(seen[:_ABSENT])


def _by_node(name: str, nodes: NodeTable, ends: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The one value that the rows give each node, or None."""
    given = (ends >= 0) & ~chunks.is_missing(values)
    ends, values = ends[given], values[given]
    column = np.full(len(nodes.ids), None)
    column[ends] = values
    for row in np.flatnonzero((column[ends] != values) & (values == values))[:1]:
        raise InputError(
            f"{spell('query')} gives the node {nodes.columns[0].item(ends[row])!r:.80} two values "
            f"of {name!r}: {values.item(row)!r:.40} and {column[ends[row]]!r:.40}.",
            option="query",
        )
    return property_column(column.tolist())


def _end_id(end: str) -> str:
    return (
        f"CASE WHEN {end} IS NULL THEN {_ABSENT} WHEN NOT {end} IS :: NODE THEN {_WRONG} "
        f"WHEN id({end}) < 0 THEN {_VIRTUAL} ELSE id({end}) END"
    )


def _check_ends(name: str, ids: np.ndarray) -> None:
    if wrong := int(np.count_nonzero(ids == _WRONG)):
        raise InputError(
            f"{spell('query')} must return nodes as `{name}`, but in {counted(wrong, 'row')} it "
            f"is something else. Return the node itself, as in: RETURN a AS {name}",
            option="query",
        )
    if virtual := int(np.count_nonzero(ids == _VIRTUAL)):
        raise InputError(
            f"{spell('query')} returns a virtual node as `{name}` in {counted(virtual, 'row')}. "
            "Such a node is not stored, so it can be neither read again nor written to. Return "
            "stored nodes.",
            option="query",
        )


def _checked_relationships(columns: Sequence[np.ndarray]) -> np.ndarray:
    if chunks.is_missing(columns[0]).any() or np.any(columns[0] < 0):
        raise InputError(
            f"{spell('query')} returns a row with both ends but no `relationship`, or a virtual "
            "one, so there is nothing to write to.",
            option="query",
        )
    return np.stack(columns).astype(np.int64)
