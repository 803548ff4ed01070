"""Feedback arc sets, beside igraph's exact and heuristic methods and the Pyomo engine.

    python rank_feedback.py [small|concave|GRAPH]...

The small graphs have the arcs i -> (d i + a) mod n for 0 <= a < d. Their optima are from Baharev,
Schichl, Neumaier and Achterberg. A cell holds an answer, and its bound or the seconds to its proof.
"""

import multiprocessing
import sys
import time

import igraph
import numpy as np
import scipy.sparse

import tiercut
from harness import print_table, real_matrix, shuffled_matrix
from tiercut_solvers.options import GraphOptions
from tiercut_solvers.rank import PROBLEM
from tiercut_solvers.rank.warm import warm
from tiercut_solvers.result import format_number

OPTIMA = {100: (58, 91, 116, 158), 110: (63, 97, 134, 172), 120: (66, 108, 150, 180)}
LARGE = ("s38584", "cit-HepTh", "wiki-Vote", "soc-Epinions1")
SMALL_SECONDS, LARGE_SECONDS = 10, 60
COLUMNS = ["tiercut", "Found in (s)", "Gap (%)", "Pyomo engine", "igraph ip_cg", "igraph Eades"]


def without_loops(matrix: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    """igraph would count them."""
    return (scipy.sparse.triu(matrix, 1) + scipy.sparse.tril(matrix, -1)).tocsr()


def with_tiercut(matrix, limit: float, penalty="constant", engine="auto") -> tuple:
    """The answer, the seconds until it was first shown, and the gap."""
    shown, started = {}, time.perf_counter()

    def note(message: str) -> None:
        shown.setdefault(message.split(", and")[0], time.perf_counter() - started)

    options = {"penalty": penalty, "engine": engine, "time_limit": limit}
    result = PROBLEM.solve(*PROBLEM.prepare(matrix, options), GraphOptions(), note)
    seconds = time.perf_counter() - started
    proof = f"proved in {seconds:.2f} s" if result.status == "optimal" else f"≥ {result.bound:,.0f}"
    found = shown.get(f"agony {format_number(result.objective)}", seconds)
    return f"{result.objective:,.0f}, {proof}", found, 100 * (1 - result.bound / result.objective)


def run_igraph(matrix: scipy.sparse.csr_array, method: str) -> tuple[int, float]:
    graph = igraph.Graph(matrix.shape[0], np.column_stack(matrix.nonzero()), directed=True)
    started = time.perf_counter()
    return len(graph.feedback_arc_set(method=method)), time.perf_counter() - started


def with_exact_igraph(matrix: scipy.sparse.csr_array, limit: float) -> str:
    # It has no time limit, so it runs in a process that can be ended.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(run_igraph, (matrix, "eades"))
        try:
            size, seconds = pool.apply_async(run_igraph, (matrix, "ip_cg")).get(limit)
        except multiprocessing.TimeoutError:
            return "no answer"
    return f"{size:,}, proved in {seconds:.2f} s"


def compare(matrix: scipy.sparse.csr_array, limit: float) -> list:
    matrix = without_loops(matrix)
    ours, modelled = with_tiercut(matrix, limit), with_tiercut(matrix, limit, engine="pyomo")
    return [*ours, modelled[0], with_exact_igraph(matrix, limit), run_igraph(matrix, "eades")[0]]


def small_rows():
    for n, optima in OPTIMA.items():
        for d, least in enumerate(optima, start=3):
            arcs = np.arange(n * d)
            yield n, d, least, *compare(shuffled_matrix(arcs // d, arcs % n), SMALL_SECONDS)


def concave_rows():
    for name in ("blog", "wiki-Vote"):
        for penalty in ("sqrt", "log", "2,3"):
            yield name, penalty, *with_tiercut(real_matrix(name), SMALL_SECONDS, penalty)


if __name__ == "__main__":
    chosen = sys.argv[1:] or ["small", *LARGE, "concave"]
    warm()
    tiercut.rank(tiercut.Graph.from_edges(["ab", "ba"]), penalty="constant", engine="pyomo")
    if "small" in chosen:
        title = f"Feedback arc sets of small hard graphs, in {SMALL_SECONDS} s"
        print_table(title, ["n", "d", "Optimum", *COLUMNS], small_rows())
    if names := [name for name in chosen if name not in ("small", "concave")]:
        rows = ((name, *compare(real_matrix(name), LARGE_SECONDS)) for name in names)
        print_table(f"Feedback arc sets, in {LARGE_SECONDS} s", ["Graph", *COLUMNS], rows)
    if "concave" in chosen:
        title = f"Other concave penalties, in {SMALL_SECONDS} s"
        print_table(title, ["Graph", "Penalty", *COLUMNS[:3]], concave_rows())
