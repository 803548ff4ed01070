"""What only large components get: a start, and single paths for the last of the excess."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tiercut
from support.rankings import CONVEX, cases, random_case
from tiercut_solvers import thread_pool
from tiercut_solvers.components import label_strong_components
from tiercut_solvers.control import Control
from tiercut_solvers.rank.instance import EMPTY
from tiercut_solvers.rank.native import first_flow, smoothing
from tiercut_solvers.rank.native.residual import Hinges, build_network

NODES = 120
STARTS = ["sweeps", "tree"]


def rank_as(start, graph, **options):
    """Solve as if every component were large and called for this start, or as if none were."""
    with (
        patch.object(first_flow, "LARGE", 1 if start else 2**31),
        patch.object(first_flow, "is_thin", lambda *_: start == "tree"),
    ):
        return tiercut.rank(graph, ranges=True, **options)


def make_graph(shape, seed, heaviest=9, n=NODES):
    random, nodes = np.random.default_rng(seed), np.arange(n)
    parent = (random.random(n - 1) * nodes[1:]).astype(int)
    chords, side = random.integers(0, n, (2, n // 10)), np.append(nodes[:-1], nodes[:-10])
    tail, head = {
        "cycle": (nodes, np.roll(nodes, -1)),
        "two-way chain": (np.append(nodes[:-1], nodes[1:]), np.append(nodes[1:], nodes[:-1])),
        "two-way tree": (np.append(parent, nodes[1:]), np.append(nodes[1:], parent)),
        "cycle with chords": np.append([nodes, np.roll(nodes, -1)], chords, axis=1),
        "grid": random.permuted([side, np.append(nodes[1:], nodes[10:])], axis=0),
        "sparse": random.integers(0, n, (2, 2 * n)),
        "dense": random.integers(0, n, (2, 10 * n)),
    }[shape]
    number, weight = random.permutation(n), random.integers(1, heaviest + 1, len(tail))
    return tiercut.Graph.from_arcs(number[tail], number[head], weight, node_count=n)


def start_of(graph):
    """The starting ranks by the graph's numbers, and the excess that is left to move."""
    hinges, n = Hinges(graph.tail, graph.head, graph.weight, EMPTY), graph.node_count
    net, rank = build_network(n, hinges, True, lambda: None), np.empty(n, int)
    with patch.object(first_flow, "LARGE", 1), thread_pool.OrderedThreadPool(Control(), 0) as pool:
        rank[net.order] = first_flow.start_afresh(net, hinges, np.zeros(n, np.int32), pool)
    return rank - rank.min(), np.abs(net.excess).sum() // 2


@settings(max_examples=300)
@given(cases(CONVEX), st.sampled_from(STARTS))
def test_matches_enumeration(case, start):
    result, (optima, least) = rank_as(start, case.graph, **case.options), case.optima()
    assert result.objective == result.bound == pytest.approx(least)
    assert result.rank.tolist() == optima.min(axis=0).tolist()
    same_tiers = optima[optima.max(axis=1) <= result.rank.max()]
    assert result.rank_max.tolist() == same_tiers.max(axis=0).tolist()


@pytest.mark.parametrize("seed", range(3))
def test_matches_the_bare_model(seed):
    graph = random_case(seed, 80, 130 * (seed + 1)).graph
    bare = tiercut.solve_model(tiercut.rank_model(graph))
    for start in STARTS:
        assert np.array_equal(rank_as(start, graph).rank, bare.rank)


@pytest.mark.parametrize("shape", ["cycle", "two-way tree", "cycle with chords", "grid", "dense"])
@pytest.mark.parametrize("seed", range(6))
def test_answer_is_that_of_the_plain_method(shape, seed):
    graph, random = make_graph(shape, seed, [1, 9, 2**45][seed % 3]), np.random.default_rng(seed)
    options = [
        {},
        {"gap": random.integers(0, 4, graph.arc_count)},
        {"min_rank": random.integers(0, 5, NODES)},
        {"penalty": "1,3,9", "max_tiers": 5},
        {"gap": random.integers(0, 2**20, graph.arc_count)},
        {"baseline": random.integers(0, 5, NODES)},
    ][seed]
    plain = rank_as(None, graph, **options)
    for large in (rank_as(start, graph, **options) for start in STARTS):
        assert (large.status, large.objective) == ("optimal", plain.objective)
        assert np.array_equal(large.rank, plain.rank)
        assert np.array_equal(large.rank_max, plain.rank_max)


@pytest.mark.parametrize("shared", [1, 2**31])
def test_ranks_and_flow_do_not_depend_on_threads(shared, monkeypatch):
    monkeypatch.setattr(thread_pool, "MANY_ARCS", 0)
    monkeypatch.setattr(smoothing, "_SHARED", shared)
    monkeypatch.setattr(first_flow, "LARGE", 1)
    parts = [make_graph(shape, 0) for shape in ("dense", "cycle", "sparse", "two-way tree")]
    arcs = [
        (part.tail + i * NODES, part.head + i * NODES, part.weight) for i, part in enumerate(parts)
    ]
    graph = tiercut.Graph.from_arcs(*np.concatenate(arcs, axis=1))
    one, four = (tiercut.rank(graph, threads=threads) for threads in (1, 4))
    assert one.rank.tolist() == four.rank.tolist() == rank_as(None, graph).rank.tolist()
    assert np.array_equal(one.flow, four.flow)


@pytest.mark.parametrize("shape", ["cycle", "two-way chain", "two-way tree"])
def test_start_is_optimal_where_no_cycles_share_an_arc(shape):
    graph = make_graph(shape, 0, 100)
    best, (rank, excess) = rank_as(None, graph), start_of(graph)
    assert (best.instance.agony(rank), excess) == (best.objective, 0)


@pytest.mark.parametrize("heaviest", [1, 100, 2**45])
@pytest.mark.parametrize("shared", [1, 2**31])
def test_smoothed_start_gains_most_of_what_can_be_gained(heaviest, shared, monkeypatch):
    monkeypatch.setattr(smoothing, "_SHARED", shared)
    graph = random_case(0, 200, 2000, heaviest).graph
    best = rank_as(None, graph)
    # Arcs between components are left to the final pass.
    label = label_strong_components(200, graph.tail, graph.head)
    weight = graph.weight * (label[graph.tail] == label[graph.head])
    agony = weight @ best.instance.shortfall(start_of(graph)[0])
    assert agony - best.objective < 0.02 * (weight.sum() - best.objective)
