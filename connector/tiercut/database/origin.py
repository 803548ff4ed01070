"""A graph that remembers where in the database it was read, so that a result can go back."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from tiercut.core.names import any_of, quote
from tiercut.database.chunks import read_spans
from tiercut.database.connection import Database
from tiercut.database.scope import Scope
from tiercut_solvers.errors import InputError
from tiercut_solvers.graph import Graph

_NAMING_PROPERTIES = ("name", "title", "id")
# No name can hold a NUL. One text is also much cheaper to decode than a list.
JOINED_LABELS = r"reduce(text = '', label IN labels(n) | text + label + '\u0000')"


class LabelSets(NamedTuple):
    """Each node's labels, as its position among a few sets."""

    codes: np.ndarray
    sets: list[list[str]]

    @classmethod
    def of(cls, joined: np.ndarray) -> Self:
        texts = joined.tolist()
        code_of = {text: code for code, text in enumerate(set(texts))}
        codes = np.fromiter(map(code_of.__getitem__, texts), np.int32, len(texts))
        return cls(codes, [text.split("\0")[:-1] for text in code_of])


@dataclass(frozen=True, eq=False)
class Origin:
    """The elements behind a graph's nodes and arcs.

    Attributes
    ----------
    node_ids
        Each node's `id()`, ascending. Neo4j gives a deleted node's id to a later node.
    labels
        Each node had one of these when it was read, unless there are none.
    keys
        Each node's key, if the selection has one.
    relationships
        If they were asked for, the `id()` of each arc's relationship, and of its start and end
        as stored, in three rows.
    inputs
        The properties that were read, each after the option that named it.
    crossing
        How many relationships lead out of the partition.
    extras, label_sets
        What the request asked for under these names.
    """

    database: str | None
    scope: Scope
    node_ids: np.ndarray
    labels: Sequence[str]
    keys: np.ndarray | None = None
    relationships: np.ndarray | None = None
    inputs: Sequence[tuple[str, str]] = ()
    crossing: int = 0
    extras: Sequence[np.ndarray] = ()
    label_sets: LabelSets | None = None

    def seek(self) -> str:
        """Clauses that give node `n` for each position `i` whose node is still the one read."""
        # Having one of the labels also shows that it is none of tiercut's records.
        scope = replace(self.scope, own_labels=()) if self.labels else self.scope
        conditions = ["id(n) = $ids[i]", scope.admits("n")]
        if self.labels:
            conditions.append(f"n{any_of(self.labels)}")
        if self.scope.selection.key is not None:
            conditions.append(f"{self.scope.key()} = $keys[i]")
        # Behind a CASE, the checks cannot tempt the planner to a label scan or an index.
        return (
            f"UNWIND range(0, size($ids) - 1) AS i MATCH (n) WHERE {conditions[0]} "
            f"AND CASE WHEN {' AND '.join(conditions[1:])} THEN true ELSE false END"
        )

    def parameters(self, nodes: Any) -> dict[str, Any]:
        """What `seek` needs for these node numbers."""
        keys = {} if self.keys is None else {"keys": self.keys[nodes].tolist()}
        return {"ids": self.node_ids[nodes].tolist(), **keys, **self.scope.parameters}


@dataclass(frozen=True, eq=False, repr=False)
class StoredGraph(Graph):
    origin: Origin = field(kw_only=True)


def origin_of(graph: Graph) -> Origin:
    if not isinstance(graph, StoredGraph) or len(graph.origin.node_ids) != graph.node_count:
        raise InputError(
            "This result cannot be written: its graph was not read from a database. "
            "Solve the graph that `Neo4j.read` returns."
        )
    return graph.origin


def find_present(db: Database, origin: Origin) -> np.ndarray:
    """Which nodes are still those that were read: not deleted, replaced or deselected since."""
    present = np.zeros(len(origin.node_ids), bool)
    cypher = f"{origin.seek()} RETURN collect(i)"
    for start, (found,) in read_spans(db, cypher, len(present), origin.parameters):
        present[start:][found] = True
    return present


def read_captions(db: Database, graph: Graph, nodes: np.ndarray) -> dict[int, str]:
    """Something more readable than an element id, for those of the nodes that have it."""
    name = ", ".join(f"toStringOrNull(n.{quote(key)})" for key in _NAMING_PROPERTIES)
    origin = origin_of(graph)
    cypher = (
        f"{origin.seek()} WITH i, left(coalesce({name}), 200) AS value WHERE value IS NOT NULL "
        "RETURN collect(i), collect(value)"
    )
    pieces = read_spans(db, cypher, len(nodes), lambda span: origin.parameters(nodes[span]))
    return {
        node: value
        for start, (found, values) in pieces
        for node, value in zip(nodes[start:][found].tolist(), values, strict=True)
    }
