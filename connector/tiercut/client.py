"""The Python API for a database, in the modes that Graph Data Science has."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import cache, wraps
from os import PathLike, fspath
from typing import Any, Self

import neo4j

from tiercut.core.job import Job
from tiercut.core.keywords import database_fields, fields_of, show_options
from tiercut.core.options.database import Selection, WriteOptions
from tiercut.core.options.files import FileSource
from tiercut.core.outcome import Outcome
from tiercut.core.watcher import Watcher
from tiercut.core.written import Written, add_up
from tiercut.database.connection import Database, connect
from tiercut.database.inspection.schema import Schema
from tiercut.database.inspection.survey import read_schema
from tiercut.database.load import Loaded, Target, load_graph, offer_constraints
from tiercut.database.read.memory import Estimate, estimate
from tiercut.database.read.request import ReadRequest
from tiercut.database.write.cleaning import choose_outputs, remove_output
from tiercut.database.write.history import list_outputs, list_runs
from tiercut.database.write.outputs import Output
from tiercut.run.database_steps import read_selection, write_result
from tiercut.run.workflow import run_job
from tiercut_solvers.convert import as_graph
from tiercut_solvers.errors import GateError, InputError
from tiercut_solvers.frames import ENDS, is_frame, list_columns
from tiercut_solvers.graph import Graph
from tiercut_solvers.options import GraphOptions
from tiercut_solvers.problem import PROBLEM_NAMES
from tiercut_solvers.result import Result

_OF_CLEANING = ("dry_run", "write_mode", "lease", "wait")


class _Warner(Watcher):
    """For calls whose answer has no `warnings` of its own."""

    def warn(self, message: str) -> None:
        warnings.warn(message, stacklevel=2)


def _plain(options: Mapping[str, Any]) -> dict[str, Any]:
    return {k: fspath(v) if isinstance(v, PathLike) else v for k, v in options.items()}


class Modes:
    """One problem on a database. Options are the flags' names, with underscores.

    Raises
    ------
    InputError, InfeasibleError, NotProvedError
        As for a graph in memory.
    GateError
        The gate failed in `stream`. `stats` returns the outcome, whose `exit_code` is then 5.
    DatabaseError
        Neo4j could not be reached, or failed.
    OutputBusyError
        Another run holds the output that `write` would write.
    """

    def __init__(self, client: "Neo4j", problem: str) -> None:
        self._client, self._problem = client, problem

    def _job(self, options: Mapping[str, Any]) -> Job:
        job = Job.parse({**_plain(options), "problem": self._problem})
        if job.reads_files:
            raise InputError("`edges` reads a file; `Neo4j.load` puts one into the database.")
        return job

    def _reading_job(self, options: Mapping[str, Any]) -> Job:
        job = self._job(options)
        if job.write.write:
            raise InputError(f"Only `{self._problem}.write` writes; leave out `write`.")
        return job

    def stats(self, **options: Any) -> Outcome[Any]:
        """Solve, and write nothing. `summary()` is what `--json` prints; `result` has the rest."""
        return self._client.run(self._reading_job(options))

    def stream(self, **options: Any) -> list[dict[str, Any]]:
        """Solve, and return the rows of `--output`: `id`, then the problem's columns."""
        outcome = self.stats(**options)
        for message in outcome.warnings:
            _Warner().warn(message)
        columns = outcome.output_columns()
        if outcome.exit_code:
            raise GateError(outcome.headline())
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def write(self, **options: Any) -> Outcome[Any]:
        """Solve and write back. `written` says what changed."""
        return self._client.run(self._job({**options, "write": True}))

    def estimate(self, **options: Any) -> Estimate:
        """Count the selection, and say how much memory a run would need."""
        return estimate(self._client._db, self._job(options))


@cache
def modes_of(problem: str) -> type[Modes]:
    """`Modes` whose signatures and help show this problem's options."""

    def copy_method(method: Any) -> Any:
        copy = wraps(method)(lambda self, **options: method(self, **options))
        return show_options(database_fields(problem))(copy)

    methods = {name: copy_method(m) for name, m in vars(Modes).items() if not name.startswith("_")}
    return type(Modes.__name__, (Modes,), {**methods, "__doc__": Modes.__doc__})


