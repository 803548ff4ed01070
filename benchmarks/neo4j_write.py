"""Writing a property and a label on every node, beside the usual batched script.

tiercut's time is what `--write` adds to a job: lease, fetching and comparing what is stored,
ownership and key checks, commits, ledger and history. The script has none of these. It is also
timed within one transaction, which shows what the server charges for that alone. `db.write` takes
a result that is already solved, so it must read the stored values in a pass of their own.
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
TURNS = 3
JOB = {"label": "Page", "type": "LINKS", "key": "id"}
# The graph is made of chains, so turning it around moves every node that is in one.
WORKS = {
    "First write": (None, "natural"),
    "Every node changes tier": ("natural", "reverse"),
    "Nothing changes": ("reverse", "reverse"),
}
WRITERS = (
    *("The script", "The script in one transaction"),
    *("tiercut", "tiercut in batches", "`db.write`"),
)

Results = dict[str, tiercut.Result]


class Writer(NamedTuple):
    """`write` takes the orientations of the stored and the new result, and returns seconds."""

    write: Callable[[str | None, str], float]
    wipe: Callable[[], object]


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


def script(driver: neo4j.Driver, ids: list[str], results: Results, atomic: bool) -> Writer:
    def write(old: str | None, new: str) -> None:
        ranks = (results[old].group if old else None, results[new].group)
        if not atomic:
            return usual_script(driver.execute_query, ids, *ranks)
        with driver.session() as session:
            return session.execute_write(lambda tx: usual_script(tx.run, ids, *ranks))

    def wipe() -> None:
        driver.execute_query("MATCH (n:Page) REMOVE n:$('Tier' + n.agonyRank) REMOVE n.agonyRank")

    return Writer(lambda *step: best_time(partial(write, *step), 1)[0], wipe)


def in_a_job(db: tiercut.Neo4j, mode: str) -> Writer:
    def write(_: str | None, new: str) -> float:
        without, _ = best_time(partial(db.rank.stats, **JOB, orientation=new), 2)
        whole, _ = best_time(partial(db.rank.write, **JOB, orientation=new, write_mode=mode), 1)
        return whole - without

    return Writer(write, partial(db.clean, "agonyRank"))


def afterwards(db: tiercut.Neo4j, results: Results) -> Writer:
    return Writer(
        lambda _, new: best_time(partial(db.write, results[new]), 1)[0],
        partial(db.clean, "agonyRank"),
    )


def measure(driver: neo4j.Driver) -> np.ndarray:
    """Seconds by work and writer. All write the same nodes, in an order that rotates."""
    db = tiercut.Neo4j(driver, watcher=tiercut.Watcher())
    order = np.random.default_rng(0).permutation(NODES)
    chains = order[: NODES - NODES % TIERS].reshape(-1, TIERS)
    tail, head, keys = chains[:, :-1].ravel(), chains[:, 1:].ravel(), list(map(str, range(NODES)))
    db.load(tiercut.Graph.from_arcs(tail, head, ids=keys), label="Page", type="LINKS")
    ids = db.read(label="Page").keys()
    results = {way: db.rank.stats(**JOB, orientation=way).result for way in ("natural", "reverse")}
    writers = [script(driver, ids, results, atomic) for atomic in (False, True)]
    writers += [in_a_job(db, "atomic"), in_a_job(db, "batched"), afterwards(db, results)]
    seconds = np.empty((TURNS, len(WORKS), len(writers)))
    for turn in range(TURNS):
        for place in np.roll(range(len(writers)), -turn):
            write, wipe = writers[place]
            seconds[turn, :, place] = [write(*step) for step in WORKS.values()]
            check(driver, results["reverse"].graph.ids, results["reverse"].group)
            wipe()
    return np.median(seconds, axis=0)


def report(seconds: np.ndarray) -> None:
    print_table(
        f"Writing a property and a label on {NODES:,} nodes: seconds, the median of {TURNS}",
        ["Work", *WRITERS, "tiercut beside the script", "In batches"],
        (
            [work, *row, row[2] / row[0], row[3] / row[0]]
            for work, row in zip(WORKS, seconds.tolist(), strict=True)
        ),
    )


if __name__ == "__main__":
    with fresh_server() as server:
        report(measure(server))
