"""From the driver's property values to arrays that the solvers understand."""

from typing import Any

import numpy as np
from neo4j.time import Date, DateTime, Duration, Time

from tiercut_solvers.graph import object_array
from tiercut_solvers.layers.temporal import DAY, MONTH, SECOND, Unreadable, from_clock, from_length


def property_column(values: list[Any]) -> np.ndarray:
    """One property of every node: int64 or float64 if all are of that type, else objects.

    Integers among floats stay integers, since a float cannot hold those beyond 2^53.
    """
    kinds = set(map(type, values))
    if kinds == {int}:
        return np.array(values, dtype=np.int64)
    if kinds == {float}:
        return np.array(values, dtype=np.float64)
    if kinds <= {int, float, str, bool, list, type(None)}:
        return object_array(values)
    return object_array(map(_without_driver_types, values))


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
