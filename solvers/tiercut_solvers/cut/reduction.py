"""Which nodes and sizes can still matter, and a ratio that no group can beat.

A member of a group of at most k nodes has at most k - 1 edges inside, so the rest of its edges are
boundary. That gives each node a least share of the boundary f and a greatest share of the
denominator g. A group with ratio at most r has `r * g - f >= 0`, so a node is dropped if that sum
stays negative even beside the best other nodes, at every size. Ties are kept.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tiercut_solvers.control import Control
from tiercut_solvers.cut.instance import CutInstance
from tiercut_solvers.cut.native.adjacency import degeneracy_order

_ROUNDS = 12
_MARGIN = 1 + 1e-9
_BISECTIONS = 10
_SPECTRAL_NODES = 1200
_SECONDS_PAST_THE_LIMIT = 0.2


class _NodeTotals(NamedTuple):
    """The nodes in play. `links` and `link_weight` count their edges to each other."""

    number: np.ndarray
    degree: np.ndarray
    strength: np.ndarray
    heaviest: np.ndarray
    links: np.ndarray
    link_weight: np.ndarray

    @classmethod
    def of(cls, instance: CutInstance, nodes: np.ndarray) -> "_NodeTotals":
        adjacency = instance.adjacency
        owner, _, weight = adjacency.induced(nodes)
        return cls(
            nodes,
            adjacency.degrees(nodes),
            adjacency.strength[nodes].astype(np.float64),
            adjacency.heaviest[nodes].astype(np.float64),
            np.bincount(owner, minlength=len(nodes)),
            np.bincount(owner, weight, len(nodes)),
        )


def cap_size(instance: CutInstance) -> CutInstance:
    """Lower the greatest size to the greatest at which the graph has enough edges."""
    adjacency = instance.adjacency
    if instance.shape == "star":
        return replace(instance, most=min(instance.most, int(np.diff(adjacency.start).max()) + 1))
    if not instance.density:
        return instance
    # In degeneracy order, the i-th last member has at most i later edges inside.
    later = np.sort(degeneracy_order(adjacency)[1][instance.available])[::-1]
    sizes = np.arange(1, len(later) + 1)
    edges = np.cumsum(np.minimum(later, sizes - 1)) * _MARGIN
    possible = sizes[edges >= float(instance.density) * sizes * (sizes - 1) / 2]
    return replace(instance, most=min(instance.most, int(possible.max(initial=0))))


def reduce_instance(
    instance: CutInstance, nodes: np.ndarray, ratio: Fraction | None, control: Control
) -> tuple[CutInstance, np.ndarray]:
    """Narrow the sizes and the ascending nodes to those of groups at least as good as `ratio`."""
    if ratio == 0:
        nodes = nodes[instance.whole_components()[instance.components.label[nodes]]]
    for _ in range(_ROUNDS):
        control.checkpoint()
        live = _NodeTotals.of(instance, nodes)
        kept, sizes = np.zeros(len(nodes), bool), []
        for least, most in _size_ranges(instance, len(nodes)):
            control.checkpoint()
            if (possible := _possible_members(instance, live, ratio, least, most)).any():
                kept |= possible
                sizes += [least, most]
        if not sizes:
            return instance, nodes[:0]
        instance = replace(instance, least=min(sizes), most=max(sizes))
        if instance.required and instance.shape != "any":
            kept &= _within_reach(instance, nodes, kept)
        nodes, enough = nodes[kept], kept.mean() > 0.99
        if enough:
            break
    return instance, nodes if np.isin(instance.required, nodes).all() else nodes[:0]


def _size_ranges(instance: CutInstance, node_count: int) -> Iterator[tuple[int, int]]:
    least, end = instance.least, min(instance.most, node_count)
    while least <= end:
        most = min(least + least // (8 if least < 64 else 2), end)
        yield least, most
        least = most + 1


def _possible_members(
    instance: CutInstance, live: _NodeTotals, ratio: Fraction | float | None, least: int, most: int
) -> np.ndarray:
    """Which nodes can be in a group of `least` to `most` nodes with at most this ratio."""
    density = float(instance.density)
    links = np.minimum(live.links, most - 1)
    # A member supplies the edges that the others would lack even as a clique.
    lacking = min((k - 1) * (density * k - (k - 2)) / 2 for k in (least, most))
    possible = links >= max(lacking - 1e-6, instance.shape != "any" and least > 1)
    required = np.isin(live.number, instance.required)
    if np.count_nonzero(possible) < least or not possible[required].all():
        return np.zeros_like(possible)
    if ratio is None:
        return possible
    link_weight = np.minimum(live.link_weight, links * live.heaviest) * _MARGIN
    boundary = {
        "weight": np.maximum(live.strength - link_weight, 0),
        "edges": live.degree - links,
        "nodes": (live.degree - links) / most,
    }[instance.options.boundary]
    slack = float(ratio) * _MARGIN * (link_weight / 2 if instance.by_weight else 1) - boundary
    # Members of a dense group have enough edges on average, so any price on those is valid.
    spare = links - density * (least - 1) / _MARGIN
    unit = float(np.median(live.heaviest)) if instance.options.boundary == "weight" else 1.0
    for price in (0, unit, 4 * unit) if 0 < density < 1 else (0,):
        value = slack + price * spare
        others = _best_sum(value[possible & ~required], least, most, value[required])
        possible &= required | (value + others[1] >= 0)
        if others[0] < 0 or np.count_nonzero(possible) < least:
            return np.zeros_like(possible)
    return possible


def _best_sum(values: np.ndarray, least: int, most: int, fixed: np.ndarray) -> tuple[float, float]:
    """The greatest sum over a group that has the fixed values, and over one that lacks a node."""
    least, most = least - len(fixed), most - len(fixed)
    if len(values) > most > 0:
        values = np.partition(values, -most)[-most:]
    sums = fixed.sum() + np.concatenate([[0], np.cumsum(np.sort(values)[::-1])])
    whole = sums[max(least, 0) : max(most + 1, 0)].max(initial=-np.inf)
    return whole, sums[max(least - 1, 0) : max(most, 0)].max(initial=-np.inf)


def _within_reach(instance: CutInstance, nodes: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Which nodes are near enough to the required one to share a connected group with it."""
    owner, other, _ = instance.adjacency.induced(nodes)
    reached = nodes == instance.required[0]
    for step in range({"clique": 1, "star": 2}.get(instance.shape, instance.most - 1)):
        new = other[reached[owner] & kept[other] & ~reached[other]]
        if not len(new):
            break
        if step > _ROUNDS:
            return kept
        reached[new] = True
    return reached


