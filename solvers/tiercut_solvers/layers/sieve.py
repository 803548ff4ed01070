"""The recursion in about linear time on most graphs, by ruling out nearly every start.

Positions go by in windows of 16. For each window one earlier start, usually the last winner, is
the leader. A 16-way tree over the earlier starts bounds what any start under a node can gain on
the leader within the window. Only the nodes that might catch up are opened, and the few starts
that remain go through the plain recursion with the window's own.

A node's bound is a line like those in `kinetic`, with the slopes of its steepest start, and it is
credited with every positive edge that has arrived in its range. So it stays valid untouched, and
only grows slack; opening a node tightens it. An edge costs one addition a level, where the kinetic
tree replays a comparison at each of four times as many levels.

All arithmetic is exact and ties go to the smaller start, so the answer is that of the other
engines. Many near-ties would make the work quadratic; `run` gives up long before that.
"""

from typing import NamedTuple

import numpy as np

from tiercut_solvers.compiled import bare, internal
from tiercut_solvers.control import Control
from tiercut_solvers.layers.chain import Chain, Sweep, record
from tiercut_solvers.layers.wide import infinity, is_reached, load, product, store

_BITS = 4
_WIDTH = 1 << _BITS
_WINDOW = 16
# The steps for each block and edge at which the kinetic tree would have been as fast.
PATIENCE = 60
_SLICE = 10_000_000

# A node's row begins with its bound's constant term. Then come the sizes of its positive and of its
# negative edges, before the window and after it.
_UP, _DOWN, _UP_AFTER, _DOWN_AFTER = 2, 3, 4, 5
# A row of a list holds an index, and the edges to the right of it: their weight before the window,
# and the sizes of the window's positive and negative ones.
_INDEX, _EDGES, _RISE, _FALL = 0, 1, 2, 3


class Sieve(NamedTuple):
    arrived: np.ndarray  # int64[B]: the weight before the window of the edges from each block
    nodes: np.ndarray  # int64[*, 6]: node i of level l covers 16^(l + 1) starts
    offset: np.ndarray  # int64[levels]: the row of each level's first node
    opened: np.ndarray  # int64[2, *, 4]: lists of nodes, for odd and even levels, right to left
    starts: np.ndarray  # int64[B + 16]: the starts still in the running, right to left
    gaps: np.ndarray  # int64[B + 16]: the weight of the edges from each up to the one before it


class Leader(NamedTuple):
    """The start to beat. The window's positions are `begin + 1` to `end`."""

    start: int
    at_begin: int
    at_end: int
    rise: int
    fall: int
    begin: int
    end: int


