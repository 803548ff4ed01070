"""How the time of a default two-way split grows with the arcs, and what large real graphs take."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

import tiercut
from harness import best_time, print_table, real_matrix

ARCS_A_NODE = 10


def planted_rows() -> Iterator[list[Any]]:
    before = None
    for arcs, repeats in ((10**4, 7), (10**5, 5), (10**6, 3), (10**7, 2)):
        nodes = arcs // ARCS_A_NODE
        graph = tiercut.planted_clusters(nodes, inside=30 / nodes, between=10 / nodes)
        matrix = scipy.sparse.csr_array((graph.weight, (graph.tail, graph.head)), (nodes, nodes))
        seconds, result = best_time(lambda matrix=matrix: tiercut.cluster(matrix), repeats)
        agreement = float(np.mean(result.group == graph.node_property("planted")))
        assert agreement > 0.99, f"The planted halves of {arcs:,} arcs were missed."
        yield [matrix.nnz, seconds, seconds / before if before else "", agreement]
        before = seconds


def real_rows() -> Iterator[list[Any]]:
    for name in ("wiki-Vote", "soc-Epinions1", "soc-Slashdot0902", "web-NotreDame"):
        matrix = real_matrix(name)
        seconds, result = best_time(lambda matrix=matrix: tiercut.cluster(matrix), 2)
        # Stopped at 20 times the default's time, which shows what IGC has by then.
        igc = tiercut.cluster(matrix, method="igc", split_rule="sweep", time_limit=20 * seconds)
        assert result.objective <= igc.objective, f"IGC cuts {name} better."
        ending = "stopped" if any("time limit" in line for line in igc.warnings) else "finished"
        yield [name, matrix.nnz, seconds, result.objective, igc.objective, igc.iterations, ending]


def main() -> None:
    small = tiercut.planted_clusters(500)
    tiercut.cluster(small), tiercut.cluster(small, method="igc", max_iterations=1)
    print_table(
        "Two planted halves, ten arcs a node",
        ["Arcs", "Seconds", "Times the row above", "Nodes placed as planted"],
        planted_rows(),
    )
    print_table(
        "Large real graphs, beside IGC with its best sweep, given 20 times as long",
        ["Graph", "Arcs", "Seconds", "NMcut", "IGC's NMcut", "IGC's steps", "IGC"],
        real_rows(),
    )


if __name__ == "__main__":
    main()
