"""Quasi-cliques and shapeless cuts on real graphs, beside the Pyomo engine and two heuristics.

python benchmarks/cut_hard.py [TABLE]... [--seconds S] [--graph NAME]...

Each graph is its largest component, simple and undirected. Every answer is measured again here.
"""

import argparse
import random
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import igraph
import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigsh

import tiercut
from harness import best_time, print_table, real_matrix
from tiercut_solvers.cut.warm import warm

GRAPHS = (
    *("jazz", "hamster", "email-Eu-core", "blog", "airports-world", "soc-sign-bitcoin-otc"),
    *("facebook-snap", "wiki-Vote", "higgs-mention", "p2p-Gnutella31", "cit-HepTh"),
    *("soc-Epinions1", "soc-Slashdot0902", "web-NotreDame"),
)
SMALL_GRAPHS = ("polbooks", "anna", "jazz", "hamster")
VARIANTS: dict[str, dict[str, Any]] = {
    "gamma 0.6": {"gamma": 0.6},
    "gamma 0.9": {"gamma": 0.9},
    "top 5": {"top": 5},
}


def largest_component(name: str) -> Any:
    directed = real_matrix(name)
    simple = scipy.sparse.triu(directed + directed.T > 0, 1).astype(np.int64)
    label = connected_components(simple, directed=False)[1]
    kept = np.flatnonzero(label == np.bincount(label).argmax())
    return (simple + simple.T).tocsr()[kept][:, kept]


def ratio_of(edges: Any, members: Any, ratio: str) -> Fraction | float:
    rows = edges[list(members)]
    twice_inside = int(rows[:, list(members)].sum())
    divisor = Fraction(twice_inside, 2) if ratio == "weight" else len(members)
    return (int(rows.sum()) - twice_inside) / Fraction(divisor) if divisor else np.inf


def solve(edges: Any, seconds: float, **options: Any) -> tuple[float, Any]:
    took, result = best_time(partial(tiercut.cut, edges, time_limit=seconds, **options), 1)
    assert result.ratio == ratio_of(edges, result.members, options.get("ratio", "weight"))
    return took, result


def describe(took: float, result: Any) -> str:
    proved = result.found[0].bound >= result.objective
    if proved and result.status != "optimal":
        return f"{result.ratio}, some groups open"
    share = result.bound / result.objective
    return f"{result.ratio}, " + (f"proved in {took:.1f} s" if proved else f"{share:.0%} bounded")


def beside_model(edges: Any, seconds: float, **options: Any) -> list[str]:
    native, model = (solve(edges, seconds, engine=one, **options) for one in ("native", "pyomo"))
    assert max(native[1].bound, model[1].bound) <= min(native[1].objective, model[1].objective)
    return [describe(*native), describe(*model)]


def leiden_communities(edges: Any) -> Iterator[np.ndarray]:
    graph = igraph.Graph(edges.shape[0], np.transpose(scipy.sparse.triu(edges).nonzero()))
    random.seed(0)
    label = np.array(graph.community_leiden("modularity", n_iterations=3).membership)
    for community in range(label.max() + 1):
        inside = label == community
        yield np.flatnonzero(inside if 2 * inside.sum() <= len(label) else ~inside)


def spectral_sweeps(edges: Any, ratio: str) -> Iterator[np.ndarray]:
    """The best first nodes from each end of the normalised Laplacian's second eigenvector."""
    degree, count = edges.sum(axis=1), edges.shape[0]
    scale = scipy.sparse.diags_array(degree**-0.5)
    start = np.random.default_rng(0).random(count)
    vector = eigsh(scale @ edges @ scale, 2, which="LA", tol=1e-4, v0=start)[1][:, 0]
    order = np.argsort(scale @ vector)
    for end in (order[: count // 2], order[::-1][: count // 2]):
        inside = np.cumsum(scipy.sparse.tril(edges[end][:, end]).sum(axis=1))
        divisor = inside if ratio == "weight" else np.arange(1, len(end) + 1)
        ratios = (np.cumsum(degree[end]) - 2 * inside) / np.maximum(divisor, 1e-9)
        yield end[: ratios.argmin() + 1]


def shapeless(name: str, seconds: float, ratio: str) -> list[Any]:
    edges = largest_component(name)
    peers = (leiden_communities(edges), spectral_sweeps(edges, ratio))
    found = [min(ratio_of(edges, one, ratio) for one in sets) for sets in peers]
    took, result = solve(edges, seconds, shape="any", ratio=ratio)
    assert result.bound <= float(min(found))
    return [name, ratio, describe(took, result), result.objective, *map(float, found)]


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("tables", nargs="*", default=["quasi-clique", "variants", "any", "pyomo"])
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--graph", action="append")
    arguments = parser.parse_args()
    seconds, names = arguments.seconds, arguments.graph or GRAPHS

    def quasi_cliques(name: str, variants: Iterable[dict[str, Any]]) -> list[Any]:
        edges = largest_component(name)
        runs = (solve(edges, seconds, shape="quasi-clique", **more) for more in variants)
        return [name, edges.nnz // 2, *(describe(*run) for run in runs)]

    tables = {
        "quasi-clique": (
            ["Graph", "Edges", "gamma 0.8", "min size 5"],
            (quasi_cliques(name, [{}, {"min_size": 5}]) for name in names),
        ),
        "variants": (
            ["Graph", "Edges", *VARIANTS],
            (quasi_cliques(name, VARIANTS.values()) for name in names),
        ),
        "any": (
            ["Graph", "Ratio", "tiercut", "As a number", "Leiden", "Spectral sweep"],
            (shapeless(name, seconds, ratio) for name in names for ratio in ("weight", "cheeger")),
        ),
        "pyomo": (
            ["Graph", "Shape", "Native", "Pyomo"],
            (
                [name, shape, *beside_model(largest_component(name), seconds, shape=shape)]
                for name in arguments.graph or SMALL_GRAPHS
                for shape in ("quasi-clique", "any")
            ),
        ),
    }
    warm()
    for name in arguments.tables:
        print_table(f"cut: {name}, within {seconds:g} s", *tables[name])


if __name__ == "__main__":
    main()
