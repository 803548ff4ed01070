"""IGC as the paper gives it: its iteration, then one of its three splitting points.

The paper has no least share. Where its splitting point leaves a side too light, the point moves
along the vector to the nearest place that does not; with a share of 0 it never moves.
"""

import numpy as np

from tiercut_solvers.cluster.moves import Goal, Split, mask_of, scored, sweep
from tiercut_solvers.cluster.network import Network


def split_at(network: Network, goal: Goal, vector: np.ndarray, rule: str) -> Split:
    """Algorithm 1, lines 7 and 8. Equal values are taken in key order."""
    if rule == "sweep":
        return sweep(network, goal, vector)
    order = np.argsort(vector, kind="stable")
    wanted = len(order) // 2 if rule == "median" else np.count_nonzero(vector <= 0)
    held = np.cumsum(network.mass[order])
    fewest = np.searchsorted(held, goal.least) + 1
    most = np.searchsorted(held, goal.total - goal.least, side="right")
    return scored(network, goal, mask_of(order[: np.clip(wanted, fewest, most)], len(order)))