def run(chain: Chain, sweep: Sweep, control: Control) -> bool:
    """Do the sweep, or return False. What it has recorded by then is right."""
    blocks = len(chain.first) - 1
    levels = -(-blocks.bit_length() // _BITS)
    widths = [(blocks >> (_BITS * (level + 1))) + 1 for level in range(max(levels, 2))]
    sieve = Sieve(
        np.zeros(blocks + _WINDOW + 1, dtype=np.int64),
        np.zeros((sum(widths), 6), dtype=np.int64),
        np.cumsum([0, *widths[:-1]]),
        np.empty((2, widths[0], 4), dtype=np.int64),
        np.empty(blocks + _WINDOW + 1, dtype=np.int64),
        np.empty(blocks + _WINDOW + 1, dtype=np.int64),
    )
    sieve.nodes[:, 1] = infinity() >> 64
    position, allowance = 0, PATIENCE * (blocks + len(chain.earlier))
    while position < blocks and allowance > 0:
        control.checkpoint()
        position, work = _advance(chain, sweep, sieve, position, min(_SLICE, allowance))
        allowance -= work
    return position == blocks


@bare
def _advance(chain: Chain, sweep: Sweep, sieve: Sieve, begin: int, steps: int) -> tuple[int, int]:
    """Do whole windows for about so many steps. Returns the position, and the steps taken."""
    blocks, work = len(chain.first) - 1, 0
    while begin < blocks and work < steps:
        end = min(begin + _WINDOW, blocks)
        _count_edges(chain, sieve, begin, end, _UP_AFTER)
        leader = _choose_leader(chain, sweep, sieve, begin, end)
        groups, opened = _sift_nodes(chain, sweep, sieve, leader)
        count = _sift_starts(chain, sweep, sieve, leader, groups)
        _play_window(chain, sweep, sieve, leader, count)
        _count_edges(chain, sieve, begin, end, _UP)
        for edge in range(chain.first[begin], chain.first[end]):
            sieve.arrived[chain.earlier[edge]] += chain.weight[edge]
        work += 2 * _WIDTH * opened + _WINDOW * count + chain.first[end] - chain.first[begin]
        begin = end
    return begin, work


@internal
def _count_edges(chain: Chain, sieve: Sieve, begin: int, end: int, column: int) -> None:
    """Add the window's edges to a pair of columns. The root's are never read."""
    for level in range(len(sieve.offset) - 1):
        offset, shift = sieve.offset[level], _BITS * (level + 1)
        for edge in range(chain.first[begin], chain.first[end]):
            row, weight = offset + (chain.earlier[edge] >> shift), chain.weight[edge]
            sieve.nodes[row, column + (weight < 0)] += abs(weight)


@internal
def _choose_leader(chain: Chain, sweep: Sweep, sieve: Sieve, begin: int, end: int) -> Leader:
    """The leader must be allowed all through the window. Without one, no start is beaten."""
    start, nodes = np.int64(max(sweep.start[begin], sweep.least[end])), sieve.nodes
    if start >= begin or start > sweep.most[begin + 1] or not is_reached(load(sweep.before, start)):
        return Leader(0, -infinity(), -infinity(), 0, 0, begin, end)
    edges = rise = fall = 0
    for block in range(start, (start | (_WIDTH - 1)) + 1):
        edges += sieve.arrived[block]
    for level in range(len(sieve.offset) - 1):
        offset, shift = sieve.offset[level], _BITS * (level + 1)
        index, last = start >> shift, (begin - 1) >> shift
        for row in range(offset + index + 1, offset + min(index | (_WIDTH - 1), last) + 1):
            edges += nodes[row, _UP] - nodes[row, _DOWN]
            rise += nodes[row, _UP_AFTER] - nodes[row, _UP]
            fall += nodes[row, _DOWN_AFTER] - nodes[row, _DOWN]
    # Where the window's edges fall within the leader's own 16 is not known: assume the worst.
    fall += nodes[start >> _BITS, _DOWN_AFTER] - nodes[start >> _BITS, _DOWN]
    constant = _constant(chain, sweep, start) + product(chain.gain, edges)
    values = constant + _moving(chain, start, begin), constant + _moving(chain, start, end)
    return Leader(start, values[0], values[1], rise, fall, begin, end)


@internal
def _constant(chain: Chain, sweep: Sweep, start: int) -> int:
    return load(sweep.before, start) - product(chain.penalty * chain.out[start], chain.into[start])


@internal
def _moving(chain: Chain, start: int, position: int) -> int:
    """The part of a start's line that changes with the position."""
    first = product(chain.out[start], chain.penalty * chain.into[position])
    return first + product(chain.into[start], chain.penalty * chain.out[position])


@internal
def _may_win(chain: Chain, leader: Leader, constant: int, low: int, steepest: int) -> bool:
    """Whether a line for starts from `low` on reaches the leader, at its best moment."""
    if (steepest > leader.start) == (chain.penalty > 0):
        value, target = constant + _moving(chain, steepest, leader.end), leader.at_end
    else:
        value, target = constant + _moving(chain, steepest, leader.begin), leader.at_begin
    return value >= target and is_reached(value) and (value > target or low <= leader.start)


@internal
def _steepest(chain: Chain, low: int, size: int, begin: int) -> int:
    return min(low + size, begin) - 1 if chain.penalty > 0 else low


@internal
def _sift_nodes(chain: Chain, sweep: Sweep, sieve: Sieve, leader: Leader) -> tuple[int, int]:
    """Open nodes level by level. Returns the length of the last list, and of all of them."""
    nodes, begin, top = sieve.nodes, leader.begin, len(sieve.offset) - 1
    least, most = sweep.least[begin + 1], sweep.most[leader.end]
    for column in range(4):
        sieve.opened[top & 1, 0, column] = 0
    count = total = 1 if begin else 0
    for level in range(top, 0, -1):
        parents, children = sieve.opened[level & 1], sieve.opened[~level & 1]
        shift, offset, kept = _BITS * level, sieve.offset[level - 1], 0
        for item in range(count):
            parent, outside = parents[item, _INDEX], parents[item, _EDGES]
            edges, rise, fall = outside, parents[item, _RISE], parents[item, _FALL]
            steepest = _steepest(chain, parent << (shift + _BITS), _WIDTH << shift, begin)
            best = -infinity()
            last = min((parent << _BITS) + _WIDTH - 1, (begin - 1) >> shift)
            for child in range(last, (parent << _BITS) - 1, -1):
                row, low = offset + child, child << shift
                up, down = nodes[row, _UP], nodes[row, _DOWN]
                own_rise, own_fall = nodes[row, _UP_AFTER] - up, nodes[row, _DOWN_AFTER] - down
                own_steepest = _steepest(chain, low, 1 << shift, begin)
                constant = load(nodes, row) + product(chain.gain, edges + up)
                slack = max(rise + own_rise - leader.rise, leader.fall - fall, 0)
                hope = constant + product(chain.gain, slack)
                allowed = low <= most and low + (1 << shift) > least
                if allowed and _may_win(chain, leader, hope, low, own_steepest):
                    children[kept, _INDEX], children[kept, _EDGES] = child, edges
                    children[kept, _RISE], children[kept, _FALL] = rise, fall
                    kept += 1
                value = constant + _moving(chain, own_steepest, begin)
                best = value if value > best else best
                edges, rise, fall = edges + up - down, rise + own_rise, fall + own_fall
            if (parent + 1) << (shift + _BITS) <= begin and level < top:
                best = best - _moving(chain, steepest, begin)
                _tighten(chain, nodes, sieve.offset[level] + parent, best, outside)
        count, total = kept, total + kept
    return count, total


@internal
def _tighten(chain: Chain, nodes: np.ndarray, row: int, best: int, outside: int) -> None:
    store(nodes, row, best - product(chain.gain, outside + nodes[row, _UP]))


@internal
def _sift_starts(chain: Chain, sweep: Sweep, sieve: Sieve, leader: Leader, groups: int) -> int:
    """List the window's own starts, then those of the open groups that may win. Count them.

    Far from the leader its margin is coarse, so a start must also be able to catch `champion`, the
    best start on its right. Both are valued at the moment that favours the left.
    """
    nodes, listed, begin = sieve.nodes, sieve.opened[0], leader.begin
    for slot in range(_WINDOW):
        sieve.starts[slot], sieve.gaps[slot] = begin + _WINDOW - 1 - slot, 0
    count, counted, champion = _WINDOW, 0, -infinity()
    moment = begin if chain.penalty > 0 else leader.end
    for item in range(groups):
        group, outside, rise = listed[item, _INDEX], listed[item, _EDGES], listed[item, _RISE]
        own_rise = nodes[group, _UP_AFTER] - nodes[group, _UP]
        slack = max(rise + own_rise - leader.rise, leader.fall - listed[item, _FALL], 0)
        low, edges, best = group << _BITS, outside, -infinity()
        steepest = _steepest(chain, low, _WIDTH, begin)
        for start in range(low + _WIDTH - 1, low - 1, -1):
            edges += sieve.arrived[start]
            constant = _constant(chain, sweep, start) + product(chain.gain, edges)
            value = constant + _moving(chain, start, begin)
            best = value if value > best else best
            if moment != begin:
                value = constant + _moving(chain, start, moment)
            if value + product(chain.gain, rise + own_rise) >= champion:
                if sweep.least[leader.end] <= start <= sweep.most[begin + 1]:
                    value = value + product(chain.gain, rise)
                    champion = value if value > champion else champion
                if _may_win(chain, leader, constant + product(chain.gain, slack), start, start):
                    sieve.starts[count], sieve.gaps[count] = start, edges - counted
                    count, counted = count + 1, edges
        _tighten(chain, nodes, group, best - _moving(chain, steepest, begin), outside)
    return count


@internal
def _play_window(chain: Chain, sweep: Sweep, sieve: Sieve, leader: Leader, count: int) -> None:
    """The quadratic recursion for the window's positions, over the listed starts."""
    starts, gaps, begin = sieve.starts, sieve.gaps, leader.begin
    gaps[count] = 0
    for position in range(begin + 1, leader.end + 1):
        for edge in range(chain.first[position - 1], chain.first[position]):
            gaps[_slot_of(starts, count, begin, chain.earlier[edge])] += chain.weight[edge]
        best, best_start, inside = -infinity(), 0, 0
        out, into = chain.out[position], chain.into[position]
        least, most = sweep.least[position], sweep.most[position]
        for slot in range(begin + _WINDOW - position, count):
            start = starts[slot]
            inside += gaps[slot]
            charge = product(chain.penalty * (out - chain.out[start]), into - chain.into[start])
            value = load(sweep.before, start) + product(chain.gain, inside) - charge
            if value >= best and least <= start <= most:
                best, best_start = value, start
        record(sweep, position, best_start, best)


@internal
def _slot_of(starts: np.ndarray, count: int, begin: int, block: int) -> int:
    """The slot of the largest listed start that is at most `block`, or `count` if none is."""
    if block >= begin:
        return begin + _WINDOW - 1 - block
    larger, span = _WINDOW - 1, count - _WINDOW + 1
    while span > 1:
        half = span >> 1
        larger += half * (starts[larger + half] > block)
        span -= half
    return larger + 1
