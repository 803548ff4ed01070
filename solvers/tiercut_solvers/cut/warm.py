"""Compile every kernel of `cut` ahead of its first use."""

from tiercut_solvers.cut import PROBLEM
from tiercut_solvers.graph import Graph


def warm() -> None:
    graph = Graph.from_arcs([0, 0, 1, 2, 3, 3, 4], [1, 2, 2, 3, 4, 5, 5])
    for shape in ("clique", "star"):
        for method in ("auto", "greedy"):
            PROBLEM.call(graph, {"shape": shape, "method": method})
    for shape in ("quasi-clique", "any"):
        PROBLEM.call(graph, {"shape": shape})
