"""The native search without a shape against enumeration and the Pyomo engine."""

import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from support.cuts import Subsets, cut, enumerated, proved, random_graph, random_limits
from tiercut_solvers.control import Control
from tiercut_solvers.cut import PROBLEM
from tiercut_solvers.cut.instance import CutInstance
from tiercut_solvers.cut.native import expander, local_search, shapeless
from tiercut_solvers.cut.native.incumbent import FREE, MEMBER, OUT
from tiercut_solvers.cut.native.min_cut import reverse_edges
from tiercut_solvers.cut.native.relaxation import Plane, Relaxation, Terms

RATIOS = ["weight", "size", "cheeger"]


@pytest.fixture(autouse=True, scope="module")
def unaided():
    """Local search would find the optima, and such small graphs would get no expander."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(local_search, "_polish", lambda *_: None)
        patch.setattr(expander, "_LEAST_NODES", 4)
        yield


@settings(max_examples=60)
@given(
    st.integers(0, 10**6),
    st.integers(2, 9),
    st.sampled_from(["none", "few", "many", "decimal", "skewed"]),
    st.sampled_from(RATIOS),
)
def test_agrees_with_enumeration_ties_included(seed, nodes, weights, ratio):
    graph, options = random_graph(seed, nodes, weights), random_limits(seed, nodes)
    options |= {"shape": "any", "ratio": ratio}
    assert proved(graph, **options) == enumerated(graph, **options)


@pytest.mark.compiled
@pytest.mark.parametrize("weights", ["none", "few", "many", "skewed"])
def test_a_relaxation_never_cuts_off_a_group(weights):
    proofs = fixings = spectral = 0
    for seed in range(500):
        draw = random.Random(f"{weights} {seed}")
        graph = random_graph(draw.randrange(10**9), draw.randint(6, 10), weights, 0.6)
        options = {"shape": "any", "ratio": draw.choice(RATIOS), "min_size": draw.randint(1, 3)}
        instance = CutInstance.from_graph(*PROBLEM.prepare(graph, options | {"weight": "weight"}))
        adjacency, sets = instance.adjacency, Subsets(graph)
        mass = adjacency.strength * 1.0 if instance.by_weight else np.ones(len(graph))
        core = expander.find_expander(adjacency, 0, Control())
        terms = Terms(instance, mass, core, reverse_edges(adjacency))
        side = np.array(draw.choices([FREE, MEMBER, OUT], [8, 1, 1], k=len(graph)), np.int8)
        low, high = draw.choice([(0, 0.5), (0, 0.25), (0.25, 0.5), (0.5, 1)])

        def agree(side, sets=sets):
            return ((sets.holds == (side == MEMBER)) | (side == FREE)).all(axis=1)

        share, weight = sets.holds @ core.share, sets.holds @ mass
        fits = agree(side) & (sets.size >= instance.least) & (sets.size <= instance.most)
        fits &= (low <= share) & (share <= high) & (weight > 0)
        if not fits.any():
            continue
        levels = sets.cut // int(instance.weights.unit) / np.maximum(weight, 1)
        least = levels[fits].min()
        relaxation = Relaxation(terms, side, low, high, least or 1)
        chosen = side != OUT
        while chosen is not None and relaxation.add(Plane.of(terms, chosen)):
            level = 0.999 * relaxation.suggest()
            chosen = relaxation.cheapest_set(level, Control())
        assert chosen is not None or level <= least, seed
        proofs += chosen is None and level > least / 2
        spectral += chosen is None and relaxation.multipliers[0] > 0
        # The best multipliers are the likeliest to prove too much.
        level = least * 1.00001 + 1e-9
        assert relaxation.cheapest_set(level, Control()) is not None, seed
        narrowed = relaxation.narrowed_sides()
        assert agree(narrowed)[fits & (levels <= level)].all(), seed
        fixings += (narrowed != side).any()
    assert min(proofs, spectral) > 200
    assert fixings > 25


@pytest.mark.parametrize("seed", range(10))
def test_a_gap_is_proved_only_if_it_is_there(seed):
    graph = random_graph(seed, 20, ["none", "skewed"][seed % 2], 0.4)
    second = nx.normalized_laplacian_spectrum(graph)[1]
    core = scipy.sparse.csr_array(nx.to_numpy_array(graph))
    assert expander.has_gap(core, second - 1e-5)
    assert not expander.has_gap(core, second)


def test_an_estimate_that_is_too_high_gives_no_expander(monkeypatch):
    instance = CutInstance.from_graph(*PROBLEM.prepare(nx.karate_club_graph(), {"shape": "any"}))
    assert expander.find_expander(instance.adjacency, 0, Control()).stiffness > 0
    estimate = expander._second_eigenpair
    monkeypatch.setattr(expander, "_second_eigenpair", lambda core: (1.5, estimate(core)[1]))
    assert expander.find_expander(instance.adjacency, 0, Control()).stiffness == 0


@pytest.mark.compiled
@pytest.mark.parametrize("ratio", RATIOS[::2])
@pytest.mark.parametrize("seed", range(2))
def test_agrees_with_the_pyomo_engine(ratio, seed):
    graph = nx.connected_watts_strogatz_graph(22, 4, 0.2, seed=seed)
    options = {"shape": "any", "ratio": ratio}
    assert proved(graph, **options) == proved(graph, **options, engine="pyomo")


@pytest.mark.compiled
def test_threads_change_nothing():
    graph = nx.disjoint_union(*(nx.barabasi_albert_graph(1500, 2, seed) for seed in (1, 2)))
    graph.add_edges_from((node, 1500 + node) for node in range(0, 1500, 50))
    one, two = (proved(graph, shape="any", threads=threads) for threads in (1, 2))
    assert one == two
    assert one[0][0] <= Fraction(30, 2996)


def test_ties_that_are_too_many_to_choose_from_are_mentioned(monkeypatch):
    monkeypatch.setattr(shapeless, "_STEPS_FOR_TIES", 20)
    result = cut(nx.disjoint_union_all([nx.path_graph(2)] * 30), shape="any")
    assert (result.status, result.ratio, len(result.members)) == ("optimal", 0, 30)
    assert "choose among groups" in result.warnings[-1]
