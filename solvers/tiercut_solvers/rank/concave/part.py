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
_BLOCK_SWEEPS, _BLOCK_SHARE = 200, 0.4
# The packing has converged when so many passes have each closed less than this share of the gap.
_STALLS, _STALL_SHARE = 8, 0.02
# A pass costs Python's time too, which on a tiny part is most of it.
_HEAD_START, _WORK_OF_A_PASS = 200_000, 15_000
# The packing's work, as a multiple of the annealing's.
_SHARE_FOR_GAIN, _LEAST_SHARE, _MOST_SHARE = 100, 1 / 16, 8
# Dives get as much work as annealing up to a gap of so many arcs, and less beyond.
_NARROW_GAP = 10
# The longest that a ranking model waits for its solver.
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
        self.sweeps = self.block_work = self.diving_work = 0

    @property
    def work(self) -> int:
        return self.sweeps * self._heuristics.graph.arc_count + self.block_work

    def offer(self, rank: np.ndarray) -> None:
        with self._lock:
            rank = self._heuristics.cross(self.rank, rank)
            if (agony := self._heuristics.instance.agony(rank)) <= self.agony:
                self.rank, self.agony = rank, agony

    def anneal(self, rng: np.random.Generator, control: Control) -> None:
        """Both short and long runs pay, and the longest grow with the search."""
        polishes = self.sweeps > _BLOCK_SWEEPS and self.block_work < _BLOCK_SHARE * self.work
        if polishes and isinstance(self._heuristics, OrderHeuristics):
            rank, work = self._heuristics.anneal_blocks(self.rank, _BLOCK_SWEEPS, rng, control)
            self.block_work += work
            self.offer(rank)
            return
        longest = _FEWEST_SWEEPS + self.sweeps / 3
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
        self._packing_work = self._solver_work = self._stalls = 0
        self._packed = [0.0]  # the bound before the first pass, and after each
        self._followed = 0  # how long that list was when a ranking last followed the prices
        self._cycles: set[tuple[int, ...]] = set()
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
        if self._is_ready_for_solver():
            self._solve(solver, control)
        elif self._is_packing_due():
            self._pack(control)
        else:
            if self._packing is not None and self._followed < len(self._packed):
                self._followed = len(self._packed)
                self.own.follow_prices(self._packing.price, self._rng, control)
            if self.is_open:
                self.explore(self.own, self._rng, control)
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

    def _is_packing_due(self) -> bool:
        """Its share of the work follows what the later half of its passes took off the gap."""
        bounds = self._packed
        gain, gap = bounds[-1] - bounds[(len(bounds) - 1) // 2], self.own.agony - bounds[-1]
        least = _LEAST_SHARE if self._stalls >= _STALLS else 1
        share = min(max(_SHARE_FOR_GAIN * gain / gap, least), _MOST_SHARE)
        return self._packing_work <= share * (self.own.work + _HEAD_START)

    def _pack(self, control: Control) -> None:
        if self._packing is None:
            packing = CyclePacking(self.instance.cap_weights(self.own.agony))
        else:
            packing = self._packing.copy()  # other threads may be reading it
        self._packing_work += packing.improve(self.own.rank, self._stalls // 2, control)
        self._packing_work += _WORK_OF_A_PASS
        self._packing, before = packing, self._packed[-1]
        bound = packing.prove_bounds(np.zeros_like(self.own.rank))
        self._packed.append(max(before, bound.item()))
        self.bound = max(self.bound, round_up(self.instance, bound).item())
        self._stalls += self._packed[-1] - before <= _STALL_SHARE * (self.own.agony - before)

    def _is_ready_for_solver(self) -> bool:
        """A solver is slow and may not return, so the harder its task, the longer it must wait."""
        if self._stalls < _STALLS or self.own.agony >= self._solved_at / 2:
            return False
        arcs = self.instance.graph.arc_count
        wait = self._gap_in_arcs() ** 2 * min(arcs, 700) ** 3 / 25
        if not isinstance(self._heuristics, OrderHeuristics):
            # Here a wide gap may only mean that the packing knows nothing of ceilings.
            steps = self.instance.penalty.pieces(self.instance.longest_shortfall())
            wait = min(wait, _WORK_PER_VARIABLE * arcs * steps)
        return self.own.work >= wait + self._solver_work

    def _solve(self, solver: str | None, control: Control) -> None:
        from tiercut_solvers.rank.concave import programs

        instance, rank, agony = self.instance, self.own.rank, self.own.agony
        if isinstance(self._heuristics, OrderHeuristics):
            self._cycles.update(self._packing.list_cycles() if self._packing else ())
            if not self._cycles:
                self._cycles.update(programs.find_cycles(instance, instance.active_arcs(), control))
            cycles = sorted(self._cycles)
            cover = programs.break_cycles(instance, cycles, rank, solver, self.own.work, control)
            self.bound = max(self.bound, cover.bound)
            self._solver_work += cover.work
            if self.is_open:
                self.own.follow_prices(cover.dropped, self._rng, control)
                self._cycles.update(programs.find_cycles(instance, ~cover.dropped, control))
            if cover.finished and len(self._cycles) == len(cycles):
                self._solved_at = agony
        else:
            rank = compact_ranks(instance, rank)
            rank, bound = programs.solve_ranking_model(instance, rank, solver or "highs", control)
            self.own.offer(rank)
            self.bound, self._solved_at = max(self.bound, bound), agony
