"""The register of problems, and the one way to run any of them."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from tiercut_solvers.control import Control
from tiercut_solvers.errors import GraphTooSmallError, InputError, NotProvedError, near_match
from tiercut_solvers.options import GraphOptions, SolveOptions, meta_of
from tiercut_solvers.spelling import spell

if TYPE_CHECKING:
    from tiercut_solvers.graph import Graph
    from tiercut_solvers.result import Result

# Each is a folder whose `__init__` declares `PROBLEM` and whose `solve.py` defines `solve`.
PROBLEM_NAMES = ("rank", "layers", "cut", "cluster")


@dataclass(frozen=True)
class Problem:
    """All that the rest of tiercut needs to know of a problem, without importing its kernels.

    Attributes
    ----------
    summary, description, examples
        One line, a paragraph and the options of some typical runs, for help.
    default_property, default_label
        Where a result is written: the property, and the prefix of the labels.
    first_label
        What follows that prefix in a label that every answer has.
    groups_option
        The option that asks for a number of groups, if there is one.
    bytes_per_node, bytes_per_arc
        The peak memory of a default solve, for estimates.
    exports
        The help text of each further table that `Result.export` gives, by its option's name.
    has_arc_values
        Whether `Result.arc_values` gives something to store on relationships.
    needs_direction
        Why the problem means nothing without direction, if so: the rest of a sentence.
    """

    name: str
    summary: str
    description: str
    examples: tuple[Mapping[str, Any], ...] = field(compare=False)
    options: type[SolveOptions]
    default_property: str
    default_label: str
    first_label: str = "0"
    groups_option: str | None = None
    bytes_per_node: int = 200
    bytes_per_arc: int = 100
    exports: Mapping[str, str] = field(default_factory=dict, compare=False)
    has_arc_values: bool = False
    needs_direction: str | None = None

    def check_orientation(self, options: GraphOptions) -> None:
        if options.orientation == "undirected":
            self.refuse_undirected(
                f"{spell('orientation', 'undirected')} drops direction", "orientation"
            )

    def refuse_undirected(self, cause: str, option: str) -> None:
        if self.needs_direction is not None:
            raise InputError(f"{cause}, but {self.name} {self.needs_direction}", option=option)

    def solve(
        self,
        graph: "Graph",
        options: SolveOptions,
        graph_options: GraphOptions,
        on_progress: Callable[[str], None] | None = None,
        started: float | None = None,
        cautious: bool = False,
        interruptible: bool = False,
    ) -> "Result":
        """Solve a graph that has been read. The time limit runs from `started`, or from now.

        A `cautious` run may test the answer against chance without being asked. An
        `interruptible` search of a hard problem returns its best answer on Ctrl-C.
        """
        started = time.monotonic() if started is None else started
        limit = options.time_limit or options.default_time_limit()
        control = Control(limit, threads=options.threads, on_progress=on_progress)
        control.extend(started - time.monotonic())
        if not graph.node_count:
            raise GraphTooSmallError("The graph has no nodes.")

        from tiercut_solvers.baseline import read_baseline
        from tiercut_solvers.changes import Changes
        from tiercut_solvers.compiled import watch_compilation
        from tiercut_solvers.convert import orient_and_aggregate
        from tiercut_solvers.interpreting import interpret_if_small
        from tiercut_solvers.interruption import solve_until_interrupted
        from tiercut_solvers.judging.hints import find_hint
        from tiercut_solvers.judging.monte_carlo import add_significance, check_unasked

        read_baseline(graph, options)  # a wrong value is refused before the solve, not after it
        if options.why is not None:
            graph.find(options.why)
        graph = orient_and_aggregate(graph, graph_options, options)
        engine = import_module(f"tiercut_solvers.{self.name}.solve")
        hard = options.default_time_limit() is not None

        def solve_and_judge() -> "Result":
            # A hard search may use all the time that it gets, and the copies need some too.
            halves = hard and options.significance and not options.require_optimal
            before = control.remaining() or 0
            result: Result = engine.solve(graph, options, control.share(0.5) if halves else control)
            spent = before - (control.remaining() or 0)
            if options.require_optimal and result.status != "optimal":
                raise NotProvedError(
                    f"{spell('require_optimal')} was given, but the answer is only "
                    f"{result.status}. {result.headline()} {result.verdict()}",
                    option="require_optimal",
                )
            if options.why is not None:
                result = replace(result, asked=result.why(options.why))
            if options.significance:
                result = add_significance(result, options, engine.solve, control, spent)
            elif cautious and options.significance is None:
                result = check_unasked(result, options, engine.solve, control)
            return result

        with watch_compilation(control) as compiling:
            run = partial(interpret_if_small, graph, control, solve_and_judge)
            result = solve_until_interrupted(control, run) if interruptible and hard else run()
        if options.baseline is not None:
            result = replace(result, changes=Changes.from_baseline(graph, options, result.group))
        return replace(
            result,
            hint=find_hint(result, options),
            seconds=time.monotonic() - started - compiling.seconds,
            compile_seconds=compiling.seconds,
        )

    def output_column(self) -> str:
        """What an output file calls a node's group."""
        module = import_module(f"tiercut_solvers.{self.name}.result")
        return str(getattr(module, f"{self.name.capitalize()}Result").column)

    def call(self, source: Any, keywords: Mapping[str, Any]) -> "Result":
        """Solve anything that `as_graph` takes, with options by their names."""
        started = time.monotonic()
        return self.solve(*self._convert(source, keywords), started=started, interruptible=True)

    def prepare(self, source: Any, keywords: Mapping[str, Any]) -> tuple["Graph", Any]:
        """The graph and the options as this problem's solver would get them from `call`."""
        from tiercut_solvers.convert import orient_and_aggregate

        graph, options, graph_options = self._convert(source, keywords)
        if not graph.node_count:
            raise GraphTooSmallError("The graph has no nodes.")
        return orient_and_aggregate(graph, graph_options, options), options

    def _convert(
        self, source: Any, keywords: Mapping[str, Any]
    ) -> tuple["Graph", SolveOptions, GraphOptions]:
        from tiercut_solvers.baseline import add_baseline
        from tiercut_solvers.convert import as_graph
        from tiercut_solvers.frames import is_frame, require_mapping

        known = [*GraphOptions.model_fields, *self.options.model_fields]
        for name in keywords.keys() - known:
            hint = near_match(name, known)
            raise InputError(f"{self.name} has no option {name!r}.{hint}", option=name)
        own = {k: v for k, v in keywords.items() if k in self.options.model_fields}
        graph_options = GraphOptions.parse({k: v for k, v in keywords.items() if k not in own})
        self.check_orientation(graph_options)
        # An array given for a property stands in the graph under its option's name.
        given = {
            name: value
            for name, value in own.items()
            if meta_of(self.options.model_fields[name]).reads and not isinstance(value, str | None)
        }
        options = self.options.parse(own | {name: name for name in given})
        of_nodes = options.properties_read("node")
        of_arcs = options.properties_read("relationship")
        graph = as_graph(
            source,
            graph_options.weight,
            default_weight=graph_options.default_weight,
            node_properties=[of_nodes[name] for name in of_nodes if name not in given],
            arc_properties=[of_arcs[name] for name in of_arcs if name not in given],
            node_values={k: v for k, v in given.items() if k in of_nodes and k != "baseline"},
            arc_values={name: given[name] for name in of_arcs if name in given},
            ignore_direction=options.ignores_direction(),
        )
        if (earlier := given.get("baseline")) is not None:
            # Unlike other values by key, it adds no node to a frame of edges.
            earlier = require_mapping("baseline", earlier) if is_frame(source) else earlier
            graph = add_baseline(graph, "baseline", earlier)
        return graph, options, graph_options


def get_problem(name: str) -> Problem:
    if name not in PROBLEM_NAMES:
        raise InputError(
            f"There is no problem {name!r}.{near_match(str(name), PROBLEM_NAMES)} "
            f"The problems are {', '.join(PROBLEM_NAMES)}."
        )
    problem: Problem = import_module(f"tiercut_solvers.{name}").PROBLEM
    return problem
