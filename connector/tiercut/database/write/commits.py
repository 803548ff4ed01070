"""Committing a plan: in one transaction, or in batches under an output that says `partial`.

Every transaction ends the same way. It takes the one lock that all outputs share, checks that no
other output has claimed its nodes since they were read, counts itself on the run's node, and
passes the lease's fence. That count is how a commit whose answer was lost is looked up.

The plan is complete before anything is written. Writing while comparing would be a little faster,
but would lock nodes for a write that may still be refused.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from neo4j import ManagedTransaction, Result
from neo4j.exceptions import ClientError

from tiercut.core.watcher import Watcher
from tiercut.database.connection import run, send
from tiercut.database.lease import NOW, Lease
from tiercut.database.write.edits import SURPRISE, Edit
from tiercut.database.write.history import RunRecord
from tiercut.database.write.ledger import (
    Kind,
    Ledger,
    delete_ledgers,
    is_among,
    read_ledger,
    write_ledger,
)
from tiercut.database.write.outputs import RIVAL, Output, lease_name
from tiercut.database.write.plan import Plan
from tiercut.errors import CommitUnknownError, DatabaseError, OutputBusyError, ServerMemoryError

BATCH_ROWS = 10_000
_LOST_COMMITS = 5

Fence = Callable[[ManagedTransaction], None]
Skipped = list[tuple[Edit, np.ndarray]]
Facts = Callable[[Mapping[str, int]], Mapping[str, Any]]


class PlanOutdated(Exception):
    """The graph is no longer as the plan found it. The transaction has been rolled back."""


class Committer:
    """Commits the transactions of one run."""

    def __init__(self, lease: Lease, record: RunRecord, fence: Fence | None) -> None:
        self._lease, self._record, self._fence = lease, record, fence
        self._count = 0

    def commit(self, work: Callable[[ManagedTransaction], Any], divisible: bool = False) -> Any:
        """Work that is not `divisible` waits for the server's memory."""
        db = self._lease.db.for_divisible_work() if divisible else self._lease.db
        self._count += 1
        answers: list[Any] = []

        def fenced(tx: ManagedTransaction) -> Any:
            answers.clear()
            self._lease.check()
            answer = work(tx)
            self._record.note_commit(tx, self._count)
            if self._fence is not None:
                self._fence(tx)
            self._lease.fence(tx)
            answers.append(answer)
            return answer

        losses = 0
        while True:
            try:
                return db.transact(fenced)
            except DatabaseError as error:
                if answers and self._landed(error):
                    return answers[0]
                if not isinstance(error, CommitUnknownError):
                    raise
                losses += 1
                if losses == _LOST_COMMITS:
                    raise DatabaseError(f"{error} That commit did not take effect.") from error

    def _landed(self, error: DatabaseError) -> bool:
        try:
            commits = self._record.commits()
        except DatabaseError:
            commits = None
        if commits is None:
            raise CommitUnknownError(
                f"{error} Whether the commit took effect cannot be seen now; `tiercut runs` will "
                "show it. Running again is safe.",
                error.code,
            ) from error
        return commits == self._count


class _Rows(NamedTuple):
    edit: Edit
    span: slice


