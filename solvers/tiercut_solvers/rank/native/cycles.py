"""The shortest path that closes a cycle."""

from typing import NamedTuple

import numpy as np

from tiercut_solvers.compiled import no_alloc_kernel


class Adjacency(NamedTuple):
    """Some arcs, listed by tail."""

    first: np.ndarray  # int64[n + 1]
    arc: np.ndarray  # int64
    head: np.ndarray  # int64, beside `arc`

    @classmethod
    def from_arcs(
        cls, node_count: int, tail: np.ndarray, head: np.ndarray, kept: np.ndarray
    ) -> "Adjacency":
        arcs = np.flatnonzero(kept)
        arcs = np.sort(tail[arcs].astype(np.int64) << 32 | arcs) & 0xFFFFFFFF
        first = np.concatenate([[0], np.cumsum(np.bincount(tail[arcs], minlength=node_count))])
        return cls(first, arcs, head[arcs].astype(np.int64))


class SearchBuffers(NamedTuple):
    """The memory of breadth-first searches. `came_by` is -1 everywhere between them."""

    came_by: np.ndarray
    came_from: np.ndarray
    queue: np.ndarray
    path: np.ndarray

    @classmethod
    def allocate(cls, node_count: int) -> "SearchBuffers":
        return cls(*np.full((4, node_count + 1), -1))


@no_alloc_kernel
def _shortest_path(
    out: Adjacency, room: np.ndarray, search: SearchBuffers, source: int, target: int
) -> int:
    """Put the arcs of a path with room in `search.path`, last first. Return their number."""
    came_by, queue = search.came_by, search.queue
    front, back, length = 0, 1, 0
    queue[0], came_by[source] = source, 0
    while front < back and came_by[target] < 0:
        v = queue[front]
        front += 1
        for e in range(out.first[v], out.first[v + 1]):
            u = out.head[e]
            if came_by[u] < 0 and room[out.arc[e]] > 0:
                came_by[u], search.came_from[u], queue[back] = out.arc[e], v, u
                back += 1
                if u == target:
                    break
    node = target if came_by[target] >= 0 else source
    while node != source:
        search.path[length], node = came_by[node], search.came_from[node]
        length += 1
    for i in range(back):
        came_by[queue[i]] = -1
    return length


def find_path(
    out: Adjacency, room: np.ndarray, source: int, target: int, search: SearchBuffers | None = None
) -> list[int]:
    """The arcs of a shortest path with room, or none. Many calls should share one `search`."""
    search = search or SearchBuffers.allocate(len(out.first) - 1)
    length = _shortest_path(out, room, search, int(source), int(target))
    return [int(arc) for arc in search.path[:length][::-1]]
