"""Shortest paths over the open sides: how far each node can move before an arc objects."""

import numpy as np

from tiercut_solvers.compiled import bare, inline
from tiercut_solvers.rank.network import Network
from tiercut_solvers.rank.state import BOTTOMLESS, BUCKETS, FAR, LOW, State, climb, is_open


@inline
def _enter(after: np.ndarray, before: np.ndarray, node: int, difference: int) -> None:
    ring = len(after) - BUCKETS
    while difference:
        ring += 1
        difference >>= 1
    last = before[ring]
    after[last] = before[ring] = node
    before[node], after[node] = last, ring


@inline
def _leave(after: np.ndarray, before: np.ndarray, node: int) -> None:
    after[before[node]], before[after[node]] = after[node], before[node]


@bare
def _refill(state: State) -> int:
    """Spread the heap's nearest ring over those below it. Return its least distance, or FAR."""
    after, before, distance = state.after, state.before, state.distance
    for ring in range(len(distance) + 1, len(after)):
        if after[ring] == ring:
            continue
        least, node = FAR, after[ring]
        while node != ring:
            least, node = min(least, distance[node]), after[node]
        node = after[ring]
        after[ring] = before[ring] = ring
        while node != ring:
            following = after[node]
            _enter(after, before, node, distance[node] ^ least)
            node = following
        return least
    return FAR


@bare
def spread(net: Network, state: State, begin: int, end: int, sign: int, wanted: int) -> int:
    """Dijkstra's search from the distances given, where an open side costs its arc's slack.

    It runs against the sides with sign 1, and along them with -1. It stops at the `wanted`-th node
    that has excess, and returns the distance reached.
    """
    after, before, distance, rank = state.after, state.before, state.distance, state.rank
    nearest = len(distance)
    for ring in range(nearest, len(after)):
        after[ring] = before[ring] = ring
    for v in range(begin, end):
        if distance[v] < FAR:
            _enter(after, before, v, distance[v])
    reached = 0
    while reached < FAR:
        v = after[nearest]
        if v == nearest:
            reached = _refill(state)
            continue
        _leave(after, before, v)
        wanted -= net.excess[v] > 0
        if wanted == 0:
            break
        own = np.int64(rank[v])
        for e in range(net.first[v], net.first[v + 1]):
            side, u = net.sides[e] >> 32 & LOW, net.sides[e] & LOW
            offer = reached + sign * (own - rank[u] + climb(net.shift, side))
            if (offer < distance[u]) & is_open(net.is_open, side ^ (sign > 0)):
                if distance[u] < FAR:
                    _leave(after, before, u)
                distance[u] = offer
                _enter(after, before, u, offer ^ reached)
    return reached


@bare
def lift(net: Network, state: State, begin: int, end: int, wanted: int) -> int:
    """Raise the nodes until `wanted` of those with excess reach a deficit. Return the height."""
    capped = len(state.ceiling) > 0
    for v in range(begin, end):
        room = state.ceiling[v] - state.rank[v] if capped else FAR
        state.distance[v] = 0 if net.excess[v] < 0 else room
    height = spread(net, state, begin, end, 1, wanted)
    for v in range(begin, end):
        rise = min(state.distance[v], height)
        state.rank[v] += rise
        if capped and rise and state.rank[v] == state.ceiling[v]:
            net.excess[v] -= BOTTOMLESS
    return height
