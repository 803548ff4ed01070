"""Read, solve, write: the only place that knows all three."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tiercut.job import Job
from tiercut.outcome import Outcome
from tiercut.saving import check_destinations, save
from tiercut.watcher import Phase, Watcher
from tiercut_solvers.graph import Graph
from tiercut_solvers.result import Result


class _Log:
    """Times the phases and keeps the warnings, passing both on."""

    def __init__(self, watcher: Watcher) -> None:
        self.watcher = watcher
        self.seconds = {"read": 0.0, "solve": 0.0, "write": 0.0}
        self.warnings: list[str] = []

    @contextmanager
    def phase(self, name: Phase) -> Iterator[None]:
        self.watcher.phase(name)
        started = time.monotonic()
        yield
        self.seconds[name] += time.monotonic() - started

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        self.watcher.warn(message)


def run_job(
    job: Job,
    *,
    driver: Any = None,
    database: str | None = None,
    env_file: str | None = None,
    watcher: Watcher | None = None,
) -> Outcome:
    """Run a job. Without a driver, the connection comes from `env_file` or the environment."""
    check_destinations(job)
    log = _Log(watcher or Watcher())
    with log.phase("read"):
        graph = read_files(job, log)
    result = _solve(job, graph, log)
    outcome = Outcome(job=job, result=result, seconds=log.seconds, warnings=log.warnings)
    save(outcome)
    return outcome


def read_files(job: Job, log: _Log) -> Graph:
    from tiercut.files.reader import read_graph

    return read_graph(
        job.files,
        weight=job.graph.weight,
        default_weight=job.graph.default_weight,
        node_properties=list(job.options.properties_read("node").values()),
        arc_properties=list(job.options.properties_read("relationship").values()),
        text_properties=[job.results.caption] if job.results.caption else [],
        required=job.options.properties_required(),
        warn=log.warn,
    )


def _solve(job: Job, graph: Graph, log: _Log) -> Result:
    with log.phase("solve"):
        result = job.problem.solve(graph, job.options, job.graph, log.watcher.progress)
    for message in result.warnings:
        log.warn(message)
    return result
