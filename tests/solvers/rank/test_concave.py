"""The NP-hard penalties. TIERCUT_EFFORT=20 checks twenty times as many graphs by enumeration."""

import os
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings

import tiercut
from support.data import real_graph
from support.rankings import CONCAVE, cases, random_case
from tiercut_solvers import milp
from tiercut_solvers.control import Control
from tiercut_solvers.rank import PROBLEM
from tiercut_solvers.rank.concave import part, search
from tiercut_solvers.rank.concave.heuristics import OrderHeuristics
from tiercut_solvers.rank.concave.packing import CyclePacking
from tiercut_solvers.rank.concave.reduction import reduce_graph
from tiercut_solvers.rank.concave.solve import _merge_parallel_arcs
from tiercut_solvers.rank.instance import RankInstance
from tiercut_solvers.rank.solve import solve

EFFORT = int(os.environ.get("TIERCUT_EFFORT", 1))


@settings(max_examples=120)
@given(case=cases(CONCAVE))
def test_matches_enumeration(solver, case):
    result = tiercut.rank(case.graph, solver=solver, **case.options)
    ranks, agonies = case.every_ranking()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(agonies.min())
    assert case.agony(result.rank) == pytest.approx(result.objective)
    assert (ranks == result.rank).all(axis=1).any()


@pytest.fixture
def without_heuristics(monkeypatch):
    """Only a solver improves on the first ranking, and it waits for no packing."""
    monkeypatch.setattr(part.Incumbent, "anneal", lambda *_: None)
    monkeypatch.setattr(part.Part, "_is_ready_for_solver", lambda _: True)
    monkeypatch.setattr(CyclePacking, "improve", lambda *_: 0)
    monkeypatch.setattr(search, "solve_linear", lambda instance, *_: (instance.floor, False))


@settings(max_examples=60)
@given(cases(CONCAVE))
def test_solver_recovers_from_a_poor_start(without_heuristics, case):
    result = tiercut.rank(case.graph, **case.options)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(case.optima()[1])


@pytest.mark.parametrize("engine", ["native", "pyomo"])
def test_covering_program_finds_the_cycles_that_it_needs(without_heuristics, engine, solver):
    options = {"engine": engine, "solver": solver if engine == "pyomo" else "highs"}
    for seed in range(6):
        graph = tangle(seed)
        result = tiercut.rank(graph, penalty="constant", **options)
        assert (result.status, result.engine) == ("optimal", engine)
        assert result.objective == pytest.approx(least_feedback(graph), rel=1e-9)


def stopped_after(steps, graph, enough=None, **options):
    """Search without a solver for so many steps, or until the progress line is `enough`."""
    shown = []

    def listen(message):
        shown.append(message)
        if len(shown) > steps or message == enough:
            control.stop()

    control = Control(threads=1, on_progress=listen)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(part.Part, "_is_ready_for_solver", lambda _: False)
        return solve(*PROBLEM.prepare(graph, options), control), shown


@settings(max_examples=200 * EFFORT)
@given(cases(CONCAVE))
def test_bound_is_valid_without_a_solver(case):
    result, _ = stopped_after(10, case.graph, **case.options)
    assert result.bound - 1e-9 <= case.optima()[1] <= result.objective + 1e-9


