"""The size of a selection, from the counts that Neo4j keeps, without reading it."""

from typing import NamedTuple

from tiercut.core.names import any_of
from tiercut.database.connection import Database
from tiercut.database.scope import Scope

_SWEPT_FOR_ONE = 8


class Counts(NamedTuple):
    """Upper bounds.

    Attributes
    ----------
    closed
        Every relationship of these types ends at a selected node.
    sweep
        They also start at one, and are so many that it pays to read them in the order of the store.
    """

    nodes: int
    relationships: int
    closed: bool = False
    sweep: bool = False


def count_selection(db: Database, scope: Scope) -> Counts:
    """The relationships of a path are not counted."""
    if scope.partition is not None or scope.filters or scope.selection.path:
        degree = f"COUNT {{ (n)-[{any_of(scope.types)}]->() }}"
        if scope.selection.path:
            degree = "0"
        elif "relationship_filter" in scope.filters:
            passes = scope.passes("relationship_filter", "r")
            degree = f"COUNT {{ (n)-[r{any_of(scope.types)}]->() WHERE {passes} }}"
        [row] = db.read(f"{scope.nodes()} RETURN count(n), sum({degree})", **scope.parameters)
        return Counts(*row)
    # Only a pattern with at most one label and one type is answered from the counts.
    labels = [any_of([label]) for label in scope.labels] or [""]
    types = [any_of([name]) for name in scope.types] or [""]
    groups = [
        [f"({label})" for label in labels],
        [f"({label})-[{name}]->()" for label in labels for name in types],
        [f"()-[{name}]->({label})" for label in labels for name in types],
        [f"()-[{name}]->()" for name in types],
        ["()-[]->()"],
    ]
    rows = db.read(
        " UNION ALL ".join(
            f"MATCH {pattern} WITH count(*) AS count RETURN {number} AS kind, count"
            for number, patterns in enumerate(groups)
            for pattern in patterns
        )
    )
    nodes, leaving, arriving, total, stored = (
        sum(count for kind, count in rows if kind == number) for number in range(len(groups))
    )
    if not scope.selection.label:
        nodes = min(nodes, 2 * total)
    closed = len(labels) == 1 and arriving == total
    # Without an index of the types, a sweep passes over all the others too.
    sweep = closed and leaving == total and total * _SWEPT_FOR_ONE >= stored
    return Counts(nodes, min(leaving, arriving, total), closed, sweep)
