"""Moving data in bounded pieces: a few lists a query, and smaller ones where memory is short."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from functools import partial
from itertools import chain
from threading import Thread
from types import NoneType
from typing import Any, TypeVar

import numpy as np
from neo4j import Record

from tiercut.database.connection import Database
from tiercut.database.values import property_column
from tiercut.errors import ServerMemoryError

Answer = TypeVar("Answer")

SEEKS = 50_000
CONNECTIONS = 2


def fetch_pieces(
    db: Database,
    spans: Iterable[slice],
    fetch: Callable[[Database, slice], Answer],
    connections: int = CONNECTIONS,
) -> Iterator[Answer]:
    """Fetch spans on a few connections, so that the server works on one while another is decoded.

    A span that the server has no memory for is halved. A single row waits for the memory.
    """
    waiting, attempt = deque(spans), partial(fetch, db.for_divisible_work())
    running: deque[tuple[slice, Future[Answer]]] = deque()
    while waiting or running:
        while waiting and len(running) < connections:
            span = waiting.popleft()
            running.append((span, _start_fetch(attempt, span, alone=not (waiting or running))))
        span, future = running.popleft()
        try:
            answer = future.result()
        except ServerMemoryError:
            if (middle := (span.start + span.stop) // 2) > span.start:
                waiting.extendleft([slice(middle, span.stop), slice(span.start, middle)])
                continue
            answer = fetch(db, span)
        yield answer


def _start_fetch(fetch: Callable[[slice], Answer], span: slice, alone: bool) -> Future[Answer]:
    future: Future[Answer] = Future()

    def work() -> None:
        try:
            future.set_result(fetch(span))
        except Exception as error:
            future.set_exception(error)

    if alone:
        work()
    else:
        # A pool's threads would hold up the exit after Ctrl-C.
        Thread(target=work, name="tiercut-read", daemon=True).start()
    return future


def split_spans(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def read_spans(
    db: Database, cypher: str, count: int, parameters: Callable[[slice], Mapping[str, Any]]
) -> Iterator[tuple[int, Record]]:
    """Read about `count` elements that are known by id. Each record comes with its span's start."""

    def fetch(db: Database, span: slice) -> list[tuple[int, Record]]:
        return [(span.start, record) for record in db.read(cypher, **parameters(span))]

    return chain.from_iterable(fetch_pieces(db, split_spans(count, SEEKS), fetch))


def read_by_id(
    db: Database, cypher: str, ids: np.ndarray, /, **parameters: Any
) -> Iterator[tuple[int, Record]]:
    """`read_spans` for a statement that takes `$ids`."""
    return read_spans(db, cypher, len(ids), lambda span: {"ids": ids[span].tolist(), **parameters})


def as_columns(expressions: Iterable[str]) -> str:
    """The items of a RETURN or WITH, as `c0`, `c1`, ... Two may be the same expression."""
    return ", ".join(f"{expression} AS c{k}" for k, expression in enumerate(expressions))


def collect_with_nulls(expression: str) -> str:
    """Collect a value that may be null, which would shorten the list. No property holds a map."""
    return f"collect(coalesce({expression}, {{}}))"


def as_integers(values: Sequence[int]) -> np.ndarray:
    return np.fromiter(values, np.int64, len(values))


def as_column(values: list[Any]) -> np.ndarray:
    """The array of a list from `collect_with_nulls`, with None where a value is missing."""
    if dict not in (kinds := set(map(type, values))):
        return property_column(values, kinds)
    return property_column([None if type(v) is dict and not v else v for v in values])


def is_missing(column: np.ndarray) -> np.ndarray:
    if column.dtype != object or NoneType not in set(map(type, column)):
        return np.zeros(len(column), bool)
    return np.array([value is None for value in column], bool)


def concatenate(columns: Sequence[np.ndarray], empty: type = np.int64) -> np.ndarray:
    """Concatenate pieces of a column without turning its integers into floats."""
    columns = [column for column in columns if len(column)]
    if len({column.dtype for column in columns}) > 1:
        return np.concatenate(columns, dtype=object)
    return np.concatenate(columns) if columns else np.empty(0, empty)
