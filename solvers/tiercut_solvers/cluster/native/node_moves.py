"""Improving all K clusters together, by moving single nodes or merging clusters.

Both objectives are functions of the K by K flow matrix and the clusters' masses, which are kept as
exact integers. A node is taken out of the matrix, priced in each cluster, and put into the best.
A merge is priced in the same way, with a whole cluster as the node.

Every move lowers the score, so moving ends. A node with d neighbours in t clusters takes O(d + Kt).
"""

import math
from typing import NamedTuple

import numpy as np

from tiercut_solvers.cluster.native.adjacency import Pairs
from tiercut_solvers.compiled import (
    AHEAD,
    inlined,
    int64,
    interpreted_on_views,
    no_alloc_kernel,
    prefetch,
)
from tiercut_solvers.control import Control

OUT, IN = range(2)
CUT, LIGHTER = range(2)
_NODES_A_SLICE = 50_000
_MOST_SWEEPS = 2000
# Under NMcut, with more clusters than this, a node moves only to a neighbour's.
_FEW_CLUSTERS = 16
# Under the block model, so many clusters are priced exactly: those that an estimate likes best.
_SHORTLIST = 3
# The estimate is trusted to keep a node in place only if its cluster is this many times as heavy.
_LIGHT_NODE = 500


class Links(NamedTuple):
    """Adjacency lists that keep both directions apart."""

    start: np.ndarray  # int64[n + 1]
    neighbour: np.ndarray  # int32[2m]
    weight: np.ndarray  # int64[2m, 2], indexed by OUT and IN


class Goal(NamedTuple):
    """What is minimised: NMcut, or the block model's information with its sign turned.

    No node leaves a cluster that would then hold less than the mass `least`. Under NMcut, one that
    holds less than `fair` pays `sqrt(fair / mass)` times its term, as in `SplitObjective`.
    The block model corrects for each node's total degree: correcting for its in-degree and its
    out-degree apart would hide the net flow.
    """

    is_blockmodel: bool
    alpha: float
    least: int
    mass: np.ndarray  # int64[n]
    fair: int = 0


class Partition(NamedTuple):
    score: float
    cluster: np.ndarray  # int32[n]
    flow: np.ndarray  # int64[K, K]
    mass: np.ndarray  # int64[K]


class _Clusters(NamedTuple):
    flow: np.ndarray  # int64[K, K]
    mass: np.ndarray  # int64[K]
    crossing: np.ndarray  # int64[K, 2], summed over the other clusters: CUT, and its LIGHTER way
    affinity: np.ndarray  # float64[K, K], the logarithm of flow over both masses, as last measured


class _Ties(NamedTuple):
    """The node in hand."""

    weight: np.ndarray  # int64[K, 2], OUT to and IN from each cluster; zero between uses
    touched: np.ndarray  # int64[K + 1], the clusters for which that is not zero
    estimate: np.ndarray  # float64[K]


def build_links(pairs: Pairs) -> Links:
    entries = 2 * len(pairs.low)
    start = np.zeros(pairs.node_count + 2, dtype=np.int64)
    links = Links(start, np.empty(entries, np.int32), np.empty((entries, 2), np.int64))
    _fill_links(pairs, links)
    return links._replace(start=start[:-1])


def measure_partition(links: Links, goal: Goal, cluster: np.ndarray, count: int) -> Partition:
    cluster = cluster.astype(np.int32)
    flow, mass = np.zeros((count, count), dtype=np.int64), np.zeros(count, dtype=np.int64)
    _sum_flow(links, goal.mass, cluster, flow, mass)
    return Partition(score_flow(goal, flow, mass), cluster, flow, mass)


def score_flow(goal: Goal, flow: np.ndarray, mass: np.ndarray) -> float:
    """The same whichever way the clusters are numbered."""
    if goal.is_blockmodel:
        source, target = np.nonzero(flow)
        return -information(source, target, flow[source, target])
    (cut, lighter), mass = _sum_crossing(flow).T, np.maximum(mass, 1)
    rate = np.sqrt(np.maximum(goal.fair / mass, 1)) / mass
    return math.fsum((goal.alpha * lighter + (1 - goal.alpha) * cut) * rate)


