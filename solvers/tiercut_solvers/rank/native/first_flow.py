"""Where the flow method starts in the large components. Any start gives the same ranks."""

import numpy as np

from tiercut_solvers.rank.native.residual import Hinges, ResidualNetwork, fill_violated_arcs
from tiercut_solvers.rank.native.smoothing import LONGEST_SHIFT, round_positions, start_smoothing
from tiercut_solvers.rank.native.spanning_tree import balance_along, grow_tree, is_thin
from tiercut_solvers.rank.native.state import FINE
from tiercut_solvers.thread_pool import OrderedThreadPool

# In residual arcs. A smaller component is solved before a start or single paths would pay.
LARGE = 10_000


def start_afresh(
    net: ResidualNetwork, hinges: Hinges, floor: np.ndarray, pool: OrderedThreadPool
) -> np.ndarray:
    """Give the network its first flow, and return ranks that suit it. Both follow its numbers."""
    starts, position = net.component_start, floor.astype(np.int64) * FINE
    arcs, smooth = np.diff(net.first[starts]), np.zeros((2, len(floor)), np.int32)
    short_shifts = np.abs(net.shift).max(initial=0) <= LONGEST_SHIFT
    growing, smoothing, trees = [], [], []
    for c in np.flatnonzero(arcs >= LARGE):
        begin, end = int(starts[c]), int(starts[c + 1])
        if is_thin(net, begin, end):
            growing.append(
                (slice(begin, end), pool.start(grow_tree, net, begin, end, pool.control))
            )
        elif short_shifts:
            smoothing.append((slice(begin, end), start_smoothing(net, smooth, begin, end, pool)))
    for nodes, finish in smoothing:
        finish()
        position[nodes] = smooth[0, nodes]
    for nodes, grown in growing:
        if (tree := grown()) is not None:
            position[nodes] = tree.rank.astype(np.int64) * FINE
            trees.append(tree.taken)
    fill_violated_arcs(net, hinges, position)
    rank = (position // FINE).astype(np.int32)
    for taken in trees:
        balance_along(net, taken)
    for nodes, _ in smoothing:
        rank[nodes] = round_positions(position[nodes], net.excess[nodes])
    return rank
