"""Putting a graph into Neo4j so that doing it again adds nothing. Nothing is ever deleted.

A node is known by its `id` and a label. The relationships of one type between two nodes are
matched with the rows for that pair, equal ones first, so parallel rows stay parallel and a changed
weight is an update.
"""

import datetime
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import neo4j.time
import numpy as np
from neo4j import ManagedTransaction

from tiercut.core.names import any_of, checked_name, quote
from tiercut.core.options.database import EVERY, Selection
from tiercut.core.options.files import LABELS, TYPE
from tiercut.core.watcher import Watcher
from tiercut.database import chunks
from tiercut.database.catalog import Catalog
from tiercut.database.connection import Database, run
from tiercut.database.lease import Lease
from tiercut.database.read.counts import count_selection
from tiercut.database.read.scanning import scan_arcs, scan_nodes
from tiercut.database.scope import Scope
from tiercut.errors import CommitUnknownError, DatabaseError, ServerMemoryError
from tiercut_solvers.errors import InputError, counted
from tiercut_solvers.graph import Graph, object_array
from tiercut_solvers.spelling import spell

KEY = "id"
BATCH_ROWS = 10_000
_LEASE_SECONDS = 60.0
_ATTEMPTS = 3
_STORABLE = (bool, float, str, bytes, datetime.date, datetime.time, datetime.timedelta)
_DRIVERS_OWN = (neo4j.time.Date, neo4j.time.Time, neo4j.time.DateTime, neo4j.time.Duration)

Columns = Mapping[str, np.ndarray]
LabelGroups = Mapping[tuple[str, ...], np.ndarray]


@dataclass(kw_only=True)
class Loaded:
    """The size of the graph that was loaded, and how much of it was new or different."""

    node_count: int
    relationship_count: int
    nodes_created: int = 0
    nodes_updated: int = 0
    relationships_created: int = 0
    relationships_updated: int = 0

    def describe(self) -> str:
        nodes = counted(self.node_count, "node")
        arcs = counted(self.relationship_count, "relationship")
        return (
            f"Loaded {nodes} ({self.nodes_created:,} new, {self.nodes_updated:,} updated) and "
            f"{arcs} ({self.relationships_created:,} new, {self.relationships_updated:,} updated)."
        )


@dataclass(frozen=True)
class Target:
    """The label and the type to load as. Without one, or with `keep_...`, the files' own count."""

    label: str | None
    type: str | None
    keep_labels: bool = False
    keep_types: bool = False
    constraint: bool = False

    def __post_init__(self) -> None:
        _select(*([] if name is None else [name] for name in (self.label, self.type)))


def _select(labels: Iterable[str], types: Iterable[str]) -> Selection:
    names = {"label": sorted(labels), "type": sorted(types)}
    if EVERY in names["label"] + names["type"]:
        raise InputError("A load needs labels and types by name, and '*' stands for all.")
    return Selection.parse(names)


def load_graph(
    db: Database, graph: Graph, target: Target, watcher: Watcher, wait: float = 0
) -> Loaded:
    keys = graph.keys()
    _check_values(KEY, keys, graph.node_name, (str, int))
    of_nodes, of_arcs = dict(graph.node_properties), dict(graph.arc_properties)
    labels = _choose_labels(graph, of_nodes.pop(LABELS, None), target, watcher)
    types = _choose_types(graph, of_arcs.pop(TYPE, None), target, watcher)
    if KEY in of_nodes and list(map(str, of_nodes.pop(KEY).tolist())) != list(map(str, keys)):
        watcher.warn(f"The nodes' own property {KEY!r} is left out, since their ids go there.")
    if "weight" not in of_arcs and np.any(graph.weight != 1):
        of_arcs["weight"] = graph.weight
    for columns, describe in ((of_nodes, graph.node_name), (of_arcs, graph.arc_name)):
        for name, column in columns.items():
            _check_values(checked_name(name), column.tolist(), describe)
    all_labels = _select({name for names in labels for name in names}, types).label
    # These labels, with the id, say which stored node is meant.
    matching = all_labels if target.label is None else (target.label,)
    loaded = Loaded(node_count=graph.node_count, relationship_count=graph.arc_count)
    with ExitStack() as stack:
        leases = []
        for label in matching:
            lease = Lease(db, f"load:{label}", _LEASE_SECONDS, f"the load of {label!r}")
            leases.append(stack.enter_context(lease.acquire(wait, watcher.progress)))
        if not leases:
            return loaded
        if target.constraint:
            _create_constraints(db, matching)
        loader = _Loader(leases, matching, keys, watcher, loaded)
        for attempts_left in reversed(range(_ATTEMPTS)):
            try:
                node_ids = loader.load_nodes(of_nodes, labels)
                for name, arcs in types.items():
                    of_type = {key: column[arcs] for key, column in of_arcs.items()}
                    loader.load_arcs(name, graph.tail[arcs], graph.head[arcs], node_ids, of_type)
                break
            except CommitUnknownError:
                if not attempts_left:
                    raise
                # The fence's lock waits for that batch; comparing again shows whether it landed.
                leases[0].db.transact(leases[0].fence)
    return loaded


