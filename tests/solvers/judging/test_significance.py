"""The test against chance: its null models, its calibration and its limits."""

from collections import Counter
from dataclasses import replace
from itertools import combinations, permutations
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

import tiercut
from tiercut import Graph
from tiercut.core.job import Job
from tiercut.run.steps import PhaseRecorder, solve_graph
from tiercut_solvers.control import Control
from tiercut_solvers.judging.null_models import rewire_edges
from tiercut_solvers.layers import solve as layers_engine
from tiercut_solvers.options import SolveOptions
from tiercut_solvers.rank import solve as rank_engine

OPTIONS = {"rank": {}, "layers": {"score": "x"}, "cut": {"shape": "star"}, "cluster": {}}

EACH = ["rank", "layers", "cut", pytest.param("cluster", marks=pytest.mark.compiled)]


def noise(seed, nodes=12, arcs=30):
    random = np.random.default_rng(seed)
    pairs = random.permutation(list(permutations(range(nodes), 2)))[:arcs]
    scores = {"x": random.random(nodes)}
    return Graph.from_arcs(*pairs.T, random.random(arcs), node_count=nodes, node_properties=scores)


def planted():
    graph = nx.DiGraph([*combinations(range(7), 2), *combinations(range(7, 14), 2), (6, 7)])
    nx.set_node_attributes(graph, {node: node for node in graph}, "x")
    return graph


@pytest.mark.compiled
@pytest.mark.parametrize("problem", OPTIONS)
def test_noise_passes_about_as_often_as_its_p_value_says(problem):
    # benchmarks/judging.py has more trials. Nine copies can show p = 0.1 and no less.
    run, trials = getattr(tiercut, problem), 60
    found = [run(noise(seed), significance=9, **OPTIONS[problem]).p_value for seed in range(trials)]
    assert 1 <= sum(p <= 0.1 for p in found) <= 13
    assert 0.45 <= np.mean(found) <= 0.65


@pytest.mark.parametrize("problem", EACH)
def test_structure_beats_every_copy(problem):
    options = {"cut": {"shape": "clique"}, "cluster": {"engine": "native"}}.get(problem)
    result = getattr(tiercut, problem)(planted(), significance=5, **options or OPTIONS[problem])
    assert (result.p_value, result.warnings) == (1 / 6, ())
    assert (result.chance_objective < result.objective) == (problem == "layers")
    assert result.significance.describe().startswith("None of 5 ")


@pytest.mark.compiled
@pytest.mark.parametrize("options", [{"objective": "blockmodel"}, {"clusters": "auto"}])
def test_more_information_is_better_for_the_block_model(options):
    result = tiercut.cluster(planted(), significance=3, **options)
    assert (result.p_value, result.groups) == (1 / 4, 2)
    assert result.chance_objective < result.objective


def test_a_tree_is_no_better_than_chance():
    result = tiercut.rank(nx.balanced_tree(2, 3, nx.DiGraph), significance=19)
    assert (result.p_value, result.chance_objective) == (1, 0)
    assert "no better than chance. 19 of 19" in result.warnings[0]


def test_a_copy_without_such_a_group_is_the_worst():
    result = tiercut.cut(planted(), shape="clique", min_size=7, significance=3)
    assert (result.p_value, result.chance_objective) == (1 / 4, None)
    assert "a typical one has no answer" in result.significance.describe()


@pytest.mark.parametrize("problem", EACH)
def test_neither_read_order_nor_threads_nor_a_baseline_matter(problem):
    graph, run, options = noise(1, 8, 16), getattr(tiercut, problem), OPTIONS[problem]
    other = graph.subgraph(np.random.default_rng(0).permutation(8))
    arcs = other.tail[::-1], other.head[::-1], other.weight[::-1]
    other = Graph.from_arcs(*arcs, ids=other.ids, node_properties=other.node_properties)
    again = {"baseline": [0, 1] * 4} | ({"change_cost": 9} if problem == "rank" else {})
    first = run(graph, significance=4, threads=1, **options).significance
    second = run(other, significance=4, threads=3, **options, **again).significance
    assert (first.observed, *first.objectives) == pytest.approx(
        (second.observed, *second.objectives)
    )
    assert len(set(first.objectives)) > 1


def test_copies_of_a_ranking_over_time_pay_the_same_price():
    # A copy turns both games or neither, so it is this league again, or its mirror image.
    games = Graph.from_edges([("a", "b", 9), ("b", "a", 9)])
    result = tiercut.rank(games, over=[1, 2], change_cost=3, significance=5)
    assert result.significance.objectives == (result.objective,) * 5 == (6,) * 5


