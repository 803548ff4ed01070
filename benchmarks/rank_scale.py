"""How rank grows with size and with depth."""

import tracemalloc

import numpy as np

import tiercut
from harness import best_time, print_table, shuffled_matrix

MILLION = 1_000_000


def heavy_tailed(arcs: int):
    """Six arcs a node. In- and out-degrees follow independent power laws of exponent 2.5."""
    random, n = np.random.default_rng(0), arcs // 6
    tail, head = (random.permutation(n)[(random.random(arcs) ** 3 * n).astype(int)] for _ in "th")
    return shuffled_matrix(tail, head)


def deep_graphs(n: int = MILLION):
    nodes, random = np.arange(n), np.random.default_rng(0)
    yield "random, one arc a node", shuffled_matrix(*random.integers(0, n, (2, n)))
    yield "chain", shuffled_matrix(nodes[:-1], nodes[1:])
    yield "cycle", shuffled_matrix(nodes, np.roll(nodes, -1))
    weight = random.integers(1, 101, n)
    yield "cycle, random weights", shuffled_matrix(nodes, np.roll(nodes, -1), weight)
    tail, head = np.append(nodes[:-1], nodes[2::3]), np.append(nodes[1:], nodes[2::3] - 2)
    yield "chain of 3-cycles", shuffled_matrix(tail, head)
    weight = random.integers(1, 101, len(tail))
    yield "chain of 3-cycles, random weights", shuffled_matrix(tail, head, weight)
    tail, head = np.append(nodes[:-1], nodes[1:]), np.append(nodes[1:], nodes[:-1])
    weight = random.integers(1, 101, len(tail))
    yield "two-way chain, random weights", shuffled_matrix(tail, head, weight)


def depth_rows():
    baseline = None
    for name, matrix in deep_graphs():
        seconds, result = best_time(lambda m=matrix: tiercut.rank(m), 2)
        assert result.status == "optimal"
        baseline = baseline or seconds
        yield name, result.groups, seconds, seconds / baseline


def size_rows():
    baseline = None
    for arcs in (MILLION, 10 * MILLION):
        matrix = heavy_tailed(arcs)
        seconds, result = best_time(lambda m=matrix: tiercut.rank(m), 3 if arcs == MILLION else 2)
        assert result.status == "optimal"
        # The kernels allocate nothing themselves, so NumPy's own accounts are complete.
        tracemalloc.start()
        tiercut.rank(matrix)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        held = matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes
        baseline = baseline or seconds
        yield matrix.nnz, seconds, seconds / baseline, (peak + held) / matrix.nnz


if __name__ == "__main__":
    tiercut.rank(tiercut.Graph.from_edges(["ab", "ba"]))
    header = ["Graph", "Tiers", "Seconds", "Ratio"]
    print_table("rank on a million shuffled nodes", header, depth_rows())
    header = ["Arcs", "Seconds", "Ratio", "Peak bytes an arc, matrix included"]
    print_table("rank on heavy-tailed graphs", header, size_rows())
