"""Jobs as nodes: the queue in the graph, and the worker that empties it."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tiercut.database.connection import Connection

__all__ = ["drain"]


def drain(connection: "Connection | None" = None, **options: Any) -> int:
    """Run the queued jobs as `tiercut worker --once` does, silently, and count those that ended.

    Without `connection`, it comes from the environment. `options` are the command's flags.
    """
    from tiercut.worker.service import drain_silently

    return drain_silently(connection, options)
