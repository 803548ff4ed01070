"""One database behind a driver: routed, managed transactions that are retried where that helps."""

import asyncio
import logging
import random
import re
import time
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import neo4j
from neo4j import ManagedTransaction, Record

from tiercut import __version__
from tiercut.core.names import OWN_PREFIX, quote
from tiercut.database.credentials import Connection, find_connection
from tiercut.database.failures import DRIVER_ERRORS, NO_CONNECTION, translate_error
from tiercut.errors import CommitUnknownError, DatabaseError, SharedMemoryError, TransientError
from tiercut_solvers.errors import InputError

Answer = TypeVar("Answer")

RETRY_SECONDS = 30.0
_CONNECT_SECONDS = 10.0
_METADATA = {"app": "tiercut"}
_ON_OWN_RECORDS = re.compile(rf"\(\w*:{OWN_PREFIX}")

# Or Python would print the driver's warnings beside our own message.
logging.getLogger("neo4j").addHandler(logging.NullHandler())


def send(tx: ManagedTransaction, cypher: str, parameters: dict[str, Any]) -> neo4j.Result:
    """Start one of our own statements, in the dialect that it was written for."""
    # The counts of our few records swing so much that the server would plan these anew each run.
    options = "CYPHER 5 replan=skip" if _ON_OWN_RECORDS.search(cypher) else "CYPHER 5"
    return tx.run(f"{options} {cypher}", parameters)


def run(tx: ManagedTransaction, cypher: str, /, **parameters: Any) -> list[Record]:
    return list(send(tx, cypher, parameters))


@dataclass(frozen=True)
class Database:
    """Safe to share between threads. Each transaction sees those that ended before it.

    Attributes
    ----------
    name
        None stands for the user's home database.
    metadata
        What `SHOW TRANSACTIONS` and the query log show for our transactions.
    patience
        For how many seconds a failure that may pass is retried.
    timeout
        After how many seconds the server ends a transaction; by default its own setting.
    waits_for_memory
        Whether a transaction that finds the server's shared pool full is retried as it is.
    notifies
        Whether results carry the server's warnings about a statement.
    connection
        How another process can connect, unless the driver is the caller's own.
    """

    driver: neo4j.Driver
    name: str | None = None
    server: str = "Neo4j"
    metadata: Mapping[str, str] = field(default_factory=_METADATA.copy)
    patience: float = RETRY_SECONDS
    timeout: float | None = None
    waits_for_memory: bool = True
    notifies: bool = False
    connection: Connection | None = field(default=None, repr=False)
    _strays: set[str] = field(default_factory=set, repr=False, compare=False)

    def with_metadata(self, **metadata: str) -> "Database":
        return replace(self, metadata={**self.metadata, **metadata})

    def with_patience(self, patience: float = 0) -> "Database":
        return replace(self, patience=min(patience, self.patience))

    def for_divisible_work(self) -> "Database":
        """For a caller that answers a lack of memory with smaller transactions."""
        return replace(self, waits_for_memory=False)

    def bookmarks(self) -> frozenset[str]:
        """What another driver must `follow` to see all that this one has seen."""
        return frozenset(self.driver.execute_query_bookmark_manager.get_bookmarks())

    def follow(self, bookmarks: Collection[str]) -> None:
        if bookmarks:
            self.driver.execute_query_bookmark_manager.update_bookmarks((), bookmarks)

    def read(self, cypher: str, /, **parameters: Any) -> list[Record]:
        return self.transact(lambda tx: run(tx, cypher, **parameters), write=False)

    def write(self, cypher: str, /, **parameters: Any) -> list[Record]:
        """Run a statement that does no harm when repeated, as it is after an unknown commit."""
        for _ in range(2):
            with suppress(CommitUnknownError):
                return self.transact(lambda tx: run(tx, cypher, **parameters))
        return self.transact(lambda tx: run(tx, cypher, **parameters))

    def transact(
        self, work: Callable[[ManagedTransaction], Answer], *, write: bool = True
    ) -> Answer:
        """Call `work` in a transaction, and again after a failure that may pass."""
        deadline, delay = None, 0.05
        while True:
            attempt, started = None, time.monotonic()
            try:
                if write and (strays := set(self._strays)):
                    self._terminate("attempt", list(strays))
                    self._strays.difference_update(strays)
                attempt = uuid.uuid4().hex[:12]
                return self._attempt(work, write, attempt=attempt)
            except DRIVER_ERRORS as error:
                if write and attempt and isinstance(error, NO_CONNECTION):
                    # The server may not have noticed, and then keeps the transaction's locks.
                    self._strays.add(attempt)
                deadline = deadline or time.monotonic() + self.patience
                failure = translate_error(error, self.server)
                if not self._may_repeat(failure, write) or time.monotonic() >= deadline:
                    raise failure from error
                if isinstance(failure, SharedMemoryError):
                    # It may be we who fill the pool, so the others get it at least half the time.
                    time.sleep(time.monotonic() - started)
            time.sleep(delay * random.uniform(0.5, 1.5))
            delay = min(2 * delay, 1.0)

    def _may_repeat(self, failure: DatabaseError, write: bool) -> bool:
        if isinstance(failure, CommitUnknownError):
            return not write
        if isinstance(failure, SharedMemoryError):
            return self.waits_for_memory
        return isinstance(failure, TransientError)

    def end_runs(self, tokens: Sequence[str]) -> None:
        """End the open transactions of these runs, as far as the server lets this user."""
        with suppress(*DRIVER_ERRORS):
            self._terminate("run", tokens)

    def _terminate(self, tag: str, values: Sequence[str]) -> None:
        def work(tx: ManagedTransaction) -> None:
            found = run(
                tx,
                "SHOW TRANSACTIONS YIELD transactionId, metaData "
                "WHERE metaData.app = 'tiercut' AND metaData[$tag] IN $values RETURN transactionId",
                tag=tag,
                values=values,
            )
            if found:
                run(tx, "TERMINATE TRANSACTIONS $ids", ids=[row[0] for row in found])

        with suppress(neo4j.exceptions.ClientError):
            replace(self, metadata=_METADATA)._attempt(work, True)

    def _attempt(
        self, work: Callable[[ManagedTransaction], Answer], write: bool, **metadata: str
    ) -> Answer:
        @neo4j.unit_of_work(metadata={**self.metadata, **metadata}, timeout=self.timeout)
        def unit(tx: ManagedTransaction) -> Answer:
            try:
                return work(tx)
            except (KeyboardInterrupt, SystemExit) as interruption:
                # This makes the driver hang up, where a rollback would wait for the statement.
                raise asyncio.CancelledError from interruption

        try:
            with self.driver.session(
                database=self.name,
                bookmark_manager=self.driver.execute_query_bookmark_manager,
                notifications_min_severity="WARNING" if self.notifies else "OFF",
                # The driver would replay a transaction that is too large, unchanged.
                max_transaction_retry_time=-1,
            ) as session:
                return session.execute_write(unit) if write else session.execute_read(unit)
        except asyncio.CancelledError as cancelled:
            raise cancelled.__cause__ or cancelled from None

    def ensure_unique(self, label: str, key: str) -> None:
        """Create a uniqueness constraint on one of our own labels, unless it exists."""
        if self.read(
            "SHOW CONSTRAINTS YIELD labelsOrTypes, properties "
            "WHERE labelsOrTypes = [$label] AND properties = [$key]",
            label=label,
            key=key,
        ):
            return
        name = quote(f"{label}_{key}")
        try:
            self.write(
                f"CREATE CONSTRAINT {name} IF NOT EXISTS "
                f"FOR (n:{quote(label)}) REQUIRE n.{quote(key)} IS UNIQUE"
            )
        except DatabaseError as error:
            if "AlreadyExists" not in (error.code or ""):
                raise


