"""The steps of a run that need no database, and the record of its phases."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from tiercut.core.job import Job
from tiercut.core.outcome import Outcome
from tiercut.core.watcher import Phase, Watcher
from tiercut_solvers.graph import Graph
from tiercut_solvers.result import Result


class PhaseRecorder(Watcher):
    """Times the phases and keeps the warnings, passing everything on."""

    def __init__(self, watcher: Watcher | None, interruptible: bool = False) -> None:
        self.interruptible = interruptible
        self.watcher = watcher or Watcher()
        self.seconds = {"read": 0.0, "solve": 0.0, "write": 0.0}
        self.warnings: list[str] = []

    @contextmanager
    def timed(self, name: Phase) -> Iterator[None]:
        self.watcher.phase(name)
        started = time.monotonic()
        yield
        self.seconds[name] += time.monotonic() - started

    def phase(self, name: Phase) -> None:
        self.watcher.phase(name)

    def progress(self, message: str, done: int | None = None, total: int | None = None) -> None:
        self.watcher.progress(message, done, total)

    def reserve(self, size: int) -> None:
        self.watcher.reserve(size)

    def notice(self, message: str) -> None:
        self.watcher.notice(message)

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        self.watcher.warn(message)


def read_files(job: Job, watcher: Watcher) -> Graph:
    from tiercut.files.earlier_output import add_earlier_output
    from tiercut.files.reader import read_graph

    as_text = (job.results.caption, job.partitions.partition_by)
    of_nodes = job.options.properties_read("node")
    earlier = of_nodes.pop("baseline") if job.rerun.stable else None
    if (path := job.selection.walk) is not None:
        path.check_uses(job.graph.weight, job.options.properties_read("relationship"))
    graph = read_graph(
        job.files,
        weight=job.graph.weight,
        default_weight=job.graph.default_weight,
        node_properties=list(of_nodes.values()),
        arc_properties=list(job.options.properties_read("relationship").values()),
        text_properties=list(dict.fromkeys(name for name in as_text if name is not None)),
        any_type=job.options.properties_of_any_type(),
        required=job.options.properties_required(),
        selection=job.selection,
        aggregation=job.graph.aggregation,
        check_size=partial(_require_room, job),
        warn=watcher.warn,
        notice=watcher.notice,
    )
    if earlier is None:
        return graph
    column, by = job.problem.output_column(), job.partitions.partition_by
    return add_earlier_output(graph, earlier, column, by, watcher.warn)


def _require_room(job: Job, nodes: int, arcs: int) -> None:
    from tiercut.database.read.counts import Counts
    from tiercut.database.read.memory import require_room
    from tiercut.database.read.request import ReadRequest

    require_room(ReadRequest.of(job), job, Counts(nodes, arcs))


def solve_graph(job: Job, graph: Graph, recorder: PhaseRecorder) -> Outcome[Result]:
    with recorder.timed("solve"):
        # Over many partitions, tests would add up, and some would fail by chance alone.
        whole = job.partitions.partition_by is None
        # Whoever interrupts a run that writes wants the database left alone.
        interruptible = recorder.interruptible and whole and not job.write.write
        result = job.problem.solve(
            graph, job.options, job.graph, recorder.progress, None, whole, interruptible
        )
    recorder.seconds["solve"] -= result.compile_seconds
    for message in result.warnings:
        recorder.warn(message)
    return Outcome(
        job=job,
        result=result,
        changes=result.changes,
        seconds=recorder.seconds,
        warnings=recorder.warnings,
    )
