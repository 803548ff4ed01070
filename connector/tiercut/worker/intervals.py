"""Lengths of time, as people write them."""

import re
from datetime import timedelta
from typing import Any

from pydantic import TypeAdapter, ValidationError

_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_PART = r"([0-9]+(?:\.[0-9]+)?) ?([smhdw]) ?"
_LONGEST = 100 * 365 * _UNITS["d"]


def seconds_of(value: Any) -> float:
    """Read seconds, text such as 90s, 1h30m or PT15M, or a Cypher duration: 1 s to 100 years."""
    text = value.iso_format() if hasattr(value, "iso_format") else str(value).strip()
    try:
        if re.fullmatch(f"(?:{_PART})+", text):
            seconds = sum(float(n) * _UNITS[unit] for n, unit in re.findall(_PART, text))
        elif text.startswith("P"):
            seconds = TypeAdapter(timedelta).validate_python(text).total_seconds()
        else:
            seconds = float(text)
    except (ValueError, ValidationError):
        raise ValueError("should be a length of time such as 90s, 15m, 12h or 7d") from None
    if not 1 <= seconds <= _LONGEST:
        raise ValueError("should be between a second and a hundred years")
    return seconds
