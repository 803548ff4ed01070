"""The exact engines beside enumeration, each other and the bare Pyomo model."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import tiercut
from support.rankings import CONVEX, Case, cases, random_case
from tiercut_solvers.rank import instance


def check_against_enumeration(case, **engine):
    result = tiercut.rank(case.graph, ranges=True, **case.options, **engine)
    optima, least = case.optima()
    lowest = optima.min(axis=0)
    assert result.status == "optimal"
    assert result.objective == result.bound == pytest.approx(least)
    assert result.rank.tolist() == lowest.tolist()
    same_tiers = optima[optima.max(axis=1) <= lowest.max()]
    assert result.rank_max.tolist() == same_tiers.max(axis=0).tolist()
    verdict = tiercut.verify_ranking(case.graph, result.rank, result.flow, **case.options)
    assert verdict.optimal
    assert verdict.bound == pytest.approx(least)


@settings(max_examples=500)
@given(cases(CONVEX))
def test_native_engine_matches_enumeration(case):
    check_against_enumeration(case)


@settings(max_examples=60)
@given(case=cases(CONVEX))
def test_pyomo_engine_matches_enumeration(solver, case):
    check_against_enumeration(case, engine="pyomo", solver=solver)


@settings(max_examples=200)
@given(cases(CONVEX))
def test_curve_matches_enumeration_at_every_limit(case):
    result = tiercut.rank(case.graph, curve=True, **case.options)
    ranks, agonies = replace(case, max_tiers=None).every_ranking()
    tiers = ranks.max(axis=1) + 1
    assert result.curve[0][0] == tiers.min()
    for limit in range(tiers.min(), tiers.max() + 1):
        assert result.agony_at(limit) == pytest.approx(agonies[tiers <= limit].min())
    assert result.curve[-1][0] == tiers[agonies <= agonies.min() + 1e-9].min()


LARGER = [
    {},
    {"heaviest": 1},
    {"max_tiers": 4},
    {"max_tiers": 17},
    {"penalty": "squared", "max_tiers": 12},
    {"penalty": "1,3,9"},
    {"floors": [None, None, None, 3] * 20, "ceilings": [None, 5, None, 6, None] * 16},
]


@pytest.mark.parametrize("seed", range(len(LARGER)))
def test_larger_graphs_match_the_bare_model(seed, solver):
    case = random_case(seed, 80, 400, **LARGER[seed])
    case.arcs[::9] = [(*arc[:3], 2 * (seed % 2)) for arc in case.arcs[::9]]
    native = tiercut.rank(case.graph, ranges=True, curve=True, **case.options)
    pyomo = tiercut.rank(case.graph, engine="pyomo", solver=solver, ranges=True, **case.options)
    bare = tiercut.solve_model(tiercut.rank_model(case.graph, **case.options), solver=solver)
    assert native.objective == bare.objective == case.agony(native.rank)
    assert (native.engine, pyomo.engine) == ("native", "pyomo")
    assert np.array_equal(native.rank, pyomo.rank)
    assert np.array_equal(native.rank_max, pyomo.rank_max)
    assert np.array_equal(native.rank, bare.rank)
    five = tiercut.rank_model(case.graph, **case.options | {"max_tiers": 5})
    assert native.agony_at(5) == tiercut.solve_model(five, solver=solver).objective


@pytest.mark.parametrize("sense", [1, -1])
def test_extreme_ranks_are_those_of_the_model(sense):
    import pyomo.environ as pyo

    graph = random_case(3, 80, 200).graph
    result = tiercut.rank(graph, ranges=True)
    model = tiercut.rank_model(graph, max_tiers=result.groups)
    model.optimal = pyo.Constraint(expr=model.agony.expr <= result.objective)
    model.agony.set_value(sense * sum(model.rank.values()))
    assert (result.rank != result.rank_max).any()
    assert np.array_equal(
        tiercut.solve_model(model).rank, result.rank if sense > 0 else result.rank_max
    )


@pytest.mark.parametrize("seed", range(20))
def test_ranks_do_not_depend_on_the_order_of_nodes_or_arcs(seed):
    random = np.random.default_rng(seed)
    graph = random_case(seed, 300, 900).graph
    weight = 10 ** random.uniform(-8, 3, graph.arc_count)
    number, arcs = random.permutation(300), random.permutation(graph.arc_count)
    options = {"max_tiers": [None, 5][seed % 2], "penalty": CONVEX[seed % 3]}
    first = tiercut.rank(
        tiercut.Graph.from_arcs(graph.tail, graph.head, weight, node_count=300), **options
    )
    tail, head = number[graph.tail[arcs]], number[graph.head[arcs]]
    second = tiercut.rank(
        tiercut.Graph.from_arcs(tail, head, weight[arcs], node_count=300), **options
    )
    assert np.array_equal(first.rank, second.rank[number])
    assert first.objective == second.objective


@pytest.mark.compiled
def test_deep_graphs():
    n = 100_000
    nodes = np.random.default_rng(0).permutation(n)
    chain = tiercut.Graph.from_arcs(nodes[:-1], nodes[1:])
    result = tiercut.rank(chain, curve=True)
    assert np.array_equal(result.rank[nodes], np.arange(n))
    assert result.agony_at(1000) == tiercut.rank(chain, max_tiers=1000).objective == n - 1000
    weight = np.append(np.full(n - 1, 2), 1)
    ring = tiercut.rank(tiercut.Graph.from_arcs(nodes, np.roll(nodes, -1), weight))
    assert (ring.objective, ring.groups) == (n, n)


def test_squared_penalty_spreads_a_long_fall():
    ring = [(i, (i + 1) % 60, 1000 if i > 1 else 1, 1) for i in range(60)]
    result = tiercut.rank(Case(60, ring).graph, penalty="squared")
    assert result.objective == 2 * 30**2


@pytest.mark.parametrize("heaviest", [9, 2**50])
def test_agony_of_many_arcs_is_exact(heaviest, monkeypatch):
    monkeypatch.setattr(instance, "MANY_ARCS", 0)
    case, random = random_case(0, 30, 200, heaviest), np.random.default_rng(0)
    case.arcs[::3] = [(*arc[:3], 5) for arc in case.arcs[::3]]
    case.arcs += [(1, 1, 1, 1), (2, 3, 0, 2**20)]
    rank, solved = random.integers(0, 2**20, 30), tiercut.rank(case.graph, **case.options)
    assert solved.instance.agony(rank) == case.agony(rank)
    assert solved.instance.shortfall(rank)[-2:].tolist() == [0, 0]


@pytest.mark.parametrize("digits", [1, 30, 320])
def test_many_floats_are_added_without_rounding(digits, monkeypatch):
    monkeypatch.setattr(instance, "MANY_ARCS", 0)
    random = np.random.default_rng(0)
    values = 10 ** random.uniform(-digits, 1 if digits < 100 else -300, 500)
    counts = random.integers(-3, 4, 500)
    assert instance.exact_dot(values, counts) == math.fsum(values * counts)


def test_agony_beyond_64_bits_is_exact():
    heavy = 2**57 + 1
    graph = tiercut.Graph.from_edges([("a", "b", heavy), ("b", "a", heavy)])
    result = tiercut.rank(graph, gap=[1000, 1000])
    assert result.objective == 2000 * heavy
    assert tiercut.verify_ranking(graph, result.rank, result.flow, gap=[1000, 1000]).optimal
