"""How rank grows with size and with depth, how it uses threads, and how it keeps a time limit.

Name some of `depth`, `size`, `threads` and `limit` to run only those. `huge` solves 100 million
arcs, which takes 6 GB, and runs only if it is named. --cpu measures processor time.
"""

import sys
import tracemalloc
from functools import partial
from unittest.mock import patch

import numpy as np

import tiercut
from harness import BY_CPU, CLOCK, best_time, print_table, real_matrix, shuffled_matrix
from tiercut_solvers.rank.warm import warm

MILLION = 1_000_000
SIZE_HEADER = ["Arcs", "Seconds", "Ratio", "Peak bytes an arc, matrix included"]


def heavy_tailed(arcs: int):
    """Six arcs a node. In- and out-degrees follow independent power laws of exponent 2.5."""
    random, n = np.random.default_rng(0), arcs // 6
    ends = (random.permutation(n)[(random.random(arcs) ** 3 * n).astype(int)] for _ in "th")
    return shuffled_matrix(*(end.astype(np.int32) for end in ends))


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


def size_rows(*sizes: int):
    baseline = None
    for arcs in sizes:
        matrix = heavy_tailed(arcs)
        # The kernels allocate nothing themselves, so NumPy's own accounts are complete.
        tracemalloc.start()
        seconds, status = best_time(lambda m=matrix: tiercut.rank(m).status, 1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert status == "optimal"
        if arcs <= 10 * MILLION:
            seconds = best_time(partial(tiercut.rank, matrix), 2)[0]
        held = matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes
        baseline = baseline or seconds
        yield matrix.nnz, seconds, seconds / baseline, (peak + held) / matrix.nnz


def thread_rows():
    graphs = {"web-NotreDame": real_matrix("web-NotreDame"), "heavy-tailed": heavy_tailed(10**7)}
    for name, matrix in graphs.items():
        (one, alone), (every, shared) = (
            best_time(partial(tiercut.rank, matrix, threads=threads)) for threads in (1, None)
        )
        assert np.array_equal(alone.rank, shared.rank)
        assert np.array_equal(alone.flow, shared.flow)
        yield name, matrix.nnz, one, every, one / every


def limit_rows():
    whole = heavy_tailed(10 * MILLION)
    real = whole.astype(float)
    real.data = 10 ** np.random.default_rng(0).uniform(-3, 3, real.nnz)
    for name, matrix, options in (
        ("whole weights", whole, {}),
        ("three tiers", whole, {"max_tiers": 3}),
        ("real weights", real, {}),
    ):
        for limit in (0.1, 1, 2, 3, 4, 6):
            solve = partial(tiercut.rank, matrix, time_limit=limit, **options)
            # With --cpu the solver reads that clock too, as one thread of an idle machine would.
            with patch("time.monotonic", CLOCK):
                seconds, result = best_time(partial(solve, threads=1 if BY_CPU else None), 1)
            yield name, limit, seconds - limit, result.status, result.objective, result.bound


TABLES = {
    "depth": ("on a million shuffled nodes", ["Graph", "Tiers", "Seconds", "Ratio"], depth_rows),
    "size": ("on heavy-tailed graphs", SIZE_HEADER, partial(size_rows, MILLION, 10 * MILLION)),
    "threads": ("on threads", ["Graph", "Arcs", "One (s)", "All (s)", "Speed-up"], thread_rows),
    "limit": (
        "stopped on ten million arcs",
        ["Graph", "Limit (s)", "Seconds late", "Status", "Agony", "Bound"],
        limit_rows,
    ),
    "huge": ("on 100 million arcs", SIZE_HEADER, partial(size_rows, 100 * MILLION)),
}

if __name__ == "__main__":
    warm()
    named = [name for name in sys.argv[1:] if name != "--cpu"]
    for name in named or [name for name in TABLES if name != "huge"]:
        title, header, rows = TABLES[name]
        print_table(f"rank {title}", header, rows())