def draw_rewired(graph, count):
    model = rewire_edges(SimpleNamespace(problem="cluster", graph=graph, options=SolveOptions()))
    return [model.draw(np.random.default_rng(seed)) for seed in range(count)]


def test_rewiring_keeps_degrees_two_way_ties_and_weights():
    def describe(graph):
        arcs = set(zip(graph.tail.tolist(), graph.head.tolist(), strict=True))
        assert len(arcs) == graph.arc_count
        ends = Counter((end, a[end], a[::-1] in arcs) for a in arcs for end in (0, 1))
        return arcs, (ends, sorted(graph.weight))

    arcs, kept = describe(graph := noise(0, 20, 100))
    for copy in draw_rewired(graph, 3):
        assert describe(copy)[1] == kept
        assert len(describe(copy)[0] & arcs) < 70


def test_rewiring_draws_each_graph_equally_often():
    # Three edges pair six nodes in 15 ways.
    graph = Graph.from_arcs([0, 2, 4], [1, 3, 5], directed=False)
    copies = draw_rewired(graph, 150)
    drawn = Counter(frozenset(map(frozenset, zip(g.tail, g.head, strict=True))) for g in copies)
    assert len(drawn) == 15
    assert sum((count - 10) ** 2 / 10 for count in drawn.values()) < 30  # chi-squared, 14 degrees


def test_dates_on_a_circle_and_missing_scores_are_shuffled_like_numbers():
    hours = [*range(0, 26, 2), None]
    times = [h if h is None else np.datetime64("2024-01-01T00") + h for h in hours]
    options = {"skip_missing": True, "significance": 4}
    numbers = tiercut.layers(planted(), score=hours, period=24, **options)
    dates = tiercut.layers(planted(), score=times, period=86_400, **options)
    assert dates.significance.objectives == numbers.significance.objectives


def test_a_copy_that_time_cut_short_does_not_count(monkeypatch):
    controls = []

    def run_out_of_time(graph, options, control, real=layers_engine.solve):
        controls.append(control)
        if len(controls) == 4:
            controls[0].stop()
        return real(graph, options, control)

    monkeypatch.setattr(layers_engine, "solve", run_out_of_time)
    result = tiercut.layers(planted(), score="x", significance=50, threads=1)
    assert (len(controls), result.p_value, result.status) == (4, 1 / 3, "optimal")
    assert "Time ran out after 2 of the 50 random copies" in result.warnings[0]


@pytest.mark.parametrize(("status", "observed"), [("optimal", 0), ("feasible", 1)])
def test_a_search_without_end_leaves_its_copies_equal_time(monkeypatch, status, observed):
    limits = []

    def use_up(graph, options, control, real=rank_engine.solve):
        result = real(graph, options, Control())
        limits.append(control.remaining())
        control.stop()
        if len(limits) == 1:
            return replace(result, status=status, objective=0)
        return replace(result, status="feasible", objective=1)

    monkeypatch.setattr(rank_engine, "solve", use_up)
    result = tiercut.rank(noise(0), penalty="constant", significance=9, time_limit=1e6, threads=1)
    assert limits == pytest.approx([500_000] + [80_000] * (9 + observed), rel=0.01)
    # An unproved answer had more time than the copies, so the graph is solved again like them.
    assert (result.significance.observed, len(result.significance.objectives)) == (observed, 9)
    assert "which ended the search of 9 of them" in result.warnings[0]


def test_only_a_job_tests_layers_unasked(monkeypatch):
    monkeypatch.setattr("tiercut_solvers.judging.monte_carlo._UNASKED_SECONDS", 600)

    def run(graph, **options):
        job = Job.parse({"problem": "layers", "edges": "a.csv", "score": "x", **options})
        return solve_graph(job, graph, PhaseRecorder(None)).summary()

    summary = run(noise(2))
    assert (summary["significance"]["copies"], summary["p_value"] > 0.05) == (99, True)
    assert "no better than chance" in summary["warnings"][0]
    assert "p_value" not in run(noise(2), significance=0)
    assert tiercut.layers(noise(2), score="x").p_value is None
    monkeypatch.setattr("tiercut_solvers.judging.monte_carlo._UNASKED_SECONDS", 0)
    assert not {"p_value", "significance"} & set(hurried := run(noise(2)))
    assert (hurried["status"], hurried["warnings"]) == ("optimal", [])
