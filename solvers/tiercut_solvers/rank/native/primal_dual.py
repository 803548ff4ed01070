"""The primal-dual method: ranks and flow improve together until each proves the other optimal.

Invariant: an arc that climbs with room to spare is empty, and one that falls short is full. Only
tight arcs, which climb exactly, carry anything in between. Agony then equals the flow's value less
the sum of excess times rank, so it is optimal once no node that could still rise has excess.

Two steps alternate in each component. Push-relabel moves excess over tight arcs to deficits. When
much of what is left is blocked, Dijkstra's algorithm raises every node by its distance to a
deficit, which lowers agony and gives all excess a tight path again. Agony never grows, so the
raises end; between them, push-relabel ends as usual. Each step takes O(m) time, so a large
component gets a good start first, and the last of its excess moves path by path.

A node at its ceiling has an infinite deficit. Ranks stay below 2^30, and flows below 2^62.
"""

from collections.abc import Iterator

import numpy as np

from tiercut_solvers.compiled import int64, no_alloc_kernel, unsigned
from tiercut_solvers.control import Control, TimeUp
from tiercut_solvers.rank.native import extreme_ranks, first_flow
from tiercut_solvers.rank.native.bidirectional import augment_paths
from tiercut_solvers.rank.native.breadth_first import sort_tight_first
from tiercut_solvers.rank.native.dijkstra import raise_ranks
from tiercut_solvers.rank.native.push_relabel import push_round
from tiercut_solvers.rank.native.residual import (
    Hinges,
    ResidualNetwork,
    build_network,
    fill_violated_arcs,
)
from tiercut_solvers.rank.native.state import (
    BLOCKED,
    CACHED_NODES,
    COMPONENT,
    FINE,
    INFINITE_DEFICIT,
    LOW_BITS,
    PATHS_TRIED,
    PUSHING,
    STAGE,
    UNSORTED,
    FlowState,
    allocate_state,
    required_rise,
)
from tiercut_solvers.thread_pool import MANY_ARCS, OrderedThreadPool

_ARCS_PER_SLICE = 2_000_000


class PrimalDual:
    """One run of the method. Arrays given and returned follow the graph's node numbers.

    With ceilings the graph is solved whole and from its floors. Without, each strongly connected
    component is solved alone, from any `start`.
    """

    def __init__(
        self,
        hinges: Hinges,
        floor: np.ndarray,
        ceiling: np.ndarray,
        start: np.ndarray | None = None,
    ) -> None:
        self.capped, self.started = len(ceiling) > 0, False
        self._hinges, self._floor, self._ceiling = hinges, floor, ceiling
        self._start = None if self.capped else start

    def run(self, control: Control, flow: np.ndarray | None = None) -> bool:
        """Work until the optimum is reached or time is up, and say whether it was reached.

        The first hinges begin with `flow`, where they are tight and have room. There is a flow to
        read only if the run has `started`, as it always does on a small graph.
        """
        try:
            self._set_up(control)
        except TimeUp:
            return False
        if flow is not None:
            _load_flow(self.net, self.state.rank, flow)
        while not control.expired():
            if _advance(self.net, self.state, _ARCS_PER_SLICE, first_flow.LARGE):
                return True
        return False

    def _set_up(self, control: Control) -> None:
        hinges, floor, start = self._hinges, self._floor, self._start
        checkpoint = control.checkpoint if len(hinges.tail) > MANY_ARCS else lambda: None
        self.net = net = build_network(len(floor), hinges, not self.capped, checkpoint)
        self.floor = floor[net.order]
        if start is None and not self.capped:
            with OrderedThreadPool(control, len(hinges.tail), brief=True) as pool:
                rank = first_flow.start_afresh(net, hinges, self.floor, pool)
        else:
            rank = (floor if start is None else start)[net.order]
            fill_violated_arcs(net, hinges, rank.astype(np.int64) * FINE)
        self.state = allocate_state(rank, self._ceiling.copy())
        if self.capped:
            net.excess[floor == self._ceiling] -= INFINITE_DEFICIT
        self.started = True

    def lowest_ranks(self) -> np.ndarray:
        """The least optimal ranks. Of an unfinished run, ranks no worse than its present ones."""
        if not self.started:
            return (self._floor if self._start is None else self._start).copy()
        if self.capped and self.state.progress[COMPONENT] == 0:
            return self.state.rank.copy()
        held = self.floor.copy()
        if self.capped:
            np.copyto(held, self.state.rank, where=self._true_excess() > 0)
        return self._move_ranks(extreme_ranks.minimise_ranks, held)

    def highest_ranks(self, lowest: np.ndarray, pinned: int | None = None) -> np.ndarray:
        """The greatest optimal ranks within the tiers of `lowest`, where one node may stay put."""
        held = np.full_like(lowest, lowest.max())
        if pinned is not None:
            held[self.net.order == pinned] = lowest[pinned]
        if self.capped:
            np.minimum(held, self.state.ceiling, out=held)
            np.copyto(held, self.floor, where=self._true_excess() < 0)
        return self._move_ranks(extreme_ranks.maximise_ranks, held)

    def flow(self, weight: np.ndarray) -> np.ndarray:
        """The flow on each hinge."""
        _complete_flow(self.net, weight)
        return self.net.flow[: len(weight)]

    def balance(self, control: Control) -> None:
        """End an unfinished run: send its excess over any arcs, so that the flow gives a bound.

        The ranks no longer suit the flow then, so read them first.
        """
        net, state, n = self.net, self.state, len(self.floor)
        state.tight_end[:], state.tight_count[0] = net.first[1 : n + 1], len(net.adjacency)
        while not control.expired() and _count_unbalanced(net, 0, n)[0]:
            push_round(net, state, 0, n)

    def raise_ceilings(self, ceiling: np.ndarray, control: Control) -> Iterator[int]:
        """After `run`, rise towards these higher ceilings, and yield the tiers each step adds.

        After every step `state.rank` is optimal for the tiers so far, and agony has fallen evenly
        along the step. That holds because all excess rises alike, and only when none can move.
        """
        net, state, n = self.net, self.state, len(ceiling)
        net.excess[(state.rank == state.ceiling) & (state.rank < ceiling)] += INFINITE_DEFICIT
        state.ceiling[:] = ceiling
        while True:
            sort_tight_first(net, state, 0, n)
            while push_round(net, state, 0, n):
                control.checkpoint()
            control.checkpoint()
            if not _count_unbalanced(net, 0, n)[0]:
                return
            yield int(raise_ranks(net, state, 0, n, 1))

    def _true_excess(self) -> np.ndarray:
        return self.net.excess + INFINITE_DEFICIT * (self.state.rank == self.state.ceiling)

    def _move_ranks(self, move: extreme_ranks.Move, held: np.ndarray) -> np.ndarray:
        state = self.state._replace(rank=self.state.rank.copy())
        move(self.net, state, held)
        held[self.net.order] = state.rank
        return held


