"""Violations, explanations, comparisons and the certificate."""

import json
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tiercut
from support.rankings import CONVEX, cases, cost, random_case
from tiercut_solvers.control import Control
from tiercut_solvers.rank.certificate import require_optimal
from tiercut_solvers.rank.instance import EMPTY
from tiercut_solvers.rank.native.residual import Hinges

RING = tiercut.Graph.from_edges([("a", "b", 3), ("b", "c", 3), ("c", "a", 1), ("c", "d", 1)])


@given(cases(CONVEX))
def test_violations_are_the_paying_arcs_heaviest_first(case):
    result = tiercut.rank(case.graph, **case.options)
    rank = result.rank.tolist()
    paid = [w * cost(case.penalty, rank[u] - rank[v] + g) * (u != v) for u, v, w, g in case.arcs]
    found = result.violations
    assert sorted(found.arc) == [arc for arc, agony in enumerate(paid) if agony]
    assert found.agony.tolist() == pytest.approx(sorted(filter(None, paid), reverse=True))
    assert result.worst(2).agony.tolist() == found.agony[:2].tolist()
    assert json.loads(json.dumps(result.details()))["violation_count"] == len(found.arc)


@given(cases((*CONVEX, "constant")))
def test_every_violation_is_explained(case):
    result = tiercut.rank(case.graph, **case.options)
    graph, instance = result.graph, result.instance
    for arc in result.violations.arc:
        ends = graph.tail[arc], graph.head[arc]
        why = result.explain(*ends)
        steps = list(pairwise(why.nodes))
        assert ends in steps
        assert steps == [case.arcs[a][:2] for a in why.arcs]
        if why.kind == "cycle":
            assert why.nodes[0] == why.nodes[-1]
        else:
            assert why.kind == "chain"
            assert len(instance.ceiling())
        if result.flow is not None:
            assert (result.flow[why.arcs] > 0).all()
        if result.flow is not None and why.kind == "chain":
            room = instance.ceiling()[why.nodes[-1]] - instance.floor[why.nodes[0]]
            assert instance.gaps()[why.arcs].sum() > room


def test_explanation_by_keys():
    result = tiercut.rank(RING, explain=("c", "a"))
    assert result.details()["explanation"] == {"kind": "cycle", "nodes": ["c", "a", "b", "c"]}
    assert result.explain("c", "d").kind == "free"
    with pytest.raises(tiercut.InputError, match="No relationship that counts runs 'a' -> 'd'"):
        tiercut.rank(RING, explain=("a", "d"))


def test_given_ranking_is_scored():
    result = tiercut.rank(RING, compare={"a": 0, "b": 0, "c": 1, "d": 9}, max_tiers=4)
    assert (result.objective, result.hierarchy_score) == (3, 1 - 3 / 8)
    assert result.comparison == ("compare", 5, 1 - 5 / 8, 3, False)


@given(cases(CONVEX), st.data())
def test_no_flow_gives_a_false_bound_or_proof(case, data):
    ranks, agonies = case.every_ranking()
    row = data.draw(st.integers(0, len(ranks) - 1))
    true_flow = tiercut.rank(case.graph, **case.options).flow
    size = len(case.arcs)
    noise = data.draw(st.lists(st.sampled_from([0, 0, 0, -1, 1, 30]), min_size=size, max_size=size))
    verdict = tiercut.verify_ranking(case.graph, ranks[row], true_flow + noise, **case.options)
    assert verdict.agony == pytest.approx(agonies[row])
    assert verdict.bound <= agonies.min() + 1e-9
    assert not verdict.optimal or agonies[row] == pytest.approx(agonies.min())


@pytest.mark.parametrize(
    ("flow", "rank"),
    [
        ([1, 1, 1, 0], [0, 1, 3, 4]),
        ([2, 1, 1, 0], [0, 1, 2, 3]),
        ([0, 0, 0, 0], [0, 1, 2, 3]),
        ([2, 2, 2, 0], [0, 1, 2, 3]),
        ([1, 1, 1, 0], [-1, 0, 1, 2]),
    ],
)
def test_own_check_refuses_a_wrong_proof(flow, rank):
    hinges, floor = Hinges(RING.tail, RING.head, RING.weight, EMPTY), np.zeros(4, np.int32)
    require_optimal(
        hinges, np.array([1, 1, 1, 0]), np.arange(4, dtype=np.int32), floor, EMPTY, Control()
    )
    with pytest.raises(tiercut.SolverError, match="failed its own proof"):
        require_optimal(hinges, np.array(flow), np.array(rank, np.int32), floor, EMPTY, Control())


def test_exported_certificate_stands_alone():
    table = tiercut.rank(random_case(0, 50, 200).graph, max_tiers=4).export("certificate")
    source, target = table["source"].tolist(), table["target"].tolist()
    graph = tiercut.Graph.from_edges(zip(source, target, table["weight"], strict=True))
    ranks = dict(zip(source + target, [*table["source_rank"], *table["target_rank"]], strict=True))
    assert tiercut.verify_ranking(graph, ranks, table["flow"], max_tiers=4).optimal
    assert not tiercut.verify_ranking(graph, ranks, table["flow"]).optimal
