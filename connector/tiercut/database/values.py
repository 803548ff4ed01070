"""From the driver's property values to arrays that the solvers understand."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from typing import Any

import numpy as np
from neo4j.spatial import Point
from neo4j.time import Date, DateTime, Duration, Time

from tiercut_solvers.graph import object_array
from tiercut_solvers.layers.temporal import DAY, MONTH, SECOND, Unreadable, from_clock, from_length


def property_column(values: list[Any], kinds: set[type] | None = None) -> np.ndarray:
    """One property of every node: int64 or float64 if all are of that type, else objects.

    Integers among floats stay integers, since a float cannot hold those beyond 2^53.
    """
    kinds = kinds or set(map(type, values))
    if kinds == {int}:
        with suppress(OverflowError):  # text can hold larger integers than Neo4j does
            return np.fromiter(values, np.int64, len(values))
    if kinds == {float}:
        return np.fromiter(values, np.float64, len(values))
    if kinds <= {int, float, str, bool, list, type(None)}:
        return object_array(values)
    return object_array(map(_without_driver_types, values))


def convert_text(column: np.ndarray) -> np.ndarray:
    """Turn text into numbers and dates. Other text stays, for whatever needs a value to refuse."""
    return property_column([_read_text(v) if type(v) is str else v for v in column.tolist()])


def _read_text(text: str) -> Any:
    if not (value := text.strip()):
        return None
    if re.fullmatch(r"[-+]?[0-9]{1,100}", value):
        return int(value)
    if re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", value):
        return float(value)
    nanoseconds = re.search(r"[.,][0-9]{6}([0-9]{1,3})", value)
    for kind in (date, datetime):
        with suppress(ValueError):
            extra = int(nanoseconds[1].ljust(3, "0")) if nanoseconds else 0
            return from_clock(kind.fromisoformat(value), extra)
    return text


def as_integer_if_whole(value: Any) -> Any:
    return (
        int(value) if type(value) is float and value.is_integer() and abs(value) < 2**63 else value
    )


def names_zone(expression: str) -> str:
    """Cypher that tells, of a value or of each item of a list, whether it names a time zone."""
    return f"[item IN [] + {expression} | toStringOrNull(item) ENDS WITH ']']"


def restore_zones(value: Any, named: Sequence[bool]) -> Any:
    """Make a value that was read equal to itself when it is sent back. `named` is `names_zone`.

    The driver turns the offset Z into the zone called UTC, and to Cypher those are not equal.
    """
    if isinstance(value, list):
        return [restore_zones(item, [flag]) for item, flag in zip(value, named, strict=True)]
    if isinstance(value, DateTime) and value.tzinfo is not None and not named[0]:
        return value.replace(tzinfo=timezone(value.utcoffset() or timedelta()))
    return value


def typed_text(value: Any) -> str:
    """Text that is the same for two property values exactly if Cypher takes them for equal."""
    if isinstance(value, list | bytes):
        return f"[{', '.join(map(typed_text, value))}]"
    if isinstance(value, DateTime | Time):
        return f"{type(value).__name__}({value.iso_format()} {getattr(value.tzinfo, 'zone', '')})"
    if isinstance(value, Point):
        return f"Point({value.srid} {tuple(value)})"
    return repr(as_integer_if_whole(value))


def _without_driver_types(value: Any) -> Any:
    if isinstance(value, Duration):
        length = value.months * MONTH + value.days * DAY + value.seconds * SECOND
        return from_length(length + value.nanoseconds, value.iso_format())
    if isinstance(value, DateTime | Time):
        return from_clock(value.to_native(), value.nanosecond % 1000)
    if isinstance(value, Date):
        return from_clock(value.to_native())
    # The driver leaves this private marker in a list, for a value that it failed to decode.
    if type(value).__name__ == "BrokenHydrationObject":
        return Unreadable(str(value.error))
    return value
