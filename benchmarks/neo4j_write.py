"""Writing a property and a label on every node, beside the usual batched script.

tiercut's time is its whole write: lease, comparison with what is stored, ownership and key checks,
one transaction, ledger and history. The script has none of these. It is also timed within one
transaction, which shows what the server charges for that alone.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import neo4j
import numpy as np

import tiercut
from harness import best_time, print_table
from neo4j_read import fresh_server

NODES = 325_729  # as in web-NotreDame
TIERS = 8
WORKS = ("First write", "Every node changes tier", "Nothing changes")
WRITERS = ("The script", "The script in one transaction", "tiercut", "tiercut in batches")


class Writer(NamedTuple):
    write: Callable[[np.ndarray | None, np.ndarray], object]
    wipe: Callable[[], object]


class Tiers(tiercut.Result):
    problem = "rank"
    column = "rank"


def usual_script(
    run: Callable[..., Any], ids: list[str], old: np.ndarray | None, new: np.ndarray
) -> None:
    rows = [
        {"id": element, "rank": rank, "label": f"Tier{rank}"}
        for element, rank in zip(ids, new.tolist(), strict=True)
    ]
    if old is not None:
        for row, rank in zip(rows, old.tolist(), strict=True):
            row["old"] = f"Tier{rank}"
    for start in range(0, len(rows), 10_000):
        run(
            "UNWIND $rows AS row MATCH (n) WHERE elementId(n) = row.id SET n.agonyRank = row.rank "
            f"{'' if old is None else 'REMOVE n:$(row.old)'} SET n:$(row.label)",
            rows=rows[start : start + 10_000],
        )


def check(driver: neo4j.Driver, keys: np.ndarray, ranks: np.ndarray) -> None:
    [(found, stored)] = driver.execute_query(
        "MATCH (n:Page) WHERE size(labels(n)) = 2 AND 'Tier' + n.agonyRank IN labels(n) "
        "RETURN collect(n.id), collect(n.agonyRank)"
    ).records
    assert dict(zip(found, stored, strict=True)) == dict(zip(keys, ranks, strict=True))


def script(driver: neo4j.Driver, ids: list[str], atomic: bool) -> Writer:
    def in_one_transaction(old: np.ndarray | None, new: np.ndarray) -> None:
        with driver.session() as session:
            session.execute_write(lambda tx: usual_script(tx.run, ids, old, new))

    def wipe() -> None:
        driver.execute_query("MATCH (n:Page) REMOVE n:$('Tier' + n.agonyRank) REMOVE n.agonyRank")

    in_batches = partial(usual_script, driver.execute_query, ids)
    return Writer(in_one_transaction if atomic else in_batches, wipe)


def ours(db: tiercut.Neo4j, graph: tiercut.Graph, mode: str) -> Writer:
    facts = {"status": "heuristic", "objective": 0, "bound": None, "engine": ""}
    return Writer(
        lambda _, new: db.write(Tiers(graph=graph, group=new, **facts), write_mode=mode),
        partial(db.clean, "agonyRank"),
    )


def measure(driver: neo4j.Driver) -> np.ndarray:
    """Seconds by work and writer. All write the same nodes, and take turns at going first."""
    db = tiercut.Neo4j(driver, watcher=tiercut.Watcher())
    nodes = tiercut.Graph.from_arcs([], [], ids=[str(key) for key in range(NODES)])
    db.load(nodes, label="Page", type="LINKS")
    ids = db.read(label="Page").keys()
    graph = db.read(label="Page", key="id")
    writers = [script(driver, ids, False), script(driver, ids, True)]
    writers += [ours(db, graph, "atomic"), ours(db, graph, "batched")]
    first = np.random.default_rng(0).integers(0, TIERS, NODES)
    second = (first + 1) % TIERS
    steps = ((None, first), (first, second), (second, second))
    seconds = np.empty((len(writers), len(steps), len(writers)))
    for turn in range(len(writers)):
        for place in np.roll(range(len(writers)), -turn):
            write, wipe = writers[place]
            seconds[turn, :, place] = [best_time(partial(write, *step), 1)[0] for step in steps]
            check(driver, graph.ids, second)
            wipe()
    return seconds.min(axis=0)


if __name__ == "__main__":
    with fresh_server() as server:
        best = measure(server)
    print_table(
        f"Writing a property and a label on {NODES:,} nodes: seconds, the best of {len(WRITERS)}",
        ["Work", *WRITERS, "tiercut beside the script", "In batches"],
        (
            [work, *row, row[2] / row[0], row[3] / row[0]]
            for work, row in zip(WORKS, best.tolist(), strict=True)
        ),
    )
