"""The comparisons of Patania, Allard and Young: the exact method beside their three heuristics.

It fails if a heuristic ever beats the exact method.
"""

import csv

import networkx as nx
import numpy as np

import tiercut
from harness import data_file, print_table

METHODS = ("auto", "merge", "critical-gap", "greedy")
NAMES = ("exact", *METHODS[1:])
GRAPHS = 40


def planted(spread):
    """Their figure 3: 500 nodes in three layers, as more of the scores tell of the layers."""
    for alignment in (0.0, 0.2, 0.4, 0.6, 0.8, 1.0):
        measures = []
        for seed in range(GRAPHS):
            graph = tiercut.planted_layers(500, alignment=alignment, spread=spread, seed=seed)
            results = [tiercut.layers(graph, score="score", method=method) for method in METHODS]
            truth = graph.node_property("planted")
            measures.append(
                [
                    [result.objective for result in results],
                    [tiercut.reduced_mutual_information(truth, result.group) for result in results],
                    [result.groups for result in results],
                ]
            )
        modularity = np.array(measures)[:, 0]
        lead = modularity[:, 0] - modularity[:, 1:].max(axis=1)
        assert lead.min() >= 0
        means = zip(np.mean(measures, axis=0), (3, 2, 0), strict=True)
        cells = [" / ".join(f"{value:.{digits}f}" for value in row) for row, digits in means]
        yield alignment, *cells, f"{(lead > 0).sum()} / {(lead == 0).sum()} / {(lead < 0).sum()}"


def airports():
    graph = nx.Graph()
    with data_file("airports-world.nodes").open(encoding="utf-8") as stream:
        graph.add_nodes_from(
            (row["id"], {"x": float(row["score"])}) for row in csv.DictReader(stream)
        )
    with data_file("airports-world").open(encoding="utf-8") as stream:
        graph.add_edges_from((row["source"], row["target"]) for row in csv.DictReader(stream))
    return graph


def on_a_circle():
    """Their figures 4, 5 and 8, with longitude for the angle, and Louvain as the free search."""
    graph = airports()
    exact = tiercut.layers(graph, score="x", period=360)
    partitions = {"exact": (exact.objective, exact.assignment)}
    for method in ("stable", *METHODS[1:]):
        result = tiercut.layers(graph, score="x", period=360, method=method)
        assert result.objective <= exact.objective
        partitions[method] = result.objective, result.assignment
    free = nx.community.louvain_communities(graph, seed=0)
    labels = {node: number for number, nodes in enumerate(free) for node in nodes}
    partitions["Louvain, not contiguous"] = nx.community.modularity(graph, free), labels
    for name, (modularity, labels) in partitions.items():
        similarity = tiercut.nmi(labels, exact.assignment)
        groups, entropy = len(set(labels.values())), tiercut.size_entropy(labels)
        yield name, f"{modularity:.4f}", groups, entropy, similarity


if __name__ == "__main__":
    for spread in (0.01, 0.25):
        print_table(
            f"Planted layers, σ = {spread}: means of {GRAPHS} graphs, as {' / '.join(NAMES)}",
            (
                "α",
                "Modularity",
                "Reduced mutual information",
                "Layers",
                "Exact wins / ties / loses",
            ),
            planted(spread),
        )
    print_table(
        "World airports around longitude",
        ("Method", "Modularity", "Groups", "Size entropy, bits", "NMI with exact"),
        on_a_circle(),
    )