@no_alloc_kernel
def _count_unbalanced(net: ResidualNetwork, begin: int, end: int) -> tuple[int, int]:
    """How many nodes have excess, and how many a deficit."""
    active, deficits = 0, 0
    for v in range(begin, end):
        active += net.excess[unsigned(v)] > 0
        deficits += net.excess[unsigned(v)] < 0
    return active, deficits


@no_alloc_kernel
def _advance(net: ResidualNetwork, state: FlowState, budget: int, large: int) -> bool:
    """Work on about `budget` residual arcs. Return whether every component is solved."""
    progress = state.progress
    while progress[COMPONENT] + 1 < len(net.component_start):
        if budget <= 0:
            return False
        begin = int64(net.component_start[progress[COMPONENT]])
        end = int64(net.component_start[progress[COMPONENT] + 1])
        arcs = int64(net.first[end] - net.first[begin])
        budget -= end - begin + arcs
        active, deficits = _count_unbalanced(net, begin, end)
        # A path costs about the root of a pass, and far more where it must wait for memory.
        few = (active + deficits) ** 2 < (arcs if end - begin < CACHED_NODES else arcs // 64)
        if progress[STAGE] == UNSORTED and end - begin > 1:
            sort_tight_first(net, state, begin, end)
            progress[STAGE], progress[PATHS_TRIED] = PUSHING if arcs >= large else BLOCKED, 0
        elif not active:
            progress[COMPONENT] += 1
            progress[STAGE] = UNSORTED
        elif arcs >= large and not progress[PATHS_TRIED] and few and not len(state.ceiling):
            # Paths go on for as long as they would balance all in the time of a raise and a round.
            balanced = augment_paths(net, state, begin, end, arcs // 2)
            progress[PATHS_TRIED] = 12 * balanced < active + deficits
        elif progress[STAGE] == BLOCKED:
            raise_ranks(net, state, begin, end, active)
            sort_tight_first(net, state, begin, end)
            progress[STAGE] = PUSHING
        else:
            if 10 * push_round(net, state, begin, end) <= 7 * active:
                progress[STAGE] = BLOCKED
            progress[PATHS_TRIED] = 0
    return True


@no_alloc_kernel
def _complete_flow(net: ResidualNetwork, weight: np.ndarray) -> None:
    for a in range(len(weight)):
        directions = net.is_open[a >> 2] >> 2 * (a & 3) & 3
        net.flow[a] = weight[a] * (directions == 2) + net.flow[a] * (directions == 3)


@no_alloc_kernel
def _load_flow(net: ResidualNetwork, rank: np.ndarray, flow: np.ndarray) -> None:
    for u in range(len(rank)):
        for e in range(net.first[u], net.first[u + 1]):
            residual, v = net.adjacency[e] >> 32 & LOW_BITS, net.adjacency[e] & LOW_BITS
            a = residual >> 1
            if residual & 1 or a >= len(flow) or flow[a] <= 0:
                continue
            if rank[u] + required_rise(net.shift, residual) == rank[v]:
                weight = net.weight[a] if len(net.weight) else 1
                amount = min(flow[a], weight)
                net.flow[a] = amount
                net.is_open[a >> 2] ^= (2 + (amount == weight)) << 2 * (a & 3)
                net.excess[u] -= amount
                net.excess[v] += amount
