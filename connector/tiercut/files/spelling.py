"""Ids that look alike. Only those that Unicode defines as the same text become one node."""

import re
import unicodedata
from collections.abc import Callable

import numpy as np

from tiercut.files.text import shown
from tiercut_solvers.errors import counted


def unified(lists: list[list[str]], warn: Callable[[str], None]) -> tuple[list[str], np.ndarray]:
    """The distinct ids as they first appear in these lists, and each entry's number among them."""
    entries = [text for texts in lists for text in texts]
    everything = "\0".join(entries)
    if not unicodedata.is_normalized("NFC", everything):
        entries = _one_spelling_each(entries, warn)
    elif len(lists) == 1:
        _warn_of_lookalikes(entries, everything, warn)
        return entries, np.arange(len(entries), dtype=np.int32)
    number: dict[str, int] = {}
    numbers = np.array([number.setdefault(text, len(number)) for text in entries], dtype=np.int32)
    _warn_of_lookalikes(list(number), everything, warn)
    return list(number), numbers


def _one_spelling_each(entries: list[str], warn: Callable[[str], None]) -> list[str]:
    """Where é stands both as one character and as e with an accent, keep the former."""
    composed = [unicodedata.normalize("NFC", text) for text in entries]
    first: dict[str, str] = {}
    pairs = list(zip(composed, entries, strict=True))
    twins = {key for key, text in pairs if first.setdefault(key, text) != text}
    if twins:
        warn(
            f"Unicode has two ways to store the accents in {shown(min(twins))}, and both occur; "
            f"they are read as one node ({counted(len(twins), 'id')} in all)."
        )
    return [key if key in twins else text for key, text in pairs]


def _warn_of_lookalikes(ids: list[str], everything: str, warn: Callable[[str], None]) -> None:
    plain = unicodedata.normalize("NFKC", everything).casefold()
    if plain == everything and not (" " in plain and re.search("(?<![^\0]) | (?![^\0])", plain)):
        return
    first: dict[str, str] = {}
    for text in ids:
        key = text if text.isascii() else unicodedata.normalize("NFKC", text)
        if (other := first.setdefault(key.casefold().strip(), text)) != text:
            warn(
                f"The ids {shown(other)} and {shown(text)} differ only in case, width or spaces. "
                "They are read as two nodes."
            )
            return