def information(source: np.ndarray, target: np.ndarray, weight: np.ndarray) -> float:
    """The block model's objective in bits, from the cells of a flow matrix that are not zero."""
    if not len(weight):
        return 0.0
    share = weight / math.fsum(weight)
    ends = np.bincount(np.append(source, target), np.tile(share / 2, 2))
    surprise = np.log2(share) - np.log2(ends[source]) - np.log2(ends[target])
    return max(0.0, math.fsum(share * surprise))


def move_nodes(
    links: Links, goal: Goal, start: Partition, control: Control, min_gain: float = 0.0
) -> Partition:
    """Move nodes until none wants to, or until a sweep gains less than the fraction `min_gain`."""
    cluster, flow, mass = (array.copy() for array in start[1:])
    clusters, ties = _prepare(flow, mass)
    active, is_full, score = np.ones(len(cluster), dtype=np.bool_), True, start.score
    for _ in range(_MOST_SWEEPS):
        if control.expired() or not (score or goal.is_blockmodel):
            break
        moves, tolerance = 0, 0.0 if goal.is_blockmodel else 1e-12 * score
        for begin in range(0, len(cluster), _NODES_A_SLICE):
            if goal.is_blockmodel:
                _measure_affinity(clusters, len(links.neighbour))
            span = begin, min(begin + _NODES_A_SLICE, len(cluster))
            moves += _sweep(links, goal, clusters, ties, cluster, active, span, tolerance)
            if control.expired():
                break
        before, score = score, score_flow(goal, flow, mass)
        if (is_full and not moves) or (min_gain and before - score < min_gain * abs(before)):
            break
        # Only the neighbours of moved nodes are looked at again, until they too stand still.
        if is_full := not moves:
            active[:] = True
    return Partition(score, cluster, flow, mass)


