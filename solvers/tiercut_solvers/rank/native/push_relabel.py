"""Push-relabel over the tight arcs of one component, from excess to deficits."""

import numpy as np

from tiercut_solvers.compiled import inlined, int64, no_alloc_kernel, prefetch
from tiercut_solvers.rank.native.breadth_first import prefetch_queue, search_breadth_first
from tiercut_solvers.rank.native.residual import ResidualNetwork
from tiercut_solvers.rank.native.state import CACHED_NODES, LOW_BITS, UNREACHED, FlowState, is_open


@inlined
def relabel_globally(net: ResidualNetwork, state: FlowState, begin: int, end: int) -> int:
    """Count the tight arcs from each node to a deficit. Return how many nodes reach one."""
    for v in range(begin, end):
        state.cursor[v] = net.first[v]
        state.distance[v] = 0 if net.excess[v] < 0 else UNREACHED
    count = search_breadth_first(net, state, begin, end, int64(0), int64(1), int64(1))
    for level in range(end - begin + 2):
        state.at_distance[level] = 0
    for i in range(count):
        state.at_distance[state.distance[state.queue[i]]] += 1
    return count


@inlined
def room_on(bits: np.ndarray, weight: np.ndarray, flow: np.ndarray, residual: int) -> int:
    """How much more an open residual arc can take."""
    if not len(weight):
        return int64(1)
    room = int64(weight[residual >> 1])
    if is_open(bits, residual ^ 1):
        room = flow[residual >> 1] if residual & 1 else room - flow[residual >> 1]
    return room


@inlined
def push(bits: np.ndarray, weight: np.ndarray, flow: np.ndarray, residual: int, most: int) -> int:
    """Send what fits over an open residual arc, and return the amount."""
    arc, amount, filled = residual >> 1, 1, True
    if len(weight):
        room = room_on(bits, weight, flow, residual)
        amount, filled = min(room, most), room <= most
        flow[arc] = room - amount if residual & 1 else weight[arc] - room + amount
    bits[residual >> 3] = (bits[residual >> 3] | 1 << (residual & 7 ^ 1)) ^ filled << (residual & 7)
    return amount


@inlined
def discharge(
    net: ResidualNetwork, state: FlowState, active: int, top: int, size: int, budget: int
) -> None:
    """Push from the queue's first `active` nodes, first in first out, until the budget is spent.

    Nodes further than `top` from a deficit are likely blocked, and wait for a global relabelling.
    """
    distance, queue, excess, adjacency = state.distance, state.queue, net.excess, net.adjacency
    front, back = 0, active
    while front != back and budget > 0:
        v = queue[front]
        front = front + 1 if front + 1 < len(queue) else 0
        if CACHED_NODES < len(distance) > front + 14:
            prefetch_queue(net, state, front, len(distance))
            prefetch(state.cursor, queue[front + 8])
            prefetch(excess, queue[front + 8])
        e, end, left = int64(state.cursor[v]), state.tight_end[v], excess[v]
        while left and distance[v] <= top:
            nearer = distance[v] - 1
            while e < end:
                residual, u = adjacency[e] >> 32 & LOW_BITS, adjacency[e] & LOW_BITS
                if (distance[u] == nearer) & is_open(net.is_open, residual):
                    amount = push(net.is_open, net.weight, net.flow, residual, left)
                    queue[back] = u
                    back += -amount < excess[u] <= 0
                    back = back if back < len(queue) else 0
                    excess[u] += amount
                    left -= amount
                    budget -= 1
                    if not left:
                        break
                e += 1
            if left:
                e, top = _relabel(net, state, v, top, size)
                budget -= end - net.first[v] + 4
        state.cursor[v], excess[v] = e, left


@inlined
def _relabel(
    net: ResidualNetwork, state: FlowState, v: int, top: int, size: int
) -> tuple[int, int]:
    """Move a node just beyond its nearest open neighbour. Return that arc, and the new `top`."""
    old, best = int64(state.distance[v]), UNREACHED << 32
    state.at_distance[old] -= 1
    if state.at_distance[old] == 0:
        # No path crosses an empty level, so every node beyond it is blocked.
        top, best = old - 1, old << 32 | int64(net.first[v])
    else:
        for e in range(net.first[v], state.tight_end[v]):
            residual, u = net.adjacency[e] >> 32 & LOW_BITS, net.adjacency[e] & LOW_BITS
            closed = 1 - int64(is_open(net.is_open, residual))
            best = min(best, (int64(state.distance[u]) | closed * UNREACHED) << 32 | e)
    new = (best >> 32) + 1
    if new > size:
        state.distance[v] = UNREACHED
        return 0, top
    state.distance[v] = new
    state.at_distance[new] += 1
    return best & LOW_BITS, top + (new == top + 1)


@no_alloc_kernel
def push_round(net: ResidualNetwork, state: FlowState, begin: int, end: int) -> int:
    """Relabel, then push for a while. Return how many nodes with excess could reach a deficit."""
    queue, active = state.queue, int64(0)
    reaching = relabel_globally(net, state, begin, end)
    top = int64(state.distance[queue[reaching - 1]]) if reaching else 0
    for i in range(reaching):
        queue[active] = queue[i]
        active += net.excess[queue[i]] > 0
    # Furthest first, so that excess gathers into waves along a path.
    for i in range(active // 2):
        queue[i], queue[active - 1 - i] = queue[active - 1 - i], queue[i]
    budget = 16 + (state.tight_count[0] + end - begin) * 3 // 5
    discharge(net, state, active, top, end - begin, budget)
    return active
