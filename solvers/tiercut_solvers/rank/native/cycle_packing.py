"""The kernels of a fractional cycle packing: finding cheap cycles, and choosing their amounts.

An arc's price is `max(pressure, 0)`, and its pressure grows by `stiffness` for each unit of load.
A cycle gains when its arcs' prices add up to less than its worth. See concave/packing.py.
"""

from typing import NamedTuple

import numpy as np

from tiercut_solvers.compiled import inlined, no_alloc_kernel, unsigned

_FAR = 1e30


class Cycles(NamedTuple):
    """Cycle c has the arcs `arc[start[c] : start[c + 1]]`. The arrays have room for more."""

    start: np.ndarray  # int64
    arc: np.ndarray  # uint32
    worth: np.ndarray  # float64: what a unit of its amount proves
    amount: np.ndarray  # float64


class Prices(NamedTuple):
    pressure: np.ndarray  # float64[m]
    stiffness: np.ndarray  # float64[m]


class BothWays(NamedTuple):
    """Arcs by node and direction: state 2v has those out of v, and state 2v + 1 those into it."""

    first: np.ndarray  # int64[2n + 1]
    arc: np.ndarray  # uint32[2m]
    far: np.ndarray  # uint32[2m]: the state, of the same direction, at the arc's other end
    tail: np.ndarray  # int32[m]
    head: np.ndarray  # int32[m]
    gap: np.ndarray  # int32[m]


class Dijkstra(NamedTuple):
    """The memory of a search from both ends. Between searches every distance is far."""

    distance: np.ndarray  # float64[2n]
    came_by: np.ndarray  # uint32[2n]
    seen: np.ndarray  # uint32[2n]
    heap_key: np.ndarray  # float64[2, m + 2]
    heap_state: np.ndarray  # uint32[2, m + 2]

    @classmethod
    def allocate(cls, node_count: int, arc_count: int) -> "Dijkstra":
        came_by, seen = np.zeros((2, 2 * node_count), np.uint32)
        heap = np.empty((2, arc_count + 2))
        return cls(np.full(len(seen), _FAR), came_by, seen, heap, np.empty(heap.shape, np.uint32))


@no_alloc_kernel
def ascend(cycles: Cycles, prices: Prices, begin: int, end: int) -> None:
    """Move the amount of each of these cycles towards the one at which its price is its worth."""
    for c in range(begin, end):
        gain, slope = cycles.worth[c], 0.0
        for i in range(cycles.start[c], cycles.start[c + 1]):
            a = cycles.arc[unsigned(i)]
            gain -= max(prices.pressure[a], 0.0)
            slope += prices.stiffness[a]
        step = max(1.5 * gain / slope, -cycles.amount[c])
        if step != 0:
            cycles.amount[c] += step
            for i in range(cycles.start[c], cycles.start[c + 1]):
                a = cycles.arc[unsigned(i)]
                prices.pressure[a] += step * prices.stiffness[a]


@no_alloc_kernel
def find_cheap_cycle(
    graph: BothWays,
    pressure: np.ndarray,
    search: Dijkstra,
    closing: int,
    limit: float,
    toll: float,
    reach: int,
    found: np.ndarray,
) -> tuple[int, int]:
    """Put into `found` a cheapest cycle through the arc `closing`, if one costs less than `limit`.

    An arc costs its price and the `toll`. The search gives up after `reach` arcs. Return the
    number of the cycle's arcs or 0, and the number of arcs looked at.
    """
    distance, key, heap = search.distance, search.heap_key, search.heap_state
    source, target = 2 * graph.head[closing], 2 * graph.tail[closing] + 1
    distance[source] = distance[target] = key[0, 1] = key[1, 1] = 0.0
    search.seen[0] = heap[0, 1] = source
    search.seen[1] = heap[1, 1] = target
    seen, size, other_size, side, work, lead = 2, 1, 1, 0, 0, 0
    best, bridge = limit - max(pressure[closing], 0.0), -1
    while size and other_size and key[0, 1] + key[1, 1] < best and work < reach:
        state, reached = heap[side, 1], key[side, 1]
        begin, end = graph.first[state], graph.first[state + 1]
        rival = heap[1 - side, 1]
        if lead + end - begin > graph.first[rival + 1] - graph.first[rival]:
            side, size, other_size, lead = 1 - side, other_size, size, -lead
            continue
        size = _pop(search, side, size)
        if reached > distance[state]:
            continue
        work, lead = work + end - begin, lead + end - begin
        for e in range(begin, end):
            a, far = graph.arc[unsigned(e)], graph.far[unsigned(e)]
            length = reached + max(pressure[a], 0.0) + toll
            if length + distance[far ^ 1] < best:
                best, bridge = length + distance[far ^ 1], a
            if length < distance[far] and length + key[1 - side, 1] < best:
                if distance[far] == _FAR:
                    search.seen[seen] = far
                    seen += 1
                distance[far], search.came_by[far] = length, a
                size = _push(search, side, size, length, far)
    for i in range(seen):
        distance[search.seen[i]] = _FAR
    if bridge < 0:
        return 0, work
    found[0], found[1], count = closing, bridge, 2
    state = 2 * graph.tail[bridge]
    while state != source:
        found[count] = search.came_by[state]
        state, count = 2 * graph.tail[found[count]], count + 1
    state = 2 * graph.head[bridge] + 1
    while state != target:
        found[count] = search.came_by[state]
        state, count = 2 * graph.head[found[count]] + 1, count + 1
    return count, work


