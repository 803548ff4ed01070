"""The graph as the recursions see it: blocks of tied nodes in a row, highest score first.

Positions 0..B lie between the blocks, and the layer (k, j) holds blocks k to j - 1. Up to a scale
and a constant for each node, every built-in objective values it at

    gain * (weight of the edges inside) - penalty * (out[j] - out[k]) * (into[j] - into[k]).

Weights and the penalty may be negative. `objectives` keeps the weights' total, `out`, `into`, the
gain and `penalty * out` below 2^61, so each of the two terms fits 122 bits.
"""

from typing import NamedTuple

import numpy as np

from tiercut_solvers.compiled import AHEAD, inlined, kernel, no_alloc_kernel, prefetch, unsigned
from tiercut_solvers.layers.native.int128 import is_reached, load, product, store, zero


class BlockGraph(NamedTuple):
    first: np.ndarray  # int32[B + 1]: block b is the later end of edges first[b]..first[b + 1] - 1
    earlier: np.ndarray  # int32[m]: an edge's other block, which is at most b
    weight: np.ndarray  # int64[m]
    out: np.ndarray  # int64[B + 1]: running totals of degrees or sizes
    into: np.ndarray  # int64[B + 1]: the same array, except for directed modularity
    gain: int
    penalty: int


class Sweep(NamedTuple):
    """One run of `after[j] = max(after[j], max of before[k] + quality(k, j))`, for j = 1..B.

    With a free number of layers `before` and `after` are one array.
    """

    before: np.ndarray  # int128[B + 1]
    after: np.ndarray  # int128[B + 1]
    start: np.ndarray  # int32[B + 1]: the smallest best k
    least: np.ndarray  # int32[B + 1]: k runs from least[j] to most[j]; neither ever falls
    most: np.ndarray  # int32[B + 1]


@inlined
def record_best(sweep: Sweep, position: int, start: int, value: int) -> None:
    if is_reached(value):
        sweep.start[position] = start
        if value > load(sweep.after, position):
            store(sweep.after, position, value)


