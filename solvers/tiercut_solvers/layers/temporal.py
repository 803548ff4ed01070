"""Dates, times and durations as exact integers, whichever library they came from."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any, Literal

import numpy as np

# Each is the name of the Cypher function that makes such a value.
Kind = Literal["date", "datetime", "localdatetime", "time", "localtime", "duration"]

SECOND = 10**9
DAY = 86_400 * SECOND
# The average month, by which Cypher orders durations.
MONTH = 2_629_746 * SECOND

_EPOCH = date(1970, 1, 1).toordinal()
_UNITS = {
    "Y": 12 * MONTH,
    "M": MONTH,
    "W": 7 * DAY,
    "D": DAY,
    "h": 3600 * SECOND,
    "m": 60 * SECOND,
    "s": SECOND,
    "ms": 10**6,
    "us": 10**3,
    "ns": 1,
}


@dataclass(frozen=True, order=True, slots=True)
class Temporal:
    """A temporal value that sorts as Cypher's ORDER BY does.

    Attributes
    ----------
    nanoseconds
        Since 1970 or since midnight, in UTC where there is a zone; or a duration's length.
    offset
        Seconds east of UTC. Cypher orders equal instants by it.
    text
        The value in ISO 8601.
    """

    kind: Kind
    nanoseconds: int
    offset: int
    text: str

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"{self.kind}('{self.text}')"


@dataclass(frozen=True)
class Unreadable:
    """A stored value that Python cannot hold, such as a date after the year 9999."""

    reason: str

    def __repr__(self) -> str:
        return self.reason


def _read_clock(value: date | time) -> tuple[Kind, int, int]:
    """The kind, the nanoseconds (to the microsecond) and the offset."""
    days = value.toordinal() - _EPOCH if isinstance(value, date) else 0
    if not isinstance(value, (datetime, time)):
        return "date", days * DAY, 0
    shift = value.utcoffset()
    offset = 0 if shift is None else int(shift.total_seconds())
    seconds = value.hour * 3600 + value.minute * 60 + value.second - offset
    nanoseconds = days * DAY + seconds * SECOND + value.microsecond * 1000
    if isinstance(value, datetime):
        return "localdatetime" if shift is None else "datetime", nanoseconds, offset
    return "localtime" if shift is None else "time", nanoseconds, offset


def from_clock(value: date | time, extra_nanoseconds: int = 0) -> Temporal:
    """Convert a date, datetime or time, with the nanoseconds that its microseconds leave out."""
    kind, nanoseconds, offset = _read_clock(value)
    if not isinstance(value, datetime | time):
        return Temporal(kind, nanoseconds, offset, value.isoformat())
    nanoseconds += extra_nanoseconds
    text, seconds_end = value.isoformat(timespec="seconds"), 8 if isinstance(value, time) else 19
    text = text[:seconds_end] + _decimals(nanoseconds % SECOND) + text[seconds_end:]
    return Temporal(kind, nanoseconds, offset, text)


def kind_and_nanoseconds(value: Any) -> tuple[Kind, int] | None:
    """What `as_temporal` would tell, without the cost of spelling the value."""
    if type(value) in (date, datetime, time):
        return _read_clock(value)[:2]
    temporal = as_temporal(value)
    return None if temporal is None else (temporal.kind, temporal.nanoseconds)


def array_nanoseconds(values: np.ndarray) -> tuple[Kind, list[int]]:
    """The same for a datetime64 or timedelta64 array, whose nanoseconds may outgrow int64."""
    unit, step = np.datetime_data(values.dtype)
    kind: Kind = "duration" if values.dtype.kind == "m" else "localdatetime"
    if kind != "duration" and _UNITS[unit] >= DAY:
        kind, unit, step, values = "date", "D", 1, values.astype("datetime64[D]")
    factor = step * _UNITS[unit]
    return kind, [ticks * factor for ticks in values.astype(np.int64).tolist()]


def from_length(nanoseconds: int, text: str | None = None) -> Temporal:
    """Make a duration."""
    if text is None:
        days, rest = divmod(abs(nanoseconds), DAY)
        seconds, fraction = divmod(rest, SECOND)
        clock = f"T{seconds}{_decimals(fraction)}S" if rest or not days else ""
        text = f"{'-' if nanoseconds < 0 else ''}P{f'{days}D' if days else ''}{clock}"
    return Temporal("duration", nanoseconds, 0, text)


def as_temporal(value: Any) -> Temporal | None:
    """Convert a value of Python, NumPy or pandas. None if it is not temporal."""
    if isinstance(value, Temporal):
        return value
    if isinstance(value, date | time):
        return from_clock(value, getattr(value, "nanosecond", 0))
    if isinstance(value, timedelta):
        microseconds = (value.days * 86_400 + value.seconds) * 10**6 + value.microseconds
        return from_length(microseconds * 1000 + getattr(value, "nanoseconds", 0))
    if isinstance(value, np.datetime64 | np.timedelta64):
        return _from_numpy(value)
    return None


def _from_numpy(value: np.datetime64 | np.timedelta64) -> Temporal | None:
    unit, step = np.datetime_data(value.dtype)
    if unit not in _UNITS:
        return None
    if isinstance(value, np.timedelta64):
        return from_length(int(value.astype(np.int64)) * step * _UNITS[unit])
    if _UNITS[unit] >= DAY:
        day = value.astype("datetime64[D]")
        return Temporal("date", int(day.astype(np.int64)) * DAY, 0, str(day))
    nanoseconds = int(value.astype(np.int64)) * step * _UNITS[unit]
    seconds, fraction = divmod(nanoseconds, SECOND)
    text = str(np.datetime64(seconds, "s")) + _decimals(fraction)
    return Temporal("localdatetime", nanoseconds, 0, text)


def _decimals(nanoseconds: int) -> str:
    return f".{nanoseconds:09}".rstrip("0") if nanoseconds else ""
