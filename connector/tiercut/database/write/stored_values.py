"""What nodes hold now under the names that a write cares about."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from tiercut.core.language.filters import Condition, parse_filter
from tiercut.core.names import any_of, quote
from tiercut.database.chunks import (
    as_column,
    as_columns,
    as_integers,
    collect_with_nulls,
    read_by_id,
    read_spans,
)
from tiercut.database.connection import Database
from tiercut.database.keys import Key, as_keys, key_expression
from tiercut.database.origin import Origin
from tiercut.database.write.ledger import key_marks
from tiercut.database.write.outputs import Output
from tiercut_solvers.result import STEPS_IN_ONE

# Results are integers from 0, which leaves these to stand for no value and for any other.
MISSING, OTHER = -1, -2
# Stands for a list that equals the answer's.
SAME_LIST = 2**63 - 1
# A real result stands as this less its number of steps.
_REAL_ZERO = -3


def encode_values(column: np.ndarray) -> np.ndarray:
    """A result's numbers as the integers that `value_of` would give."""
    is_real = column.dtype.kind == "f"
    return (_REAL_ZERO - np.rint(column * STEPS_IN_ONE) if is_real else column).astype(np.int64)


def decode_values(codes: np.ndarray) -> np.ndarray:
    """What to store for them, with None for nothing."""
    is_real = codes.min(initial=0) <= _REAL_ZERO
    values = (_REAL_ZERO - codes) / STEPS_IN_ONE if is_real else codes
    return np.where(codes == MISSING, np.array(None), values) if MISSING in codes else values


class Name(NamedTuple):
    kind: Literal["property", "label"]
    text: str

    def __str__(self) -> str:
        return f"the {self.kind} {self.text!r}"


def name_set(properties: Iterable[str] = (), labels: Iterable[str] = ()) -> frozenset[Name]:
    return frozenset(
        [*(Name("property", text) for text in properties), *(Name("label", t) for t in labels)]
    )


def names_of_kind(names: Iterable[Name], kind: str) -> list[str]:
    """The names of one kind, with Tier2 before Tier10."""
    return sorted((name.text for name in names if name.kind == kind), key=lambda t: (len(t), t))


class NameSets:
    """A set of names for each node. Few sets differ, so a node holds just its set's number."""

    def __init__(self, count: int) -> None:
        self.codes = np.zeros(count, np.int64)
        self.sets: list[frozenset[Name]] = [frozenset()]
        self._code_of = {self.sets[0]: 0}

    def assign(self, codes: np.ndarray, sets: Sequence[frozenset[Name]]) -> None:
        """Give each node the set at its code."""
        self.codes = np.array([self._code(names) for names in sets], np.int64)[codes]

    def add(self, nodes: np.ndarray, names: Collection[Name]) -> None:
        before = self.codes[nodes]
        after = np.arange(len(self.sets))
        for code in np.flatnonzero(np.bincount(before)):
            after[code] = self._code(self.sets[code].union(names))
        self.codes[nodes] = after[before]

    def _code(self, names: frozenset[Name]) -> int:
        if (code := self._code_of.setdefault(names, len(self.sets))) == len(self.sets):
            self.sets.append(names)
        return code

    def meets(self, names: Collection[Name]) -> np.ndarray:
        """Which nodes have one of these names."""
        return np.array([not held.isdisjoint(names) for held in self.sets])[self.codes]


def group_alike(
    nodes: np.ndarray, *columns: NameSets
) -> Iterator[tuple[np.ndarray, list[frozenset[Name]]]]:
    """Group nodes that have the same set in every column."""
    code = np.zeros(len(nodes), np.int64)
    for column in columns:
        code = code * len(column.sets) + column.codes[nodes]
    # NumPy sorts short integers by their digits.
    order = np.argsort(code.astype(np.min_scalar_type(code.max(initial=0))), kind="stable")
    for group in np.split(nodes[order], np.flatnonzero(np.diff(code[order])) + 1):
        if len(group):
            yield group, [column.sets[column.codes[group[0]]] for column in columns]


@dataclass(frozen=True)
class StoredValues:
    """Arrays over some nodes. One that is not `present` was deleted or replaced."""

    present: np.ndarray
    names: NameSets
    values: Mapping[str, np.ndarray]

    @classmethod
    def of_nothing(cls, count: int, watched: Collection[Name]) -> "StoredValues":
        values = {name: np.full(count, MISSING) for name in names_of_kind(watched, "property")}
        return cls(np.zeros(count, bool), NameSets(count), values)

    def fill(self, nodes: np.ndarray, labels: Sequence[str], columns: Sequence[list[int]]) -> None:
        self.present[nodes] = True
        self.names.add(nodes, name_set(labels=labels))
        for (name, values), column in zip(self.values.items(), columns, strict=True):
            values[nodes] = as_integers(column)
            self.names.add(nodes[values[nodes] != MISSING], name_set([name]))