def least_boundary(instance: CutInstance) -> int:
    """The least boundary that a group can have."""
    if instance.whole_components().any():
        return 0
    return int(instance.adjacency.weight.min()) if instance.options.boundary == "weight" else 1


def greatest_denominator(instance: CutInstance) -> int:
    if not instance.by_weight:
        return instance.most
    strength, heaviest = instance.adjacency.strength, instance.adjacency.heaviest
    link_weight = np.minimum(strength, (instance.most - 1.0) * heaviest)[instance.available]
    return max(math.ceil(np.sort(link_weight)[-instance.most :].sum() / 2 * _MARGIN), 1)


def lower_bound(instance: CutInstance, ratio: Fraction, control: Control) -> Fraction:
    """A ratio that no group beats, given that one reaches `ratio`. Time only makes it tighter."""
    low = Fraction(least_boundary(instance), greatest_denominator(instance))
    if control.expired() or ratio <= low:
        return min(low, ratio)
    low, high = max(low, _spectral_bound(instance)), ratio
    live = _NodeTotals.of(instance, np.flatnonzero(instance.available))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        for least, most in _size_ranges(instance, len(live.number)):
            if control.expired():
                return min(low, ratio)
            if _possible_members(instance, live, middle, least, most).any():
                high = middle
                break
        else:
            low = middle
    return min(low, ratio)


def quick_bound(instance: CutInstance, ratio: Fraction) -> Fraction:
    """`lower_bound` for a search whose time is up."""
    return lower_bound(instance, ratio, Control(_SECONDS_PAST_THE_LIMIT))


def _spectral_bound(instance: CutInstance) -> Fraction:
    """With masses m and the Laplacian's second eigenvalue e, cut >= e m(S) m(rest) / m(all)."""
    adjacency, options, count = instance.adjacency, instance.options, instance.adjacency.node_count
    if count > _SPECTRAL_NODES or options.boundary != "weight" or not adjacency.strength.all():
        return Fraction(0)
    strength = adjacency.strength.astype(np.float64)
    mass = strength if instance.by_weight else np.ones(count)
    laplacian = (np.diag(strength) - adjacency.matrix().toarray()) / np.sqrt(np.outer(mass, mass))
    values = np.linalg.eigvalsh(laplacian)
    # Few digits are kept, so that the bound does not depend on the linear algebra's threads.
    second = max(float(f"{values[1] - 1e-9 * values[-1]:.4g}") * 0.999, 0.0)
    far_share = 1 - np.sort(mass)[-instance.most :].sum() / mass.sum()
    if options.ratio == "normalized":
        return Fraction(2 * second)
    if options.ratio == "cheeger":
        far_share = max(far_share, 0.5)
    least = second * far_share
    return Fraction(2 * least / (1 - least) if instance.by_weight and least < 1 else least)