class PlanCommit:
    """One try at a plan. `facts` turns the counts of skipped rows into the run's record."""

    def __init__(
        self, plan: Plan, committer: Committer, record: RunRecord, watcher: Watcher, facts: Facts
    ) -> None:
        self._plan, self._committer, self._record = plan, committer, record
        self._watcher, self._facts = watcher, facts
        self._total = sum(len(edit.ids) for edit in plan.edits)
        self._seen = plan.seen
        self._size = BATCH_ROWS
        self._stored: Mapping[Kind, Ledger] | None = plan.old
        self._replaced = [other for other in plan.previous if other.id != plan.output.id]
        if self._replaced or any(other.key != plan.output.key for other in plan.previous):
            self._stored = None

    def atomically(self, divisible: bool) -> Counter[str]:
        def work(tx: ManagedTransaction) -> Counter[str]:
            return self._complete(tx, self._edit(tx, self._pieces()))

        counts: Counter[str] = self._committer.commit(work, divisible and self._total > 1)
        return counts

    def in_batches(self, on_partial: Callable[[], None]) -> Counter[str]:
        plan = self._plan
        intent = {kind: ledger.union(plan.new[kind]) for kind, ledger in plan.old.items()}
        partial = replace(plan.with_old_names(), state="partial")
        self._seen = self._committer.commit(lambda tx: self._store(tx, partial, intent))
        self._stored, self._replaced = intent, []
        on_partial()
        skipped = [self._batch(rows, done) for done, rows in self._pieces()]
        counts: Counter[str] = self._committer.commit(lambda tx: self._complete(tx, skipped))
        return counts

    def _pieces(self) -> Iterator[tuple[int, _Rows]]:
        done = 0
        for edit in self._plan.edits:
            start = 0
            while start < len(edit.ids):
                stop = min(start + self._size, len(edit.ids))
                yield done + start, _Rows(edit, slice(start, stop))
                start = stop
            done += start

    def _batch(self, rows: _Rows, done: int) -> tuple[Edit, np.ndarray]:
        def work(tx: ManagedTransaction) -> tuple[tuple[Edit, np.ndarray], int]:
            return self._edit(tx, [(done, rows)])[0], self._check_rivals(tx)

        edit, (start, stop) = rows.edit, (rows.span.start, rows.span.stop)
        try:
            skipped, self._seen = self._committer.commit(work, stop - start > 1)
        except ServerMemoryError:
            if stop - start == 1:
                raise
            self._size = (stop - start) // 2
            parts = []
            while start < stop:
                part = slice(start, min(start + self._size, stop))
                parts.append(self._batch(_Rows(edit, part), done + start - rows.span.start)[1])
                start = part.stop
            return edit, np.concatenate(parts)
        return skipped

    def _edit(self, tx: ManagedTransaction, pieces: Iterable[tuple[int, _Rows]]) -> Skipped:
        """Run statements, and return the ids of the elements that each no longer found."""
        skipped: Skipped = []
        running: deque[tuple[_Rows, Result]] = deque()

        def finish_first() -> None:
            (edit, span), result = running.popleft()
            [(found,)] = result
            ids = edit.ids[span]
            skipped.append((edit, ids[:0] if len(found) == len(ids) else np.delete(ids, found)))

        try:
            for done, rows in pieces:
                if not running:
                    self._watcher.progress("changes", done, self._total)
                # It is built and sent while the server runs the one before.
                running.append((rows, send(tx, rows.edit.cypher, rows.edit.parameters(rows.span))))
                if len(running) > 1:
                    finish_first()
                    self._watcher.progress("changes", done, self._total)
            if running:
                finish_first()
        except ClientError as error:
            if error.code == SURPRISE:
                raise PlanOutdated from None
            raise
        return skipped

    def _complete(self, tx: ManagedTransaction, skipped: Skipped) -> Counter[str]:
        plan, counts = self._plan, Counter[str]()
        for edit, ids in skipped:
            counts[edit.target] += len(ids)
        self._watcher.progress("committing", self._total, self._total)
        output, ledgers = plan.output, dict(plan.new)
        if counts["selected"]:
            # A node that only left the selection still holds its earlier result.
            ids = np.concatenate([ids for edit, ids in skipped if edit.target == "selected"])
            old, new = plan.old["node"], plan.new["node"]
            ledgers["node"] = Ledger.join(
                [new[~is_among(new.ids, ids)], old[is_among(old.ids, ids)]]
            )
            output = plan.with_old_names()
        self._store(tx, None if plan.removes else output, ledgers)
        self._record.note_done(tx, self._facts(counts))
        return counts

    def _store(
        self, tx: ManagedTransaction, output: Output | None, ledgers: Mapping[Kind, Ledger]
    ) -> int:
        """Store or delete the output with its ledgers. Returns the latest revision."""
        output_id, stored = self._plan.output.id, self._stored
        changed = [k for k, ledger in ledgers.items() if not (stored and ledger.equals(stored[k]))]
        for kind in changed:
            write_ledger(tx, output_id, kind, ledgers[kind])
        latest = self._check_rivals(tx) if changed or self._total else self._seen
        gone = [other.id for other in self._replaced] + [output_id] * (output is None)
        if gone:
            delete_ledgers(tx, gone)
            run(tx, "MATCH (o:TiercutOutput) WHERE o.id IN $ids DELETE o", ids=gone)
        if output is None:
            return latest
        # The clock keeps a revision from coming twice when the latest output is deleted.
        [(revision,)] = run(
            tx,
            "MERGE (o:TiercutOutput {id: $output.id}) WITH o, "
            f"CASE WHEN $changed OR o.revision IS NULL THEN $latest + 1 END AS next, "
            f"o.revision AS last, {NOW} AS now "
            "SET o = $output, o.run = $run, o.updated = datetime.realtime(), o.revision = "
            "CASE WHEN next IS NULL THEN last WHEN now > next THEN now ELSE next END "
            "RETURN o.revision",
            output=output.stored(),
            run=self._record.id,
            changed=bool(changed or self._total),
            latest=latest,
        )
        return max(latest, int(revision))

    @cached_property
    def _nodes(self) -> np.ndarray:
        """Every node that the plan claims or changes."""
        edited = [edit.ids for edit in self._plan.edits if edit.target != "relationship"]
        return np.concatenate([self._plan.new["node"].ids, *edited])

    def _check_rivals(self, tx: ManagedTransaction) -> int:
        """Hold the outputs' common lock until commit, and return their latest revision."""
        # The constraint's lock on this name lasts, though the node does not.
        run(tx, "MERGE (l:TiercutLease {name: 'outputs'}) DELETE l")
        [(latest, changed, busy)] = run(
            tx,
            "MATCH (o:TiercutOutput) WITH max(o.revision) AS latest, "
            f"collect(CASE WHEN o.revision > $seen AND {RIVAL} THEN o.id END) AS changed "
            "RETURN latest, changed, EXISTS { MATCH (l:TiercutLease) "
            f"WHERE l.name IN $leases AND l.expires > {NOW} }}",
            seen=self._seen,
            leases=[lease_name(other.id) for other in self._replaced],
            **self._plan.rival_filter,
        )
        if busy:
            raise OutputBusyError("Another run is writing an output that this one would replace.")
        replaced = {other.id for other in self._replaced}
        for rival in changed:
            if rival in replaced or is_among(read_ledger(tx, rival).ids, self._nodes).any():
                raise PlanOutdated
        return max(latest or 0, self._seen)