def value_of(name: str) -> str:
    """A property of `n` as an integer: itself, or what stands for it."""
    value = f"n.{quote(name)}"
    steps = f"round({value} * {STEPS_IN_ONE})"
    return (
        f"CASE WHEN {value} IS NULL THEN {MISSING} "
        f"WHEN {value} IS :: INTEGER AND {value} >= 0 THEN {value} "
        f"WHEN {value} IS :: FLOAT AND 0 <= {value} < 1e9 "
        f"THEN CASE WHEN {steps} / {STEPS_IN_ONE} = {value} "
        f"THEN {_REAL_ZERO} - toInteger({steps}) ELSE {OTHER} END ELSE {OTHER} END"
    )


def _return_clause(watched: Collection[Name], *more: str) -> str:
    # Grouping by the labels sends each set of them once, not once a node.
    values = [f"collect({value_of(name)})" for name in names_of_kind(watched, "property")]
    lists = as_columns(["collect(i)", *more, *values])
    return f"RETURN [label IN labels(n) WHERE label IN $labels], {lists}"


def read_selected(db: Database, origin: Origin, watched: Collection[Name]) -> StoredValues:
    cypher, labels = f"{origin.seek()} {_return_clause(watched)}", names_of_kind(watched, "label")
    stored = StoredValues.of_nothing(len(origin.node_ids), watched)
    for start, (held, found, *columns) in read_spans(
        db, cypher, len(origin.node_ids), lambda span: {"labels": labels, **origin.parameters(span)}
    ):
        stored.fill(start + as_integers(found), held, columns)
    return stored


def compare_lists(
    db: Database, origin: Origin, lists: Mapping[str, np.ndarray], stored: StoredValues
) -> None:
    """Mark the stored values that equal these lists. The server compares, by Cypher's rules."""
    for name, column in lists.items():
        if not (stored.values[name] == OTHER).any():
            continue
        cypher = f"{origin.seek()} RETURN collect(CASE WHEN n.{quote(name)} = $lists[i] THEN i END)"

        def parameters(span: slice, column: np.ndarray = column) -> dict[str, Any]:
            return {"lists": column[span].tolist(), **origin.parameters(span)}

        for start, (same,) in read_spans(db, cypher, len(column), parameters):
            stored.values[name][start:][same] = SAME_LIST


SEEK_BY_ID = "UNWIND range(0, size($ids) - 1) AS i MATCH (n) WHERE id(n) = $ids[i]"


def read_others(
    db: Database, ids: np.ndarray, watched: Collection[Name], key: Key, cleaning: bool
) -> tuple[StoredValues, np.ndarray, np.ndarray]:
    """The holdings of nodes outside the selection, their keys, and the marks of those."""
    keys = collect_with_nulls(key_expression(key) or ("null" if cleaning else "elementId(n)"))
    cypher, labels = (
        f"{SEEK_BY_ID} {_return_clause(watched, keys)}",
        names_of_kind(watched, "label"),
    )
    stored, marks = StoredValues.of_nothing(len(ids), watched), np.zeros(len(ids), np.uint32)
    names = np.full(len(ids), None, object)
    for start, (held, found, values, *columns) in read_by_id(db, cypher, ids, labels=labels):
        nodes = start + as_integers(found)
        stored.fill(nodes, held, columns)
        names[nodes] = own = as_keys(as_column(values), key)
        marks[nodes] = key_marks(None if key is None else own, len(nodes))
    return stored, names, marks


def still_selected(db: Database, output: Output, ids: np.ndarray) -> np.ndarray | None:
    """Which nodes an output would select now; None if types or a query decide that."""
    if output.scope_labels is None:
        return None
    conditions = [f"n{any_of(output.scope_labels)}" if output.scope_labels else "true"]
    if output.partition_property is not None:
        conditions.append(f"n.{quote(output.partition_property)} = $value")
    parameters = {"value": output.partition_value}
    if output.node_filter is not None:
        condition = Condition(parse_filter(output.node_filter, "node_filter"), "filter")
        conditions.append(condition.on("n"))
        parameters |= condition.parameters
    cypher = f"{SEEK_BY_ID} RETURN collect(CASE WHEN {' AND '.join(conditions)} THEN i END)"
    selected = np.zeros(len(ids), bool)
    for start, (found,) in read_by_id(db, cypher, ids, **parameters):
        selected[start:][found] = True
    return selected