def sort_edges(
    block: np.ndarray, count: int, tail: np.ndarray, head: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`first`, `earlier` and `weight` of the arcs, once each end is replaced by its block."""
    # Two spare places let one array serve as counts, then cursors, then starts.
    first, ends = np.zeros(count + 2, dtype=np.int32), np.empty((2, len(tail)), dtype=np.int32)
    _count_edges(block, tail, head, ends, first)
    uniform = not len(weight) or bool((weight == weight[0]).all())
    earlier, moved = np.empty_like(tail), np.empty(0 if uniform else len(tail), dtype=np.int64)
    _place_edges(ends, weight, np.cumsum(first, out=first), earlier, moved)
    return first[:-1], earlier, weight if uniform else moved


@no_alloc_kernel
def _count_edges(
    block: np.ndarray, tail: np.ndarray, head: np.ndarray, ends: np.ndarray, counts: np.ndarray
) -> None:
    """Put each arc's earlier and later block in `ends`, and count the later ones."""
    for arc in range(len(tail)):
        coming = min(arc + AHEAD, len(tail) - 1)
        prefetch(block, tail[coming])
        prefetch(block, head[coming])
        one, other = block[unsigned(tail[arc])], block[unsigned(head[arc])]
        ends[0, arc], ends[1, arc] = min(one, other), max(one, other)
    for later in ends[1]:
        counts[unsigned(later + 2)] += 1


@no_alloc_kernel
def _place_edges(
    ends: np.ndarray, weight: np.ndarray, cursor: np.ndarray, earlier: np.ndarray, moved: np.ndarray
) -> None:
    for arc in range(len(earlier)):
        prefetch(cursor, ends[1, min(arc + 2 * AHEAD, len(earlier) - 1)] + 1)
        soon = cursor[unsigned(ends[1, min(arc + AHEAD, len(earlier) - 1)] + 1)]
        prefetch(earlier, soon)
        place = unsigned(cursor[unsigned(ends[1, arc] + 1)])
        cursor[unsigned(ends[1, arc] + 1)] = place + 1
        earlier[place] = ends[0, arc]
        if len(moved):
            prefetch(moved, soon)
            moved[place] = weight[arc]


def add_up(index: np.ndarray, values: np.ndarray, totals: np.ndarray) -> None:
    if values.dtype == object:
        np.add.at(totals, index, values)
    else:
        _add_up(index, values, totals)


@no_alloc_kernel
def _add_up(index: np.ndarray, values: np.ndarray, totals: np.ndarray) -> None:
    for item in range(len(index)):
        prefetch(totals, index[min(item + AHEAD, len(index) - 1)])
        totals[unsigned(index[item])] += values[item]


def running_totals(values: np.ndarray, block: np.ndarray, count: int) -> np.ndarray:
    """For each position, the total of the values whose block lies before it."""
    totals = np.zeros(count + 1, dtype=values.dtype)
    add_up(block, values, totals[1:])
    return np.cumsum(totals, out=totals)


def later_ends(graph: BlockGraph) -> np.ndarray:
    return np.repeat(np.arange(len(graph.first) - 1, dtype=np.int32), np.diff(graph.first))


def regroup(graph: BlockGraph, block: np.ndarray, count: int) -> BlockGraph:
    """Move each block b into `block[b]`, which turns, mirrors or coarsens the chain."""
    edges = sort_edges(block, count, graph.earlier, later_ends(graph), graph.weight)
    out = running_totals(np.diff(graph.out), block, count)
    into = out if graph.into is graph.out else running_totals(np.diff(graph.into), block, count)
    first, earlier, weight = (
        edges if count == len(block) else _merge_parallel_edges(*map(np.copy, edges))
    )
    return BlockGraph(first, earlier, weight, out, into, graph.gain, graph.penalty)


@kernel
def _merge_parallel_edges(
    first: np.ndarray, earlier: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Add up parallel edges, in place."""
    slot = np.full(len(first), -1, dtype=np.int32)
    kept = 0
    for block in range(len(first) - 1):
        edges = range(first[block], first[block + 1])
        first[block] = kept
        for edge in edges:
            other = earlier[edge]
            if slot[other] >= first[block]:
                weight[slot[other]] += weight[edge]
            else:
                slot[other], earlier[kept], weight[kept] = kept, other, weight[edge]
                kept += 1
    first[-1] = kept
    return first, earlier[:kept], weight[:kept]


def double_totals(totals: np.ndarray) -> np.ndarray:
    return np.concatenate([totals, totals[1:] + totals[-1]])


def double_circle(graph: BlockGraph) -> BlockGraph:
    """Two turns of a circle. Any B blocks in a row hold each edge exactly once."""
    count, earlier, later = len(graph.first) - 1, graph.earlier, later_ends(graph)
    apart = earlier < later
    edges = sort_edges(
        np.arange(2 * count, dtype=np.int32),
        2 * count,
        np.concatenate([earlier, later[apart], earlier + count]),
        np.concatenate([later, earlier[apart] + count, later + count]),
        np.concatenate([graph.weight, graph.weight[apart], graph.weight]),
    )
    out = double_totals(graph.out)
    into = out if graph.into is graph.out else double_totals(graph.into)
    return BlockGraph(*edges, out, into, graph.gain, graph.penalty)


def slice_blocks(graph: BlockGraph, start: int, stop: int) -> BlockGraph:
    """The blocks from `start` up to `stop`, with the edges among them."""
    out = graph.out[start : stop + 1] - graph.out[start]
    into = out if graph.into is graph.out else graph.into[start : stop + 1] - graph.into[start]
    return BlockGraph(*_edges_among(graph, start, stop), out, into, graph.gain, graph.penalty)


@kernel
def _edges_among(
    graph: BlockGraph, start: int, stop: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    first = np.zeros(stop - start + 1, dtype=np.int32)
    earlier = np.empty(graph.first[stop] - graph.first[start], dtype=np.int32)
    weight = np.empty(len(earlier), dtype=np.int64)
    kept = 0
    for block in range(start, stop):
        for edge in range(graph.first[block], graph.first[block + 1]):
            earlier[kept], weight[kept] = graph.earlier[edge] - start, graph.weight[edge]
            kept += graph.earlier[edge] >= start
        first[block - start + 1] = kept
    return first, earlier[:kept], weight[:kept]


@no_alloc_kernel
def weight_between(
    first: np.ndarray, earlier: np.ndarray, weight: np.ndarray, start: int, middle: int, stop: int
) -> int:
    """The weight of the edges that join the layers (start, middle) and (middle, stop)."""
    total = 0
    for edge in range(first[middle], first[stop]):
        total += weight[edge] * (start <= earlier[edge] < middle)
    return total


@no_alloc_kernel
def measure(graph: BlockGraph, cuts: np.ndarray, values: np.ndarray) -> None:
    """Store the value of each layer between the cuts, and their total in the last row."""
    total = zero()
    for layer in range(len(cuts) - 1):
        start, stop, inside = cuts[layer], cuts[layer + 1], 0
        for edge in range(graph.first[start], graph.first[stop]):
            inside += graph.weight[edge] * (graph.earlier[edge] >= start)
        out, into = graph.out[stop] - graph.out[start], graph.into[stop] - graph.into[start]
        value = product(graph.gain, inside) - product(graph.penalty * out, into)
        store(values, layer, value)
        total = total + value
    store(values, len(cuts) - 1, total)
