import random

import pyomo.environ as pyo
import pytest

from tiercut_solvers.control import Control
from tiercut_solvers.errors import InputError
from tiercut_solvers.milp import require_solver, solve_model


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
    outcome = solve_model(market_split(), solver, Control(1.0))
    assert outcome.status in ("feasible", "unknown")
    if outcome.objective is not None and outcome.bound is not None:
        assert outcome.bound < outcome.objective


def test_no_time_at_all_gives_no_answer(solver):
    assert solve_model(knapsack(6), solver, Control(0)).status == "unknown"


@pytest.mark.parametrize("name", ["hihgs", "/bin/true"])
def test_an_unknown_solver_is_refused_and_never_run(name):
    with pytest.raises(InputError, match="knows no solver"):
        require_solver(name)
