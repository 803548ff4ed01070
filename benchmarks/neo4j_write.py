"""Writing a property and a label on every node, beside the usual batched script.

tiercut's time is its whole write: lease, comparison with what is stored, ownership and key checks,
one transaction, ledger and history. The script has none of these.
"""

import time
from collections.abc import Callable
from typing import Any

import neo4j
import numpy as np

import tiercut
from harness import print_table
from neo4j_read import fresh_server

NODES = 325_729  # as in web-NotreDame
TIERS = 8
ROUNDS = 3


class Tiers(tiercut.Result):
    problem = "rank"
    column = "rank"


def usual_script(
    driver: neo4j.Driver, ids: list[str], old: np.ndarray | None, new: np.ndarray
) -> None:
    rows = [
        {"id": element, "rank": rank, "label": f"Tier{rank}"}
        for element, rank in zip(ids, new.tolist(), strict=True)
    ]
    if old is not None:
        for row, rank in zip(rows, old.tolist(), strict=True):
            row["old"] = f"Tier{rank}"
    for start in range(0, len(rows), 10_000):
        driver.execute_query(
            "UNWIND $rows AS row MATCH (n) WHERE elementId(n) = row.id SET n.agonyRank = row.rank "
            f"{'' if old is None else 'REMOVE n:$(row.old)'} SET n:$(row.label)",
            rows=rows[start : start + 10_000],
        )


def check(driver: neo4j.Driver, label: str, keys: np.ndarray, ranks: np.ndarray) -> None:
    [(found, stored)] = driver.execute_query(
        f"MATCH (n:{label}) WHERE size(labels(n)) = 2 AND 'Tier' + n.agonyRank IN labels(n) "
        "RETURN collect(n.id), collect(n.agonyRank)"
    ).records
    assert dict(zip(found, stored, strict=True)) == dict(zip(keys, ranks, strict=True))


def timed(work: Callable[..., Any], *arguments: Any) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def measure_round(driver: neo4j.Driver, number: int) -> list[list[float]]:
    """Seconds of the script and of tiercut, each on nodes of its own, for three writes."""
    db = tiercut.Neo4j(driver, watcher=tiercut.Watcher())
    theirs, ours = f"Theirs{number}", f"Ours{number}"
    for label in (theirs, ours):
        nodes = tiercut.Graph.from_arcs([], [], ids=[str(key) for key in range(NODES)])
        db.load(nodes, label=label, type="LINKS")
    element_ids = db.read(label=theirs).keys()
    their_keys, graph = db.read(label=theirs, key="id").ids, db.read(label=ours, key="id")
    first = np.random.default_rng(number).integers(0, TIERS, NODES)
    second = (first + 1) % TIERS
    seconds = []
    for old, new in ((None, first), (first, second), (second, second)):
        result = Tiers(
            graph=graph, group=new, status="heuristic", objective=0, bound=None, engine=""
        )
        seconds.append(
            [timed(usual_script, driver, element_ids, old, new), timed(db.write, result)]
        )
    check(driver, theirs, their_keys, second)
    check(driver, ours, graph.ids, second)
    return seconds


if __name__ == "__main__":
    with fresh_server() as server:
        best = np.min([measure_round(server, number) for number in range(ROUNDS)], axis=0).tolist()
    works = ("First write", "Every node changes tier", "Nothing changes")
    print_table(
        f"Writing a property and a label on {NODES:,} nodes",
        ["Work", "UNWIND of maps, s", "tiercut, s", "Times as fast"],
        ([work, a, b, a / b] for work, (a, b) in zip(works, best, strict=True)),
    )