class Neo4j:
    """A database to solve problems on: `rank`, `layers`, `cut` and `cluster` each have `Modes`.

    Parameters
    ----------
    driver
        The caller's own `neo4j.Driver`, which is left open. Without one, the connection comes
        from `env_file`, the environment or the local server, and `close` ends it.
    database
        By default the user's home database.
    watcher
        Hears of progress and warnings.

    Examples
    --------
    ::

        with Neo4j(driver) as db:
            db.rank.write(label="Team", type="BEAT", weight="margin", key="name")
    """

    rank: Modes
    layers: Modes
    cut: Modes
    cluster: Modes

    def __init__(
        self,
        driver: neo4j.Driver | Any = None,
        database: str | None = None,
        *,
        env_file: str | PathLike[str] | None = None,
        watcher: Watcher | None = None,
    ) -> None:
        self._watcher = watcher
        self._stack = ExitStack()
        path = None if env_file is None else fspath(env_file)
        self._db: Database = self._stack.enter_context(
            connect(driver, database, path, (watcher or Watcher()).notice)
        )
        for name in PROBLEM_NAMES:
            setattr(self, name, modes_of(name)(self, name))

    def close(self) -> None:
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def driver(self) -> neo4j.Driver:
        return self._db.driver

    @property
    def _listener(self) -> Watcher:
        return self._watcher or _Warner()

    def run(self, job: Job | Mapping[str, Any]) -> Outcome[Any]:
        """Run a job: `problem` and options, as a table of a job file has them."""
        job = job if isinstance(job, Job) else Job.parse(_plain(job))
        return run_job(job, driver=self._db, watcher=self._watcher, interruptible=True)

    @show_options(fields_of(Selection))
    def read(
        self,
        *,
        weight: str | None = None,
        default_weight: float | None = None,
        node_properties: Iterable[str] = (),
        relationship_properties: Iterable[str] = (),
        relationships: bool = False,
        **selection: Any,
    ) -> Graph:
        """Read a selection (`label`, `type`, `path`, `query`, filters and so on) as a graph.

        `write` can store any result of it. With `relationships` it can write to those too.

        Parameters
        ----------
        weight, default_weight
            The property that holds weights, and the weight of a relationship that has none.
        node_properties, relationship_properties
            Further properties to fetch, such as a score.

        Raises
        ------
        InputError
            The selection is wrong, or would not fit into memory.
        """
        GraphOptions.parse({"weight": weight, "default_weight": default_weight})
        request = ReadRequest(
            selection=Selection.parse(selection),
            weight=weight,
            default_weight=default_weight,
            node_properties=_number_options("node_properties", node_properties),
            arc_properties=_number_options("relationship_properties", relationship_properties),
            relationship_ids=relationships,
        )
        if not request.selection.is_given:
            raise InputError("Say what to read: label, type, path or query.")
        return read_selection(self._db, request, self._listener)

    @show_options(fields_of(WriteOptions, without=["write"]))
    def write(self, result: Result, **options: Any) -> Written:
        """Store a result of a graph from `read`, with the options and guarantees of `--write`."""
        chosen = WriteOptions.parse({**options, "write": True})
        return write_result(self._db, result, chosen, self._listener)

    @show_options(fields_of(FileSource))
    def load(
        self,
        graph: Any = None,
        *,
        label: str | None = None,
        type: str | None = None,
        keep_labels: bool = False,
        keep_types: bool = False,
        constraint: bool = False,
        wait: float = 0,
        **files: Any,
    ) -> Loaded:
        """Import a `Graph`, NetworkX graph, frame or matrix, or files (`edges`, `nodes`, ...).

        Keys go to the property `id`. Loading again updates, and adds nothing twice.

        Parameters
        ----------
        label, type
            What the nodes and relationships are loaded as. Without one, an export from Neo4j
            keeps its own.
        keep_labels, keep_types
            Keep the export's labels beside `label`, and its types in place of `type`.
        constraint
            First create a uniqueness constraint on `id`, which also indexes it.
        """
        target = Target(label, type, keep_labels, keep_types, constraint)
        if (graph is None) == (not files):
            raise InputError("Give either a graph or `edges`, a file.")
        graph = _from_files(files, self._listener) if files else _with_attributes(graph)
        loaded = load_graph(self._db, graph, target, self._listener, wait)
        offer_constraints(self._db, graph, target, self._listener)
        return loaded

    def inspect(self) -> Schema:
        """Look at the labels, types and properties, as `tiercut inspect` does. It only reads.

        Returns
        -------
        Schema
            What there is, and commands that would run on it.
        """
        return read_schema(self._db, self._listener)

    def outputs(self) -> list[Output]:
        """The stored results."""
        return list_outputs(self._db)

    def runs(self, *, limit: int = 20, property: str | None = None) -> list[dict[str, Any]]:
        """The latest runs that wrote, newest first, as `tiercut runs --json` prints them."""
        return list_runs(self._db, limit, property)

    @show_options({name: WriteOptions.model_fields[name] for name in _OF_CLEANING})
    def clean(
        self,
        property: str | None = None,
        *,
        label: str | Sequence[str] = (),
        id: str | None = None,
        **options: Any,
    ) -> Written:
        """Remove one output, with all its partitions. `label` or `id` chooses among several."""
        chosen = WriteOptions.parse(options)
        outputs = choose_outputs(self._db, property, Selection.parse({"label": label}).label, id)
        parts = [remove_output(self._db, output, chosen, self._listener) for output in outputs]
        return add_up(parts)


def _number_options(option: str, names: Iterable[str]) -> dict[str, str]:
    return {f"{option}[{k}]": n for k, n in enumerate([names] if isinstance(names, str) else names)}


def _from_files(options: Mapping[str, Any], watcher: Watcher) -> Graph:
    from tiercut.files.reader import read_graph

    return read_graph(
        FileSource.parse(_plain(options)),
        all_properties=True,
        warn=watcher.warn,
        notice=watcher.notice,
    )


def _with_attributes(source: Any) -> Graph:
    """Convert a graph, keeping every attribute of a NetworkX one and every column of a frame."""
    if is_frame(source):
        return as_graph(source, arc_properties=[n for n in list_columns(source) if n not in ENDS])
    if isinstance(source, Graph) or not hasattr(source, "is_multigraph"):
        return as_graph(source)
    of_nodes = {name for _, data in source.nodes(data=True) for name in data}
    of_edges = {name for *_, data in source.edges(data=True) for name in data}
    return as_graph(source, node_properties=sorted(of_nodes), arc_properties=sorted(of_edges))
