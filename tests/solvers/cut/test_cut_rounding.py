"""Proofs on weights from 1e-9 to 1e24, against enumeration in exact fractions."""

from fractions import Fraction
from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tiercut
from support.cuts import WIDE_WEIGHTS, cut, enumerated, random_graph, random_limits, ratio_of
from tiercut_solvers.control import Control
from tiercut_solvers.cut import PROBLEM, rounding
from tiercut_solvers.cut.branch_and_bound import BranchAndBound
from tiercut_solvers.cut.instance import CutInstance

OBJECTIVES = [
    {"shape": shape, "ratio": ratio, "boundary": boundary}
    | ({"gamma": 0.6} if shape == "quasi-clique" else {})
    for shape, ratio, boundary in product(
        ["clique", "star", "quasi-clique", "any"],
        ["weight", "size", "cheeger", "normalized"],
        ["weight", "edges", "nodes"],
    )
]
seeds, objectives = st.integers(0, 10**6), st.sampled_from(OBJECTIVES)
wide = st.sampled_from(list(WIDE_WEIGHTS))


def check(graph, options, solve=cut):
    if not (best := enumerated(graph, **options)):
        return
    result, optimum = solve(graph, **options), best[0][0]
    objective = {name: options[name] for name in ("ratio", "boundary") if name in options}
    assert result.ratio == ratio_of(graph, result.members, **objective)
    assert result.status == "optimal"
    assert result.ratio * (1 - Fraction(1, 10**6)) <= optimum


@given(st.sampled_from(["clique", "star"]), seeds, wide)
def test_the_native_engine(shape, seed, weights):
    check(random_graph(seed, 8, weights), {"shape": shape} | random_limits(seed, 8))


@pytest.mark.compiled
@given(st.sampled_from(["quasi-clique", "any"]), seeds, wide)
def test_the_native_engine_on_loose_shapes(shape, seed, weights):
    check(random_graph(seed, 8, weights), {"shape": shape} | random_limits(seed, 8))


@settings(max_examples=30)
@given(objectives, seeds, wide)
def test_the_pyomo_engine(objective, seed, weights):
    def solve(graph, **options):
        return cut(graph, engine="pyomo", **options)

    check(random_graph(seed, 7, weights), objective | random_limits(seed, 7) | {"top": 1}, solve)


@settings(max_examples=15)
@given(objectives, seeds, wide)
def test_a_users_model(objective, seed, weights):
    def solve(graph, containing, **options):
        model = tiercut.cut_model(graph, weight="weight", **options)
        model.x[model.node(containing)].fix(1)
        return tiercut.solve_model(model)

    check(random_graph(seed, 6, weights, 0.6), objective | {"containing": 0}, solve)


@settings(max_examples=150)
@given(objectives, seeds, st.sampled_from(["few", *WIDE_WEIGHTS]))
def test_the_second_search_is_exact_by_itself(objective, seed, weights):
    graph = random_graph(seed, 7, weights, 0.5)
    options = objective | random_limits(seed, 7) | {"top": 1}
    if not (best := enumerated(graph, **options)):
        return
    instance = CutInstance.from_graph(*PROBLEM.prepare(graph, options | {"weight": "weight"}))

    def evaluate(nodes, ratio):
        group = (group := instance.score(nodes)) and rounding.rescore(instance, group)
        return group if group and group.ratio < ratio else None

    optimum = best[0][0] / instance.ratio_unit
    search = BranchAndBound(instance, 3 * float(optimum) or 1.0, 1e-9, evaluate)
    assert search.run(np.inf, 10**6, Control())
    assert search.best.ratio * (1 - Fraction(1, 10**8)) <= optimum


@pytest.fixture
def whale():
    """Beside one huge pair, the best pair's edges all round to the same unit."""
    graph = nx.Graph()
    graph.add_weighted_edges_from(
        [("a", "b", 10**24), ("b", "c", 10**24), ("c", "a", 10**24), ("c", "d", 10**23)]
    )
    graph.add_weighted_edges_from([("d", "x", 1), ("x", "y", 900), ("y", "z", 2), ("z", "d", 5)])
    return graph


def test_light_edges_count_beside_amounts_in_wei(whale):
    result = cut(whale, shape="clique")
    assert (result.status, result.members) == ("optimal", ("x", "y"))
    assert (result.ratio, result.found[0].inside_weight) == (Fraction(1, 300), 900)


def test_a_proof_that_cannot_be_confirmed_is_withdrawn(whale, monkeypatch):
    monkeypatch.setattr(rounding, "_STEPS", {True: -1, False: -1})
    result = cut(whale, shape="clique")
    assert result.status == "feasible"
    assert 0 < result.bound <= 1 / 300
    assert "orders of magnitude" in result.warnings[0]


@pytest.mark.parametrize("weights", WIDE_WEIGHTS)
def test_the_normalized_cut_with_and_without_heavy_edges_that_connect(weights):
    check(random_graph(5, 6, weights, 0.7), {"shape": "any", "ratio": "normalized"})
