"""A start near the optimum: over-relaxed Newton sweeps on a smoothed agony.

Nodes get real positions, and each hinge's corner is rounded over a width that shrinks as the sweeps
stop gaining. Unlike moves by whole tiers, this does not stick where neighbours must move together.
A few sweeps leave about a thousandth of the excess that the flow method would have to move.
Positions are in fixed point, so they are the same on every machine.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from tiercut_solvers.compiled import inlined, int64, no_alloc_kernel, unsigned
from tiercut_solvers.rank.native.residual import ResidualNetwork, prefetch_neighbours
from tiercut_solvers.rank.native.state import FINE, LOW_BITS, required_rise
from tiercut_solvers.thread_pool import OrderedThreadPool

# The sweeps move a node by a few tiers, which is no use beside longer gaps. A rise fits a byte.
LONGEST_SHIFT = 127
# How far the rounding of a corner reaches to either side, stage by stage.
_REACHES = (384, 192, 96, 48, 24)
# A stage goes on while each sweep gains this share of the agony, for so many sweeps in all.
_GOOD_GAIN, _MOST_SWEEPS = 0.02, 40
_OVER_RELAXATION = 1.7
# Sums of weights times distances stay within 64 bits.
_WEIGHT_BITS = 22
# From so many residual arcs on, a sweep is taken in turns, each of which moves two ranges of nodes
# at once. They do not see each other's moves, so with few turns the start is worse.
_SHARED, _TURNS = 4_000_000, 16

# A row of positions, and the nodes to move in it.
_Part = tuple[int, int, int]


def start_smoothing(
    net: ResidualNetwork, position: np.ndarray, begin: int, end: int, pool: OrderedThreadPool
) -> Callable[[], None]:
    """Set about one component of a network with no flow. Returns a function that finishes it.

    `position` is int32[2, n], with a row for each range of a turn. The rows end up equal.
    """
    low, high = int(net.first[begin]), int(net.first[end])
    if high - low < _SHARED:
        return pool.start(_smooth, net, position, [[(0, begin, end)]], pool)
    cuts = np.searchsorted(net.first[begin:end], np.linspace(low, high, 2 * _TURNS + 1)) + begin
    ranges = list(pairwise(cuts.tolist()))
    turns = [[(0, *ranges[turn]), (1, *ranges[turn + _TURNS])] for turn in range(_TURNS)]
    return partial(_smooth, net, position, turns, pool)


def _smooth(
    net: ResidualNetwork, position: np.ndarray, turns: list[list[_Part]], pool: OrderedThreadPool
) -> None:
    # The flow's memory is still free. Where all terms are alike, none is listed.
    terms = net.flow.view(np.int32)[: len(net.adjacency) * (len(net.weight) + len(net.shift) > 0)]
    dropped = max(net.heaviest.bit_length() - _WEIGHT_BITS, 0)

    def move(sweep: int, reach: int, part: _Part) -> float:
        row, begin, end = part
        if len(terms) and not sweep:
            _list_terms(net, terms, begin, end, dropped)
        return _sweep(net, terms, position[row], begin, end, reach)

    stage, agony = 0, np.inf
    for sweep in range(_MOST_SWEEPS):
        before, agony, work = agony, 0.0, partial(move, sweep, _REACHES[stage])
        for turn in turns:
            if pool.control.expired():
                return
            agony += sum(pool.map(work, turn)) if len(turn) > 1 else work(turn[0])
            for row, begin, end in turn:
                position[1 - row, begin:end] = position[row, begin:end]
        stage += agony >= (1 - _GOOD_GAIN) * before
        if stage == len(_REACHES):
            return


def round_positions(position: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """Round up from the fraction that gives the least agony, and down below it.

    `excess` is that of the arcs which the positions violate: what a node gains by rounding up.
    """
    gains = np.bincount(~position & FINE - 1, excess, FINE).cumsum()
    return (position + int(gains.argmax()) + 1) // FINE


@no_alloc_kernel
def _list_terms(
    net: ResidualNetwork, terms: np.ndarray, begin: int, end: int, dropped: int
) -> None:
    """Beside each residual arc, put its weight's leading bits `<< 8 |` its rise plus 128."""
    for e in range(net.first[begin], net.first[end]):
        residual = net.adjacency[e] >> 32 & LOW_BITS
        weight = net.weight[residual >> 1] if len(net.weight) else 1
        terms[e] = (weight - 1 >> dropped) + 1 << 8 | required_rise(net.shift, residual) + 128


@no_alloc_kernel
def _sweep(
    net: ResidualNetwork, terms: np.ndarray, position: np.ndarray, begin: int, end: int, reach: int
) -> float:
    """Move each node once, with corners rounded `reach` to either side. Return about the agony."""
    agony = 0.0
    for node in range(begin, end):
        first, stop = net.first[unsigned(node)], net.first[unsigned(node + 1)]
        prefetch_neighbours(net, position, node)
        # Each call becomes a loop of its own, with no branch, which the compiler can vectorise.
        if len(terms):
            slope, curvature, total, paid = _sum_terms(net, terms, position, node, reach, True)
        else:
            slope, curvature, total, paid = _sum_terms(net, terms, position, node, reach, False)
        # Where few corners are near, the further terms keep the step within a few widths.
        damping = total / (2 * (stop - first)) + abs(slope) * (0.25 / reach)
        position[unsigned(node)] -= int64(_OVER_RELAXATION * slope / (curvature + damping))
        agony += paid
    return agony / (2 * FINE)


@inlined
def _sum_terms(
    net: ResidualNetwork, terms: np.ndarray, position: np.ndarray, v: int, reach: int, listed: bool
) -> tuple[int, int, int, int]:
    """A node's slope and curvature, its arcs' weight, and what they pay."""
    own, slope, curvature, total, paid = int64(position[unsigned(v)]), 0, 0, 0, 0
    for e in range(net.first[unsigned(v)], net.first[unsigned(v + 1)]):
        # `(x ^ against) - against` is x along an arc, and -x against it.
        against = -(net.adjacency[e] >> 32 & 1)
        weight = int64(terms[e]) >> 8 if listed else 1
        rise = (int64(terms[e]) & 255) - 128 if listed else against | 1
        past = np.int32(own + FINE * rise - position[unsigned(net.adjacency[e] & LOW_BITS)])
        near = min(max(past, np.int32(-reach)), np.int32(reach))
        slope += weight * int64(np.int32(near + (reach ^ against) - against))
        curvature += weight * (near == past)
        total += weight
        paid += weight * int64(max(np.int32((past ^ against) - against), np.int32(0)))
    return slope, curvature, total, paid
