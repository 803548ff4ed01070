"""Simulated annealing of an order, for the feedback arc set, and of ranks, for any penalty.

Both visit the nodes in turn, from `node` on and round again, and multiply the temperature by
`cooling` at each visit. The caller draws the random numbers, one in [0, 1) for each visit.
"""

import math
from typing import NamedTuple

import numpy as np

from tiercut_solvers.compiled import inlined, int64, no_alloc_kernel, unsigned

# A move that costs more than so many times the temperature is never made.
_OUT_OF_REACH = 12.0
_FEW_NEIGHBOURS = 12


class Neighbours(NamedTuple):
    """Each node's arcs. At rank r one of them falls `sign * (r - rank[other]) + gap` short."""

    first: np.ndarray  # int64[n + 1]
    other: np.ndarray  # uint32
    sign: np.ndarray  # int8
    gap: np.ndarray  # int32
    weight: np.ndarray  # float64


class SortBuffers(NamedTuple):
    """One node's neighbours by position, and what passing each adds to the node's cost."""

    position: np.ndarray
    change: np.ndarray
    bucket: np.ndarray

    @classmethod
    def allocate(cls, of: Neighbours) -> "SortBuffers":
        size = int(np.diff(of.first).max()) + 2
        return cls(np.empty(size), np.empty(size), np.empty(size, np.int64))


@no_alloc_kernel
def resample_positions(
    of: Neighbours,
    near: SortBuffers,
    position: np.ndarray,
    node: int,
    temperature: float,
    cooling: float,
    random: np.ndarray,
) -> None:
    """Draw each node's position in [0, 1] anew: a heat bath.

    The cost is constant between two neighbours, and such an interval is drawn with a chance in
    proportion to `length * exp(-cost / temperature)`.
    """
    for draw in random:
        count = _sort_neighbours(of, near, position, node)
        cost = least = 0.0
        for i in range(1, count + 1):
            cost += near.change[i]
            near.change[i] = cost
            least = min(least, cost)
        near.change[0] = total = 0.0
        for i in range(count + 1):
            excess = (near.change[i] - least) / temperature
            chance = 0.0
            if excess < _OUT_OF_REACH:
                chance = near.position[i + 1] - near.position[i]
                if excess > 0:
                    chance *= math.exp(-excess)
            near.change[i] = chance
            total += chance
        left = draw * total
        for i in range(count + 1):
            if left < near.change[i]:
                length = near.position[i + 1] - near.position[i]
                position[node] = near.position[i] + length * left / near.change[i]
                break
            left -= near.change[i]
        node, temperature = node + 1 if node + 1 < len(position) else 0, temperature * cooling


@inlined
def _sort_neighbours(of: Neighbours, near: SortBuffers, position: np.ndarray, node: int) -> int:
    """Fill `near` from place 1, between the positions 0 and 1. Return the number of neighbours."""
    begin, count = of.first[node], of.first[node + 1] - of.first[node]
    near.position[0], near.position[count + 1] = 0.0, 1.0
    many = count > _FEW_NEIGHBOURS
    if many:
        # Positions are spread evenly, so buckets leave little to the insertion sort.
        for i in range(count + 2):
            near.bucket[i] = 0
        for e in range(begin, begin + count):
            near.bucket[unsigned(int(position[of.other[unsigned(e)]] * count) + 1)] += 1
        for i in range(count + 1):
            near.bucket[i + 1] += near.bucket[i]
    for i in range(count):
        e, slot = unsigned(begin + i), i + 1
        at = position[of.other[e]]
        if many:
            bucket = unsigned(int(at * count))
            slot = near.bucket[bucket] = near.bucket[bucket] + 1
        near.position[unsigned(slot)] = at
        near.change[unsigned(slot)] = of.sign[e] * of.weight[e]
    for i in range(2, count + 1):
        at, change, slot = near.position[i], near.change[i], i
        while near.position[unsigned(slot - 1)] > at:
            near.position[unsigned(slot)] = near.position[unsigned(slot - 1)]
            near.change[unsigned(slot)] = near.change[unsigned(slot - 1)]
            slot -= 1
        near.position[unsigned(slot)], near.change[unsigned(slot)] = at, change
    return count


@no_alloc_kernel
def resample_ranks(
    of: Neighbours,
    costs: np.ndarray,
    limits: np.ndarray,
    rank: np.ndarray,
    node: int,
    temperature: float,
    cooling: float,
    random: np.ndarray,
) -> None:
    """Offer each node another rank within its `limits`, and take it by the rule of Metropolis.

    The offer is the next rank up or down, or one at which an arc just climbs: a concave sum is
    least at one of those. The last step of `costs` repeats.
    """
    last = len(costs) - 1
    for draw in random:
        begin, end, now = of.first[node], of.first[node + 1], int64(rank[node])
        # The whole part of this chooses the offer, and the fraction decides on it.
        choice = draw * (2 * (end - begin))
        e, trial = begin + int(choice), now + 2 * (int(choice) & 1) - 1
        if e < end:
            trial = int64(rank[of.other[e]]) - int64(of.sign[e]) * of.gap[e]
        trial = max(int64(limits[0, node]), min(int64(limits[1, node]), trial))
        change = 0.0
        for e in range(begin, end if trial != now else begin):
            i = unsigned(e)
            sign, other = int64(of.sign[i]), rank[of.other[i]]
            before = max(0, sign * (now - other) + of.gap[i])
            after = max(0, sign * (trial - other) + of.gap[i])
            beyond = max(after, last) - max(before, last)
            listed = costs[unsigned(min(after, last))] - costs[unsigned(min(before, last))]
            change += of.weight[i] * (listed + beyond * (costs[last] - costs[last - 1]))
        if change <= 0 or choice - int(choice) < math.exp(-change / temperature):
            rank[node] = trial
        node, temperature = node + 1 if node + 1 < len(rank) else 0, temperature * cooling