def merge_clusters(goal: Goal, start: Partition, count: int) -> Partition:
    """Merge the pairs that cost least, several at a time, until `count` clusters are left."""
    flow, mass = start.flow, start.mass
    number: np.ndarray = np.arange(len(mass), dtype=np.int32)
    while (size := len(mass)) > count:
        gain = np.full((size, size), -np.inf)
        _price_merges(goal, *_prepare(flow.copy(), mass.copy()), gain)
        target, wanted = np.arange(size), -((count - size) // 4)
        for _ in range(wanted):
            pair = list(divmod(int(gain.argmax()), size))
            target[pair[0]] = pair[1]
            gain[pair] = gain[:, pair] = -np.inf
        target = np.unique(target, return_inverse=True)[1].astype(np.int32)
        merged, held = np.zeros((size - wanted,) * 2, np.int64), np.zeros(size - wanted, np.int64)
        np.add.at(merged, (target[:, None], target), flow)
        np.add.at(held, target, mass)
        flow, mass, number = merged, held, target[number]
    return Partition(score_flow(goal, flow, mass), number[start.cluster], flow, mass)


def _sum_crossing(flow: np.ndarray) -> np.ndarray:
    inside = flow.diagonal()
    cut, lighter = (flow + flow.T).sum(axis=1), np.minimum(flow, flow.T).sum(axis=1)
    return np.stack([cut - 2 * inside, lighter - inside], axis=1)


def _prepare(flow: np.ndarray, mass: np.ndarray) -> tuple[_Clusters, _Ties]:
    count = len(mass)
    ties = _Ties(np.zeros((count, 2), np.int64), np.empty(count + 1, np.int64), np.empty(count))
    return _Clusters(flow, mass, _sum_crossing(flow), np.empty(flow.shape)), ties


def _measure_affinity(clusters: _Clusters, entries: int) -> None:
    # Half an average pair stands in every cell, so that an empty one is not infinitely bad.
    padding = max(int(clusters.flow.sum()), 1) / max(entries, 1)
    masses = np.log(clusters.mass + padding)
    clusters.affinity[:] = np.log(clusters.flow + padding) - masses - masses[:, None]


@no_alloc_kernel
def _fill_links(pairs: Pairs, links: Links) -> None:
    """`start` has one spare cell: counted one place ahead, it is right once the lists are full."""
    node_count, low, high, up, down = pairs
    start, neighbour, weight = links
    for p in range(len(low)):
        start[low[p] + 2] += 1
        start[high[p] + 2] += 1
    for v in range(node_count):
        start[v + 2] += start[v + 1]
    for p in range(len(low)):
        coming = start[high[min(p + AHEAD // 2, len(low) - 1)] + 1]
        prefetch(neighbour, coming)
        prefetch(weight, coming)
        for u, v, out, back in (
            (low[p], high[p], up[p], down[p]),
            (high[p], low[p], down[p], up[p]),
        ):
            a = start[u + 1]
            neighbour[a], weight[a, OUT], weight[a, IN] = v, out, back
            start[u + 1] += 1


@no_alloc_kernel
def _sum_flow(
    links: Links, node_mass: np.ndarray, cluster: np.ndarray, flow: np.ndarray, mass: np.ndarray
) -> None:
    for v in range(len(cluster)):
        mass[cluster[v]] += node_mass[v]
        for a in range(links.start[v], links.start[v + 1]):
            flow[cluster[v], cluster[links.neighbour[a]]] += links.weight[a, OUT]


@interpreted_on_views
@no_alloc_kernel
def _sweep(
    links: Links,
    goal: Goal,
    clusters: _Clusters,
    ties: _Ties,
    cluster: np.ndarray,
    active: np.ndarray,
    span: tuple[int, int],
    tolerance: float,
) -> int:
    """Offer a move to each active node of the span, and count those that take it."""
    moves = 0
    for v in range(span[0], span[1]):
        own, mass, is_active = int64(cluster[v]), goal.mass[v], active[v]
        active[v] = False
        if not is_active or clusters.mass[own] - mass < goal.least:
            continue
        count = _gather_ties(links, cluster, ties, v)
        if count and _list_candidates(goal, clusters, ties, count, own, mass):
            _add_node(clusters, ties, count, own, mass, 0, -1)
            chosen = _choose_cluster(goal, clusters, ties, count, own, mass, tolerance)
            _add_node(clusters, ties, count, chosen, mass, 0, 1)
            if chosen != own:
                cluster[v] = chosen
                moves += 1
                for a in range(links.start[v], links.start[v + 1]):
                    active[links.neighbour[a]] = True
        for i in range(count):
            ties.weight[ties.touched[i], OUT] = ties.weight[ties.touched[i], IN] = 0
    return moves


@no_alloc_kernel
def _price_merges(goal: Goal, clusters: _Clusters, ties: _Ties, gain: np.ndarray) -> None:
    """Fill `gain[r, s]`, for s below r, with what merging the two takes off the score."""
    for r in range(len(gain)):
        count, mass, loop = int64(0), clusters.mass[r], clusters.flow[r, r]
        for t in range(len(gain)):
            out, back = clusters.flow[r, t] * (t != r), clusters.flow[t, r] * (t != r)
            ties.weight[t, OUT], ties.weight[t, IN], ties.touched[count] = out, back, t
            count += out + back > 0
        _add_node(clusters, ties, count, r, mass, loop, -1)
        apart = _gain(goal, clusters, ties, count, r, mass, loop)
        for s in range(r):
            gain[r, s] = _gain(goal, clusters, ties, count, s, mass, loop) - apart
        _add_node(clusters, ties, count, r, mass, loop, 1)


@inlined
def _gather_ties(links: Links, cluster: np.ndarray, ties: _Ties, v: int) -> int:
    count, last = 0, len(links.neighbour) - 1
    for a in range(links.start[v], links.start[v + 1]):
        prefetch(cluster, links.neighbour[min(a + AHEAD, last)])
        t = ties.touched[count] = cluster[links.neighbour[a]]
        count += ties.weight[t, OUT] + ties.weight[t, IN] == 0
        ties.weight[t, OUT] += links.weight[a, OUT]
        ties.weight[t, IN] += links.weight[a, IN]
    return count


@inlined
def _list_candidates(
    goal: Goal, clusters: _Clusters, ties: _Ties, count: int, own: int, mass: int
) -> bool:
    """Give each cluster that is worth pricing a finite estimate. Says whether there is one."""
    estimate, size = ties.estimate, len(ties.estimate)
    if not goal.is_blockmodel:
        if count == 1 and ties.touched[0] == own:
            return False
        for s in range(size):
            is_near = size <= _FEW_CLUSTERS or ties.weight[s, OUT] + ties.weight[s, IN] > 0
            estimate[s] = 0.0 if is_near and s != own else -np.inf
        return True
    for s in range(size):
        total = 0.0
        for i in range(count):
            t = ties.touched[i]
            total += ties.weight[t, OUT] * clusters.affinity[s, t]
            total += ties.weight[t, IN] * clusters.affinity[t, s]
        estimate[s] = total
    bar, found = estimate[own] if mass < clusters.mass[own] // _LIGHT_NODE else -np.inf, False
    for s in range(size):
        if s == own or estimate[s] <= bar:
            estimate[s] = -np.inf
        else:
            found = True
    return found


@inlined
def _choose_cluster(
    goal: Goal, clusters: _Clusters, ties: _Ties, count: int, own: int, mass: int, tolerance: float
) -> int:
    estimate, chosen = ties.estimate, own
    best = _gain(goal, clusters, ties, count, own, mass, int64(0))
    for turn in range(_SHORTLIST if goal.is_blockmodel else len(estimate)):
        s = turn
        if goal.is_blockmodel:
            s = own
            for other in range(len(estimate)):
                s = other if estimate[other] > estimate[s] else s
        if estimate[s] > -np.inf:
            estimate[s] = -np.inf
            gain = _gain(goal, clusters, ties, count, s, mass, int64(0))
            if gain > best + tolerance + 1e-11 * abs(best):
                chosen, best = s, gain
    return chosen


@inlined
def _add_node(
    clusters: _Clusters, ties: _Ties, count: int, s: int, mass: int, loop: int, sign: int
) -> None:
    """Put the node in hand into cluster s, or with `sign` -1 take it out."""
    flow, crossing = clusters.flow, clusters.crossing
    clusters.mass[s] += sign * mass
    flow[s, s] += sign * loop
    for i in range(count):
        t = ties.touched[i]
        out, back = sign * ties.weight[t, OUT], sign * ties.weight[t, IN]
        lighter = min(flow[s, t] + out, flow[t, s] + back) - min(flow[s, t], flow[t, s])
        flow[s, t] += out
        flow[t, s] += back
        if t != s:
            for end in (s, t):
                crossing[end, CUT] += out + back
                crossing[end, LIGHTER] += lighter


@inlined
def _gain(
    goal: Goal, clusters: _Clusters, ties: _Ties, count: int, s: int, mass: int, loop: int
) -> float:
    """What putting the node in hand into cluster s takes off the score, in a unit of its own."""
    flow, held, alpha = clusters.flow, clusters.mass[s], goal.alpha
    if goal.is_blockmodel:
        inside = ties.weight[s, OUT] + ties.weight[s, IN] + loop
        gain = _entropy_step(flow[s, s], inside) - _entropy_step(held, mass)
        for i in range(count):
            t = ties.touched[i]
            if t != s:
                gain += _entropy_step(flow[s, t], ties.weight[t, OUT])
                gain += _entropy_step(flow[t, s], ties.weight[t, IN])
        return gain
    added = elsewhere = 0.0
    for i in range(count):
        t = ties.touched[i]
        if t != s:
            out, back = ties.weight[t, OUT], ties.weight[t, IN]
            lighter = min(flow[s, t] + out, flow[t, s] + back) - min(flow[s, t], flow[t, s])
            mutual = alpha * lighter + (1 - alpha) * (out + back)
            added += mutual
            elsewhere += mutual * _rate(goal, clusters.mass[t])
    cost = alpha * clusters.crossing[s, LIGHTER] + (1 - alpha) * clusters.crossing[s, CUT]
    return cost * _rate(goal, held) - (cost + added) * _rate(goal, held + mass) - elsewhere


@inlined
def _rate(goal: Goal, mass: int) -> float:
    """What a cluster of this mass pays for a unit of Mcut."""
    rate = 1 / max(mass, 1)
    return rate if mass >= goal.fair else rate * math.sqrt(goal.fair * rate)


@inlined
def _entropy_step(x: int, step: int) -> float:
    """`f(x + step) - f(x)` for `f(x) = x ln x`, without cancellation."""
    if step == 0:
        return 0.0
    return step * math.log(x + step) + (x * math.log1p(step / x) if x else 0.0)
