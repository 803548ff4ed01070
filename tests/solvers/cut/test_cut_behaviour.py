"""What a user of `cut` sees: summaries, warnings, refusals and time limits."""

import csv
import json
import random
import subprocess
import sys
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import tiercut
from support.cuts import cut, enumerated, random_graph, ratio_of
from tiercut_solvers.control import Control
from tiercut_solvers.cut import PROBLEM
from tiercut_solvers.cut.instance import CutInstance, SearchResult
from tiercut_solvers.cut.mip import engine
from tiercut_solvers.cut.native import quasi_cliques, search
from tiercut_solvers.cut.reporting import make_result
from tiercut_solvers.cut.solve import solve
from tiercut_solvers.cut.warm import warm
from tiercut_solvers.errors import InfeasibleError, InputError, NotProvedError, SolverError
from tiercut_solvers.graph import Graph
from tiercut_solvers.milp import SolverReport

# A triangle and a hub with three followers, each with one tie to a clique of four.
TIES = ["ab", "bc", "ca", "ap", "hx", "hy", "hz", "hr", "pq", "qr", "rs", "sp", "pr", "qs"]


@pytest.fixture
def town():
    return nx.Graph([tuple(tie) for tie in TIES])


def test_a_star_describes_itself(town):
    result = cut(town, shape="star", max_size=4)
    [group] = result.found
    assert (result.members, result.centre, result.ratio) == (tuple("hxyz"), "h", Fraction(1, 3))
    assert (group.inside_weight, group.boundary_weight, group.density) == (3, 1, 0.5)
    assert dict(result.assignment) == dict.fromkeys("hxyz", 0)
    labels = {name: result.graph.keys(nodes) for name, nodes in result.label_members().items()}
    assert labels == {"Member": list("hxyz"), "Centre": ["h"]}
    assert result.headline() == "The best star has 4 nodes and ratio 1/3 = 0.333."
    [table] = result.tables()
    row = dict(zip(table.header, table.rows[0], strict=True))
    assert result.graph.keys(row["Centre"].shown) == ["h"]
    assert (row["Inside"], row["Boundary"], row["Members"].total) == (3, 1, 4)


def test_a_clique_has_no_centre(town):
    result = cut(town, shape="clique")
    assert (result.members, result.centre) == (tuple("pqrs"), None)
    assert list(result.label_members()) == ["Member"]


def command(*arguments):
    line = [sys.executable, "-m", "tiercut", "cut", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, check=False)


def test_the_command(tmp_path):
    edges, output = tmp_path / "ties.csv", tmp_path / "out.csv"
    edges.write_text("source,target\n" + "".join(f"{a},{b}\n" for a, b in TIES))
    run = command("--edges", edges, "--shape", "star", "--json", "--output", output)
    summary = json.loads(run.stdout)
    assert (summary["status"], summary["objective"]) == ("optimal", 1 / 3)
    assert (summary["found"][0]["members"], summary["found"][0]["centre"]) == (list("hxyz"), "h")
    header, *rows = csv.reader(output.read_text().splitlines())
    assert header == ["id", "group", "role"]
    assert sorted(rows) == [["h", "0", "centre"], *([key, "0", "member"] for key in "xyz")]
    run = command("--edges", edges, "--shape", "clique", "--min-size", 5)
    assert run.returncode == 3
    assert "no clique of 5 or more nodes" in run.stderr


@pytest.mark.parametrize(("aggregation", "inside"), [("sum", 6), ("single", 3), ("min", 1)])
def test_opposite_and_parallel_arcs_combine(aggregation, inside):
    arcs = [("a", "b", 1), ("b", "a", 2), ("a", "b", 3), ("a", "a", 9), ("b", "c", 1)]
    graph = Graph.from_edges([*arcs, ("c", "d", 0.5), ("a", "c", 0)])
    [group] = cut(graph, shape="clique", aggregation=aggregation).found
    assert (group.members, group.inside_weight, group.boundary_weight) == (("a", "b"), inside, 1)


def test_a_matrix_counts_each_edge_once_and_takes_a_number_as_key():
    matrix = nx.to_scipy_sparse_array(nx.barbell_graph(4, 0))
    [group] = cut(matrix, shape="clique", containing=5).found
    assert (group.members, group.inside_weight) == ((4, 5, 6, 7), 6)


