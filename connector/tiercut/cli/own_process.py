"""Short cuts to a quick start and end, for a process that runs nothing but the command."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

# The driver imports these if it can, only to accept their types as parameters.
_UNUSED_BY_DRIVER = ("pandas", "pyarrow")
_is_own = False


@contextmanager
def own_process() -> Iterator[None]:
    global _is_own
    _is_own = True
    # Imports make many objects and no garbage. Looking for some would take a fifth of the time.
    gc.set_threshold(100_000, 20)
    try:
        yield
    finally:
        gc.freeze()  # or Python would look once more as it ends


def import_driver() -> None:
    """Call before a job on a database, which sends only Python's own values."""
    if not _is_own:
        return
    hidden = [name for name in _UNUSED_BY_DRIVER if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        import_module("neo4j")
    finally:
        for name in hidden:
            del sys.modules[name]