@inlined
def _push(search: Dijkstra, side: int, size: int, length: float, state: int) -> int:
    key, heap, slot = search.heap_key, search.heap_state, size + 1
    while slot > 1 and key[side, slot >> 1] > length:
        key[side, slot], heap[side, slot] = key[side, slot >> 1], heap[side, slot >> 1]
        slot >>= 1
    key[side, slot], heap[side, slot] = length, state
    return size + 1


@inlined
def _pop(search: Dijkstra, side: int, size: int) -> int:
    key, heap, slot = search.heap_key, search.heap_state, 1
    while 2 * slot < size:
        child = 2 * slot + (key[side, 2 * slot + 1] < key[side, 2 * slot])
        if key[side, child] >= key[side, size]:
            break
        key[side, slot], heap[side, slot] = key[side, child], heap[side, child]
        slot = child
    key[side, slot], heap[side, slot] = key[side, size], heap[side, size]
    return size - 1


@no_alloc_kernel
def add_cycles(
    graph: BothWays,
    prices: Prices,
    search: Dijkstra,
    cycles: Cycles,
    count: int,
    closing: np.ndarray,
    limit: np.ndarray,
    worth: np.ndarray,
    toll: float,
    reach: int,
) -> tuple[int, int, int]:
    """Add a cheap cycle through each closing arc, for a slice of time or while there is room.

    `worth` is by the sum of a cycle's gaps. Return the cycles now held, the closing arcs that are
    done, and the arcs looked at.
    """
    row = work = 0
    while row < len(closing) and work < 3_000_000 and count < len(cycles.worth):
        found = cycles.arc[cycles.start[count] :]
        if len(found) < len(search.seen) + 2:
            break
        length, looked = find_cheap_cycle(
            graph, prices.pressure, search, closing[row], limit[row], toll, reach, found
        )
        row, work, gaps = row + 1, work + looked + 1, 0
        if length:
            for i in range(length):
                gaps += graph.gap[found[i]]
            cycles.start[count + 1] = cycles.start[count] + length
            cycles.worth[count], cycles.amount[count] = worth[min(gaps, len(worth) - 1)], 0.0
            ascend(cycles, prices, count, count + 1)
            count += cycles.amount[count] > 0
    return count, row, work


@no_alloc_kernel
def fit_amounts(cycles: Cycles, amount: np.ndarray, room: np.ndarray) -> None:
    """Make whole `amount`s fit the arcs, and then fill what is left.

    `room` is each arc's weight on entry, and its weight less its load on return.
    """
    for c in range(len(amount)):
        for i in range(cycles.start[c], cycles.start[c + 1]):
            room[cycles.arc[i]] -= amount[c]
    for _ in range(2):
        for c in range(len(amount)):
            least = room[cycles.arc[cycles.start[c]]]
            for i in range(cycles.start[c], cycles.start[c + 1]):
                least = min(least, room[cycles.arc[i]])
            step = max(least, -amount[c])
            amount[c] += step
            for i in range(cycles.start[c], cycles.start[c + 1]):
                room[cycles.arc[i]] -= step
