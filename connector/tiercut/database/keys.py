"""What identifies a node: one property, or several and perhaps its label."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from tiercut.core.names import quote
from tiercut.core.options.database import LABEL_KEY, key_parts
from tiercut.database.values import as_integer_if_whole, property_column
from tiercut_solvers.graph import object_array

Key = Sequence[str] | str | None


class CompositeKey(tuple[Any, ...]):
    """A tuple to Python, and a JSON list wherever it is shown or saved as text."""

    def __str__(self) -> str:
        return json.dumps(self, ensure_ascii=False, default=str)


def key_expression(key: Key, labels: Sequence[str] = ()) -> str | None:
    """The key of a node `n`. Without `labels`, a composite key leaves the label out."""
    if key is None or isinstance(key, str):
        return key and f"n.{quote(key)}"
    cases = " ".join(
        f"WHEN n:{quote(label)} THEN $key_labels[{k}]" for k, label in enumerate(labels)
    )
    parts = [
        f"n.{quote(name)}" if name != LABEL_KEY else f"CASE {cases} END"
        for name in key
        if name != LABEL_KEY or labels
    ]
    return f"[{', '.join(parts)}]"


def as_keys(column: np.ndarray, key: Key) -> np.ndarray:
    """To Cypher 1.0 is 1, so a whole float is the key that its integer is.

    A composite key that lacks a part is missing.
    """
    if len(key_parts(key)) > 1:
        return object_array(
            None
            if parts is None or None in parts
            else CompositeKey(map(as_integer_if_whole, parts))
            for parts in column.tolist()
        )
    if column.dtype.kind == "i" or float not in set(map(type, values := column.tolist())):
        return column
    return property_column([as_integer_if_whole(value) for value in values])


def has_repeats(keys: np.ndarray) -> bool:
    if keys.dtype.kind == "i":
        return not np.diff(np.sort(keys)).all()
    return len(set(keys.tolist())) < len(keys)


def as_plain(keys: np.ndarray, key: Key) -> np.ndarray:
    """Keys as the driver takes them, which is not as a subclass of tuple."""
    if len(key_parts(key)) < 2:
        return keys
    return object_array(parts and tuple(parts) for parts in keys.tolist())


def without_label(keys: np.ndarray | None, key: Key) -> np.ndarray | None:
    """What a node that has lost its label can still be recognised by."""
    if keys is None or LABEL_KEY not in (names := key_parts(key)):
        return keys
    place = names.index(LABEL_KEY)
    return object_array(parts[:place] + parts[place + 1 :] for parts in keys.tolist())