@pytest.mark.parametrize(
    "options",
    [
        {"shape": "clique", "top": 5},
        {"shape": "star", "top": 5},
        {"shape": "star", "method": "greedy", "top": 5},
        *(
            pytest.param(options | {"engine": engine}, marks=pytest.mark.compiled)
            for options in (
                {"shape": "quasi-clique", "gamma": 0.5, "top": 3},
                {"shape": "any", "ratio": "cheeger"},
            )
            for engine in ("native", "pyomo")
        ),
    ],
)
def test_read_order_does_not_matter_even_without_proof(options, monkeypatch):
    monkeypatch.setattr(engine, "_MODEL_EDGES", (0, 0))
    edges = [(f"n{u}", f"n{v}") for u, v in nx.watts_strogatz_graph(60, 4, 0.1, seed=1).edges]
    found = set()
    for seed in range(3):
        random.Random(seed).shuffle(edges)
        result = cut(Graph.from_edges(edges), **options)
        found.add(tuple((one.members, one.centre, one.bound) for one in result.found))
    assert len(found) == 1


@pytest.mark.parametrize("shape", ["clique", "star", "quasi-clique", "any"])
def test_a_whole_component_is_pointed_out(town, shape):
    town.add_edge("m", "n")
    result = cut(town, shape=shape)
    assert (result.objective, result.members, result.status) == (0, ("m", "n"), "optimal")
    [warning] = result.warnings
    assert "whole component" in warning
    assert "`min_size`" in warning
    result = cut(town, shape=shape, min_size=3)
    assert result.objective > 0
    assert not result.warnings


def test_fewer_groups_than_asked_for(town):
    result = cut(town, shape="clique", top=5, min_size=3)
    assert [one.members for one in result.found] == [tuple("pqrs"), tuple("abc")]
    assert result.status == "optimal"
    assert "Found 2 groups of `top=5`: the nodes left hold no further clique." in result.warnings


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"shape": "clique", "min_size": 5}, "no clique of 5 or more nodes"),
        ({"shape": "clique", "min_size": 5, "engine": "pyomo"}, "no clique of 5 or more nodes"),
        ({"shape": "clique", "min_size": 3, "containing": "x"}, "that holds 'x'"),
        ({"shape": "star", "min_size": 40}, "the graph has 12 nodes"),
        ({"shape": "star", "max_size": 1}, "needs 2 nodes"),
        ({"shape": "star", "containing": "alone"}, "'alone': it has no edge"),
        ({"shape": "any", "min_size": 7}, "at most half"),
        ({"shape": "quasi-clique", "min_size": 6}, "lower `gamma`"),
    ],
)
def test_no_feasible_group_gives_the_reason(town, options, reason):
    town.add_node("alone")
    with pytest.raises(InfeasibleError, match=reason):
        cut(town, **options)


def test_a_graph_without_edges():
    with pytest.raises(InfeasibleError, match="No two nodes are joined"):
        cut(Graph.from_edges([("a", "a"), ("a", "b", 0), ("b", "c", 0)]), shape="star")


@pytest.mark.parametrize("shape", ["clique", "star", "quasi-clique", "any"])
@pytest.mark.parametrize("boundary", ["weight", "edges", "nodes"])
def test_a_ratio_by_size_needs_no_edges(shape, boundary):
    result = cut(nx.empty_graph(4), shape=shape, ratio="size", boundary=boundary)
    assert (result.objective, result.members) == (0, (0,))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"shape": "clique", "gamma": 0.5}, "`gamma` applies to"),
        ({"shape": "clique", "min_size": 4, "max_size": 3}, "above `max_size=3`"),
        ({"shape": "clique", "containing": "a", "top": 2}, "disjoint"),
        ({"shape": "clique", "containing": "nobody"}, "no node 'nobody'"),
        ({"shape": "any", "engine": "native", "ratio": "normalized"}, "cannot do `ratio="),
        ({"shape": "any", "method": "greedy"}, "cannot go with `shape='any'`"),
        ({"shape": "star", "engine": "native", "ratio": "size"}, "cannot do `ratio='size'`"),
        ({"shape": "star", "engine": "native", "solver": "cbc"}, "cannot do `solver='cbc'`"),
        ({"shape": "star", "method": "greedy", "boundary": "nodes"}, "`boundary='nodes'`"),
        ({"shape": "star", "method": "greedy", "require_optimal": True}, "proves nothing"),
        ({"shape": "star", "method": "decomposition"}, "needs `shape='clique'`"),
        ({"shape": "any", "ratio": "normalized", "method": "scalarization"}, "sum of two"),
        ({"shape": "any", "solver": "nonesuch"}, "no solver 'nonesuch'"),
    ],
)
def test_options_are_refused_and_never_ignored(town, options, reason):
    with pytest.raises(InputError, match=reason):
        cut(town, **options)


