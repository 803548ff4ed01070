"""Compile rank's kernels by using each of them once."""

import numpy as np

from tiercut_solvers.graph import Graph
from tiercut_solvers.rank import PROBLEM
from tiercut_solvers.thread_pool import MANY_ARCS


def warm() -> None:
    graph = Graph.from_edges(["ab", "bc", "ca", "ac", "cd"])
    PROBLEM.call(graph, {"ranges": True, "curve": True, "fine": True, "explain": ("c", "a")})
    PROBLEM.call(graph, {"baseline": [1, 0, 2, 3], "change_cost": 1})
    # Large components have starts of their own: one if they are thin, and one if not.
    arcs = np.arange(MANY_ARCS)
    for step in (1, 1 + arcs % 3):
        PROBLEM.call(Graph.from_arcs(arcs % 100, (arcs + step) % 100, 0.5 + arcs % 100), {})
    # No reduction applies to this one.
    tangle = Graph.from_edges([(v, (v + step) % 5) for v in range(5) for step in (1, 2)])
    for penalty in ("constant", "sqrt"):
        PROBLEM.call(tangle, {"penalty": penalty})
