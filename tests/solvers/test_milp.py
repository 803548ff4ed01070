import random
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest

from support.needs import need_program
from tiercut_solvers import milp
from tiercut_solvers.control import Control
from tiercut_solvers.errors import InputError, SolverError
from tiercut_solvers.milp import require_solver, solve_model


@pytest.fixture(params=["highs", "cbc", "glpk", "appsi_highs"])
def solver(request):
    if program := {"cbc": "cbc", "glpk": "glpsol"}.get(request.param):
        need_program(program)
    return request.param


def knapsack(capacity):
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(3), domain=pyo.Binary, initialize=0)
    worth = 10 + 6 * model.take[0] + 5 * model.take[1] + 4 * model.take[2]
    model.worth = pyo.Objective(expr=worth, sense=pyo.maximize)
    model.fits = pyo.Constraint(
        expr=4 * model.take[0] + 3 * model.take[1] + 2 * model.take[2] <= capacity
    )
    return model


def market_split():
    """A small model that takes any solver hours."""
    rng = random.Random(1)
    rows = [[rng.randrange(100) for _ in range(60)] for _ in range(7)]
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(60), domain=pyo.Binary)
    model.miss = pyo.Var(range(7), domain=pyo.NonNegativeReals)
    model.total = pyo.Objective(expr=sum(model.miss.values()))
    model.split = pyo.ConstraintList()
    for row, miss in zip(rows, model.miss.values(), strict=True):
        model.split.add(sum(a * model.x[j] for j, a in enumerate(row)) + miss == sum(row) // 2)
    return model


@pytest.mark.parametrize("warm_start", [False, True])
def test_an_optimum_is_loaded_into_the_model(solver, warm_start):
    model = knapsack(6)
    assert solve_model(model, solver, warm_start=warm_start) == ("optimal", 20, 20)
    assert [round(v.value) for v in model.take.values()] == [1, 0, 1]


def test_an_infeasible_model_says_so(solver):
    assert solve_model(knapsack(-1), solver).status == "infeasible"


def test_a_stopped_solve_claims_no_proof(solver):
    outcome = solve_model(market_split(), solver, Control(0.6))
    assert outcome.status in ("feasible", "unknown")
    if outcome.objective is not None and outcome.bound is not None:
        assert outcome.bound < outcome.objective


def test_no_time_at_all_gives_no_answer(solver):
    assert solve_model(knapsack(6), solver, Control(0)).status == "unknown"


@pytest.mark.parametrize("name", ["hihgs", "/bin/true"])
def test_an_unknown_solver_is_refused_and_never_run(name):
    with pytest.raises(InputError, match="knows no solver"):
        require_solver(name)


def cover():
    """A large constant makes every answer lie within a solver's default gap."""
    rng, model = random.Random(3), pyo.ConcreteModel()
    model.x = pyo.Var(range(30), domain=pyo.Binary, initialize=1)
    model.one = pyo.Var(bounds=(1, 1), initialize=1)
    cost = sum(rng.randrange(10, 50) * x for x in model.x.values())
    model.cost = pyo.Objective(expr=10**7 * model.one + cost)
    model.rows = pyo.ConstraintList()
    for _ in range(5):
        model.rows.add(sum(rng.randrange(40) * x for x in model.x.values()) >= 250)
    return model


def test_every_solver_closes_the_gap(solver):
    report = solve_model(cover(), solver, Control(30.5), warm_start=True)
    assert report.status == "optimal"
    assert report.objective == pytest.approx(solve_model(cover()).objective, abs=0.01)


def test_a_solvers_word_is_no_proof_while_its_gap_is_open(monkeypatch):
    optimum = solve_model(cover()).objective
    monkeypatch.setattr(milp, "_ZERO_GAP", {})
    report = solve_model(cover(), "appsi_highs")
    assert report.status == "feasible"
    assert report.bound <= optimum <= report.objective
    assert report.bound < report.objective - 1


def test_an_interface_without_warm_starts_is_solved_without_one():
    need_program("cbc")
    report = solve_model(cover(), "appsi_cbc", warm_start=True)
    assert report.objective == pytest.approx(solve_model(cover()).objective, abs=0.01)


def test_a_linear_program_needs_no_bound(solver):
    model = knapsack(5.5)
    model.take.domain = pyo.UnitInterval
    status, objective, bound = solve_model(model, solver)
    assert (status, objective, bound) == (
        "optimal",
        pytest.approx(10 + 4 + 5 + 6 * 0.5 / 4),
        objective,
    )


def add_sos(model):
    model.mine = pyo.SOSConstraint(var=model.take, sos=1)


def add_row(make_body):
    return lambda model: model.add_component(
        "mine", pyo.Constraint(expr=make_body(model.take) <= 1)
    )


@pytest.mark.parametrize(
    ("name", "add", "reason"),
    [
        *(
            (name, add_row(body), "'mine' is not linear")
            for name in ("highs", "cbc", "glpk", "appsi_highs")
            for body in (lambda x: x[0] * x[1], lambda x: pyo.exp(x[0]))
        ),
        ("highs", add_sos, "'mine' is an SOS constraint"),
        ("glpk", add_sos, "'mine' is an SOS constraint"),
        ("highs", add_row(lambda x: 1e18 * x[0] + x[1]), "'mine' has the coefficient 1e.18"),
    ],
)
def test_a_constraint_that_the_solver_cannot_take_is_named(name, add, reason):
    if program := {"cbc": "cbc", "glpk": "glpsol"}.get(name):
        need_program(program)
    add(model := knapsack(6))
    with pytest.raises(SolverError, match=reason):
        solve_model(model, name)


def test_cbc_takes_an_sos_constraint():
    need_program("cbc")
    add_sos(model := knapsack(6))
    assert solve_model(model, "cbc") == ("optimal", 16, 16)


def test_solving_a_model_prints_nothing():
    # Pyomo warns once in a process.
    script = "import tiercut as t; t.solve_model(t.rank_model(t.Graph.from_edges(['ab', 'ba'])))"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (run.stdout, run.stderr) == ("", "")


def test_covering_that_runs_out_of_nodes_claims_no_proof():
    random = np.random.default_rng(0)
    sets = [random.choice(40, 4, replace=False) for _ in range(120)]
    cost, start = random.integers(10, 14, 40).astype(float), np.ones(40, bool)
    (short, some, few), (full, best, many) = (
        milp.solve_covering(cost, sets, start, nodes, Control()) for nodes in (1, 10**12)
    )
    assert (short.status, full.status) == ("feasible", "optimal")
    assert short.bound < full.objective == pytest.approx(cost[best].sum())
    assert all(some[items].any() and best[items].any() for items in sets)
    assert 0 < few < many
