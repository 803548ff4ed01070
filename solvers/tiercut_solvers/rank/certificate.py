"""Checking a ranking against a flow. Nothing here shares code with the search.

Any flow of at most each arc's weight gives a lower bound on agony: the flow times the gaps, less
what its imbalance could gain at the nodes' floors and ceilings. A balanced flow whose total equals
a ranking's agony therefore proves that ranking optimal.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tiercut_solvers.compiled import int64, no_alloc_kernel
from tiercut_solvers.control import Control
from tiercut_solvers.errors import InputError, SolverError
from tiercut_solvers.rank.instance import RankInstance, exact_dot, in_units, meets_bound
from tiercut_solvers.rank.native.residual import Hinges
from tiercut_solvers.thread_pool import OrderedThreadPool


class Verdict(NamedTuple):
    """What `verify_ranking` finds.

    Attributes
    ----------
    agony : float
        The ranking's agony.
    bound : float
        No ranking has less agony than this.
    optimal : bool
        Whether the two meet.
    """

    agony: float
    bound: float
    optimal: bool


def check_certificate(instance: RankInstance, rank: np.ndarray, flow: np.ndarray) -> Verdict:
    """Check any ranking by any flow. Flow that an arc cannot carry is cut down, which is safe."""
    graph, tops = instance.graph, instance.finite_ceiling()
    ceiling = instance.ceiling() if len(instance.ceiling()) else rank
    if len(outside := np.flatnonzero((rank < instance.floor) | (rank > ceiling))):
        node = int(outside[0])
        raise InputError(f"The rank {rank[node]} of {graph.node_name(node)} is outside its bounds.")
    steps = instance.penalty.steps(
        instance.penalty.pieces(int(instance.shortfall(rank).max(initial=0)) + 1)
    )
    weight, unit = graph.weight * instance.active_arcs(), instance.penalty.unit
    counts = flow if flow.dtype.kind == "i" and unit == 1 else _count_units(flow, unit)
    whole = weight.dtype.kind == "i" and counts is not None
    if counts is not None and whole and int(weight.sum()) * max(int(steps[-1]), 1) < 2**62:
        flow = counts
    else:
        weight, flow, whole = (
            weight.astype(np.float64),
            flow.astype(np.float64) / float(unit),
            False,
        )
    room = weight * steps[-1]
    room[instance.link_arcs] = weight[instance.link_arcs]
    flow = np.clip(flow, 0, room).astype(weight.dtype, copy=False)
    # An arc gains by falling short for as long as its flow exceeds the penalty's next step.
    per_weight = flow / np.where(weight > 0, weight, 1)
    if whole:
        per_weight = -(-flow // np.maximum(weight, 1))
    short = np.minimum(np.searchsorted(steps, per_weight), len(steps) - 1)
    short[instance.link_arcs] = 0
    # Huge terms may cancel and leave a small bound, so the sums are exact.
    gain, cost = instance.gaps() - short, instance.penalty.cost(short)
    total = sum(exact_dot(digits, cost) * place for digits, place in _split_digits(weight))
    excesses = []
    for digits, place in _split_digits(flow):
        excess = np.zeros(graph.node_count, np.int64)
        np.add.at(excess, graph.head, digits)
        np.subtract.at(excess, graph.tail, digits)
        excesses.append((excess, place))
        total += exact_dot(digits, gain) * place
    surplus = sum(excess * float(place) for excess, place in excesses)
    extreme = np.where(np.greater(surplus, 0), tops, instance.floor)
    total -= sum(exact_dot(excess, extreme) * place for excess, place in excesses)
    agony = instance.agony(rank)
    bound = in_units(int(max(total, 0)) if whole else float(max(total, 0)), unit)
    if whole:
        return Verdict(agony, bound, bound >= agony)
    return Verdict(agony, min(bound, agony), meets_bound(agony, bound))


def _count_units(flow: np.ndarray, unit: Fraction) -> np.ndarray | None:
    """A flow of whole units, such as tenths, as integers: floats would not quite balance."""
    if unit == 1 or np.abs(flow).max(initial=0) >= 2**40 * float(unit):
        return None
    counts = np.rint(flow / float(unit))
    return counts.astype(np.int64) if np.allclose(counts, flow / float(unit), 0, 1e-3) else None


def _split_digits(values: np.ndarray) -> Iterator[tuple[np.ndarray, Fraction]]:
    """Yield int64 digits with their place values, greatest first, that add up to `values`."""
    if values.dtype.kind == "i":
        yield values, Fraction(1)
        return
    while largest := values.max(initial=0):
        exponent = math.frexp(largest)[1] - 31
        digits = np.floor(np.ldexp(values, -exponent))
        yield digits.astype(np.int64), Fraction(2) ** exponent
        values = values - np.ldexp(digits, exponent)


def bound_by_flow(hinges: Hinges, flow: np.ndarray, floor: np.ndarray, ceiling: np.ndarray) -> int:
    """The same bound in integers, for a flow that fits the hinges and leaves loops empty."""
    excess = _sum_excess(hinges, flow, len(floor))
    gain = exact_dot(flow, hinges.shift) if len(hinges.shift) else flow.sum()
    return max(int(gain) - int(exact_dot(excess, np.where(excess > 0, ceiling, floor))), 0)


def require_optimal(
    hinges: Hinges,
    flow: np.ndarray,
    rank: np.ndarray,
    floor: np.ndarray,
    ceiling: np.ndarray,
    control: Control,
) -> None:
    """The same proof in integers, by complementary slackness, as every solve ends."""
    with OrderedThreadPool(control, len(flow), brief=True) as pool:
        counting = pool.start(_count_faults, hinges, flow, rank)
        excess, faults = _sum_excess(hinges, flow, len(rank)), counting()
    faults += int(np.count_nonzero((rank < floor) | ((excess < 0) & (rank != floor))))
    if len(ceiling):
        faults += int(np.count_nonzero((rank > ceiling) | ((excess > 0) & (rank != ceiling))))
    else:
        faults += int(np.count_nonzero(excess))
    if faults:
        raise SolverError(
            f"The ranking failed its own proof in {faults:,} places; please report it."
        )


@no_alloc_kernel
def _count_faults(hinges: Hinges, flow: np.ndarray, rank: np.ndarray) -> int:
    faults = 0
    for a in range(len(flow)):
        u, v = np.uint32(hinges.tail[a]), np.uint32(hinges.head[a])
        weight = hinges.weight[a] * (u != v)
        short = int64(rank[u]) - rank[v] + (hinges.shift[a] if len(hinges.shift) else 1)
        faults += (flow[a] < weight * (short > 0)) | (flow[a] > weight * (short >= 0))
    return faults


def _sum_excess(hinges: Hinges, flow: np.ndarray, node_count: int) -> np.ndarray:
    excess = np.zeros(node_count, np.int64)
    _add_flow(hinges, flow, excess)
    return excess


@no_alloc_kernel
def _add_flow(hinges: Hinges, flow: np.ndarray, excess: np.ndarray) -> None:
    for a in range(len(flow)):
        excess[np.uint32(hinges.tail[a])] -= flow[a]
        excess[np.uint32(hinges.head[a])] += flow[a]
