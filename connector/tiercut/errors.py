"""The failures that only the connector can meet."""

from tiercut_solvers.errors import TiercutError


class DatabaseError(TiercutError):
    """Neo4j could not be reached, started or used."""


class OutputBusyError(TiercutError):
    """Another run holds the lease on this output."""

    exit_code = 4
