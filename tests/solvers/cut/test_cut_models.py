"""The Pyomo engine against enumeration, for every shape, ratio, boundary and method."""

from fractions import Fraction
from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.cuts import cut, enumerated, proved, random_graph, random_limits, ratio_of
from support.needs import need_solver
from tiercut_solvers.control import Control
from tiercut_solvers.cut import PROBLEM
from tiercut_solvers.cut.instance import CutInstance
from tiercut_solvers.cut.mip import engine
from tiercut_solvers.cut.mip.approaches import APPROACHES
from tiercut_solvers.cut.mip.model_search import ModelSearch, SearchBounds
from tiercut_solvers.cut.model import build_model
from tiercut_solvers.cut.native.local_search import search_locally
from tiercut_solvers.cut.reduction import cap_size, lower_bound, reduce_instance
from tiercut_solvers.milp import solve_model

SHAPES = ["clique", "star", "quasi-clique", "any"]
RATIOS = ["weight", "size", "cheeger", "normalized"]
BOUNDARIES = ["weight", "edges", "nodes"]
OBJECTIVES = [
    {"shape": shape, "ratio": ratio, "boundary": boundary}
    | ({"gamma": 0.6} if shape == "quasi-clique" else {})
    for shape, ratio, boundary in product(SHAPES, RATIOS, BOUNDARIES)
]


def named(options):
    return "-".join(map(str, options.values()))


def instance_of(graph, **options):
    return CutInstance.from_graph(
        *PROBLEM.prepare(graph, {"weight": "weight", "engine": "pyomo"} | options)
    )


@pytest.fixture
def unaided(monkeypatch):
    """Local search finds most small optima, which would leave the models nothing to find."""
    monkeypatch.setattr(engine, "search_locally", lambda instance, control: None)


@pytest.mark.parametrize("objective", OBJECTIVES, ids=named)
def test_every_objective_agrees_with_enumeration(objective, unaided):
    # The solvers take turns, so that each meets every shape, ratio and boundary.
    seed = OBJECTIVES.index(objective)
    solver = need_solver(["highs", "cbc"][(seed + seed // 12) % 2])
    graph = random_graph(seed, 7, ["few", "decimal", "many"][seed % 3], density=0.5)
    options = objective | ({"min_size": 2, "max_size": 3} if seed % 2 else {})
    assert proved(graph, engine="pyomo", solver=solver, **options) == enumerated(graph, **options)


@pytest.mark.compiled
@settings(max_examples=20)
@given(st.sampled_from(OBJECTIVES), st.integers(0, 10**6), st.sampled_from(["none", "skewed"]))
def test_sizes_groups_and_required_nodes(objective, seed, weights):
    graph, options = random_graph(seed, 7, weights), objective | random_limits(seed, 7)
    assert proved(graph, engine="pyomo", **options) == enumerated(graph, **options)


@pytest.mark.parametrize("method", APPROACHES)
@pytest.mark.parametrize("shape", SHAPES)
def test_each_approach_is_exact_by_itself_on_the_papers_model(method, shape, solver):
    seed = SHAPES.index(shape) + len(method)
    options = {"shape": shape, "ratio": RATIOS[seed % 3], "min_size": 2, "max_size": 4}
    graph, bounds = random_graph(seed, 6, density=0.6), SearchBounds()
    model = build_model(instance_of(graph, **options), np.arange(6), Control(), tight=False)
    APPROACHES[method](ModelSearch(model, bounds, lambda: solve_model(model, solver)))
    assert bounds.best.ratio == enumerated(graph, **options)[0][0]


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("linearization", {"shape": "any", "ratio": "normalized"}),
        ("linearization", {"shape": "star", "ratio": "normalized", "boundary": "nodes"}),
        ("scalarization", {"shape": "star", "containing": 2}),
        ("epsilon-constraint", {"shape": "quasi-clique", "top": 2}),
        ("decomposition", {"shape": "clique", "top": 2}),
        ("decomposition", {"shape": "clique", "containing": 4, "min_size": 3}),
        ("decomposition", {"shape": "clique", "ratio": "size", "boundary": "nodes"}),
    ],
)
def test_named_methods(method, options, solver, unaided):
    graph = random_graph(5, 6, density=0.6)
    assert proved(graph, method=method, solver=solver, **options) == enumerated(graph, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"shape": "clique", "method": "decomposition"},
        {"shape": "star", "engine": "pyomo"},
        {"shape": "any", "ratio": "cheeger"},
        {"shape": "any", "ratio": "cheeger", "engine": "pyomo"},
        {"shape": "any", "ratio": "normalized"},
        {"shape": "any", "ratio": "normalized", "boundary": "nodes"},
    ],
    ids=named,
)
def test_ties_go_to_the_least_keys(options):
    ring = nx.relabel_nodes(nx.cycle_graph(7), dict(enumerate("gcfaebd")))
    wanted = {k: v for k, v in options.items() if k not in ("method", "engine")}
    assert proved(ring, **options) == enumerated(ring, **wanted)


