"""Compile every kernel of `cluster` by solving tiny graphs."""

from tiercut_solvers.cluster import PROBLEM
from tiercut_solvers.cluster.planted import planted_clusters


def warm() -> None:
    # Large enough to be coarsened at first, and small enough to be enumerated in the end.
    graph = planted_clusters(64, inside=0.3)
    PROBLEM.call(graph, {"clusters": 8})
    PROBLEM.call(graph, {"method": "igc", "max_iterations": 1})