def offer_constraints(db: Database, graph: Graph, target: Target, watcher: Watcher) -> None:
    own = graph.node_properties.get(LABELS, ())
    labels = [target.label] if target.label else sorted({name for names in own for name in names})
    if lacking := _find_unconstrained(db, labels):
        watcher.notice(
            f"No constraint keeps `{KEY}` unique, and quick to look up, for {_list(lacking)}. "
            f"{spell('constraint', True)} creates one."
        )


def _list(names: Iterable[str]) -> str:
    first = sorted(names)[:13]
    return ", ".join(map(repr, first[:12])) + " and more" * (len(first) > 12)


def _group(values: Iterable[Any]) -> dict[Any, np.ndarray]:
    """The positions of each distinct value."""
    groups = defaultdict(list)
    for position, value in enumerate(values):
        groups[value].append(position)
    return {value: np.array(positions) for value, positions in groups.items()}


def _choose_labels(
    graph: Graph, own: np.ndarray | None, target: Target, watcher: Watcher
) -> dict[tuple[str, ...], np.ndarray]:
    """The nodes that get each set of labels."""
    given = () if target.label is None else (target.label,)
    groups = {(): np.arange(graph.node_count)} if own is None else _group(own)
    if given and not target.keep_labels:
        if dropped := {name for names in groups for name in names} - set(given):
            watcher.warn(
                f"Every node is loaded as {target.label!r}, without the files' labels "
                f"{_list(dropped)}. {spell('keep_labels', True)} keeps them."
            )
        return {given: np.arange(graph.node_count)}
    if not given and len(groups.get((), ())):
        raise InputError(
            f"The node {graph.node_name(groups[()][0])} has no label of its own. Give "
            f"{spell('label')}.",
            option="label",
        )
    if own is None and given:
        watcher.warn(f"{spell('keep_labels', True)} is given, but there are no labels to keep.")
    return {given + names: nodes for names, nodes in groups.items()}


def _choose_types(
    graph: Graph, own: np.ndarray | None, target: Target, watcher: Watcher
) -> dict[str, np.ndarray]:
    """The arcs of each type."""
    every = np.arange(graph.arc_count)
    if own is not None and (target.keep_types or target.type is None):
        groups = _group(name or target.type for name in own)
    else:
        groups = {target.type: every} if len(every) else {}
        if own is None and target.keep_types:
            watcher.warn(f"{spell('keep_types', True)} is given, but there are no types to keep.")
        elif own is not None and (dropped := set(own) - {"", target.type}):
            watcher.warn(
                f"Every relationship is loaded as {target.type!r}, without the files' types "
                f"{_list(dropped)}. {spell('keep_types', True)} keeps them."
            )
    if None in groups:
        raise InputError(
            f"The relationship {graph.arc_name(groups[None][0])} has no type of its own. Give "
            f"{spell('type')}.",
            option="type",
        )
    return groups


def _find_unconstrained(db: Database, labels: Sequence[str]) -> list[str]:
    rows = db.read(
        "SHOW CONSTRAINTS YIELD type, entityType, labelsOrTypes, properties "
        "WHERE entityType = 'NODE' AND properties = [$key] "
        "AND (type CONTAINS 'UNIQUE' OR type CONTAINS 'KEY') RETURN labelsOrTypes[0]",
        key=KEY,
    )
    return sorted(set(labels) - {label for (label,) in rows})


def _create_constraints(db: Database, labels: Sequence[str]) -> None:
    for label in _find_unconstrained(db, labels):
        try:
            db.write(
                f"CREATE CONSTRAINT IF NOT EXISTS FOR (n:{quote(label)}) REQUIRE n.{KEY} IS UNIQUE"
            )
        except DatabaseError as error:
            # Such as two nodes with one id, or a plain index in the way.
            if not re.search("ConstraintCreationFailed|IndexAlreadyExists", error.code or ""):
                raise
            raise InputError(
                f"The constraint on the {KEY} of {label!r} cannot be created, so nothing is "
                f"loaded. {error}",
                option="constraint",
            ) from None


