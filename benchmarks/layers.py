"""The speed and memory of `layers`: beside the quadratic recursion, and beside itself.

Times are of the whole call from a symmetric SciPy matrix with shuffled nodes. The graphs are those
of the paper's figure 7 unless a row says otherwise. Pass --cpu on a busy machine, to measure
processor time instead of wall time.
"""

import tracemalloc
from functools import partial

import numba
import numpy as np
import scipy.sparse

import tiercut
from harness import best_time, print_table

NODES = 131_072
DEGREE = 10


def matrix_of(tail, head, nodes, directed=False):
    if not directed:
        tail, head = np.concatenate([tail, head]), np.concatenate([head, tail])
    ends = tail.astype(np.int32), head.astype(np.int32)
    return scipy.sparse.csr_array((np.ones(len(tail), np.int64), ends), shape=(nodes, nodes))


def planted(nodes):
    """Three layers, and a fifth as many neighbours outside a node's layer as inside."""
    inside, between = DEGREE * 5 / 6 / (nodes / 3), DEGREE / 6 / (nodes * 2 / 3)
    graph = tiercut.planted_layers(nodes, inside=inside, between=between, spread=0.25)
    return matrix_of(graph.tail, graph.head, nodes), graph.node_property("score")


def shaped(shape, nodes, directed=False):
    rng, edges = np.random.default_rng(0), nodes * DEGREE // 2
    tail = rng.integers(0, nodes, edges)
    head = {
        "random": rng.integers(0, nodes, edges),
        "nearby": tail + rng.integers(-50, 51, edges),
        "all distances": tail + (nodes ** rng.random(edges)).astype(int),
        "hubs": (nodes * rng.random(edges) ** 4).astype(int),
    }[shape] % nodes
    number = rng.permutation(nodes)
    return matrix_of(number[tail], number[head], nodes, directed), np.argsort(number) / nodes


@numba.njit
def plain_recursion(first, earlier, degrees):
    """The recursion stripped to unweighted modularity in 64 bits: the fastest that we can make."""
    nodes, gain = len(degrees) - 1, 2 * degrees[-1]
    best, arrived = np.zeros(nodes + 1, np.int64), np.zeros(nodes, np.int64)
    for stop in range(1, nodes + 1):
        for edge in range(first[stop - 1], first[stop]):
            arrived[earlier[edge]] += gain
        value, inside = -(2**62), 0
        for back in range(stop):
            start = np.uint64(stop - 1 - back)
            inside += arrived[start]
            value = max(value, best[start] + inside - (degrees[stop] - degrees[start]) ** 2)
        best[stop] = value
    return best[nodes] / degrees[-1] ** 2


def time_plain_recursion(matrix, scores):
    order = np.argsort(-scores)
    matrix = matrix[order][:, order]
    lower, degrees = scipy.sparse.tril(matrix, format="csr"), matrix.indptr.astype(np.int64)
    plain_recursion(lower.indptr[:3], lower.indices, degrees[:3] + 1)
    return best_time(partial(plain_recursion, lower.indptr, lower.indices, degrees), 1)


def solve(problem, repeats=5, **options):
    matrix, scores = problem
    return best_time(partial(tiercut.layers, matrix, score=scores, **options), repeats)


def beside_the_recursion():
    problem = planted(NODES)
    solve(planted(100), method="quadratic")
    slow, expected = solve(problem, 1, method="quadratic")
    plain, quality = time_plain_recursion(*problem)
    assert abs(quality - expected.objective) < 1e-12
    yield "`--method quadratic`", slow, 1.0, plain / slow
    yield "the plain 64-bit recursion, its loop alone", plain, slow / plain, 1.0
    for method in ("kinetic", "auto"):
        seconds, result = solve(problem, 9, method=method)
        assert np.array_equal(result.group, expected.group)
        yield f"`--method {method}`", seconds, slow / seconds, plain / seconds


def peak_bytes(problem, **options):
    """NumPy reports its arrays to tracemalloc, and every array of this solve is NumPy's."""
    tracemalloc.start()
    solve(problem, 1, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth():
    small, large = planted(NODES), planted(10 * NODES)
    for method, repeats in (("auto", 5), ("kinetic", 1)):
        before, after = (solve(problem, repeats, method=method)[0] for problem in (small, large))
        memory = [
            peak_bytes(problem, method=method) // len(problem[1]) for problem in (small, large)
        ]
        yield method, before, after, after / before, *memory


def other_work():
    work = [(shape, False, {}) for shape in ("random", "nearby", "all distances", "hubs")]
    work += [
        ("all distances", True, {"directed": True}),
        ("nearby", True, {"objective": "egalitarian"}),
        ("nearby", True, {"objective": "dominance"}),
        ("all distances", False, {"layers": 10}),
        ("all distances", False, {"min_size": 1000, "max_size": 5000}),
        ("all distances", False, {"period": 1}),
        ("nearby", False, {"period": 1}),
    ]
    for shape, directed, options in work:
        problem = shaped(shape, NODES, directed)
        seconds, result = solve(problem, 2, **options)
        tree_seconds, check = solve(problem, 1, method="kinetic", **options)
        assert result.status == "optimal"
        assert np.array_equal(result.group, check.group)
        described = ", ".join(f"{name}={value}" for name, value in options.items())
        yield shape, described, result.groups, result.method, seconds, tree_seconds


if __name__ == "__main__":
    print_table(
        f"layers, {NODES:,} nodes of mean degree {DEGREE} (target: 100 times the recursion)",
        ("Method", "Seconds", "Times `quadratic`", "Times the plain recursion"),
        beside_the_recursion(),
    )
    print_table(
        "layers, ten times the nodes (target: at most 15 times the time)",
        (
            "Method",
            f"{NODES:,} nodes, s",
            f"{10 * NODES:,} nodes, s",
            "Ratio",
            "Peak bytes a node, small",
            "Peak bytes a node, large",
        ),
        growth(),
    )
    print_table(
        f"layers, other graphs and options at {NODES:,} nodes",
        ("Edges", "Options", "Layers", "`auto` used", "`auto`, s", "`kinetic`, s"),
        other_work(),
    )
