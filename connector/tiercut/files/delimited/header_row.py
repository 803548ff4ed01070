"""Deciding whether a row of cells is the header, in delimited text or in a worksheet."""

from collections.abc import Callable, Sequence

from tiercut.files.headings import (
    MAX_COLUMNS,
    NAME_LIKE,
    Heading,
    find_end_positions,
    find_id_position,
    find_position,
    normalize_name,
    parse_heading,
)
from tiercut.files.request import Request
from tiercut.files.text import show_all
from tiercut.files.values.dates import looks_temporal
from tiercut.files.values.numerals import is_number
from tiercut_solvers.errors import InputError
from tiercut_solvers.spelling import spell

SAMPLE_ROWS = 100


def _given_names(request: Request) -> list[str]:
    source = request.source
    keys = (source.source_column, source.target_column) if request.of_edges else [source.id_column]
    return [name for name in keys if name and not name.isdigit()]


def _asks_for_one_of(request: Request, headings: Sequence[Heading]) -> bool:
    names = [*_given_names(request), *(name for name in request.properties if not name.isdigit())]
    return any(find_position(name, headings) is not None for name in names)


def has_known_names(request: Request, cells: Sequence[str]) -> bool:
    """Whether these cells name the columns that are sought."""
    if len(cells) > MAX_COLUMNS or (request.of_edges and request.source.header == "no"):
        return False
    headings = [parse_heading(cell) for cell in cells]
    if not request.of_edges:
        return find_id_position(headings) is not None or _asks_for_one_of(request, headings)
    given = [find_position(name, headings) for name in _given_names(request)]
    return len({*given, *find_end_positions(headings)} - {None}) >= 2


def is_header(
    request: Request, rows: Sequence[Sequence[str]], recurs: Callable[[str], bool], where: str
) -> bool:
    """Whether a first row that is not recognised is a header. `recurs` looks for an id.

    It is data if it has numbers where a header would have names, or if one of its ids comes again.
    """
    first, below = rows[0], rows[1:]
    if request.source.header != "auto":
        return request.source.header == "yes"
    headings = [parse_heading(cell) for cell in first[:MAX_COLUMNS]]
    if _given_names(request) or any(heading.type for heading in headings):
        return True
    keys = first[: request.key_count]
    if any(map(_is_value, keys)) or any(key and recurs(key) for key in keys):
        return False
    columns = zip(*(row for row in below if len(row) == len(first)), strict=True)
    if any(
        title
        and not _is_value(title)
        and any(cells)
        and all(_is_value(cell) for cell in cells if cell)
        for title, cells in zip(first, columns, strict=False)
    ):
        return True
    if any(map(_is_value, first)):
        return False
    if _asks_for_one_of(request, headings) or normalize_name(first[0]) in NAME_LIKE:
        return True
    if request.of_edges and find_end_positions(headings) != (None, None):
        return True
    if not below:
        return False
    raise InputError(
        f"{where}: {show_all(first)} may be a header or the first row. "
        f"If it is data, give {spell('header', 'no')}. If it is a header, name the columns with "
        f"{request.spell_key_options()}.",
        option="header",
    )


def check_title(request: Request, rows: Sequence[Sequence[str]], header: int, where: str) -> None:
    """Let no row above the header, which stands at `where`, be dropped in silence."""
    width, keys = len(trim_row(rows[header])), request.key_count
    full = [row for row in rows[:header] if len(trim_row(row)) == width > 1 and all(row[:2])]
    if not full:
        return
    ids = {cell for row in rows[header + 1 :] for cell in row[:keys]}
    remedy = (
        f" Give {spell('header', 'no')} if every row is data, or {spell('skip_lines')}."
        * request.of_edges
    )
    if any(cell in ids for row in full for cell in row[:keys]):
        raise InputError(f"{where} looks like the header, but has data above it.{remedy}")
    request.warn(
        f"{where} is taken as the header, and what stands above it as a title, "
        f"such as {show_all(full[0])}.{remedy}"
    )


def default_headings(request: Request, count: int) -> list[Heading]:
    """Names for the columns of a table that has no header."""
    names = ["source", "target", "weight"] if request.of_edges else ["id", "score"]
    keys = (request.source.source_column, request.source.target_column, request.source.id_column)
    given = keys[:2] if request.of_edges else keys[2:]
    if any(key and key not in ("1", "2")[: request.key_count] for key in given):
        names = []
    names += [f"column{number + 1}" for number in range(len(names), count)]
    return [Heading(name, name) for name in names[:count]]


def trim_row(cells: Sequence[str]) -> Sequence[str]:
    """The cells without the empty ones at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _is_value(cell: str) -> bool:
    return is_number(cell) or looks_temporal(cell)