def _check_values(
    name: str, values: list[Any], describe: Callable[[int], str], kinds: tuple[type, ...] = ()
) -> None:
    def fits(value: Any) -> bool:
        if type(value) is int:
            return -(2**63) <= value < 2**63
        if kinds:
            return type(value) in kinds
        if isinstance(value, list):
            families = {float if type(item) is int else type(item) for item in value}
            flat = families.isdisjoint((list, type(None)))
            return flat and len(families) <= 1 and all(map(fits, value))
        return value is None or isinstance(value, _STORABLE + _DRIVERS_OWN)

    for position, value in enumerate(values):
        if not fits(value):
            raise InputError(
                f"Neo4j cannot store {value!r:.80} as the {name!r} of {describe(position)}."
            )


def _to_comparable(value: Any) -> Any:
    """The same for a value and for what Neo4j returns of it."""
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, neo4j.time.Duration):
        return value.days * 86_400 + value.seconds + value.nanoseconds / 1e9
    if isinstance(value, list):
        return tuple(map(_to_comparable, value))
    if isinstance(value, float) and math.isnan(value):
        return "NaN", None
    return value.to_native() if hasattr(value, "to_native") else value


def _to_rows(columns: Iterable[np.ndarray], count: int) -> list[tuple[Any, ...]]:
    lists = [
        [_to_comparable(v) for v in column.tolist()]
        if column.dtype.kind in "Of"
        else column.tolist()
        for column in columns
    ]
    return list(zip(*lists, strict=True)) if lists else [()] * count


def _unwrap(column: np.ndarray) -> np.ndarray:
    return object_array(cell[0] for cell in column)