def tangle(seed):
    """Up to 12 nodes, sparse or dense, with loops, parallel arcs and weights of every kind."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(6, 13))
    m = int(n * rng.choice([1.5, 2.5, 4, 7]))
    weights = [
        np.ones(m, np.int64),
        rng.integers(0, 10, m),
        rng.integers(1, 2**55, m),
        rng.integers(1, 30, m) / 10,
        10 ** rng.uniform(-12, 12, m),
    ]
    return tiercut.Graph.from_arcs(*rng.integers(0, n, (2, m)), weights[seed % 5], node_count=n)


def least_feedback(graph):
    """The best of all orders: the best order of each set of nodes ends with one of them."""
    n = graph.node_count
    sets = np.arange(2**n)
    back = np.zeros((n, 2**n), graph.weight.dtype)
    for u, v, weight in zip(graph.tail, graph.head, graph.weight, strict=True):
        back[u] += weight * (sets >> v & 1)
    least = np.full(2**n, graph.weight.sum())
    least[0] = 0
    for size in range(n):
        for last in range(n):
            before = sets[(np.bitwise_count(sets) == size) & (sets >> last & 1 == 0)]
            grown = before | 1 << last
            least[grown] = np.minimum(least[grown], least[before] + back[last, before])
    return least[-1].item()


@pytest.mark.compiled
def test_feedback_arc_set_matches_the_best_of_all_orders():
    for seed in range(150 * EFFORT):
        graph = tangle(seed)
        least, result = least_feedback(graph), tiercut.rank(graph, penalty="constant")
        assert result.status == "optimal", seed
        assert result.objective == pytest.approx(least, rel=1e-9, abs=0), seed


def whole_instance(graph, **options):
    instance = RankInstance.from_options(*PROBLEM.prepare(graph, options))
    return _merge_parallel_arcs(instance, np.arange(graph.node_count))


def test_reductions_keep_the_optimum():
    shrunk = 0
    for seed in range(60 * EFFORT):
        if (graph := whole_instance(tangle(seed)).graph).weight.dtype.kind == "f":
            continue
        reduction = reduce_graph(graph, Control())
        core, shrunk = reduction.graph, shrunk + (reduction.graph.node_count < graph.node_count)
        assert reduction.paid + least_feedback(core) == least_feedback(graph), seed
        rank = np.random.default_rng(seed).permutation(core.node_count)
        place = reduction.expand(rank)
        cost = graph.weight[place[graph.tail] >= place[graph.head]].sum()
        assert cost <= reduction.paid + core.weight[rank[core.tail] > rank[core.head]].sum(), seed
    assert shrunk >= 10


@pytest.mark.compiled
def test_packing_never_exceeds_the_optimum_and_mostly_meets_it():
    # A result's bound is cut off at its answer, which would hide one that is too high.
    met = []
    for seed in range(100 * EFFORT):
        instance = whole_instance(tangle(seed), penalty="constant")
        if instance.graph.weight.dtype.kind == "i":
            least = least_feedback(instance.graph)
            bound = pack(instance)
            assert bound <= least, seed
            met.append(bound >= 0.99 * least)
    assert np.mean(met) > 0.9


@settings(max_examples=100 * EFFORT)
@given(cases(CONCAVE))
def test_first_bounds_hold_for_every_penalty(case):
    case = replace(case, arcs=[(u, v, round(10 * w), gap) for u, v, w, gap in case.arcs])
    instance = whole_instance(case.graph, **case.options)
    if instance.graph.arc_count:
        least = case.optima()[1] / instance.penalty.unit * (1 + 1e-12)
        instance = replace(instance, penalty=replace(instance.penalty, unit=Fraction(1)))
        assert pack(instance) <= least
        assert search._start(instance, np.zeros(case.n, np.int32), Control())[2].item() <= least


def pack(instance):
    packing, level = CyclePacking(instance), np.zeros(instance.graph.node_count, np.int32)
    for refinements in range(5):
        packing.improve(level, refinements, Control())
    return packing.prove_bounds(level).item()


@pytest.mark.parametrize("penalty", ["constant", "2,3"])
def test_matches_the_bare_model(penalty):
    case = random_case(1, 12, 45, penalty=penalty)
    bare = tiercut.solve_model(tiercut.rank_model(case.graph, penalty=penalty))
    assert tiercut.rank(case.graph, penalty=penalty).objective == bare.objective > 0


@cache
def best_linear_order(name, weighted):
    """The feedback arc set by another model: a binary a pair, and no cyclic triple."""
    graph = real_graph(name, weighted)
    model, n = pyo.ConcreteModel(), graph.node_count
    model.first = pyo.Var(list(combinations(range(n), 2)), domain=pyo.Binary)

    def before(u, v):
        return model.first[u, v] if u < v else 1 - model.first[v, u]

    arcs = zip(graph.tail.tolist(), graph.head.tolist(), graph.weight.tolist(), strict=True)
    model.backward = pyo.Objective(expr=sum(w * before(v, u) for u, v, w in arcs))
    model.order = pyo.ConstraintList()
    for u, v, w in combinations(range(n), 3):
        model.order.add((1, before(u, v) + before(v, w) + before(w, u), 2))
    return round(milp.solve_model(model).objective)


@pytest.mark.parametrize("name", ["nfl2014.csv", "dominance-bison.csv"])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.compiled
def test_feedback_arc_set_is_proved(name, weighted, solver):
    result = tiercut.rank(real_graph(name, weighted), penalty="constant", solver=solver)
    graph = result.graph
    backward = result.rank[graph.tail] >= result.rank[graph.head]
    assert result.status == "optimal"
    assert result.objective == graph.weight[backward].sum() == best_linear_order(name, weighted)


def test_ties_do_not_follow_the_read_order():
    edges = [(f"n{u}", f"n{v}") for u, v, *_ in random_case(2, 30, 120).arcs]
    first, second = (
        tiercut.rank(tiercut.Graph.from_edges(rows), penalty="constant")
        for rows in (edges, edges[::-1])
    )
    assert first.assignment == second.assignment


def de_bruijn(n, d):
    arcs = [(v, (d * v + a) % n) for v in range(n) for a in range(d)]
    return tiercut.Graph.from_edges(arcs)


@pytest.mark.compiled
def test_a_proved_ranking_does_not_depend_on_the_threads(monkeypatch):
    monkeypatch.setattr(search, "_WORK_ALONE", 0)
    helped = []
    monkeypatch.setattr(search, "_explore", lambda *a, run=search._explore: helped.append(run(*a)))
    one, four = (tiercut.rank(de_bruijn(120, 3), penalty="constant", threads=t) for t in (1, 4))
    assert (one.status, four.status, one.objective, len(helped)) == ("optimal", "optimal", 66, 3)
    assert one.assignment == four.assignment


@pytest.mark.compiled
def test_annealing_blocks_never_does_harm_and_often_helps():
    instance = whole_instance(real_graph("blog.csv"), penalty="constant")
    moves, rng = OrderHeuristics(instance), np.random.default_rng(0)
    ranks = [moves.anneal(instance.floor, 8, 1, rng, Control())]
    for sweeps in (1, 30, 1, 30):
        ranks.append(moves.anneal_blocks(ranks[-1], sweeps, rng, Control())[0])
    agonies = [instance.agony(rank) for rank in ranks]
    assert agonies == sorted(agonies, reverse=True)
    assert agonies[-1] < agonies[0]


@pytest.mark.compiled
def test_a_failure_in_another_thread_ends_the_search(monkeypatch):
    def explore(self, best, *rest, real=part.Part.explore):
        if best is self.shared:
            raise MemoryError
        real(self, best, *rest)

    monkeypatch.setattr(part.Part, "explore", explore)
    graph = real_graph("blog.csv")
    with pytest.raises(MemoryError):
        solve(*PROBLEM.prepare(graph, {"penalty": "constant"}), Control(threads=2))


@pytest.mark.compiled
@pytest.mark.parametrize(("n", "d", "least"), [(100, 4, 91), (110, 6, 172), (120, 4, 108)])
def test_published_optima_are_found(n, d, least):
    enough = f"agony {least}, and no answer can beat {least - 1}"
    result, _ = stopped_after(1000, de_bruijn(n, d), enough, penalty="constant")
    assert least - 1 <= result.bound <= result.objective == least


@pytest.mark.compiled
@pytest.mark.parametrize(("name", "least"), [("cit-HepTh.csv.gz", 534), ("s38584.csv.gz", 1080)])
def test_large_graph_is_proved(name, least):
    result = tiercut.rank(real_graph(name), penalty="constant", time_limit=600, threads=1)
    assert (result.status, result.objective) == ("optimal", least)


@pytest.mark.compiled
def test_large_graph_gets_a_good_answer_and_a_bound():
    graph = real_graph("wiki-Vote.csv.gz")
    result, shown = stopped_after(14, graph, penalty="constant")
    assert result.status == "feasible"
    assert 5_300 < result.bound < result.objective < 6_100 < tiercut.rank(graph).violation_count
    assert shown[-1] == f"agony {result.objective:,}, and no answer can beat {result.bound:,}"


@pytest.mark.compiled
@pytest.mark.parametrize("penalty", ["constant", "sqrt", "log", "2,3"])
def test_more_time_gives_a_better_answer_and_bound(penalty):
    graph = real_graph("blog.csv")
    early, late = (stopped_after(steps, graph, penalty=penalty)[0] for steps in (1, 16))
    assert early.bound < late.bound < late.objective < early.objective


@pytest.mark.compiled
def test_a_search_leaves_time_to_place_the_new_nodes_of_a_comparison(monkeypatch):
    def use_up(parts, solver, control, show, real=search._search_parts):
        monkeypatch.setattr(search, "_search_parts", real)
        control.stop()

    monkeypatch.setattr(search, "_search_parts", use_up)
    given = {v: v % 3 for v in range(1, 40)}
    result = tiercut.rank(de_bruijn(40, 5), penalty="constant", compare=given)
    assert result.status == "feasible"
    assert "where it does least harm" in result.warnings[0]
