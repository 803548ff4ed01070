"""Where the flow method starts in the large components. Any start gives the same ranks."""

import numpy as np

from tiercut_solvers.control import Control
from tiercut_solvers.rank.native.residual import Hinges, ResidualNetwork, fill_violated_arcs
from tiercut_solvers.rank.native.smoothing import round_positions, smooth_positions
from tiercut_solvers.rank.native.spanning_tree import balance_along, grow_tree
from tiercut_solvers.rank.native.state import FINE

# In residual arcs. A smaller component is solved before a start or single paths would pay.
LARGE = 10_000
# The sweeps move a node by a few tiers, which is no use beside longer gaps.
_LONGEST_SHIFT = 100


def start_afresh(
    net: ResidualNetwork, hinges: Hinges, floor: np.ndarray, control: Control
) -> np.ndarray:
    """Give the network its first flow, and return ranks that suit it. Both follow its numbers."""
    starts, position = net.component_start, floor.astype(np.int64) * FINE
    arcs = np.diff(net.first[starts])
    short_shifts = np.abs(net.shift).max(initial=0) <= _LONGEST_SHIFT
    smooth, smoothed, trees = np.zeros(len(position), np.int32), [], []
    for c in np.flatnonzero(arcs >= LARGE):
        begin, end = int(starts[c]), int(starts[c + 1])
        # With over two arcs a node, cycles must share arcs.
        thin = arcs[c] <= 4 * (end - begin)
        if thin and (tree := grow_tree(net, begin, end, control)) is not None:
            position[begin:end] = tree.rank.astype(np.int64) * FINE
            trees.append(tree.taken)
        elif short_shifts:
            smooth_positions(net, smooth, begin, end, control)
            position[begin:end] = smooth[begin:end]
            smoothed.append(slice(begin, end))
    fill_violated_arcs(net, hinges, position)
    rank = (position // FINE).astype(np.int32)
    for taken in trees:
        balance_along(net, taken)
    for nodes in smoothed:
        rank[nodes] = round_positions(position[nodes], net.excess[nodes])
    return rank