def test_auto_picks_the_engine_that_can_do_it(town):
    assert cut(town, shape="clique").engine == "native"
    assert cut(town, shape="clique", boundary="edges").engine == "pyomo"


def test_every_search_has_a_default_time_limit():
    parse = PROBLEM.options.parse
    limits = [parse({"shape": shape}).default_time_limit() for shape in ("any", "star")]
    assert limits == [60, 600]


class Countdown(Control):
    """A clock that runs out after it has been asked so many times."""

    def __init__(self, asks):
        super().__init__()
        self.asks = asks

    def expired(self):
        self.asks -= 1
        return self.asks < 0

    def share(self, fraction):
        return self


@pytest.mark.parametrize(
    "options",
    [
        {"shape": "clique"},
        {"shape": "star"},
        {"shape": "quasi-clique", "gamma": 0.6, "engine": "pyomo"},
        pytest.param({"shape": "quasi-clique", "gamma": 0.6}, marks=pytest.mark.compiled),
        pytest.param({"shape": "any"}, marks=pytest.mark.compiled),
        {"shape": "any", "ratio": "normalized"},
    ],
)
def test_a_search_that_is_cut_short_is_honest(options, monkeypatch):
    monkeypatch.setattr(search, "SLICE", 500)
    monkeypatch.setattr(quasi_cliques, "SLICE", 500)
    graph = random_graph(3, 10, "many", 0.5)
    [(optimum, _)] = enumerated(graph, **{k: v for k, v in options.items() if k != "engine"})
    statuses = set()
    for asks in (2, 10, 40, 160, 10**6):
        result = solve(*PROBLEM.prepare(graph, {"weight": "weight"} | options), Countdown(asks))
        assert 0 < result.bound <= float(optimum) <= result.objective
        assert result.ratio == ratio_of(graph, result.members, options.get("ratio", "weight"))
        assert result.status == "feasible" or result.ratio == optimum
        statuses.add(result.status)
    assert statuses == {"feasible", "optimal"}


@pytest.mark.parametrize("method", ["dinkelbach", "linearization", "scalarization"])
def test_a_stopped_solvers_bound_becomes_a_valid_one(method, monkeypatch):
    def stopped(model, solver, control, **_):
        return SolverReport("unknown", bound=solve_model(model, solver, control).bound)

    solve_model, graph = engine.solve_model, random_graph(3, 8, "few", 0.5)
    [(optimum, _)] = enumerated(graph, "any")
    poor = np.array(next(iter(graph.edges)))
    monkeypatch.setattr(engine, "solve_model", stopped)
    monkeypatch.setattr(engine, "search_locally", lambda instance, control: instance.score(poor))
    monkeypatch.setattr(engine, "lower_bound", lambda *_: Fraction(0))
    result = cut(graph, shape="any", method=method)
    assert result.status == "feasible"
    assert 0 < result.bound <= optimum < result.ratio


def test_time_that_ends_the_list_of_groups_is_reported(town):
    result = solve(*PROBLEM.prepare(town, {"shape": "clique", "top": 3}), Countdown(0))
    assert (result.status, result.groups, result.found[0].status) == ("feasible", 1, "optimal")
    assert "the time limit ended the search" in result.warnings[0]
    assert result.verdict().startswith("The first is proved optimal")


def test_time_that_runs_out_before_any_group_is_not_infeasibility(monkeypatch):
    monkeypatch.setattr(search, "SLICE", 1)
    prepared = PROBLEM.prepare(nx.gnp_random_graph(40, 0.5, 1), {"shape": "clique", "min_size": 6})
    with pytest.raises(NotProvedError, match="though one may exist"):
        solve(*prepared, Countdown(0))


