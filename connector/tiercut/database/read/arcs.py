"""The arcs of a selection by labels and types, each type with its own direction and weight."""

import numpy as np

from tiercut.core.names import any_of, quote
from tiercut.core.watcher import Watcher
from tiercut.database.connection import Database
from tiercut.database.read.counts import Counts
from tiercut.database.read.request import ArcTable, ReadRequest
from tiercut.database.read.scanning import scan_arcs
from tiercut.database.scope import Scope


def read_arcs(
    db: Database,
    scope: Scope,
    request: ReadRequest,
    ids: np.ndarray,
    counts: Counts,
    watcher: Watcher,
    with_types: bool = False,
) -> ArcTable:
    """`with_types` adds each arc's type, as the column that has no name."""
    selection, names = scope.selection, set(request.arc_properties.values())
    weight, turned = _weight_expression(request), f"r{any_of(selection.reverse)}"
    wanted = {f"r.{quote(name)}": True for name in names} | {
        weight: request.is_weighted,
        turned: bool(selection.reverse),
        "id(r)": request.wants_ids,
        "type(r)": with_types,
    }
    expressions = [expression for expression, is_wanted in wanted.items() if is_wanted]
    (tail, head, *columns), outside = scan_arcs(
        db, scope, ids, expressions, counts, watcher, request.connections
    )
    read = dict(zip(expressions, columns, strict=True))
    stored = np.stack([read["id(r)"], ids[tail], ids[head]]) if request.wants_ids else None
    if selection.reverse:
        turns = read[turned].astype(bool)
        tail, head = np.where(turns, head, tail), np.where(turns, tail, head)
    values = {name: read[f"r.{quote(name)}"] for name in names}
    values |= {"": read["type(r)"]} if with_types else {}
    return ArcTable(tail, head, values, stored, outside, weights=read.get(weight))


def _weight_expression(request: ReadRequest) -> str:
    def value_of(weight: str | float | None) -> str:
        if isinstance(weight, str):
            return f"r.{quote(weight)}"
        return "1" if weight is None else repr(weight).replace("e+", "e")

    by_type = request.selection.type_weights.items()
    cases = "".join(f"WHEN r:{quote(name)} THEN {value_of(weight)} " for name, weight in by_type)
    return f"CASE {cases}ELSE {value_of(request.weight)} END" if cases else value_of(request.weight)
