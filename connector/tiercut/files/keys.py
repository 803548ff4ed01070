"""Finding the columns that hold ids, and numbering the ids in them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tiercut.files.formulas import unguarded
from tiercut.files.headerless import check_first_two
from tiercut.files.headers import NAME_LIKE, Request, folded, listed, usual_ends, usual_id
from tiercut.files.numbering import numbered
from tiercut.files.table import Column, Table
from tiercut.files.text import shown
from tiercut_solvers.errors import InputError, counted

_SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!")


class Keyed(NamedTuple):
    """A table, its columns of ids, and for each of these every row's position in `ids`."""

    table: Table
    columns: Sequence[Column]
    codes: Sequence[np.ndarray]
    ids: list[str]


def end_columns(table: Table, request: Request) -> list[Column]:
    source = request.source
    given = [name and table.column(name) for name in (source.source_column, source.target_column)]
    named = usual_ends(table.headings, table.file) if table.has_header and not all(given) else ()
    usual = [None if position is None else table.columns[position] for position in named]
    if len(table.columns) > 1 and not any(usual):
        if not table.has_header:
            if not any(given):
                check_first_two(table, request)
            free = (column for column in table.columns if column not in given)
            usual = [own or next(free) for own in given]
        elif source.header == "yes" and not any(given):
            usual = list(table.columns[:2])
            start, end = (shown(column.heading.title) for column in table.columns[:2])
            request.warn(
                f"{table.file}: edges are taken to run from {start} to {end}. "
                "Say so, or otherwise, with --source-column and --target-column."
            )
    ends = [own or found for own, found in zip(given, [*usual, None, None], strict=False)]
    if lacking := [side for side, end in zip(("source", "target"), ends, strict=True) if not end]:
        raise InputError(
            f"{table.file} has no column known as an edge's {' or '.join(lacking)}. "
            f"It has {listed([heading.title for heading in table.headings])}. "
            f"Give {' and '.join(f'--{side}-column' for side in lacking)}."
        )
    if ends[0] is ends[1]:
        raise InputError(
            f"{table.file}: one column cannot be both source and target. "
            "Give --source-column and --target-column."
        )
    return [end for end in ends if end]


def id_column(table: Table, request: Request, edge_ids: list[str]) -> Column:
    """The column that is named as ids are or, failing that, the one that holds the edges' ids."""
    if request.source.id_column:
        return table.column(request.source.id_column)
    position = usual_id(table.headings, table.file) if table.has_header else 0
    if position is not None:
        return table.columns[position]
    asked = [table.find(name) for name in request.properties]
    others = [column for column in table.columns if column not in asked]
    likely = [
        column
        for column in others
        if column is others[0] or folded(column.heading.name).endswith(("id", *NAME_LIKE))
    ]
    known = set(edge_ids)
    hits = [len(known.intersection(column.texts().to_pylist())) for column in likely]
    if not hits or hits.count(max(hits)) > 1:
        raise InputError(
            f"{table.file} has no column known as the id. "
            f"It has {listed([heading.title for heading in table.headings])}. Give --id-column."
        )
    return likely[hits.index(max(hits))]


def keyed(table: Table, columns: Sequence[Column], request: Request) -> Keyed:
    """Number the ids, refusing a row that lacks one."""
    for column in columns:
        _check_exact(table, column)
    codes, ids = numbered([column.texts() for column in columns])
    if "" in ids:
        row, side = _first_use(codes, ids.index(""))
        reason = "the id is empty. Fill it in, or delete a row of totals or notes."
        is_top = row == 0 and request.of_edges and not table.has_header
        raise table.fault(row, columns[side], reason + " --skip-lines skips a title." * is_top)
    if len(repeats := _repeated_header(table, columns, codes, ids)):
        request.warn(
            f"{table.where(repeats[0])} repeats the header, as where files are joined; "
            f"skipping {counted(len(repeats), 'such row')}."
        )
        rest = table.take(np.delete(np.arange(table.row_count), repeats))
        return keyed(rest, [rest.columns[table.columns.index(c)] for c in columns], request)
    found = Keyed(table, columns, codes, ids)
    everything = "\0".join(ids)
    _warn_of_accidents(found, everything, request)
    return found._replace(ids=unguarded(ids)) if table.is_csv and "'" in everything else found


def _first_use(codes: Sequence[np.ndarray], position: int) -> tuple[int, int]:
    """The row, and the column among those of ids, where an id first stands."""
    uses = (np.flatnonzero(column == position)[:1] for column in codes)
    return min((int(row), side) for side, rows in enumerate(uses) for row in rows)


def _check_exact(table: Table, column: Column) -> None:
    cells = column.cells
    if isinstance(cells, list) or pa.types.is_floating(cells.type):
        for row, cell in enumerate(cells if isinstance(cells, list) else cells.to_pylist()):
            if isinstance(cell, float) and abs(cell) >= 1e15:
                reason = "is stored as a number that has lost its last digits. Store ids as text."
                raise table.fault(row, column, f"the id {cell!r} {reason}")
            if isinstance(cell, list):
                raise table.fault(row, column, f"{shown(cell)} is a list, not an id.")


def _repeated_header(
    table: Table, columns: Sequence[Column], codes: Sequence[np.ndarray], ids: list[str]
) -> Sequence[int]:
    """The rows that spell the header, unless other rows use those words as ids too."""
    titles = [column.heading.title for column in columns]
    if not (table.has_header and len(table.columns) > 1 and all(t in ids for t in titles)):
        return []
    words = [ids.index(title) for title in titles]
    rows = np.flatnonzero(np.any([np.isin(column, words) for column in codes], axis=0)).tolist()
    same = all(c.cell(row) == c.heading.title for row in rows for c in table.columns)
    return rows if same and len(rows) < table.row_count else []


def _warn_of_accidents(found: Keyed, everything: str, request: Request) -> None:
    table, columns, codes, ids = found

    def warn(position: int, reason: str) -> None:
        row, side = _first_use(codes, position)
        request.warn(f"{table.where(row, columns[side])}: the id {shown(ids[position])} {reason}.")

    if table.is_csv and ("\n" in everything or "\r" in everything):
        broken = next(i for i, text in enumerate(ids) if "\n" in text or "\r" in text)
        warn(broken, "runs over several lines; a stray quote may have joined rows")
    if "#" in everything:
        for error in filter(ids.__contains__, _SPREADSHEET_ERRORS):
            warn(ids.index(error), "looks like a spreadsheet's error, but is read as a node")
