"""The rows of one statement as columns, in one pass and in bounded memory.

The driver needs 15 microseconds for a record, so rows must travel in lists. Cypher cannot number
rows to cut such lists. But a server that takes its rows to be sorted by a grouping key sends each
group as soon as the key changes, and here the key is a coin that seldom comes up true. Under any
other plan each row is still in exactly one group, and only the bound on memory is lost.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from neo4j import ManagedTransaction

from tiercut.database.chunks import (
    as_column,
    as_columns,
    as_integers,
    collect_with_nulls,
    concatenate,
)
from tiercut.database.connection import Database
from tiercut.errors import ServerMemoryError

# The mean length of a list.
PIECE_ROWS = 20_000
# This runtime is in every edition, so each makes the plan that has been tested.
_OWN_OPTIONS = "CYPHER 5 runtime=slotted"

Piece = list[np.ndarray]


class Rows(NamedTuple):
    """Clauses, and expressions of their `variables`: `ids` give integers, `values` anything."""

    clauses: str
    variables: str
    ids: Sequence[str]
    values: Sequence[str]
    parameters: Mapping[str, Any]
    options: str = _OWN_OPTIONS

    def in_lists(self, length: int) -> str:
        lists = [*(f"collect({one})" for one in self.ids), *map(collect_with_nulls, self.values)]
        slices = ", ".join(f"c{k}[start..start + {4 * length}]" for k in range(len(lists)))
        return (
            f"UNWIND [1.0 / {length}] AS odds WITH odds ORDER BY rand() < odds "
            f"CALL () {{ {self.clauses} RETURN {self.variables} }} "
            f"WITH rand() < odds AS coin, {as_columns(lists)} "
            f"UNWIND range(0, size(c0) - 1, {4 * length}) AS start RETURN {slices}"
        )

    def one_by_one(self) -> str:
        lists = (f"[coalesce({one}, {{}})]" for one in (*self.ids, *self.values))
        return f"{self.clauses} RETURN {as_columns(lists)}"


def read_pieces(
    db: Database,
    rows: Rows,
    on_progress: Callable[[int], object] = lambda _: None,
    convert: Callable[[Piece], Piece] = lambda piece: piece,
    notice: Callable[[str], None] = lambda _: None,
) -> list[Piece]:
    """Each piece is converted as it arrives. `on_progress` hears how many rows have."""

    def read(db: Database, cypher: str) -> list[Piece]:
        def work(tx: ManagedTransaction) -> list[Piece]:
            pieces, done, count = [], 0, len(rows.ids)
            for lists in _join_short(tx.run(f"{rows.options} {cypher}", dict(rows.parameters))):
                piece = [*map(as_integers, lists[:count]), *map(as_column, lists[count:])]
                pieces.append(convert(piece))
                on_progress(done := done + len(lists[0]))
            return pieces

        return db.transact(work, write=False)

    with suppress(ServerMemoryError):
        return read(db.for_divisible_work(), rows.in_lists(PIECE_ROWS))
    with suppress(ServerMemoryError):
        return read(db, rows.in_lists(PIECE_ROWS // 100 + 1))
    notice("The server cannot hold the rows in lists, so they are read one by one.")
    return read(db, rows.one_by_one())


def join_pieces(pieces: Sequence[Piece], width: int) -> Piece:
    return [concatenate([piece[k] for piece in pieces]) for k in range(width)]


def _join_short(records: Iterable[Iterable[list[Any]]]) -> Iterator[list[list[Any]]]:
    held: list[list[Any]] = []
    for record in records:
        for column, more in zip(held, record, strict=False):
            column += more
        held = held or list(record)
        if len(held[0]) >= PIECE_ROWS:
            yield held
            held = []
    if held:
        yield held
