"""Runs the quasi-clique search on all cores, with ever more patience for the hard roots.

One pass tries to prove the best ratio. If that takes long, a second proves lower ratios, one after
another, which are the bound if time runs out.
"""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np

from tiercut_solvers.control import Control, TimeUp
from tiercut_solvers.cut.instance import Candidate, CutInstance, SearchResult, pick_better
from tiercut_solvers.cut.native.incumbent import NO_NODE, ROUNDING, SLICE, Incumbent
from tiercut_solvers.cut.native.local_search import search_locally
from tiercut_solvers.cut.native.quasi_clique_bounds import QuasiCliqueSearch, Tables
from tiercut_solvers.cut.native.quasi_clique_search import (
    advance_quasi_cliques,
    new_quasi_clique_search,
)
from tiercut_solvers.cut.native.twins import earlier_twins
from tiercut_solvers.cut.reduction import cap_size, lower_bound, quick_bound, reduce_instance
from tiercut_solvers.thread_pool import MANY_ARCS, OrderedThreadPool

_FIRST_PATIENCE = 100_000
_MORE_PATIENCE = 8
_SLICES_BEFORE_BOUNDS = 20
# Of the slices after those, one in so many goes to the bound.
_SLICES_FOR_A_BOUND = 3
_SLICES_FOR_A_STEP = 8


class _Worker(NamedTuple):
    search: QuasiCliqueSearch
    best: Incumbent


class _Pass:
    """A search of all open roots for the groups that match `level`, or else the best ratio."""

    def __init__(
        self, instance: CutInstance, tables: Tables, open_size: np.ndarray, threads: int
    ) -> None:
        self._instance, self._tables, self._scope = instance, tables, instance.scope
        adjacency = instance.adjacency
        self._workers = [
            _Worker(
                new_quasi_clique_search(adjacency, self._scope),
                Incumbent.empty(adjacency.node_count),
            )
            for _ in range(threads)
        ]
        self._scored: set[bytes] = {b""}
        self.restart(open_size, None)

    def restart(self, open_size: np.ndarray, level: Fraction | None) -> None:
        self.open_size, self.level, self._patience = open_size.copy(), level, _FIRST_PATIENCE
        self._list_roots()

    def _list_roots(self) -> None:
        roots, workers = np.flatnonzero(self.open_size <= self._scope.most), self._workers
        self._roots = [roots[first :: len(workers)].copy() for first in range(len(workers))]
        self.finished = not len(roots)
        for worker in workers:
            worker.search.progress.task = 0

    def advance(self, best: Candidate | None, pool: OrderedThreadPool) -> Candidate | None:
        """Run one slice on each thread. Returns the best group."""
        toll = max(_toll(self.level), _toll(best and best.ratio))

        def run(number: int) -> bool:
            search, found = self._workers[number]
            search.progress.toll = toll
            return advance_quasi_cliques(
                *(self._instance.adjacency, self._scope, self._tables, found, search),
                *(self._roots[number], self.open_size, self._patience, SLICE),
            )

        if all(pool.map(run, range(len(self._workers)))):
            self._patience = min(self._patience * _MORE_PATIENCE, 2**60)
            self._list_roots()
        for worker in self._workers:
            if (members := worker.best.nodes()).tobytes() not in self._scored:
                self._scored.add(members.tobytes())
                best = pick_better(best, self._instance.score_or_raise(members))
        return best


class _Ladder:
    """Proves ever higher ratios. A step that takes too long gives way to a smaller one."""

    def __init__(self, search: _Pass, bound: Fraction) -> None:
        self._search, self.bound = search, bound
        self._share, self._slices, self._allowed = 1 / 3, 0, _SLICES_FOR_A_STEP

    def climb(
        self, best: Candidate, open_size: np.ndarray, pool: OrderedThreadPool
    ) -> Candidate | None:
        """Run one slice. `open_size` tells what the proof of the best ratio has yet to search."""
        search = self._search
        if self._slices == self._allowed:
            self._share, self._slices, self._allowed = self._share / 4, 0, 2 * self._allowed
        if not self._slices:
            step = Fraction(float(best.ratio - self.bound) * self._share)
            search.restart(open_size, self.bound + step)
        found = search.advance(best, pool) or best
        self._slices += 1
        if search.finished and search.level is not None:
            self.bound, self._slices = min(search.level, found.ratio), 0
            self._share = min(1.5 * self._share, 1 / 3)
        return found


