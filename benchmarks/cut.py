"""Cliques and stars on large graphs, beside one linear pass over the same matrix."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

import tiercut
from harness import best_time, print_table, real_matrix
from tiercut_solvers.cut.warm import warm

# The optima as simple undirected graphs, where another method has found them.
KNOWN = {
    "soc-Epinions1": {},
    "web-NotreDame": {"clique": "1/60", "star": "1/2659"},
    "facebook-snap": {"clique": "1/3", "star": "3/2"},
}


def linear_pass(matrix: Any) -> int:
    return connected_components(matrix + matrix.T)[0]


def check(result: Any, edges: Any, shape: str) -> None:
    """Measure the answer again on the symmetric matrix."""
    members = list(result.members)
    rows = edges[members]
    inside = rows[:, members]
    weight, size = int(inside.sum() - inside.diagonal().sum()), len(members)
    links = np.diff(inside.indptr) - (inside.diagonal() > 0)
    wanted = [size - 1] * size if shape == "clique" else [1] * (size - 1) + [size - 1]
    assert sorted(links) == wanted
    assert result.ratio == Fraction(2 * int(rows.sum() - inside.sum()), weight)
    assert result.status == "optimal"


def measure(name: str) -> Iterator[list[Any]]:
    directed = real_matrix(name)
    both_ways = directed + directed.T
    simple = (both_ways > 0).astype(np.int64)
    # Each edge once, so that neither side is given twice the entries to read.
    forms = {
        "as stored": (directed, both_ways),
        "simple": (scipy.sparse.triu(simple).tocsr(), simple),
    }
    for form, (matrix, edges) in forms.items():
        pass_seconds, _ = best_time(partial(linear_pass, matrix), 7)
        for shape in ("clique", "star"):
            seconds, result = best_time(partial(tiercut.cut, matrix, shape=shape), 7)
            check(result, edges, shape)
            if form == "simple" and shape in KNOWN[name]:
                assert result.ratio == Fraction(KNOWN[name][shape])
            times = [seconds, pass_seconds, seconds / pass_seconds]
            yield [name, form, matrix.nnz, shape, result.ratio, len(result.members), *times]


if __name__ == "__main__":
    warm()
    print_table(
        "cut: proved optima beside connected_components(A + A.T); the target is at most 10 times",
        ["Graph", "Form", "Entries", "Shape", "Optimum", "Size", "cut (s)", "Pass (s)", "Times"],
        (row for name in KNOWN for row in measure(name)),
    )
