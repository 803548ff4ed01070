"""The one way to run a job, whoever asks for it."""

from collections.abc import Callable
from typing import Any

from tiercut.core.job import Job
from tiercut.core.outcome import Outcome
from tiercut.core.watcher import Watcher
from tiercut.run.saving import check_destinations, save
from tiercut.run.steps import PhaseRecorder, read_files, solve_graph
from tiercut_solvers.errors import InputError
from tiercut_solvers.result import Result
from tiercut_solvers.spelling import spell


def run_job(
    job: Job,
    *,
    driver: Any = None,
    database: str | None = None,
    env_file: str | None = None,
    watcher: Watcher | None = None,
    fence: Callable[[Any], None] | None = None,
    interruptible: bool = False,
) -> Outcome[Any]:
    """Read, solve, write and save.

    Without a driver, the connection comes from `env_file` or the environment. `fence` is called in
    each transaction that writes the result, and rolls it back by raising. If `interruptible`,
    Ctrl-C ends a hard problem's search with its best answer.
    """
    check_destinations(job)
    recorder = PhaseRecorder(watcher, interruptible)
    for option in job.idle_options():
        recorder.warn(f"{spell(option)} has no effect without {spell('write')}.")
    if job.reads_files:
        outcome = _run_on_files(job, recorder)
    else:
        # The driver and Dask load slowly, so each is imported by the runs that need it.
        from tiercut.database.connection import connect
        from tiercut.database.write.shared_labels import refuse_shared_labels
        from tiercut.database.write.staleness import stale_on_failure
        from tiercut.run.database_steps import run_on_database

        with connect(driver, database, env_file, recorder.notice) as db, stale_on_failure(db, job):
            refuse_shared_labels(db, job)
            if job.partitions.partition_by is None:
                outcome = run_on_database(job, db, recorder, fence=fence)
            else:
                from tiercut.run.partitions.runner import run_partitions

                outcome = run_partitions(job, db, recorder, fence)
    _require_baseline(outcome)
    save(outcome)
    return outcome


def _require_baseline(outcome: Outcome[Any]) -> None:
    """A check that holds no node fixed would pass for the wrong reason. One new partition may."""
    job, changes = outcome.job, outcome.changes
    if job.options.cannot_write() and not (changes is None or changes.stayed or outcome.failures):
        raise InputError(
            f"{spell('gate')} has nothing to hold fixed: no node has a rank in {changes.against}. "
            "Store the ranks first, by a run without it.",
            option="gate",
        )


def _run_on_files(job: Job, recorder: PhaseRecorder) -> Outcome[Result]:
    if job.partitions.partition_by is not None:
        from tiercut.run.partitions.runner import run_partitions

        return run_partitions(job, None, recorder)
    with recorder.timed("read"):
        graph = read_files(job, recorder)
    return solve_graph(job, graph, recorder)
