"""The native search for quasi-cliques against enumeration and the Pyomo engine."""

import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.cuts import WEIGHTS, Subsets, cut, enumerated, proved, random_graph, random_limits
from support.data import real_graph
from tiercut_solvers.control import Control
from tiercut_solvers.cut import PROBLEM
from tiercut_solvers.cut.native import local_search, quasi_cliques
from tiercut_solvers.cut.solve import solve

QUASI = {"shape": "quasi-clique", "engine": "native"}
GAMMAS = [0, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 1]


@pytest.fixture(autouse=True, scope="module")
def unaided():
    """Local search finds most small optima, which would hide a bound that cuts them off."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(local_search, "_start_sets", lambda *_: iter(()))
        yield


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(2, 8), st.sampled_from(list(WEIGHTS)))
def test_agrees_with_enumeration_ties_included(seed, nodes, weights):
    graph = random_graph(seed, nodes, weights)
    options = random_limits(seed, nodes) | {"gamma": GAMMAS[seed % len(GAMMAS)]}
    assert proved(graph, **QUASI, **options) == enumerated(graph, "quasi-clique", **options)


def best_of_all_subsets(graph, gamma, min_size, containing):
    sets, density = Subsets(graph), Fraction(str(gamma))
    dense = 2 * sets.edges * density.denominator >= sets.size * (sets.size - 1) * density.numerator
    fits = dense & (sets.size >= min_size) & (sets.size < len(graph)) & (sets.inside > 0)
    rows = np.flatnonzero(fits if containing is None else fits & (sets.holds[:, containing] > 0))
    ranked = ((Fraction(int(sets.cut[r]), int(sets.inside[r])), -sets.inside[r], r) for r in rows)
    found = []
    for ratio, lightness, row in sorted(ranked):
        if found and (ratio, lightness) > found[0][:2]:
            break
        if nx.is_connected(graph.subgraph(sets.members(row))):
            found.append((ratio, lightness, sets.members(row)))
    return [(ratio, members) for ratio, _, members in sorted(found)[:1]]


@pytest.mark.compiled
@pytest.mark.parametrize("weights", ["none", "few", "many", "skewed"])
def test_no_bound_cuts_off_the_best_of_all_subsets(weights, monkeypatch):
    for seed in range(500):
        draw = random.Random(f"{weights} {seed}")
        graph = random_graph(draw.randrange(10**9), draw.randint(6, 11), weights)
        # Short slices and little patience make it resume, give roots up and prove lower ratios.
        monkeypatch.setattr(quasi_cliques, "SLICE", draw.choice([3000, 10**7]))
        monkeypatch.setattr(quasi_cliques, "_FIRST_PATIENCE", draw.choice([1, 10**5]))
        options = {
            "gamma": draw.choice(GAMMAS),
            "min_size": draw.randint(2, 5),
            "containing": draw.choice([None, None, 0]),
        }
        found = proved(graph, **QUASI, **options, threads=1 + seed % 2)
        assert found == best_of_all_subsets(graph, **options), seed


@pytest.mark.compiled
@pytest.mark.parametrize("seed", range(4))
def test_agrees_with_the_pyomo_engine(seed):
    graph = random_graph(seed, 15, ["none", "few"][seed % 2], 0.25)
    options = {"shape": "quasi-clique", "gamma": 0.6, "min_size": 4, "max_size": 7}
    assert proved(graph, **options) == proved(graph, **options, engine="pyomo") != []


@pytest.mark.compiled
def test_the_bound_rises_with_time_and_is_shown(monkeypatch):
    def bound_after(bounds):
        def listen(line):
            lines.append(line)
            if len({line.split()[-1] for line in lines if "none is below" in line}) == bounds:
                control.stop()

        lines, control = [], Control(threads=1, on_progress=listen)
        bound = solve(*PROBLEM.prepare(real_graph("jazz.csv"), QUASI), control).bound
        assert lines[-1].endswith(f"none is below {bound:.4g}.")
        return bound

    monkeypatch.setattr(quasi_cliques, "SLICE", 30_000)
    monkeypatch.setattr(quasi_cliques, "_SLICES_BEFORE_BOUNDS", 0)
    assert 0 < bound_after(1) < bound_after(2) < 249 / 307


def test_of_equal_components_the_one_with_the_least_key_wins():
    graph = nx.Graph(["xy", "yz", "zx", "pq", "cd", "db", "bc"])
    found = cut(graph, shape="quasi-clique", top=3).found
    assert ["".join(group.members) for group in found] == ["bcd", "xyz", "pq"]


def test_sparse_groups_go_to_a_model_unless_asked():
    graph = nx.lollipop_graph(4, 3)
    engines = [cut(graph, shape="quasi-clique", gamma=gamma).engine for gamma in (0.3, 0.4)]
    assert engines == ["pyomo", "native"]
    assert cut(graph, **QUASI, gamma=0.3).engine == "native"
