"""A start near the optimum: over-relaxed Newton sweeps on a smoothed agony.

Nodes get real positions, and each hinge's corner is rounded over a width that shrinks as the sweeps
stop gaining. Unlike moves by whole tiers, this does not stick where neighbours must move together.
A few sweeps leave about a thousandth of the excess that the flow method would have to move.
Positions are in fixed point, so they are the same on every machine.
"""

import numpy as np

from tiercut_solvers.compiled import AHEAD, int64, no_alloc_kernel, prefetch, unsigned
from tiercut_solvers.control import Control
from tiercut_solvers.rank.native.residual import ResidualNetwork
from tiercut_solvers.rank.native.state import CACHED_NODES, FINE, LOW_BITS, required_rise

# How far the rounding of a corner reaches to either side, stage by stage.
_REACHES = (384, 192, 96, 48, 24)
# A stage goes on while each sweep gains this share of the agony, for so many sweeps in all.
_GOOD_GAIN, _MOST_SWEEPS = 0.02, 40
_OVER_RELAXATION = 1.7
# Sums of weights times distances stay within 64 bits.
_WEIGHT_BITS = 16


def smooth_positions(
    net: ResidualNetwork, position: np.ndarray, begin: int, end: int, control: Control
) -> None:
    """Improve one component's int32 positions."""
    weight = np.empty(int(net.first[end] - net.first[begin]) if len(net.weight) else 0, np.int32)
    _list_weights(net, begin, weight)
    stage, agony = 0, np.inf
    for _ in range(_MOST_SWEEPS):
        if stage == len(_REACHES) or control.expired():
            break
        before, agony = agony, _sweep(net, weight, position, begin, end, _REACHES[stage])
        stage += agony >= (1 - _GOOD_GAIN) * before


def round_positions(position: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """Round up from the fraction that gives the least agony, and down below it.

    `excess` is that of the arcs which the positions violate: what a node gains by rounding up.
    """
    gains = np.bincount(~position & FINE - 1, excess, FINE).cumsum()
    return (position + int(gains.argmax()) + 1) // FINE


@no_alloc_kernel
def _list_weights(net: ResidualNetwork, begin: int, weight: np.ndarray) -> None:
    """Put the weights' leading bits in the order of the sweeps."""
    entries = net.adjacency[net.first[begin] :][: len(weight)]
    heaviest, dropped = 0, 0
    for entry in entries:
        heaviest = max(heaviest, net.weight[entry >> 33 & LOW_BITS >> 1])
    while heaviest >> dropped + _WEIGHT_BITS:
        dropped += 1
    for e in range(len(entries)):
        weight[e] = (net.weight[entries[e] >> 33 & LOW_BITS >> 1] - 1 >> dropped) + 1


@no_alloc_kernel
def _sweep(
    net: ResidualNetwork, weight: np.ndarray, position: np.ndarray, begin: int, end: int, reach: int
) -> float:
    """Move each node once, with corners rounded `reach` to either side. Return about the agony."""
    adjacency, offset, agony = net.adjacency, int64(net.first[begin]), 0.0
    for node in range(begin, end):
        v = unsigned(node)
        first, stop = net.first[v], net.first[unsigned(node + 1)]
        if end - begin > CACHED_NODES:
            for e in range(int64(first) + AHEAD, min(int64(stop) + AHEAD, len(adjacency))):
                prefetch(position, adjacency[unsigned(e)] & LOW_BITS)
        own, slope, curvature, paid, total = int64(position[v]), 0, 0, 0, 0
        for e in range(first, stop):
            residual, u = adjacency[e] >> 32 & LOW_BITS, unsigned(adjacency[e] & LOW_BITS)
            sign, heavy = 1 - 2 * (residual & 1), 1
            if len(weight):
                heavy = int64(weight[unsigned(int64(e) - offset)])
            past = own + FINE * required_rise(net.shift, residual) - position[u]
            # Absolute values clip without a branch.
            slope += heavy * (abs(past + reach) - abs(past - reach) + 2 * sign * reach)
            curvature += heavy & (past + reach ^ past - reach) >> 63
            paid += heavy * (abs(past) + sign * past)
            total += heavy
        # Where few corners are near, the further terms keep the step within a few widths.
        damping = (total / (stop - first) if len(weight) else 1.0) + abs(slope) * (0.25 / reach)
        position[v] = own - int64(_OVER_RELAXATION * slope / (2 * curvature + damping))
        agony += paid
    return agony / (4 * FINE)
