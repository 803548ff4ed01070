"""Run any Pyomo model within a time limit, and say honestly how it ended.

`optimal` means that the bound which the solver reports meets its answer. A solver's own word is not
enough, because most say it once they are within a default gap. Callers recompute the objective from
the values they read.
"""

import io
import logging
import math
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException

from tiercut_solvers.control import SOLVER_THREAD, Control, TimeUp
from tiercut_solvers.errors import InputError, SolverError, near_match
from tiercut_solvers.spelling import spell

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.7
# A bound meets an objective within these: what solvers' tolerances and printed digits leave open.
_ABSOLUTE_GAP, _RELATIVE_GAP = 1e-6, 1e-9
_FEASIBILITY = 1e-5
_GREATEST_COEFFICIENT = 1e15


class SolverReport(NamedTuple):
    """How a solve ended. With `optimal` or `feasible` the model's variables hold the answer.

    `feasible` is an answer that the bound does not meet, and `unknown` means that time ran out with
    no answer. `bound` is None where the solver has none.
    """

    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    objective: float | None = None
    bound: float | None = None


def _report_answer(objective: float, bound: float | None) -> SolverReport:
    if bound is not None and math.isclose(
        objective, bound, rel_tol=_RELATIVE_GAP, abs_tol=_ABSOLUTE_GAP
    ):
        return SolverReport("optimal", objective, objective)
    return SolverReport("feasible", objective, bound)


def solve_model(
    model: Any,
    solver: str = "highs",
    control: Control | None = None,
    *,
    warm_start: bool = False,
    proving: bool = False,
) -> SolverReport:
    """Solve a model. With `warm_start`, its variables' present values are a first answer.

    `proving` says that the caller likely holds the optimum already, so heuristics are wasted.
    """
    control = control or Control()
    try:
        with quiet():
            control.checkpoint()
            if solver == "highs":
                return _solve_with_highs(model, control, warm_start, proving)
            return _solve_with_plugin(model, solver, control, warm_start)
    except TimeUp:
        return SolverReport("unknown")


def require_solver(name: str) -> None:
    """Refuse a solver that is not installed, before any model is built."""
    if name != "highs":
        with quiet():
            _find_plugin(name)


