"""One run's hold on an output: its lease, its record, and the write itself."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from tiercut.core.names import shown
from tiercut.core.options.database import WriteOptions
from tiercut.core.watcher import Watcher
from tiercut.core.written import Written
from tiercut.database.connection import Database
from tiercut.database.lease import Lease
from tiercut.database.read.request import ReadRequest
from tiercut.database.write.answer import Answer, answer_of, refuse_writing_inputs, storable
from tiercut.database.write.commits import Committer, Fence, PlanCommit, PlanOutdated
from tiercut.database.write.early_values import EarlyValues
from tiercut.database.write.history import RunRecord
from tiercut.database.write.outputs import Output, find_outputs, lease_name
from tiercut.database.write.plan import Plan, make_plan
from tiercut.errors import DatabaseError, ServerMemoryError
from tiercut_solvers.errors import InputError, counted
from tiercut_solvers.problem import get_problem
from tiercut_solvers.result import Result
from tiercut_solvers.spelling import spell

_PLANS = 8


class Writer:
    """Stores or removes one output. A dry run has no lease and no record, and only plans."""

    def __init__(
        self,
        db: Database,
        output: Output,
        options: WriteOptions,
        watcher: Watcher,
        committing: tuple[Committer, RunRecord] | None = None,
    ) -> None:
        self.db = db
        self.left_partial = False
        self._output, self._options, self._watcher = output, options, watcher
        self._committing = committing
        self._mode = "batched" if options.write_mode == "batched" else "atomic"
        self._early: EarlyValues | None = None

    def extend(self, request: ReadRequest) -> ReadRequest:
        """Have the read also fetch what `write` will compare with."""
        options = self._options
        # A relationship is written only if its ends still stand, which must be looked up anyway.
        if options.write_relationship_property is not None:
            return request
        prefix = options.write_label or get_problem(self._output.problem).default_label
        self._early = EarlyValues.choose(
            self.db, self._output, None if options.no_labels else prefix
        )
        return self._early.add_to(request)

    def write(self, result: Result, seconds: Mapping[str, float]) -> Written:
        answer = answer_of(result, self._output, self._options, self._watcher.warn)
        names = [*answer.values, self._options.write_relationship_property]
        refuse_writing_inputs(names, answer.origin.inputs)
        facts = {
            "result_status": result.status,
            "objective": storable(result.objective),
            "bound": storable(result.bound),
            "groups": result.groups,
            "node_count": result.graph.node_count,
            "relationship_count": result.graph.arc_count,
            **{f"{phase}_seconds": round(s, 4) for phase, s in seconds.items()},
        }
        written = self._apply(answer, facts)
        if answer.origin.keys is None:
            self._watcher.warn(
                f"Without {spell('key')}, a node that is deleted during a run cannot be told from "
                "a new one with the same label that reuses its id, and the new one would get its "
                "result."
            )
        return replace(written, cypher=_result_query(answer))

    def remove(self) -> Written:
        return self._apply(None, {})

    def _apply(self, answer: Answer | None, facts: Mapping[str, Any]) -> Written:
        started = time.monotonic()
        output = self._output if answer is None else answer.output
        for _ in range(_PLANS):
            self._watcher.progress("comparing with what is stored")
            plan = make_plan(self.db, output, answer, self._options.overwrite, self._early)
            self._guard(plan)

            def record(skipped: Mapping[str, int], plan: Plan = plan) -> dict[str, Any]:
                counts = self._written(plan, skipped).counts()
                return {**facts, **counts, "write_seconds": round(time.monotonic() - started, 4)}

            try:
                skipped = self._commit(plan, record)
            except PlanOutdated:
                self._early = None
                continue
            self.left_partial = False
            for warning in (*plan.warnings, *_describe_skipped(plan, skipped)):
                self._watcher.warn(warning)
            return self._written(plan, skipped)
        raise DatabaseError(f"Others kept changing the nodes of {output.describe()}. Try again.")

    def _guard(self, plan: Plan) -> None:
        """A first write changes every node, and so may the one that mends a partial output."""
        most = self._options.max_change
        if most is None or plan.removes or {old.state for old in plan.previous} != {"complete"}:
            return
        changed = plan.rows("selected", "departed")
        nodes = (plan.output.node_count or 0) + plan.rows("departed")
        if changed / nodes > most:
            message = (
                f"The result differs from the stored one on {changed:,} of "
                f"{counted(nodes, 'node')} ({changed / nodes:.1%}), but {spell('max_change')} is "
                f"{most:g}. {_describe_differences(plan, nodes)}"
            )
            if self._committing is not None:
                raise InputError(f"{message} Nothing was written.", option="max_change")
            self._watcher.warn(f"{message} A write would be refused.")

    def _commit(
        self, plan: Plan, record: Callable[[Mapping[str, int]], dict[str, Any]]
    ) -> Counter[str]:
        if self._committing is None:
            return Counter()
        commit = PlanCommit(plan, *self._committing, self._watcher, record)
        if self._mode == "atomic" or not plan.edits:
            try:
                return commit.atomically(divisible=self._options.write_mode != "atomic")
            except ServerMemoryError as error:
                if self._options.write_mode == "atomic":
                    raise ServerMemoryError(
                        "The changes do not fit one transaction, so nothing was written. Give "
                        f"the server more memory, or use {spell('write_mode', 'auto')}. {error}",
                        error.code,
                    ) from error
            self._mode = "batched"
            self._watcher.warn(
                "The server's memory does not hold the changes in one transaction, so they are "
                "written in batches. The output says 'partial' until the last one."
            )
        if self._early is not None and any(edit.fills_vacancies for edit in plan.edits):
            # A partial output claims all its nodes at once, so it must have seen them just now.
            raise PlanOutdated
        return commit.in_batches(on_partial=lambda: setattr(self, "left_partial", True))

    def _written(self, plan: Plan, skipped: Mapping[str, int]) -> Written:
        done = {
            target: plan.rows(target) - skipped.get(target, 0)
            for target in ("selected", "departed", "relationship")
        }
        return Written(
            property=plan.output.property,
            labels=() if plan.removes else tuple(plan.output.labels),
            dry_run=self._committing is None,
            removed=plan.removes,
            first=not plan.previous,
            nodes_written=done["selected"] + done["departed"],
            nodes_cleared=done["departed"],
            nodes_skipped=plan.absent + skipped.get("selected", 0),
            relationships_written=done["relationship"],
            properties_written=max(0, plan.properties_written - skipped.get("selected", 0)),
            labels_written=max(0, plan.labels_written - skipped.get("selected", 0)),
            mode=None if self._committing is None else self._mode,
            run=None if self._committing is None else self._committing[1].id,
            examples=tuple(plan.examples),
            changes=plan.changes,
            replaced=tuple(other.family for other in plan.previous if other.id != plan.output.id),
        )


@contextmanager
def hold_output(
    db: Database,
    output: Output,
    options: WriteOptions,
    watcher: Watcher,
    *,
    action: str = "write",
    job: str | None = None,
    values: Mapping[str, Any] | None = None,
    fence: Fence | None = None,
) -> Iterator[Writer]:
    """Hold an output from before the read, so that an older answer never replaces a newer one."""
    # This refuses a newer format before anything is touched.
    find_outputs(db, "o.id = $id OR o.property = $property", id=output.id, property=output.property)
    if options.dry_run:
        yield Writer(db, output, options, watcher)
        return
    db = db.with_metadata(output=output.property[:100], **({"job": job[:100]} if job else {}))
    lease = Lease(db, lease_name(output.id), options.lease, output.describe())
    with lease.acquire(options.wait, watcher.progress):
        record = RunRecord(lease, output)
        writer = Writer(
            lease.db, output, options, watcher, (Committer(lease, record, fence), record)
        )
        try:
            record.begin(action, job, values or {})
            yield writer
        except BaseException as failure:
            lease.end_strays()
            record.end(failure)
            if writer.left_partial:
                watcher.warn(
                    f"The output {output.property!r} is left partial. Run again to mend it."
                )
            raise
        record.end(None)


def _describe_differences(plan: Plan, nodes: int) -> str:
    """Which names make a result differ. The largest need not be the main property."""
    counts = Counter(plan.differing).most_common()
    causes = [f"{name} on {count:,} ({count / nodes:.1%})" for name, count in counts]
    text = f"It changes {', '.join(causes)}. " if causes else ""
    if departed := plan.rows("departed"):
        text += f"{counted(departed, 'node')} left the selection."
    return text.strip()


def _describe_skipped(plan: Plan, skipped: Counter[str]) -> Iterator[str]:
    """Every planned edit is either applied or told of."""
    if count := plan.absent + skipped["selected"]:
        yield (
            f"Skipped {counted(count, 'node')}: deleted, replaced or no longer selected since the "
            "read. The next run covers the graph as it is now."
        )
    if count := skipped["departed"]:
        yield (
            f"Did not clear {counted(count, 'node')}: deleted, or given another value, while this "
            "run was writing."
        )
    if count := skipped["relationship"]:
        yield (
            f"Skipped {counted(count, 'relationship')}: deleted or replaced since the read. The "
            "next run covers the graph as it is now."
        )


def _result_query(answer: Answer) -> str:
    scope, name = answer.origin.scope, shown(answer.output.property)
    labels = "|".join(map(shown, answer.origin.labels))
    member = scope.selection.display_key("n")
    return (
        f"MATCH (n{':' * bool(labels)}{labels}) WHERE n.{name} IS NOT NULL\n"
        f"RETURN n.{name} AS group, count(*) AS nodes, collect({member})[..5] AS members\n"
        "ORDER BY group"
    )
