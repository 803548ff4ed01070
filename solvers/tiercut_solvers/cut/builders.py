"""The public way to the Pyomo models: build one, add to it, solve it, and get a `CutResult`."""

from dataclasses import replace
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from tiercut_solvers.control import Control, TimeUp
from tiercut_solvers.convert import as_graph, oriented_and_aggregated
from tiercut_solvers.cut import ratios
from tiercut_solvers.cut.answer import make_result
from tiercut_solvers.cut.model import add_connectivity, chosen_nodes, structured_model
from tiercut_solvers.cut.options import MODEL_SECONDS, CutOptions
from tiercut_solvers.cut.program import Program, Standing
from tiercut_solvers.cut.programs import finding_of, run_method
from tiercut_solvers.cut.refusals import check_possible
from tiercut_solvers.cut.result import CutResult
from tiercut_solvers.cut.task import Finding, Task
from tiercut_solvers.errors import InfeasibleError, InputError, NotProvedError
from tiercut_solvers.milp import quiet, require_solver
from tiercut_solvers.options import GraphOptions

_OF_A_RUN = ("top", "method", "engine", "solver", "time_limit", "require_optimal", "threads")


def cut_model(graph: Any, *, tight: bool = True, **options: Any) -> Any:
    """Build the paper's model of the feasible groups, with no objective yet.

    Parameters
    ----------
    graph
        A NetworkX graph, a SciPy sparse matrix or a `Graph`.
    tight
        False gives the paper's constraints alone; True a stronger and smaller equivalent.
    **options
        Those of `cut` that describe the graph and the group, such as `shape` and `weight`.

    Returns
    -------
    pyomo.environ.ConcreteModel
        `member[key]` is a node's binary variable, and `size`, `inside_weight` and
        `boundary_weight` measure the group.

    Examples
    --------
    >>> import networkx as nx
    >>> model = cut_model(nx.barbell_graph(4, 0), shape="clique")
    >>> model.member[0].fix(0)
    >>> solve_cut_model(model).members
    (4, 5, 6, 7)
    """
    for name in options.keys() & _OF_A_RUN:
        raise InputError(f"A model describes one group, so it has no option {name!r}.")
    of_graph = GraphOptions.parse(
        {k: options.pop(k) for k in options.keys() & GraphOptions.model_fields}
    )
    graph = as_graph(
        graph, of_graph.weight, default_weight=of_graph.default_weight, ignore_direction=True
    )
    own = CutOptions.parse(options | {"engine": "pyomo"})
    if not graph.node_count:
        raise InputError("The graph has no nodes.")
    task = Task.of(oriented_and_aggregated(graph, of_graph, True), own)
    check_possible(task)
    nodes = np.arange(graph.node_count)
    model = structured_model(task, nodes, Control(), tight=tight)
    if task.shape == "quasi-clique":
        add_connectivity(model)
    model.member = dict(zip(graph.keys(task.numbers(nodes)), model.x.values(), strict=True))
    return model


def set_cut_objective(
    model: Any,
    approach: Literal["linearization", "scalarization", "least-denominator", "greatest-boundary"],
    value: float | Fraction | None = None,
) -> None:
    """Give a model one of the paper's linear objectives, for a solver that you run yourself.

    `linearization` is (11), whose optimum is the best group. `scalarization` is (12), with `value`
    as λ. The ε-constraints are `least-denominator` (13) and `greatest-boundary` (14), with `value`
    as ε. Values are in the units of the graph's weights.
    """
    task = _task_of(model)
    options, unit = task.options, task.weights.unit
    with_value = {
        "scalarization": (ratios.scalarize, task.ratio_unit),
        "least-denominator": (ratios.limit_denominator, unit**task.by_weight),
        "greatest-boundary": (ratios.limit_boundary, unit ** (options.boundary == "weight")),
    }
    if approach != "linearization" and approach not in with_value:
        raise InputError(
            f"The approach is {approach!r}: use linearization, {', '.join(with_value)}."
        )
    if (value is None) != (approach == "linearization"):
        raise InputError(f"{approach} {'needs a' if value is None else 'takes no'} value.")
    if value is None:
        ratios.linearize(model)
    elif options.ratio == "normalized":
        raise InputError(f"{approach} handles one ratio, and the normalized cut is a sum of two.")
    else:
        change, its_unit = with_value[approach]
        change(model, Fraction(str(value)) / its_unit)


def solve_cut_model(
    model: Any,
    *,
    method: str = "dinkelbach",
    solver: str = "highs",
    time_limit: float = MODEL_SECONDS,
) -> CutResult:
    """Find the group of least ratio in a model of `cut_model`, under the constraints you added."""
    task = _task_of(model)
    run = {"method": method, "solver": solver, "time_limit": time_limit}
    options = CutOptions.parse(dict(task.options) | run)
    if method == "decomposition":
        raise InputError("The decomposition builds models of its own; use cut() for it.")
    require_solver(solver)
    standing, own = Standing(), model.clone()
    own.layout = model.layout._replace(task=replace(task, options=options))
    try:
        with quiet():
            run_method(Program(own, standing, Control(time_limit), solver))
    except TimeUp:
        if standing.best is None:
            raise NotProvedError("No group was found in time; raise time_limit.") from None
    if standing.best is None:
        raise InfeasibleError(f"No {options.noun} meets the model's constraints.")
    return make_result(own.layout.task, [finding_of(standing)], "pyomo")


def cut_result(model: Any) -> CutResult:
    """Check and score the group in a model that you solved. Its status is `heuristic`."""
    task = _task_of(model)
    if all(x.value is None for x in model.x.values()):
        raise InputError("The model holds no values; solve it first.")
    return make_result(task, [Finding(task.checked(chosen_nodes(model)), True, None)], "pyomo")


def _task_of(model: Any) -> Task:
    if not hasattr(model, "member") or not hasattr(model, "layout"):
        raise InputError("Expected a model from cut_model.")
    return model.layout.task
