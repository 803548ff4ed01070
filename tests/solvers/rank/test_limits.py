"""Refusals, and runs that are stopped."""

import itertools
from unittest.mock import patch

import networkx as nx
import numpy as np
import pyomo.environ as pyo
import pytest
import scipy.sparse

import tiercut
from support.rankings import random_case
from tiercut_solvers.control import Control
from tiercut_solvers.rank import PROBLEM, convex
from tiercut_solvers.rank.native import first_flow, primal_dual, residual
from tiercut_solvers.rank.solve import solve

PATH = tiercut.Graph.from_edges(["ab", "bc"])


class StopsAfter(Control):
    """Runs out after so many looks at the clock, so that a test need not be timed."""

    def __init__(self, looks):
        super().__init__()
        self.looks = itertools.count(looks, -1)

    def expired(self):
        return next(self.looks) <= 0

    def share(self, fraction):
        return self

    def stop(self):
        """A thread pool stops its share when it is done, and here that is the whole."""


@pytest.mark.parametrize(
    "options",
    [{}, {"max_tiers": 5}, {"max_tiers": 20}, {"penalty": "squared"}, {"min_rank": [0, 4] * 100}],
)
def test_stopped_run_has_a_valid_ranking_and_bound(options, monkeypatch):
    monkeypatch.setattr(primal_dual, "_ARCS_PER_SLICE", 1)
    source = random_case(0, 200, 1500).graph
    best = tiercut.rank(source, **options).objective
    graph, parsed = PROBLEM.prepare(source, options | {"ranges": True, "curve": True})
    results = [solve(graph, parsed, StopsAfter(looks)) for looks in (0, 1, 3, 6, 10, 15, 25, 10**6)]
    for result in results:
        assert result.bound <= best <= result.objective
        assert (
            tiercut.verify_ranking(source, result.rank, result.flow, **options).agony
            == result.objective
        )
        assert (result.rank_max is None) == (result.status == "feasible")
    assert (results[0].status, results[-1].status) == ("feasible", "optimal")
    assert len(results[0].warnings) == 2
    assert results[4].bound > 0
    assert results[4].objective < results[0].objective


@pytest.mark.parametrize(
    "options", [{}, {"max_tiers": 5}, {"baseline": [0, 3] * 50, "change_cost": 1}]
)
def test_large_run_may_stop_at_any_step_of_its_set_up(options, monkeypatch):
    monkeypatch.setattr(primal_dual, "MANY_ARCS", 0)
    monkeypatch.setattr(first_flow, "LARGE", 1)
    source = random_case(0, 100, 500).graph
    best, prepared = tiercut.rank(source, **options).objective, PROBLEM.prepare(source, options)
    results = [solve(*prepared, StopsAfter(looks)) for looks in range(20)]
    assert all(result.bound <= best <= result.objective for result in results)
    assert (results[0].status, results[0].bound) == ("feasible", 0)
    assert any(0 < result.bound < best for result in results)


def test_bound_of_a_stopped_run_is_that_of_its_certificate(monkeypatch):
    monkeypatch.setattr(primal_dual, "_ARCS_PER_SLICE", 1)
    source = random_case(0, 200, 1500).graph
    result = solve(*PROBLEM.prepare(source, {}), StopsAfter(10))
    assert result.status == "feasible"
    assert tiercut.verify_ranking(source, result.rank, result.flow).bound == result.bound > 0


@pytest.mark.parametrize(("arcs", "left"), [(10**6, 100), (10**8, 75.6), (10**9, 200 / 3)])
def test_only_a_large_run_sets_time_aside_for_its_bound(arcs, left):
    with patch("time.monotonic", lambda: 0):
        assert convex._leave_time_to_bound(Control(100), arcs).remaining() == pytest.approx(left)


def test_graph_beyond_the_indices_is_refused(monkeypatch):
    arcs = np.broadcast_to(0, 2**30)
    with pytest.raises(tiercut.InputError, match=r"1,073,741,824 arcs, .* 1,073,741,823"):
        tiercut.Graph.from_arcs(arcs, arcs)
    with pytest.raises(tiercut.InputError, match=r"1,073,741,824 nodes, .* 1,073,741,823"):
        tiercut.rank(scipy.sparse.coo_array((2**30, 2**30)))
    with pytest.raises(tiercut.InputError, match=r"268,435,457 nodes, .* at most 268,435,456"):
        tiercut.rank(tiercut.Graph.from_arcs([0], [1], node_count=2**28 + 1))
    monkeypatch.setattr(residual, "MAX_COUNT", 3)
    with pytest.raises(tiercut.InputError, match="With these options rank needs 4 arcs"):
        tiercut.rank(PATH, penalty="squared")