@pytest.mark.compiled
def test_a_graph_too_large_for_a_model_gets_a_good_group_and_a_bound():
    graph = nx.random_regular_graph(20, 3500, seed=1)
    ring = nx.complete_graph(range(3500, 3512))
    ring.remove_edges_from([(3500, 3501), (3502, 3503)])
    graph.add_edges_from([*ring.edges, (3500, 0), (3505, 1)])
    result = cut(graph, shape="quasi-clique", gamma=0.02)
    assert (result.members, result.status) == (tuple(ring), "feasible")
    assert 0 < result.bound < result.objective
    assert "comes from local search" in result.warnings[0]
    with pytest.raises(NotProvedError, match="require_optimal"):
        cut(graph, shape="quasi-clique", gamma=0.02, require_optimal=True)


def test_unproved_groups_are_listed_best_first(town):
    instance = CutInstance.from_graph(*PROBLEM.prepare(town, {"shape": "clique", "top": 2}))
    poor, good = (
        instance.score(np.array([instance.find(k) for k in keys])) for keys in ("pq", "abc")
    )
    result = make_result(
        instance, [SearchResult(poor, False, Fraction(1, 9)), SearchResult(good, True)], "native"
    )
    assert (result.members, result.status, result.bound) == (tuple("abc"), "feasible", 1 / 9)


@pytest.mark.parametrize(("shape", "keys"), [("clique", "hxy"), ("star", "abc"), ("star", "bapq")])
def test_an_answer_of_the_wrong_shape_is_never_returned(town, shape, keys):
    instance = CutInstance.from_graph(*PROBLEM.prepare(town, {"shape": shape}))
    with pytest.raises(SolverError, match=f"is no {shape}"):
        instance.score_or_raise(np.array([instance.find(key) for key in keys]))


@pytest.mark.compiled
def test_nothing_is_left_to_compile_after_warming(town):
    from numba.core import event

    warm()
    with event.install_recorder("numba:compile") as compiled:
        for shape in ("clique", "star", "quasi-clique", "any"):
            cut(town, shape=shape, containing="h", min_size=2)
            cut(nx.to_scipy_sparse_array(town) * 0.3, shape=shape, top=2)
    assert not compiled.buffer


def test_a_failing_solver_costs_the_proof_but_not_the_group(town, monkeypatch):
    def fail(*_, **__):
        raise SolverError("It broke.")

    monkeypatch.setattr(engine, "solve_model", fail)
    result = cut(town, shape="any", engine="pyomo")
    assert (result.status, result.ratio) == ("feasible", enumerated(town, "any")[0][0])
    assert "It broke." in result.warnings[0]


@pytest.mark.parametrize("engine", ["native", "pyomo"])
def test_weights_too_far_apart_for_a_solver_still_get_a_proof(town, engine):
    nx.set_edge_attributes(town, 1, "weight")
    town.add_weighted_edges_from([("a", "b", 10**12), ("a", "p", 10**6)])
    result = cut(town, shape="quasi-clique", max_size=3, engine=engine)
    assert [(result.ratio, result.members)] == enumerated(town, "quasi-clique", max_size=3)
    assert (result.status, result.warnings) == ("optimal", ())


def test_the_table_of_many_groups_shows_what_was_asked_for():
    triangles = nx.ring_of_cliques(22, 3)
    many = tiercut.cut(triangles, shape="clique", top=22)
    assert many.headline() == "22 disjoint cliques; the best has 3 nodes and ratio 2/3 = 0.667."
    assert (len(many.tables()[0].rows), many.verdict()) == (20, "Proved optimal.")
    assert "2 more groups" in many.tables()[0].note
    loose = tiercut.cut(nx.lollipop_graph(4, 2), shape="quasi-clique", boundary="nodes", max_size=4)
    [table] = loose.tables()
    row = dict(zip(table.header, table.rows[0], strict=True))
    assert (row["Size"], row["Boundary nodes"], row["Density"]) == (4, 1, 1)


def test_the_greedy_method_does_not_claim_that_no_group_exists():
    options = {"shape": "clique", "method": "greedy", "min_size": 3}
    with pytest.raises(tiercut.NotProvedError, match="though one may exist"):
        tiercut.cut(nx.cycle_graph(6), **options)
    result = tiercut.cut(nx.lollipop_graph(3, 4), top=2, **options)
    assert "the greedy method grew no further one" in result.warnings[0]


def test_a_list_is_no_node_to_contain():
    with pytest.raises(tiercut.InputError, match="takes one node's id"):
        tiercut.cut(nx.path_graph(3), shape="star", containing=[0, 1])