def search_quasi_cliques(instance: CutInstance, control: Control) -> SearchResult:
    instance = cap_size(instance)
    if instance.least > instance.most:
        return SearchResult(None, True)
    best = search_locally(instance, control.share(0.3))
    if best is not None and not best.ratio:
        return SearchResult(best, True)
    with suppress(TimeUp):
        # Above all this removes the hubs, whose edges each of their neighbours would read.
        available = np.flatnonzero(instance.available)
        instance, nodes = reduce_instance(instance, available, best and best.ratio, control)
        instance = replace(instance, available=np.isin(np.arange(len(instance.available)), nodes))
    tables = _make_tables(instance, _toll(best and best.ratio))
    is_root = instance.available & (tables.twin == NO_NODE)
    open_size = np.where(is_root, instance.least, instance.most + 1)
    with OrderedThreadPool(control, MANY_ARCS) as pool:
        proof, ladder = _Pass(instance, tables, open_size, pool.size), None
        for slices in count():
            if best is None or slices < _SLICES_BEFORE_BOUNDS or slices % _SLICES_FOR_A_BOUND:
                best = proof.advance(best, pool)
            else:
                ladder = ladder or _Ladder(
                    _Pass(instance, tables, open_size, pool.size),
                    lower_bound(instance, best.ratio, control.share(0.1)),
                )
                best = ladder.climb(best, proof.open_size, pool)
            if proof.finished or control.expired():
                break
            instance.report(control, best, ladder.bound if ladder else None)
    if proof.finished or best is None:
        return SearchResult(best, proof.finished)
    bound = ladder.bound if ladder else quick_bound(instance, best.ratio)
    return SearchResult(best, False, min(bound, best.ratio))


def _toll(ratio: Fraction | None) -> float:
    """The inside weight of a group with this ratio over its volume, rounded down."""
    return 0.0 if ratio is None else float(1 / (2 + ratio)) * (1 - ROUNDING)


def _make_tables(instance: CutInstance, toll: float) -> Tables:
    from scipy.sparse.csgraph import shortest_path

    adjacency, most = instance.adjacency, instance.most
    owner = adjacency.owners()
    weight = adjacency.weight
    if weight.min() < weight.max():
        weight = weight[np.lexsort((-weight, owner))]
    before = np.cumsum(adjacency.strength) - adjacency.strength
    heaviest = np.cumsum(weight) - before[owner]

    links = np.arange(1, len(owner) + 1) - adjacency.start[owner]
    gain = heaviest / 2 - (toll - ROUNDING) * adjacency.strength[owner]
    counted = (links <= most) & instance.available[owner]
    outer_gain = np.full(most + 1, -float(adjacency.strength.max()))
    np.maximum.at(outer_gain, links[counted], gain[counted])
    outer_gain = np.maximum.accumulate(outer_gain)
    outer_gain[0] = 0

    free, distance = instance.available.copy(), np.zeros(adjacency.node_count, np.int32)
    for node in instance.required:
        steps = shortest_path(adjacency.matrix(), unweighted=True, indices=node)
        free[node], distance = False, np.minimum(steps, most).astype(np.int32)
    needed = np.array([instance.edges_needed(size) for size in range(most + 1)])
    mean_links = 2 * needed / np.maximum(np.arange(most + 1), 1)
    mean_links = np.minimum.accumulate(mean_links[::-1])[::-1].copy()
    return Tables(
        heaviest, earlier_twins(adjacency, free), distance, needed, mean_links, outer_gain
    )
