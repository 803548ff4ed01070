"""The statements that change nodes and relationships. Each seeks by id, and may be repeated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from tiercut.core.names import any_of, quote
from tiercut.database.origin import Origin
from tiercut.database.write.stored_values import (
    SEEK_BY_ID,
    Name,
    decode_values,
    names_of_kind,
    value_of,
)

Target = Literal["selected", "departed", "relationship"]

# What a statement fails with if a node has got a value since the plan found it without one. To
# count those nodes instead would take the server a third longer.
SURPRISE = "Neo.ClientError.Statement.ArithmeticError"
_FAIL = "1 / ($ids[i] * 0)"


@dataclass(frozen=True)
class Edit:
    """One statement for many rows, in ascending order of id, which is the order of locking.

    It returns the rows that it found.
    """

    target: Target
    cypher: str
    columns: Mapping[str, np.ndarray]
    constants: Mapping[str, Any]

    @property
    def ids(self) -> np.ndarray:
        return self.columns["ids"]

    @property
    def fills_vacancies(self) -> bool:
        return _FAIL in self.cypher

    def parameters(self, rows: slice) -> dict[str, Any]:
        used = (name for name in self.columns if f"${name}[" in self.cypher)
        return {**self.constants, **{name: self.columns[name][rows].tolist() for name in used}}


class Change(NamedTuple):
    """What happens to the names of some nodes. The `vacant` properties must still be unset."""

    nodes: np.ndarray
    gain: frozenset[Name]
    lose: frozenset[Name]
    vacant: frozenset[Name] = frozenset()


def _by_kind(changes: Sequence[Change]) -> tuple[np.ndarray, np.ndarray, str, dict[str, Any]]:
    """The nodes in order, the number of each one's change, and the clauses that make those."""
    nodes = np.concatenate([change.nodes for change in changes])
    kinds = np.repeat(np.arange(len(changes)), [len(change.nodes) for change in changes])
    order = np.argsort(nodes)
    tables: dict[str, list[Any]] = {
        "drop": [names_of_kind(change.lose, "property") for change in changes],
        "remove": [names_of_kind(change.lose, "label") for change in changes],
        "add": [names_of_kind(change.gain, "label") for change in changes],
    }
    clauses = {
        "drop": "FOREACH (name IN $drop[$kinds[i]] | REMOVE n[name])",
        "remove": "REMOVE n:$($remove[$kinds[i]])",
        "add": "SET n:$($add[$kinds[i]])",
    }
    tables = {name: table for name, table in tables.items() if any(table)}
    for name in tables.keys() - {"drop"}:
        # The server takes a label sooner than a list of one.
        tables[name] = [labels[0] if len(labels) == 1 else labels for labels in tables[name]]
    return nodes[order], kinds[order], " ".join(clauses[name] for name in tables), tables


def selected_edit(
    origin: Origin, values: Mapping[str, np.ndarray], changes: Sequence[Change]
) -> Edit:
    changes = [c._replace(lose=c.lose - {Name("property", p) for p in values}) for c in changes]
    nodes, kinds, clauses, constants = _by_kind(changes)
    columns = {"ids": origin.node_ids[nodes], "kinds": kinds}
    if origin.keys is not None:
        columns["keys"] = origin.keys[nodes]
    settings = []
    for number, (name, column) in enumerate(values.items()):
        columns[f"v{number}"] = (
            column[nodes] if column.dtype == object else decode_values(column[nodes])
        )
        stored, value = f"n.{quote(name)}", f"$v{number}[i]"
        vacant = [Name("property", name) in change.vacant for change in changes]
        if any(vacant):
            # Reading the property in its own SET takes the lock first, so a value that the
            # application has just written is noticed.
            may_set = f"{stored} IS NULL"
            if not all(vacant):
                constants[f"vacant{number}"] = vacant
                may_set += f" OR NOT $vacant{number}[$kinds[i]]"
            value = f"CASE WHEN {may_set} THEN {value} ELSE {_FAIL} END"
        settings.append(f"{stored} = {value}")
    return Edit(
        "selected",
        f"{origin.seek()} SET {', '.join(settings)} {clauses} RETURN collect(i)",
        columns,
        constants | origin.scope.parameters,
    )


def departed_edit(
    ids: np.ndarray, name: str, values: np.ndarray, changes: Sequence[Change]
) -> Edit:
    """`values` is what each node held under `name`; one that holds something else is left."""
    nodes, kinds, clauses, constants = _by_kind(changes)
    return Edit(
        "departed",
        f"{SEEK_BY_ID} AND {value_of(name)} = $was[i] {clauses} RETURN collect(i)",
        {"ids": ids[nodes], "kinds": kinds, "was": values[nodes]},
        constants,
    )


def seek_relationships(types: Sequence[str] = ()) -> str:
    """Clauses that give relationship `r` from `a` to `b` for each position `i`."""
    typed = f" AND CASE WHEN r{any_of(types)} THEN true ELSE false END" if types else ""
    return f"UNWIND range(0, size($ids) - 1) AS i MATCH (a)-[r]->(b) WHERE id(r) = $ids[i]{typed}"


def relationship_edit(
    name: str, rows: np.ndarray, values: np.ndarray, types: Sequence[str] = ()
) -> Edit:
    """Set values, or with None remove them. `rows` holds ids, then starts, then ends."""
    order = np.argsort(rows[0])
    ids, starts, ends = rows[:, order]
    return Edit(
        "relationship",
        f"{seek_relationships(types)} "
        "AND CASE WHEN id(a) = $starts[i] AND id(b) = $ends[i] THEN true ELSE false END "
        f"SET r.{quote(name)} = $values[i] RETURN collect(i)",
        {"ids": ids, "starts": starts, "ends": ends, "values": values[order]},
        {},
    )
