"""The search of one part: annealing, packing cycles, and a solver once the gap is small.

Steps are seeded, and shared out by *work*, which counts visits to arcs and never seconds.
"""

import math
import threading

import numpy as np

from tiercut_solvers.control import Control
from tiercut_solvers.rank.concave.heuristics import (
    OrderHeuristics,
    RankHeuristics,
    choose_heuristics,
    compact_ranks,
)
from tiercut_solvers.rank.concave.packing import CyclePacking
from tiercut_solvers.rank.instance import RELATIVE_TOLERANCE, RankInstance

_FEWEST_SWEEPS = 8
# The packing has converged when so many passes have each closed less than this share of the gap.
_STALLS, _STALL_SHARE = 4, 0.02
_HEAD_START = 100_000
# Dives get as much work as annealing up to a gap of so many arcs, and less beyond.
_NARROW_GAP = 10
_WORK_PER_VARIABLE = 2_000


def is_closed(agony: float | np.ndarray, bound: float | np.ndarray) -> np.ndarray:
    """Half of the tolerance is left for the rounding of weights."""
    return np.asarray(agony - bound <= RELATIVE_TOLERANCE / 2 * agony)


def round_up(instance: RankInstance, bound: np.ndarray) -> np.ndarray:
    """With listed costs every agony is whole."""
    return np.ceil(bound) if instance.penalty.listed_steps else bound


class Incumbent:
    """The best ranking so far, which threads may share, and the work that went into it."""

    def __init__(self, heuristics: RankHeuristics, rank: np.ndarray) -> None:
        self._heuristics, self._lock = heuristics, threading.Lock()
        self.rank, self.agony = rank, heuristics.instance.agony(rank)
        self.sweeps = self.diving_work = 0

    @property
    def work(self) -> int:
        return self.sweeps * self._heuristics.graph.arc_count

    def offer(self, rank: np.ndarray) -> None:
        with self._lock:
            rank = self._heuristics.cross(self.rank, rank)
            if (agony := self._heuristics.instance.agony(rank)) <= self.agony:
                self.rank, self.agony = rank, agony

    def anneal(self, rng: np.random.Generator, control: Control) -> None:
        """Both short and long runs pay, and the longest grow with the search."""
        longest = _FEWEST_SWEEPS + self.sweeps / 8
        sweeps = round(longest / min(longest / _FEWEST_SWEEPS, 100) ** rng.random())
        self.sweeps += sweeps
        self.offer(self._heuristics.anneal(self.rank, sweeps, rng.random(), rng, control))

    def follow_prices(self, price: np.ndarray, rng: np.random.Generator, control: Control) -> None:
        if isinstance(self._heuristics, OrderHeuristics) and not control.expired():
            self.offer(rank := self._heuristics.follow_prices(self.rank, price, control))
            sweeps = _FEWEST_SWEEPS + min(self.sweeps // 4, 100)
            self.offer(self._heuristics.anneal(rank, sweeps, 0.1, rng, control))


class Part:
    """`own` is the ranking of the thread that calls `step`, and `shared` is everyone's."""

    def __init__(self, instance: RankInstance, rank: np.ndarray, bound: float) -> None:
        self.instance, self.bound = instance, bound
        self._heuristics = choose_heuristics(instance)
        self.own, self.shared = (Incumbent(self._heuristics, rank) for _ in range(2))
        self._rng = np.random.default_rng(0)
        self._packing: CyclePacking | None = None
        self._packing_work = self._stalls = 0
        self._cycles: list[list[int]] = []
        # The solver has done all that it can for a ranking of this agony.
        self._solved_at = math.inf

    @property
    def is_open(self) -> bool:
        return not is_closed(self.own.agony, self.bound)

    @property
    def best(self) -> Incumbent:
        return self.shared if self.is_open and self.shared.agony < self.own.agony else self.own

    def step(self, solver: str | None, control: Control) -> None:
        before = self.own.agony
        self.explore(self.own, self._rng, control)
        # The packing gets as much work as the annealing, and ever less once it has converged.
        allowed = (self.own.work + _HEAD_START) >> max(0, self._stalls - _STALLS + 1)
        if self.is_open and self._packing_work <= allowed and not control.expired():
            self._pack(control)
        if self.is_open and self._is_ready_for_solver() and not control.expired():
            self._solve(solver, control)
        if self.own.agony < before:
            self.shared.offer(self.own.rank)

    def explore(self, best: Incumbent, rng: np.random.Generator, control: Control) -> None:
        """Look for a better ranking. Any thread may, for `shared`."""
        may_dive = self._stalls >= _STALLS and isinstance(self._heuristics, OrderHeuristics)
        cost = (best.diving_work + self._packing_work) * max(1, self._gap_in_arcs() / _NARROW_GAP)
        if may_dive and self._packing is not None and cost < best.work:
            price, work = self._packing.dive(best.rank, rng, control)
            best.diving_work += work
            best.follow_prices(price, rng, control)
        else:
            best.anneal(rng, control)

    def _gap_in_arcs(self) -> float:
        paying = np.count_nonzero(self.instance.shortfall(self.own.rank))
        return paying * (1 - self.bound / (self.own.agony or 1))

    def _pack(self, control: Control) -> None:
        if self._packing is None:
            packing = CyclePacking(self.instance.cap_weights(self.own.agony))
        else:
            packing = self._packing.copy()  # other threads may be reading it
        self._packing_work += packing.improve(self.own.rank, self._stalls, control)
        self._packing, before = packing, self.bound
        bound = packing.prove_bounds(np.zeros_like(self.own.rank))
        self.bound = max(before, round_up(self.instance, bound).item())
        self._stalls += self.bound - before <= _STALL_SHARE * (self.own.agony - before)
        if self.is_open:
            self.own.follow_prices(packing.price, self._rng, control)

    def _is_ready_for_solver(self) -> bool:
        """A solver may take all the time left, so the harder its task, the longer it must wait."""
        if self._stalls < _STALLS or self.own.agony >= self._solved_at / 2:
            return False
        arcs = self.instance.graph.arc_count
        wait = self._gap_in_arcs() ** 2 * min(arcs, 700) ** 3 / 80
        if not isinstance(self._heuristics, OrderHeuristics):
            # Here a wide gap may only mean that the packing knows nothing of ceilings.
            steps = self.instance.penalty.pieces(self.instance.longest_shortfall())
            wait = min(wait, _WORK_PER_VARIABLE * arcs * steps)
        return self.own.work >= wait

    def _solve(self, solver: str | None, control: Control) -> None:
        from tiercut_solvers.rank.concave import programs

        instance, rank, agony, more = self.instance, self.own.rank, self.own.agony, []
        if isinstance(self._heuristics, OrderHeuristics):
            cycles = self._cycles or (self._packing.list_cycles() if self._packing else [])
            cycles = cycles or programs.find_cycles(instance, instance.active_arcs(), control)
            dropped, bound = programs.break_cycles(instance, cycles, rank, solver, control)
            if dropped is not None and not is_closed(agony, bound):
                self.own.follow_prices(dropped, self._rng, control)
                more = programs.find_cycles(instance, ~dropped, control)
            self._cycles = cycles + more
        else:
            rank = compact_ranks(instance, rank)
            rank, bound = programs.solve_ranking_model(instance, rank, solver or "highs", control)
            self.own.offer(rank)
        self.bound = max(self.bound, bound)
        if not more:
            self._solved_at = agony
