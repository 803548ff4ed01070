"""The optimal ranking that is nearest to given ranks.

By complementary slackness, one optimal flow describes all optimal rankings: a hinge with flow below
its weight may not fall short, one with flow above zero may not climb with room to spare, and a node
that does not balance stays at its bound. Distance is minimised under these constraints by a second
flow, in which they are hinges too heavy to violate. That flow is checked like the first.
"""

import numpy as np

from tiercut_solvers.control import Control, TimeUp
from tiercut_solvers.rank.certificate import require_optimal
from tiercut_solvers.rank.convex import Proof
from tiercut_solvers.rank.instance import EMPTY, MAX_RANK
from tiercut_solvers.rank.native.primal_dual import PrimalDual
from tiercut_solvers.rank.native.residual import Hinges


def find_nearest(
    proof: Proof,
    start: np.ndarray,
    nodes: np.ndarray,
    target: np.ndarray,
    ceiling: np.ndarray,
    control: Control,
) -> np.ndarray:
    """The least of the optimal rankings that minimise `sum(abs(rank[nodes] - target))`.

    `start` is any optimal ranking within `ceiling`. Raises `TimeUp`.
    """
    n = len(start)
    anchor = np.full(len(nodes), n)
    rules = _list_constraints(proof, ceiling)
    parts = [*rules, (nodes, anchor, -target), (anchor, nodes, target)]
    tail, head, shift = (np.concatenate(c, dtype=np.int32) for c in zip(*parts, strict=True))
    weight = np.full(len(tail), len(nodes) + 1)
    weight[len(tail) - 2 * len(nodes) :] = 1
    hinges, zeros = Hinges(tail, head, weight, shift), np.zeros(n + 1, np.int32)
    method = PrimalDual(hinges, zeros, EMPTY, np.insert(start, n, 0))
    if not method.run(control):
        raise TimeUp
    rank = method.lowest_ranks()
    require_optimal(hinges, method.flow(weight), rank, zeros, EMPTY, control)
    checked = rank[: len(proof.floor)]
    require_optimal(proof.hinges, proof.flow, checked, proof.floor, proof.ceiling, control)
    return rank[:n]


def _list_constraints(proof: Proof, ceiling: np.ndarray) -> list[tuple[np.ndarray, ...]]:
    """Columns (u, v, shift) for `rank[u] + shift <= rank[v]`, where node n stands at rank 0."""
    (tail, head, weight, shift), flow = proof.hinges, proof.flow
    shift = shift if len(shift) else np.ones(len(tail), np.int32)
    low = proof.expansion.instance.floor
    n = len(low)
    high = ceiling if len(ceiling) else np.full(n, MAX_RANK)
    if len(proof.ceiling):
        excess = np.zeros(n, np.int64)
        np.add.at(excess, head, flow)
        np.subtract.at(excess, tail, flow)
        low, high = np.where(excess > 0, proof.ceiling, low), np.where(excess < 0, low, high)
    room, used, capped = flow < weight, np.flatnonzero(flow), np.flatnonzero(high < MAX_RANK)
    return [
        (tail[room], head[room], shift[room]),
        (head[used], tail[used], -shift[used]),
        proof.expansion.list_next_pieces(),
        (np.full(n, n), np.arange(n), low),
        (capped, np.full(len(capped), n), -high[capped]),
    ]
