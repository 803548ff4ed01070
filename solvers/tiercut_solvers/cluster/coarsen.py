"""Ever smaller networks whose nodes are tightly knit groups of the level below.

A split of a coarse network has exactly the score of the split it stands for, and one move there
shifts a whole group. Each level takes O(m).
"""

from typing import NamedTuple

import numpy as np

from tiercut_solvers.cluster.network import Network
from tiercut_solvers.cluster.relax import scattered
from tiercut_solvers.compiled import kernel
from tiercut_solvers.control import Control

_COARSEST_NODES = 48
_GROWTH = 20
_THINNING = 0.8
_CHEAP_ENTRIES = 1_400_000


class Level(NamedTuple):
    network: Network
    group: np.ndarray  # int32, the node here of each node one level finer

    def lifted(self, finer: np.ndarray) -> np.ndarray:
        """Each group's value, from values one level finer on which its members agree."""
        values = np.empty(len(self.network.mass), dtype=finer.dtype)
        values[self.group] = finer
        return values


def coarsened(network: Network, kind: np.ndarray, seed: int, control: Control) -> list[Level]:
    """The levels above a network, finest first. Only nodes of one `kind` share a group."""
    levels: list[Level] = []
    volume, listed = network.degree, len(network.neighbour)
    total = int(volume.sum())
    while len(volume) > _COARSEST_NODES and not control.expired():
        n = len(volume)
        limit = total // max(n // _GROWTH, _COARSEST_NODES // 2)
        # Light nodes choose first, so that they join their hubs before hubs join each other.
        magnitude = np.frexp(volume * (1 + scattered(n, seed)))[1].astype(np.int8)
        group, count = _groups(network, volume, kind, np.argsort(magnitude, kind="stable"), limit)
        if count > 0.9 * n:
            break
        network, volume = _contracted(network, volume, group, count)
        kind = Level(network, group).lifted(kind)
        # A level with nearly all the pairs of the one below costs as much, and adds little.
        if levels and len(levels[-1].network.neighbour) > max(_THINNING * listed, _CHEAP_ENTRIES):
            group = group[levels.pop().group]
        elif levels:
            listed = len(levels[-1].network.neighbour)
        levels.append(Level(network, group))
    return levels


@kernel
def _groups(
    network: Network, volume: np.ndarray, kind: np.ndarray, order: np.ndarray, limit: int
) -> tuple[np.ndarray, int]:
    """Let each lone node join the group it is most tied to, for that group's volume."""
    n = len(volume)
    leader = np.empty(n, dtype=np.int32)
    held, tie = np.empty(n, dtype=np.int64), np.zeros(n, dtype=np.int64)
    for v in range(n):
        leader[v], held[v] = v, volume[v]
    for v in order:
        if held[v] != volume[v]:
            continue
        for a in range(network.start[v], network.start[v + 1]):
            tie[leader[network.neighbour[a]]] += network.weight[a]
        chosen, best = v, 0.0
        for a in range(network.start[v], network.start[v + 1]):
            other = leader[network.neighbour[a]]
            strength = tie[other] / held[other]
            tie[other] = 0
            fits = held[other] + volume[v] <= limit or 8 * volume[v] < held[other]
            if strength > best and kind[other] == kind[v] and fits:
                chosen, best = other, strength
        if chosen != v:
            leader[v] = chosen
            held[chosen] += volume[v]
    count = 0
    for v in range(n):
        if leader[v] == v:
            tie[v] = count
            count += 1
    for v in range(n):
        leader[v] = tie[leader[v]]
    return leader, count


@kernel
def _contracted(
    fine: Network, fine_volume: np.ndarray, group: np.ndarray, count: int
) -> tuple[Network, np.ndarray]:
    start, volume = np.zeros(count + 1, dtype=np.int64), np.zeros(count, dtype=np.int64)
    degree, net, mass = volume.copy(), volume.copy(), volume.copy()
    slot = np.zeros(count + 2, dtype=np.int64)
    for v in range(len(group)):
        g = group[v]
        slot[g + 2] += fine.start[v + 1] - fine.start[v]
        volume[g] += fine_volume[v]
        net[g] += fine.net[v]
        mass[g] += fine.mass[v]
    for g in range(count):
        slot[g + 2] += slot[g + 1]
    # First each group's lists side by side, read in order; then each is merged where it stands.
    neighbour = np.empty(len(fine.neighbour), dtype=np.int32)
    weight = np.empty(len(fine.neighbour), dtype=np.int64)
    for v in range(len(group)):
        shift = slot[group[v] + 1] - fine.start[v]
        for a in range(fine.start[v], fine.start[v + 1]):
            neighbour[a + shift], weight[a + shift] = group[fine.neighbour[a]], fine.weight[a]
        slot[group[v] + 1] = fine.start[v + 1] + shift
    tie = np.zeros(count, dtype=np.int64)
    used = 0
    for g in range(count):
        # Never zero, so the group does not list itself.
        tie[g] = 1
        for a in range(slot[g], slot[g + 1]):
            other = neighbour[used] = neighbour[a]
            used += tie[other] == 0
            tie[other] += weight[a]
        for a in range(start[g], used):
            weight[a] = tie[neighbour[a]]
            degree[g] += weight[a]
            tie[neighbour[a]] = 0
        tie[g], start[g + 1] = 0, used
    return Network(start, neighbour[:used], weight[:used], degree, net, mass), volume