@contextmanager
def connect(
    driver: neo4j.Driver | Database | Connection | None = None,
    database: str | None = None,
    env_file: str | None = None,
    notice: Callable[[str], None] | None = None,
) -> Iterator[Database]:
    """Use the caller's driver, which stays open, or open one. A wrong connection fails at once."""
    if isinstance(driver, Database):
        yield replace(driver, name=database or driver.name)
    elif isinstance(driver, neo4j.Driver):
        yield _check_connection(Database(driver, database))
    elif driver is None or isinstance(driver, Connection):
        given = driver or find_connection(env_file, notice)
        with _new_driver(given) as own:
            name, server = database or given.database, f"Neo4j at {given.uri}"
            yield _check_connection(Database(own, name, server, connection=given))
    else:
        raise InputError(f"Expected a synchronous neo4j.Driver, not {type(driver).__name__}.")


def _new_driver(connection: Connection) -> neo4j.Driver:
    login = None if connection.password is None else (connection.username, connection.password)
    try:
        return neo4j.GraphDatabase.driver(
            connection.uri,
            auth=login,
            user_agent=f"tiercut/{__version__}",
            telemetry_disabled=True,
            connection_timeout=_CONNECT_SECONDS,
            connection_acquisition_timeout=2 * _CONNECT_SECONDS,
            # A connection that idled through a long solve may have been dropped on the way.
            liveness_check_timeout=30,
            max_connection_lifetime=50 * 60,
        )
    except (neo4j.exceptions.ConfigurationError, ValueError) as error:
        raise InputError(f"NEO4J_URI cannot be used: {error}") from None


def _check_connection(db: Database) -> Database:
    """Try the connection once, and pin the home database so that a run stays in one."""

    def ask(tx: ManagedTransaction) -> str | None:
        return tx.run("RETURN 1").consume().database

    try:
        name = db.with_patience().transact(ask, write=False)
    except SharedMemoryError:
        name = db.transact(ask, write=False)
    return replace(db, name=db.name or name)