@pytest.mark.parametrize(
    "options", [{"engine": "pyomo"}, {"penalty": "constant"}, {"penalty": "log"}]
)
@pytest.mark.parametrize("looks", [0, 5, 40, 120])
def test_stopped_pyomo_run_has_a_valid_bound(options, looks):
    source = random_case(1, 9, 40).graph
    best = tiercut.rank(source, **options).objective
    result = solve(*PROBLEM.prepare(source, options), StopsAfter(looks))
    assert result.bound - 1e-9 <= best <= result.objective + 1e-9


def test_unproved_answer_is_refused_on_request():
    with pytest.raises(tiercut.NotProvedError, match="only feasible"):
        tiercut.rank(random_case(0, 200, 900).graph, time_limit=1e-9, require_optimal=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_rank": [0, 3, 0], "max_rank": [None, 2, 1]}, "'b' is 3, but its greatest rank is 2"),
        ({"min_rank": [2, 3, 0], "max_tiers": 2}, "'a' is 2, but `max_tiers=2` .* 1 other node"),
    ],
)
def test_contradictory_bounds_name_a_node(options, message):
    with pytest.raises(tiercut.InfeasibleError, match=message):
        tiercut.rank(PATH, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_rank": [0, "top", 1.5]}, r"`min_rank` .* 'b' has 'top' \(2 wrong values"),
        ({"max_rank": [0, -1, 0]}, "'b' has -1"),
        ({"max_rank": [0, True, 0]}, "'b' has True"),
        ({"gap": [1, 10**30]}, "'b' -> 'c' has 1000000"),
        ({"gap": [2**27, 2**27]}, "could reach 268,435,456"),
        ({"compare": {"a": None}}, "No node has a rank"),
        ({"penalty": "sqared"}, "Did you mean 'squared'"),
        ({"penalty": "1,3,4"}, "only grow"),
        ({"penalty": "2,1"}, "must not fall"),
        ({"penalty": "1,2.00000000001"}, "nine digits"),
        ({"penalty": "sqrt", "engine": "native"}, "NP-hard"),
        ({"penalty": "constant", "engine": "native", "max_tiers": 2}, "with a tier limit"),
        ({"penalty": "constant", "ranges": True}, "`ranges` needs a convex penalty"),
        ({"max_tiers": 0}, "`max_tiers` is 0"),
        ({"max_tier": 2}, "Did you mean 'max_tiers'"),
        ({"solver": "cbcc"}, "Did you mean 'cbc'"),
    ],
)
def test_bad_input_names_the_culprit(options, message):
    with pytest.raises(tiercut.InputError, match=message):
        tiercut.rank(PATH, **options)


@pytest.mark.parametrize(("penalty", "agony"), [("linear", 2), ("squared", 4)])
def test_weights_times_a_penalty_may_pass_64_bits(penalty, agony):
    graph = tiercut.Graph.from_edges([("a", "b", 2**58), ("b", "a", 1)])
    result = tiercut.rank(graph, penalty=penalty)
    assert (result.status, result.objective) == ("optimal", agony)


def test_undirected_graph_is_warned_of():
    assert "undirected" in tiercut.rank(nx.path_graph(3)).warnings[0]
    assert not tiercut.rank(nx.path_graph(3, nx.DiGraph)).warnings


def test_extended_model(solver):
    model = tiercut.rank_model(PATH)
    a, c = (model.rank[model.node(key)] for key in "ac")
    model.close = pyo.Constraint(expr=c - a <= 1)
    result = tiercut.solve_model(model, solver=solver)
    assert (result.status, result.objective) == ("optimal", 1)
    model.far = pyo.Constraint(expr=c - a >= 2)
    with pytest.raises(tiercut.InfeasibleError):
        tiercut.solve_model(model, solver=solver)
