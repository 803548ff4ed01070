"""The default two-way heuristic: several starts, then rounds of multilevel node moves.

The starts are sweeps of a regularised spectral vector (dense groups), of the net degrees (the best
two-tier agony is one of those splits), of the paper's relaxation begun from either, and of the
strong components. No single one is best on every graph.

Each round coarsens the network without merging nodes that a kept split separates. Every kept split
then exists on every level, where moving one node moves a whole group, and can take over parts of
the others. The best score never rises, and the rounds are bounded, so the work is O(m log n).
"""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from tiercut_solvers.cluster.coarsen import coarsened
from tiercut_solvers.cluster.free import one_way_orders, split_between_components
from tiercut_solvers.cluster.goal import Goal, Split, mask_of, sweep
from tiercut_solvers.cluster.loose import detachment_costs
from tiercut_solvers.cluster.moves import refine
from tiercut_solvers.cluster.network import Network, Pairs
from tiercut_solvers.cluster.relax import relaxed_vector, scattered, tiles_of
from tiercut_solvers.control import Control

# A start only has to point the way. Small graphs get more steps, which meshes and chains need.
_LEAST_STEPS, _MOST_STEPS, _PAIR_STEPS = 25, 200, 300_000
# How many splits enter each round, pass from level to level, and reach the finest level.
_KEPT, _CARRIED, _FINEST = (5, 2, 1), 4, 2
# Seeds are grown where that costs less than a pass over the whole graph, or little at all.
_MOST_SEEDS, _LEAST_BUDGET = 12, 50_000
# A round that gains less than this fraction is the last.
_WORTHWHILE = 1e-3
# From here on, arcs with the flow are so cheap that strong components make a good start.
_ONE_WAY_ALPHA = 0.95


def search(pairs: Pairs, network: Network, goal: Goal, control: Control) -> Split:
    """The best split found. Its score is infinite if none met the share."""
    if (first := split_between_components(pairs, network.mass, goal)) is not None:
        return Split(0.0, first)
    splits = []
    for values in _orders(pairs, network, goal, control):
        splits.append(refine(network, goal, sweep(network, goal, values).first, control))
        if splits[-1].score == 0 or control.expired():
            return _best(splits, 1)[0]
    for number, kept in enumerate(_KEPT):
        before = min(split.score for split in splits)
        splits = _round(network, goal, _best(splits, kept), number, control)
        best = splits[0].score
        if best == 0 or control.expired() or best >= before * (1 - _WORTHWHILE):
            break
    return splits[0]


def _orders(pairs: Pairs, network: Network, goal: Goal, control: Control) -> Iterator[np.ndarray]:
    inflow = -network.net / np.maximum(network.degree, 1)
    directed = goal.alpha > 0 and inflow.any()
    yield inflow
    if goal.alpha >= _ONE_WAY_ALPHA:
        yield from one_way_orders(pairs, network.mass)
    noise = scattered(pairs.node_count)
    mean_degree = int(network.degree.sum()) / pairs.node_count
    affordable = _PAIR_STEPS // (len(pairs.low) + 4 * pairs.node_count)
    steps = min(max(affordable, _LEAST_STEPS), _MOST_STEPS)
    relaxed = partial(relaxed_vector, tiles_of(pairs), network, control=control, steps=steps)
    spectral = relaxed(noise, alpha=0.0, regulariser=mean_degree)
    yield spectral
    for start in (inflow, spectral, -spectral) if directed else (spectral, noise):
        yield relaxed(start, alpha=goal.alpha)


def _round(
    network: Network, goal: Goal, splits: list[Split], number: int, control: Control
) -> list[Split]:
    """Carry splits up to the coarsest level and down again, with new ones from each level."""
    kind = np.zeros(len(network.mass), dtype=np.uint8)
    for split in splits:
        kind = 2 * kind + split.first
    levels = coarsened(network, kind, number, control)
    masks = [split.first for split in splits]
    for level in levels:
        masks = [level.lifted(mask) for mask in masks]
    budget = max(len(network.neighbour), _LEAST_BUDGET)
    for level in reversed(levels):
        if control.expired():
            return splits
        masks += _new_sides(level.network, goal, budget)
        refined = _best((refine(level.network, goal, mask, control) for mask in masks), _CARRIED)
        masks = [split.first[level.group] for split in refined]
    masks = masks[:_FINEST]
    if not number and not control.expired():
        masks += _new_sides(network, goal, budget)
    return _best([*splits, *(refine(network, goal, mask, control) for mask in masks)], _CARRIED)


def _new_sides(network: Network, goal: Goal, budget: int) -> list[np.ndarray]:
    """The nodes that are cheapest to cut off: together, and singly as seeds for moves to grow."""
    costs = detachment_costs(network, goal, int(network.degree.argmax()))
    rows = costs if goal.alpha and network.net.any() else costs[:1]
    sides = [_best((sweep(network, goal, row) for row in rows), 1)[0].first]
    if count := min(_MOST_SEEDS, budget // (2 * len(network.neighbour) + 1)):
        seeds = np.argsort(costs.min(axis=0), kind="stable")[:count]
        sides += [mask_of(seed, len(network.mass)) for seed in seeds]
    return sides


def _best(splits: Iterable[Split], count: int) -> list[Split]:
    """The best few, in order. Two with one score are taken for the same."""
    by_score: dict[float, Split] = {}
    for split in splits:
        by_score.setdefault(split.score, split)
    return [by_score[value] for value in sorted(by_score)[:count]]
