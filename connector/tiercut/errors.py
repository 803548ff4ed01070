"""The failures that only the connector can meet."""

from tiercut_solvers.errors import TiercutError


class DatabaseError(TiercutError):
    """Neo4j could not be reached, started or used. `code` is the server's own, if it gave one."""

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        self.code = code


class UnreachableError(DatabaseError):
    """No server answers."""


class ServerMemoryError(DatabaseError):
    """The server has too little memory for a transaction, and has rolled it back."""


class CommitUnknownError(DatabaseError):
    """The connection was lost between a commit and its answer."""


class OutputBusyError(TiercutError):
    """Another run holds the lease on this output."""

    exit_code = 4


class LeaseLostError(OutputBusyError):
    """This run was silent for longer than its lease, so it may commit nothing more."""
