"""The whole job on ten copies of web-NotreDame, their nodes shuffled together, beside one copy."""

from functools import partial

import neo4j
import scipy.sparse

import tiercut
from gds_server import server_with_gds
from harness import print_table, real_matrix, shuffled_matrix
from neo4j_job import PHASES, WORKS, Seconds, check_stored, connect, medians, time_gds, time_job

# By the number of copies. The server warms up sooner on the larger graph.
WARM_UPS_AND_TURNS = {1: (3, 3), 10: (1, 3)}


def copies_of(matrix: scipy.sparse.csr_array, count: int) -> scipy.sparse.csr_array:
    return shuffled_matrix(*scipy.sparse.block_diag([matrix] * count).nonzero())


def take_turn(driver: neo4j.Driver) -> Seconds:
    figures: Seconds = {("GDS",): time_gds(driver)}
    for work in WORKS[:2]:
        seconds, outcome = time_job(driver, "id", work)
        figures |= seconds
    check_stored(driver, outcome)
    tiercut.Neo4j(driver).clean("agonyRank", write_mode="batched")
    return figures


def report(small: Seconds, large: Seconds) -> None:
    names = [("GDS",), *((work, *part) for work in WORKS[:2] for part in [(), *zip(PHASES)])]
    print_table(
        "Ten times the graph, in seconds",
        ["Work", "1.5 million relationships", "15 million", "Ratio"],
        ([": ".join(name), small[name], large[name], large[name] / small[name]] for name in names),
    )


if __name__ == "__main__":
    original, measured = real_matrix("web-NotreDame"), []
    for copies, turns in WARM_UPS_AND_TURNS.items():
        with server_with_gds(copies_of(original, copies)) as server, connect(server) as connection:
            measured.append(medians(partial(take_turn, connection), *turns))
    report(*measured)
