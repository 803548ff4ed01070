"""What the compiled searches share: their scope, the best group so far, and exact comparison.

A group's boundary is its volume (the sum of its members' strengths) less twice its inside weight,
so the least boundary over inside weight is the least volume over inside weight. Against a best
group with volume V and inside weight W, a group's *gain* is `V * inside - W * volume`, and it is
better if that is positive. With no group yet, V is 1 and W is 0.

Bounds on the gain are floats. They are exact while small, and otherwise cut a branch only by more
than their rounding error. Groups themselves are always compared exactly.
"""

from typing import Any, NamedTuple

import numpy as np

from tiercut_solvers.compiled import inlined, no_alloc_kernel
from tiercut_solvers.cut.native.adjacency import Adjacency

NO_NODE = -1
# The sides of a node in a subproblem.
FREE, MEMBER, OUT = range(3)
# Steps of an inner loop between two looks at the clock.
SLICE = 30_000_000
_EXACT_BELOW = 2.0**52
ROUNDING = 2.0**-50


def record(**fields: type) -> Any:
    """Named numbers, all zero, that a kernel can change."""
    return records(1, **fields)[0]


def records(length: int, /, **fields: type) -> Any:
    # Outside compiled code, such a name would give NumPy's attribute and not the field.
    assert not any(hasattr(np.record, name) for name in fields)
    return np.zeros(length, np.dtype(list(fields.items()), align=True)).view(np.recarray)


class Scope(NamedTuple):
    """Which groups count."""

    available: np.ndarray  # bool[n]
    least: int
    most: int
    required: int  # a node, or NO_NODE


class Incumbent(NamedTuple):
    total: Any  # a record of inside, volume and length
    members: np.ndarray  # int32[n], of which `total.length` are in use
    is_member: np.ndarray  # uint8[n]: 1 for a member

    @classmethod
    def empty(cls, node_count: int) -> "Incumbent":
        total = record(inside=np.int64, volume=np.int64, length=np.int64)
        total.volume = 1
        return cls(total, np.empty(node_count, np.int32), np.zeros(node_count, np.uint8))

    def nodes(self) -> np.ndarray:
        return self.members[: self.total.length]


@no_alloc_kernel
def compare_products(a: int, b: int, c: int, d: int) -> int:
    """The sign of `a * b - c * d`, without overflow. `a` and `c` are not negative."""
    left, right = float(a) * float(b), float(c) * float(d)
    magnitude = abs(left) + abs(right)
    if magnitude < _EXACT_BELOW or abs(left - right) > magnitude * ROUNDING:
        return int(left > right) - int(left < right)
    # Too close for floats: expand a / c and d / b as continued fractions until they differ.
    sign = 1 if b > 0 else -1
    b, d = abs(b), abs(d)
    while a // c == d // b:
        a, d = a % c, d % b
        if a == 0 or d == 0:
            return sign * (int(a > 0) - int(d > 0))
        a, c, d, b, sign = c, a, b, d, -sign
    return sign if a // c > d // b else -sign


@inlined
def gain(total: Any, inside: float, volume: float) -> float:
    return float(total.volume) * inside - float(total.inside) * volume


@inlined
def compare_gain(total: Any, inside: int, volume: int) -> int:
    """The exact sign of a difference between two groups: by gain, then by inside weight."""
    sign = compare_products(total.volume, inside, total.inside, volume)
    return sign if sign else int(inside > 0) - int(inside < 0)


@inlined
def rounding_error(total: Any, volume: float, terms: int) -> float:
    """The most by which a float sum of the gains of nodes with this joint volume can be off."""
    magnitude = 8.0 * float(total.volume) * volume
    return 0.0 if magnitude < _EXACT_BELOW else magnitude * (terms + 16) * ROUNDING


@inlined
def has_smaller_keys(rank: np.ndarray, best: Incumbent, nodes: np.ndarray) -> bool:
    """Whether the first key that is in only one of `nodes` and the best group is in `nodes`."""
    theirs = ours = len(rank)
    for node in nodes:
        if best.is_member[node]:
            best.is_member[node] = 2
        else:
            ours = min(ours, rank[node])
    for node in best.members[: best.total.length]:
        if best.is_member[node] == 1:
            theirs = min(theirs, rank[node])
        best.is_member[node] = 1
    return ours < theirs


@inlined
def update_incumbent(adjacency: Adjacency, best: Incumbent, nodes: np.ndarray, inside: int) -> bool:
    """Keep a feasible group if it beats the best. Returns whether the best *ratio* fell."""
    total = best.total
    volume = 0
    for node in nodes:
        volume += adjacency.strength[node]
    by_ratio = compare_products(total.volume, inside, total.inside, volume)
    if by_ratio < 0 or inside == 0 or (by_ratio == 0 and inside < total.inside):
        return False
    if (
        by_ratio == 0
        and inside == total.inside
        and not has_smaller_keys(adjacency.rank, best, nodes)
    ):
        return False
    for node in best.members[: total.length]:
        best.is_member[node] = 0
    for position in range(len(nodes)):
        best.members[position] = nodes[position]
        best.is_member[nodes[position]] = 1
    total.inside, total.volume, total.length = inside, volume, len(nodes)
    return by_ratio > 0
