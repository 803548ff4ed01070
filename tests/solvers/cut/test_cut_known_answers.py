"""Public graphs whose optima were found by other means."""

from fractions import Fraction

import pytest

from support.data import answers, real_graph
from tiercut_solvers.cut import PROBLEM


def assert_proved(graph, optimum, **options):
    result = PROBLEM.call(graph, options)
    assert (result.ratio, result.status) == (Fraction(optimum), "optimal")
    return result


@pytest.mark.parametrize("row", answers("cut"))
def test_cliques_and_stars(row):
    for shape in ("clique", "star"):
        assert_proved(real_graph(row["file"], row["weighted"]), row[shape], shape=shape)


@pytest.mark.compiled
@pytest.mark.parametrize("row", answers("quasi_clique"))
def test_quasi_cliques(row):
    assert_proved(real_graph(row["file"]), row["ratio"], shape="quasi-clique", gamma=row["gamma"])


@pytest.mark.compiled
@pytest.mark.parametrize("row", answers("cheeger"))
def test_cheeger_constants(row):
    assert_proved(real_graph(row["file"]), row["ratio"], shape="any", ratio="cheeger")


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("name", "clique", "star"),
    [("web-NotreDame", "1/60", "1/2659"), ("facebook-snap", "1/3", "3/2")],
)
def test_large_graphs(name, clique, star):
    graph = real_graph(f"{name}.csv.gz")
    assert_proved(graph, clique, shape="clique", aggregation="single")
    assert_proved(graph, star, shape="star", aggregation="single")


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("name", "optimum", "options"),
    [
        ("jazz.csv", "249/307", {"shape": "quasi-clique"}),
        ("email-Eu-core.csv", "367/229", {"shape": "quasi-clique", "min_size": 5}),
        ("facebook-snap.csv.gz", "43/16810", {"shape": "any"}),
        ("facebook-snap.csv.gz", "7/206", {"shape": "any", "ratio": "cheeger"}),
    ],
)
def test_graphs_that_are_too_hard_for_a_model(name, optimum, options):
    assert_proved(real_graph(name), optimum, aggregation="single", time_limit=600, **options)


def test_the_papers_groups_in_les_miserables():
    graph = real_graph("jean.csv")
    clique = assert_proved(graph, "5/14", shape="clique")
    assert len(clique.members) == 8
    assert any("Tholomy" in name for name in clique.members)
    assert "Myriel" in assert_proved(graph, "3/7", shape="star").centre


@pytest.mark.compiled
@pytest.mark.parametrize("method", ["dinkelbach", "linearization", "decomposition"])
def test_models_reach_the_same_clique(method, solver):
    graph = real_graph("karate.csv")
    result = assert_proved(graph, "4/3", shape="clique", method=method, solver=solver)
    assert result.members == PROBLEM.call(graph, {"shape": "clique"}).members
