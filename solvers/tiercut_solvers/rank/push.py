"""Push-relabel over the tight arcs of one component, from excess to deficits."""

import numpy as np

from tiercut_solvers.compiled import bare, inline
from tiercut_solvers.rank.network import Network
from tiercut_solvers.rank.state import FAR, LOW, TIGHT_SIDES, State, climb, is_open


@bare
def sort_tight(net: Network, state: State, begin: int, end: int) -> None:
    """Move each node's tight sides to the front of its list."""
    sides, rank, total = net.sides, state.rank, 0
    for v in range(begin, end):
        own, place = np.int64(rank[v]), net.first[v]
        for e in range(net.first[v], net.first[v + 1]):
            entry = sides[e]
            sides[e], sides[place] = sides[place], entry
            place += np.uint32(rank[entry & LOW] == own + climb(net.shift, entry >> 32 & LOW))
        state.tight_end[v] = place
        total += place - net.first[v]
    state.progress[TIGHT_SIDES] = total


@bare
def measure(net: Network, state: State, begin: int, end: int) -> int:
    """Count the tight arcs from each node to a deficit. Return how many nodes reach one.

    They are left in the queue, nearest first. A large level is found from the far side, where a
    node can stop at its first hit.
    """
    distance, queue, count = state.distance, state.queue, 0
    unseen = state.progress[TIGHT_SIDES]
    for v in range(begin, end):
        state.cursor[v] = net.first[v]
        distance[v] = 0 if net.excess[v] < 0 else FAR
        queue[count] = v
        count += net.excess[v] < 0
    for level in range(end - begin + 2):
        state.at_distance[level] = 0
    start, level = 0, 0
    while start < count:
        stop, frontier = count, 0
        state.at_distance[level] = stop - start
        level += 1
        for i in range(start, stop):
            frontier += state.tight_end[queue[i]] - net.first[queue[i]]
        unseen -= frontier
        if 3 * frontier > unseen + end - begin:
            count = _level_from_outside(net, state, begin, end, level, count)
        else:
            for i in range(start, stop):
                for e in range(net.first[queue[i]], state.tight_end[queue[i]]):
                    side, u = net.sides[e] >> 32 & LOW, net.sides[e] & LOW
                    if (distance[u] == FAR) & is_open(net.is_open, side ^ 1):
                        distance[u], queue[count] = level, u
                        count += 1
        start = stop
    return count


@bare
def _level_from_outside(
    net: Network, state: State, begin: int, end: int, level: int, count: int
) -> int:
    for v in range(begin, end):
        if state.distance[v] != FAR:
            continue
        for e in range(net.first[v], state.tight_end[v]):
            side, u = net.sides[e] >> 32 & LOW, net.sides[e] & LOW
            if (state.distance[u] < level) & is_open(net.is_open, side):
                state.distance[v], state.cursor[v], state.queue[count] = level, e, v
                count += 1
                break
    return count


@inline
def _push(bits: np.ndarray, weight: np.ndarray, flow: np.ndarray, side: int, most: int) -> int:
    """Send what fits over an open side, and return the amount."""
    arc, amount, filled = side >> 1, 1, True
    if len(weight):
        room = weight[arc]
        if is_open(bits, side ^ 1):
            room = flow[arc] if side & 1 else room - flow[arc]
        amount, filled = min(room, most), room <= most
        flow[arc] = room - amount if side & 1 else weight[arc] - room + amount
    bits[side >> 3] = (bits[side >> 3] | 1 << (side & 7 ^ 1)) ^ filled << (side & 7)
    return amount


@bare
def discharge(net: Network, state: State, active: int, top: int, size: int, budget: int) -> None:
    """Push from the queue's first `active` nodes, first in first out, until the budget is spent.

    Nodes further than `top` from a deficit are likely stuck, and wait for the next `measure`.
    """
    distance, queue, excess, sides = state.distance, state.queue, net.excess, net.sides
    front, back = 0, active
    while front != back and budget > 0:
        v = queue[front]
        front = front + 1 if front + 1 < len(queue) else 0
        e, end, left = np.int64(state.cursor[v]), state.tight_end[v], excess[v]
        while left and distance[v] <= top:
            nearer = distance[v] - 1
            while e < end:
                side, u = sides[e] >> 32 & LOW, sides[e] & LOW
                if (distance[u] == nearer) & is_open(net.is_open, side):
                    amount = _push(net.is_open, net.weight, net.flow, side, left)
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


@bare
def _relabel(net: Network, state: State, v: int, top: int, size: int) -> tuple[int, int]:
    """Move a node just beyond its nearest open neighbour. Return that side, and the new `top`."""
    old, best = np.int64(state.distance[v]), FAR << 32
    state.at_distance[old] -= 1
    if state.at_distance[old] == 0:
        # No path crosses an empty level, so every node beyond it is stuck.
        top, best = old - 1, old << 32 | np.int64(net.first[v])
    else:
        for e in range(net.first[v], state.tight_end[v]):
            side, u = net.sides[e] >> 32 & LOW, net.sides[e] & LOW
            closed = 1 - np.int64(is_open(net.is_open, side))
            best = min(best, (np.int64(state.distance[u]) | closed * FAR) << 32 | e)
    new = (best >> 32) + 1
    if new > size:
        state.distance[v] = FAR
        return 0, top
    state.distance[v] = new
    state.at_distance[new] += 1
    return best & LOW, top + (new == top + 1)


@bare
def push_round(net: Network, state: State, begin: int, end: int) -> int:
    """Measure, then push for a while. Return how many nodes with excess could reach a deficit."""
    queue, active = state.queue, 0
    reaching = measure(net, state, begin, end)
    top = np.int64(state.distance[queue[reaching - 1]]) if reaching else 0
    for i in range(reaching):
        queue[active] = queue[i]
        active += net.excess[queue[i]] > 0
    # Furthest first, so that excess gathers into waves along a path.
    for i in range(active // 2):
        queue[i], queue[active - 1 - i] = queue[active - 1 - i], queue[i]
    budget = 16 + (state.progress[TIGHT_SIDES] + end - begin) * 2 // 5
    discharge(net, state, active, top, end - begin, budget)
    return active