def test_a_dense_set_in_two_pieces_is_no_quasi_clique(solver, unaided):
    graph = nx.disjoint_union_all([nx.complete_graph(3), nx.complete_graph(3), nx.path_graph(7)])
    result = cut(graph, shape="quasi-clique", gamma=0.3, min_size=6, max_size=6, solver=solver)
    assert (result.ratio, result.members) == (Fraction(1, 5), (6, 7, 8, 9, 10, 11))


@pytest.mark.parametrize(("gamma", "size"), [(2 / 3, 3), (0.6666667, 2), (0.5, 4)])
@pytest.mark.parametrize("engine", ["native", "pyomo"])
def test_gamma_is_met_exactly(gamma, size, engine, unaided):
    result = cut(nx.path_graph(9), shape="quasi-clique", gamma=gamma, engine=engine)
    assert len(result.members) == size


@pytest.mark.compiled
@settings(max_examples=120)
@given(st.sampled_from(OBJECTIVES), st.integers(0, 10**6), st.sampled_from(["none", "many"]))
def test_reduction_bound_and_local_search_are_sound(objective, seed, weights):
    graph = random_graph(seed, 8, weights)
    options = objective | random_limits(seed, 8) | {"top": 1}
    if not (best := enumerated(graph, **options)):
        return
    [(ratio, members)] = best
    instance = cap_size(instance_of(graph, **options))
    unit = instance.ratio_unit
    narrowed, nodes = reduce_instance(instance, np.arange(8), ratio / unit, Control())
    assert set(members) <= set(nodes.tolist())
    assert narrowed.least <= len(members) <= narrowed.most
    assert lower_bound(instance, 2 * ratio / unit + 1, Control()) * unit <= ratio
    if (found := search_locally(instance, Control())) is not None:
        of = {name: objective[name] for name in ("ratio", "boundary")}
        assert ratio <= found.ratio * unit == ratio_of(graph, found.members.tolist(), **of)


@pytest.mark.compiled
def test_reduction_leaves_little_of_a_large_graph():
    graph = nx.random_regular_graph(12, 2000, seed=1)
    graph.add_edges_from([(2000, 2001), (2001, 2002), (2002, 2000), (2000, 0)])
    nx.set_edge_attributes(graph, 1, "weight")
    instance = instance_of(graph, shape="quasi-clique", max_size=6)
    assert reduce_instance(instance, np.arange(2003), Fraction(1, 3), Control())[1].tolist() == [
        2000,
        2001,
        2002,
    ]
    assert proved(graph, shape="quasi-clique", max_size=6) == [(Fraction(1, 3), (2000, 2001, 2002))]


@pytest.mark.compiled
@pytest.mark.parametrize("ratio", RATIOS)
def test_local_search_finds_a_planted_half(ratio):
    graph = nx.planted_partition_graph(2, 300, 0.05, 0.002, seed=1)
    nx.set_edge_attributes(graph, 1, "weight")
    found = search_locally(instance_of(graph, shape="any", ratio=ratio), Control())
    assert found.ratio <= min(ratio_of(graph, half, ratio) for half in graph.graph["partition"])
