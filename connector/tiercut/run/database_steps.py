"""Read, solve and write one graph of a database: a whole selection, or one partition of it."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from threading import Thread

import numpy as np

from tiercut.core.job import Job
from tiercut.core.options.database import WriteOptions
from tiercut.core.outcome import Outcome
from tiercut.core.watcher import Watcher
from tiercut.core.written import Written
from tiercut.database.connection import Database
from tiercut.database.origin import StoredGraph, origin_of, read_captions
from tiercut.database.read.memory import require_room
from tiercut.database.read.reader import checked_scope, read_graph
from tiercut.database.read.request import ReadRequest
from tiercut.database.scope import Partition, Scope
from tiercut.database.write.answer import refuse_writing_inputs
from tiercut.database.write.commits import Fence
from tiercut.database.write.outputs import Output
from tiercut.database.write.staleness import stale_on_failure
from tiercut.database.write.writer import Writer, hold_output
from tiercut.errors import DatabaseError
from tiercut.run.steps import PhaseRecorder, solve_graph
from tiercut_solvers.change_table import tabulate_changes
from tiercut_solvers.errors import InputError
from tiercut_solvers.result import Nodes, Result, Table

_NAMED_IN_SUMMARY = 2_000
_NAMED_IN_REPORT = 100_000


def run_on_database(
    job: Job,
    db: Database,
    recorder: PhaseRecorder,
    partition: Partition | None = None,
    fence: Fence | None = None,
) -> Outcome[Result]:
    request, writer = ReadRequest.of(job), None
    # Two threads must not import one package: a path needs SciPy, and Dask may use threads.
    may_import = partition is None and job.selection.path is None
    with ExitStack() as stack:
        with _importing_numba() if may_import else nullcontext(), recorder.timed("read"):
            scope = checked_scope(db, request, partition)
            if job.write.write or job.write.dry_run:
                names = [job.written_property, job.write.write_relationship_property]
                refuse_writing_inputs(names, request.inputs(partition))
                writer = stack.enter_context(_hold(db, job, scope, recorder, fence))
                db, request = writer.db, writer.extend(request)
            check = partial(require_room, request, job)
            graph = read_graph(db, scope, request, recorder, lambda c: recorder.reserve(check(c)))
        outcome = solve_graph(job, graph, recorder)
        if job.selection.key is None and job.results.caption is None:
            nodes = _nodes_to_name(job, outcome.result)
            outcome = replace(outcome, captions=read_captions(db, graph, nodes))
        if writer is None:
            return outcome
        with recorder.timed("write"):
            written = writer.write(outcome.result, recorder.seconds)
        outcome = replace(outcome, written=written)
        # The write also knows the nodes that have left, which no baseline can show.
        if job.options.baseline in (None, job.written_property):
            outcome = _name_movers(db, replace(outcome, changes=written.changes))
        return outcome


@contextmanager
def _importing_numba() -> Iterator[None]:
    """Use the time in which a read waits for the server."""

    def load() -> None:
        with suppress(Exception):  # the solve will meet it again, and report it
            import_module("numba")

    thread = Thread(target=load, name="tiercut-import")
    if "numba" not in sys.modules:
        thread.start()
    try:
        yield
    finally:
        if thread.is_alive():
            thread.join()


def _name_movers(db: Database, outcome: Outcome[Result]) -> Outcome[Result]:
    """Add the captions of the nodes that the table of changes shows."""
    if outcome.captions:
        nodes = _nodes_in(tabulate_changes(outcome.changes))
        nodes = nodes[[node not in outcome.captions for node in nodes.tolist()]]
        # The result is written, so a missing name must not fail the run.
        with suppress(DatabaseError):
            more = read_captions(db.with_patience(1), outcome.result.graph, nodes)
            return replace(outcome, captions={**outcome.captions, **more})
    return outcome


def read_selection(db: Database, request: ReadRequest, watcher: Watcher) -> StoredGraph:
    """The first step alone, for a caller that solves the graph itself."""
    check = partial(require_room, request, None)
    return read_graph(db, checked_scope(db, request), request, watcher, check)


def write_result(db: Database, result: Result, options: WriteOptions, watcher: Watcher) -> Written:
    """The last step alone, for a result of a graph from `read_selection`."""
    origin = origin_of(result.graph)
    if origin.database != db.name:
        raise InputError(
            f"This result's graph was read from the database {origin.database!r}, "
            f"not from {db.name!r}."
        )
    job = Job.for_write(result.problem, origin.scope.selection, options)
    with stale_on_failure(db, job), _hold(db, job, origin.scope, watcher) as writer:
        return writer.write(result, {"solve": result.seconds})


def _hold(
    db: Database, job: Job, scope: Scope, watcher: Watcher, fence: Fence | None = None
) -> AbstractContextManager[Writer]:
    output = Output.of(scope, job.problem.name, job.written_property)
    return hold_output(
        db, output, job.write, watcher, job=job.name, values=job.values(), fence=fence
    )


def _nodes_to_name(job: Job, result: Result) -> np.ndarray:
    count = result.graph.node_count
    if count <= (_NAMED_IN_SUMMARY if job.results.report is None else _NAMED_IN_REPORT):
        return np.arange(count)
    if job.results.report is not None:
        from tiercut.report import nodes_to_name

        return nodes_to_name(result, _NAMED_IN_REPORT)
    shown = _nodes_in([*result.tables(), *tabulate_changes(result.changes)])
    return np.union1d(shown, result.asked.named_nodes()) if result.asked else shown


def _nodes_in(tables: list[Table]) -> np.ndarray:
    cells = (cell for table in tables for row in table.rows for cell in row)
    shown = [node for cell in cells if isinstance(cell, Nodes) for node in cell.shown]
    return np.unique(np.array(shown, np.int64))