class _Loader:
    def __init__(
        self,
        leases: list[Lease],
        labels: Sequence[str],
        keys: list[Any],
        watcher: Watcher,
        loaded: Loaded,
    ) -> None:
        # The tag tells a trigger that these are changes to the user's data, unlike our others.
        self._leases, self._db, self._scope = (
            leases,
            leases[0].db.with_metadata(task="load"),
            Scope(_select(labels, ())),
        )
        self._keys, self._watcher, self._loaded = object_array(keys), watcher, loaded

    def load_nodes(self, columns: Columns, labels: LabelGroups) -> np.ndarray:
        """Create and update the nodes, and return each one's `id()`."""
        # In a list, a value stays as the driver gives it.
        expressions = [f"n.{KEY}", *(f"[n.{quote(name)}]" for name in columns)]
        # With one label for all, the scan itself shows that a node has it.
        has_several = len({name for names in labels for name in names}) > 1
        expressions += ["labels(n)"] * has_several
        counts = count_selection(self._db, self._scope)
        stored = scan_nodes(self._db, self._scope, expressions, counts, Watcher())
        held_labels = stored.columns[-1] if has_several else None
        places = self._match_nodes(stored.columns[0].tolist(), held_labels, labels)
        keys, old = self._keys, np.flatnonzero(places >= 0)
        ids = np.empty(len(keys), np.int64)
        ids[old] = stored.ids[places[old]]
        given = _to_rows((column[old] for column in columns.values()), len(old))
        held = _to_rows(
            (_unwrap(c[places[old]]) for c in stored.columns[1 : 1 + len(columns)]), len(old)
        )
        is_changed = np.zeros(len(keys), bool)
        is_changed[old] = [a != b for a, b in zip(given, held, strict=True)]
        seek = f"MATCH (x) WHERE id(x) = $ids[i] AND {self._is_node('x', '$keys[i]')}"
        for names, nodes in labels.items():
            known, new = nodes[places[nodes] >= 0], nodes[places[nodes] < 0]
            if held_labels is not None:
                lacks = [not set(names) <= set(own) for own in held_labels[places[known]]]
                is_changed[known] |= np.array(lacks, bool)
            spelt = "".join(f":{quote(name)}" for name in dict.fromkeys(names))
            update, lists = f"{seek} SET x{spelt}", {"ids": ids, "keys": keys}
            changed = known[is_changed[known]]
            self._loaded.nodes_updated += len(self._send("nodes", update, lists, columns, changed))
            create = f"CREATE (x{spelt} {{{KEY}: $keys[i]}})"
            ids[new] = self._send("nodes", create, {"keys": keys}, columns, new)
            self._loaded.nodes_created += len(new)
        return ids

    def _match_nodes(
        self, stored_keys: list[Any], held_labels: np.ndarray | None, labels: LabelGroups
    ) -> np.ndarray:
        """Each node's place among the stored ones, or -1. They share the id and a label."""
        keys, matching = self._keys.tolist(), set(self._scope.labels)
        node_of = {key: node for node, key in enumerate(keys)}
        wanted = np.empty(len(keys), object)
        for names, nodes in labels.items():
            wanted[nodes] = matching.intersection(names)
        places = np.full(len(keys), -1)
        for place, key in enumerate(stored_keys):
            if type(key) not in (str, int) or (node := node_of.get(key)) is None:
                continue
            if held_labels is None or not wanted[node].isdisjoint(held_labels[place]):
                if places[node] >= 0:
                    raise InputError(
                        f"Two nodes labelled {_list(wanted[node])} have the id {key!r}."
                    )
                places[node] = place
        return places

    def _is_node(self, node: str, key: str) -> str:
        labels = any_of(self._scope.labels)
        return f"CASE WHEN {node}{labels} AND {node}.{KEY} = {key} THEN true ELSE false END"

    def load_arcs(
        self, type: str, tail: np.ndarray, head: np.ndarray, node_ids: np.ndarray, columns: Columns
    ) -> None:
        starts, ends = node_ids[tail], node_ids[head]
        ids, changed, new = self._match_arcs(type, np.sort(node_ids), starts, ends, columns)
        lists = {"starts": starts, "ends": ends}
        seek = (
            "MATCH (a)-[x]->(b) WHERE id(x) = $ids[i] "
            "AND CASE WHEN id(a) = $starts[i] AND id(b) = $ends[i] THEN true ELSE false END"
        )
        updated = self._send("relationships", seek, lists | {"ids": ids}, columns, changed)
        self._loaded.relationships_updated += len(updated)
        create = (
            f"MATCH (a) WHERE id(a) = $starts[i] AND {self._is_node('a', '$sources[i]')} "
            f"MATCH (b) WHERE id(b) = $ends[i] AND {self._is_node('b', '$targets[i]')} "
            f"CREATE (a)-[x:{quote(type)}]->(b)"
        )
        lists |= {"sources": self._keys[tail], "targets": self._keys[head]}
        created = self._send("relationships", create, lists, columns, new)
        self._loaded.relationships_created += len(created)
        if lost := len(new) - len(created):
            self._watcher.warn(
                f"Left out {counted(lost, 'relationship')} whose node was deleted during the load."
            )

    def _match_arcs(
        self,
        type: str,
        node_ids: np.ndarray,
        starts: np.ndarray,
        ends: np.ndarray,
        columns: Columns,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each row's relationship, the rows that differ from theirs, and those that have none."""
        ids = np.full(len(starts), -1)
        if type not in Catalog.read(self._db).types or not len(starts):
            return ids, ids[:0], np.arange(len(ids))
        expressions = ["id(r)", *(f"[r.{quote(name)}]" for name in columns)]
        scope = Scope(_select(self._scope.labels, [type]))
        counts = count_selection(self._db, scope)
        (tail, head, stored_ids, *stored), _ = scan_arcs(
            self._db, scope, node_ids, expressions, counts, Watcher()
        )
        held = _to_rows([node_ids[tail], node_ids[head], *map(_unwrap, stored)], len(tail))
        given = _to_rows([starts, ends, *columns.values()], len(starts))
        equal = defaultdict(list)
        for row, stored_id in zip(held, stored_ids.tolist(), strict=True):
            equal[row].append(stored_id)
        unequal = []
        for arc, row in enumerate(given):
            if equal.get(row):
                equal[row].pop()
            else:
                unequal.append(arc)
        spare: dict[tuple[Any, ...], list[int]] = defaultdict(list)
        for row, left in equal.items():
            if left:
                spare[row[:2]] += left
        for arc in unequal:
            if left := spare.get(given[arc][:2], []):
                ids[arc] = left.pop()
        rest = np.array(unequal, np.int64)
        return ids, rest[ids[rest] >= 0], rest[ids[rest] < 0]

    def _send(
        self, noun: str, clause: str, lists: Columns, properties: Columns, rows: np.ndarray
    ) -> np.ndarray:
        """Make or find an element `x` for each row, set its properties, and return the ids."""
        settings = "".join(f" SET x.{quote(name)} = $p{k}[i]" for k, name in enumerate(properties))
        cypher = f"UNWIND range(0, $count - 1) AS i {clause}{settings} RETURN collect(id(x))"
        lists = {**lists, **{f"p{k}": column for k, column in enumerate(properties.values())}}
        ids, done, size = [], 0, BATCH_ROWS
        while done < len(rows):
            self._watcher.progress(noun, done, len(rows))
            batch = rows[done : done + size]
            values = {name: column[batch].tolist() for name, column in lists.items()}

            def work(tx: ManagedTransaction, values: Any = values, count: int = len(batch)) -> Any:
                [(found,)] = run(tx, cypher, count=count, **values)
                for lease in self._leases:
                    lease.fence(tx)
                return found

            db = self._db.for_divisible_work() if len(batch) > 1 else self._db
            try:
                ids.append(chunks.as_integers(db.transact(work)))
                done += len(batch)
            except ServerMemoryError:
                if len(batch) == 1:
                    raise
                size = len(batch) // 2
        return chunks.concatenate(ids)