@contextmanager
def quiet() -> Iterator[None]:
    """Silence Pyomo, which logs an error when `Control.checkpoint` ends a rule."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


class _TimedFile(io.TextIOWrapper):
    """Lets the time limit end the writing of a large model."""

    control: Control

    def write(self, text: str, /) -> int:
        self.control.checkpoint()
        return super().write(text)


def _solve_with_highs(
    model: Any, control: Control, warm_start: bool, proving: bool
) -> SolverReport:
    # Pyomo's own HiGHS interface cannot be stopped while it copies a model, and copies slower.
    import highspy
    from pyomo.repn.plugins.lp_writer import LPWriter

    highs = highspy.Highs()
    highs.silent()
    with tempfile.TemporaryDirectory(prefix="tiercut-") as folder:
        path = Path(folder, "model.lp")
        with _TimedFile(path.open("wb"), encoding="utf-8") as stream:
            stream.control = control
            try:
                written = LPWriter().write(
                    model, stream, allow_quadratic_objective=False, allow_quadratic_constraint=False
                )
            except (ValueError, PyomoException) as error:
                raise _explain_failure(model, "HiGHS", error) from None
        if highs.readModel(str(path)) == highspy.HighsStatus.kError:
            raise _explain_failure(model, "HiGHS", "it could not read the model.")
    symbols = written.symbol_map.bySymbol
    variables = [symbols.get(name) for name in highs.allVariableNames()]
    if warm_start:
        start = {
            i: v.value for i, v in enumerate(variables) if getattr(v, "value", None) is not None
        }
        highs.setSolution(len(start), list(start), list(start.values()))
    report = _run_highs(highs, control, proving)
    if report.objective is not None:
        for variable, value in zip(variables, highs.getSolution().col_value, strict=True):
            if variable is not None:
                variable.set_value(value, skip_validation=True)
    return report


def solve_covering(
    cost: np.ndarray, sets: Sequence[Sequence[int]], start: np.ndarray, nodes: int, control: Control
) -> tuple[SolverReport, np.ndarray, int]:
    """Choose items of least cost so that each set has one, on HiGHS and without a Pyomo model.

    `start` marks such a choice, which is likely the best. So does the array returned. The search
    ends after so many `nodes`. Its simplex iterations are returned too: unlike its seconds, they
    are the same in every run.
    """
    import highspy

    items, entries = np.unique(np.concatenate(sets), return_inverse=True)
    count, first = len(items), np.cumsum([0, *map(len, sets)])[:-1]
    every, highs = np.arange(count), highspy.Highs()
    highs.silent()
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsCost(count, every, cost[items])
    highs.changeColsIntegrality(count, every, np.ones(count, np.uint8))
    lower, upper = np.ones(len(sets)), np.full(len(sets), np.inf)
    highs.addRows(len(sets), lower, upper, len(entries), first, entries, np.ones(len(entries)))
    highs.setSolution(count, every, start[items].astype(np.float64))
    highs.setOptionValue("mip_max_nodes", min(nodes, 2**31 - 1))
    try:
        report = _run_highs(highs, control, proving=True)
    except TimeUp:
        return SolverReport("unknown"), start, 0
    iterations = highs.getInfo().simplex_iteration_count
    if report.objective is None:
        return report, start, iterations
    chosen = np.zeros(len(cost), bool)
    chosen[items] = np.array(highs.getSolution().col_value) > 0.5
    return report, chosen, iterations


def _run_highs(highs: Any, control: Control, proving: bool) -> SolverReport:
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", 0.0)
    if proving:
        highs.setOptionValue("mip_heuristic_effort", 0.0)
        highs.setOptionValue("mip_pscost_minreliable", 0)
        for heuristic in ("rins", "rens", "root_reduced_cost", "feasibility_jump"):
            highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
    if (seconds := control.remaining()) is not None:
        highs.setOptionValue("time_limit", seconds)
    _run_interruptibly(highs, control)
    return _read_highs(highs)


def _run_interruptibly(highs: Any, control: Control) -> None:
    highs.HandleUserInterrupt = True
    finished = threading.Event()

    def run() -> None:
        try:
            highs.run()
        finally:
            finished.set()

    # HiGHS does not hear a cancel during presolve, so it may be left to end by itself. As a daemon
    # it would abort the process at exit.
    threading.Thread(target=run, name=SOLVER_THREAD).start()
    try:
        while not finished.wait(_POLL_SECONDS):
            if control.expired():
                break
    finally:
        if not finished.is_set():
            highs.cancelSolve()
            finished.wait(_GRACE_SECONDS)
    if not finished.is_set():
        raise TimeUp


def _read_highs(highs: Any) -> SolverReport:
    from highspy import HighsModelStatus as Ending
    from highspy import SolutionStatus

    ending, info = highs.getModelStatus(), highs.getInfo()
    if ending in (Ending.kInfeasible, Ending.kUnboundedOrInfeasible):
        return SolverReport("infeasible")
    if ending not in (Ending.kOptimal, Ending.kTimeLimit, Ending.kInterrupt, Ending.kSolutionLimit):
        raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(ending)}.")
    searched = info.mip_node_count >= 0
    bound = info.mip_dual_bound if searched and math.isfinite(info.mip_dual_bound) else None
    proved = ending == Ending.kOptimal
    if not proved and info.primal_solution_status != SolutionStatus.kSolutionStatusFeasible:
        return SolverReport("unknown", bound=bound)
    objective = info.objective_function_value
    # A linear program has no search, and is optimal by duality.
    return _report_answer(objective, objective if proved and not searched else bound)


def cbc_executable() -> str | None:
    """CBC from PATH, or else from the `cbc` extra."""
    if found := shutil.which("cbc"):
        return found
    try:
        import cbcbox
    except ImportError:
        return None
    return str(cbcbox.cbc_bin_path())


def _find_plugin(name: str) -> Any:
    if name == "cbc":
        if (executable := cbc_executable()) is None:
            raise InputError(
                "CBC is not installed. Put `cbc` on PATH (Debian: coinor-cbc), "
                f"install tiercut's `cbc` extra, or use {spell('solver', 'highs')}.",
                option="solver",
            )
        return pyo.SolverFactory("cbc", executable=executable)
    # Pyomo would run any other name as a program.
    if name not in pyo.SolverFactory:
        raise InputError(
            f"Pyomo knows no solver {name!r}.{near_match(name, pyo.SolverFactory)}", option="solver"
        )
    plugin = pyo.SolverFactory(name)
    if not plugin.available(exception_flag=False):
        raise InputError(f"The solver {name!r} is not installed.", option="solver")
    return plugin


# The options that close the gap, by the solver that a name holds: `appsi_gurobi`, `gurobi_direct`.
_ZERO_GAP: dict[str, dict[str, Any]] = {
    "cbc": {"ratioGap": 0, "allowableGap": 0, "increment": 1e-9},
    "gurobi": {"MIPGap": 0},
    "cplex": {"mip_tolerances_mipgap": 0},
    "xpress": {"miprelstop": 0},
    "highs": {"mip_rel_gap": 0, "mip_abs_gap": 0},
}
# Some of Pyomo's interfaces to these accept `timelimit`, and do not pass it on.
_TIME_OPTION = {"gurobi": "TimeLimit", "cplex": "timelimit"}


def _plugin_keywords(name: str, seconds: float | None) -> dict[str, Any]:
    family = next((family for family in _ZERO_GAP if family in name), name)
    options = dict(_ZERO_GAP.get(family, {}))
    keywords: dict[str, Any] = {"load_solutions": False, "options": options}
    if seconds is not None:
        seconds = max(seconds, 0.01)
        keywords["timelimit"] = math.ceil(seconds) if family == "glpk" else seconds
        if family in _TIME_OPTION:
            options[_TIME_OPTION[family]] = seconds
    return keywords


def _solve_with_plugin(model: Any, name: str, control: Control, warm_start: bool) -> SolverReport:
    from pyomo.opt import TerminationCondition as Ending

    plugin, keywords = _find_plugin(name), _plugin_keywords(name, control.remaining())
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    can_start = hasattr(plugin, "warm_start_capable") and plugin.warm_start_capable()
    # CBC misreads the sign of a first answer when it maximises.
    if warm_start and can_start and objective.is_minimizing():
        keywords["warmstart"] = True
    try:
        if name.endswith("_persistent"):
            plugin.set_instance(model)
        results = plugin.solve(model, **keywords)
    except subprocess.TimeoutExpired:
        return SolverReport("unknown")
    except Exception as error:  # Each solver's library raises classes of its own.
        raise _explain_failure(model, f"The solver {name!r}", error) from None
    ending = results.solver.termination_condition
    limits = (Ending.maxTimeLimit, Ending.maxIterations, Ending.intermediateNonInteger)
    if ending in (Ending.optimal, Ending.feasible, *limits):
        return _read_plugin(model, name, results, objective, finished=ending == Ending.optimal)
    # CBC also says "infeasible" when the limit ends its preprocessing.
    if control.expired():
        return SolverReport("unknown")
    if ending in (Ending.infeasible, Ending.infeasibleOrUnbounded):
        return SolverReport("infeasible")
    raise _explain_failure(model, f"The solver {name!r}", f"it ended with: {ending}.")


def _read_plugin(
    model: Any, name: str, results: Any, objective: Any, *, finished: bool
) -> SolverReport:
    from pyomo.opt import SolverStatus

    limits = (results.problem.lower_bound, results.problem.upper_bound)
    bound, claimed = (
        float(value) if isinstance(value, int | float) and abs(value) < 1e40 else None
        for value in (limits if objective.is_minimizing() else limits[::-1])
    )
    integers = [v for v in model.component_data_objects(pyo.Var) if v.is_integer()]
    # What a solver leaves in the middle of a linear program is no bound, and CBC's has the wrong
    # sign when it maximises.
    if not finished and not (integers and objective.is_minimizing()):
        bound = None
    if not len(results.solution):
        return SolverReport("unknown", bound=bound)
    results.solver.status = SolverStatus.aborted
    model.solutions.load_from(results)
    # A stopped solver's values may be a relaxation's, and some solvers know of nothing else.
    whole = all(abs((v.value or 0) - round(v.value or 0)) <= _FEASIBILITY for v in integers)
    if finished and not whole:
        raise SolverError(f"The solver {name!r} gave fractions for integer variables.")
    if not finished and not (whole and _meets_constraints(model)):
        return SolverReport("unknown", bound=bound)
    value = pyo.value(objective)
    if not finished:
        return SolverReport("feasible", value, None if bound is None or bound >= value else bound)
    # The variables may come back with fewer digits than the solver's own figures have.
    solved_lp = not integers and _describe_nonlinear_term(model) is None
    if solved_lp or _report_answer(value if claimed is None else claimed, bound)[0] == "optimal":
        return SolverReport("optimal", value, value)
    return SolverReport("feasible", value, bound)


def _meets_constraints(model: Any) -> bool:
    return all(
        pyo.value(row.body, exception=False) is not None and row.slack() >= -_FEASIBILITY
        for row in model.component_data_objects(pyo.Constraint, active=True)
    )


def _explain_failure(model: Any, solver: str, cause: object) -> SolverError:
    """A solver's refusal, with the component that is likely at fault."""
    fault = (
        _describe_special_constraint(model)
        or _describe_nonlinear_term(model)
        or _describe_large_coefficient(model)
    )
    if fault is None:
        return SolverError(f"{solver} failed: {cause}")
    return SolverError(f"{solver} cannot take this model: {fault}")


def _describe_special_constraint(model: Any) -> str | None:
    for row in model.component_data_objects(pyo.SOSConstraint, active=True):
        return (
            f"{row.name!r} is an SOS constraint. State it with binary variables, or use a solver "
            f"that has such constraints, as {spell('solver', 'cbc')} does."
        )
    return None


def _describe_nonlinear_term(model: Any) -> str | None:
    for row in model.component_data_objects((pyo.Objective, pyo.Constraint), active=True):
        expression = row.body if row.ctype is pyo.Constraint else row.expr
        if pyo.polynomial_degree(expression) not in (0, 1):
            return f"{row.name!r} is not linear. Linearize it, or use a nonlinear solver."
    return None


def _describe_large_coefficient(model: Any) -> str | None:
    from pyomo.repn import generate_standard_repn

    for row in model.component_data_objects(pyo.Constraint, active=True):
        for value in generate_standard_repn(row.body).linear_coefs:
            if not abs(value) < _GREATEST_COEFFICIENT:
                return f"{row.name!r} has the coefficient {value:g}. Scale it to below 1e15."
    return None
