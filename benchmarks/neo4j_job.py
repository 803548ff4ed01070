"""The whole job on web-NotreDame, beside GDS's projection and `scc.write`.

Both read every relationship and write one integer to every node, and no labels. They take turns on
one warm server, and each time is the median of the turns.
"""

import os
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from statistics import median

import neo4j
import numpy as np

import tiercut
from gds_server import server_with_gds
from harness import best_time, print_table, real_matrix
from tiercut.server.server import RunningServer

WARM_UPS, TURNS = 2, 5
CHANGED_SHARE = 0.001
JOB = {"label": "Page", "type": "LINKS", "no_labels": True}
KEYS = {"With --key": "id", "Without": None}
WORKS = ("First write", "Nothing changed", "0.1% of the values edited", "0.1% more relationships")
PHASES = ("read", "solve", "write")

Seconds = dict[tuple[str, ...], float]


def connect(server: RunningServer) -> neo4j.Driver:
    login = (server.username, server.password)
    return neo4j.GraphDatabase.driver(server.uri, auth=login, notifications_min_severity="OFF")


def time_gds(driver: neo4j.Driver) -> float:
    def work() -> None:
        driver.execute_query("CALL gds.graph.project('pages', 'Page', 'LINKS')")
        driver.execute_query("CALL gds.scc.write('pages', {writeProperty: 'component'})")

    seconds, _ = best_time(work, 1)
    driver.execute_query("CALL gds.graph.drop('pages')")
    with driver.session() as session:
        session.run("MATCH (n:Page) CALL (n) { REMOVE n.component } IN TRANSACTIONS").consume()
    return seconds


def time_job(
    driver: neo4j.Driver, key: str | None, *name: str
) -> tuple[Seconds, tiercut.Outcome[tiercut.Result]]:
    db = tiercut.Neo4j(driver, watcher=tiercut.Watcher())
    whole, outcome = best_time(partial(db.rank.write, **JOB, key=key), 1)
    assert outcome.written.mode == "atomic"
    return {name: whole} | {(*name, phase): outcome.seconds[phase] for phase in PHASES}, outcome


def check_stored(driver: neo4j.Driver, outcome: tiercut.Outcome[tiercut.Result]) -> None:
    [(agony,)] = driver.execute_query(
        "MATCH (a:Page)-[:LINKS]->(b) WHERE a <> b AND a.agonyRank >= b.agonyRank "
        "RETURN sum(a.agonyRank - b.agonyRank + 1)"
    ).records
    assert agony == outcome.result.objective


def time_process(server: RunningServer) -> float:
    login = {
        f"NEO4J_{name.upper()}": getattr(server, name) for name in ("uri", "username", "password")
    }
    flags = ["--label", "Page", "--type", "LINKS", "--no-labels", "--key", "id", "--write"]
    command = [sys.executable, "-m", "tiercut", "rank", *flags]
    run = partial(subprocess.run, command, env=os.environ | login, capture_output=True, check=True)
    return best_time(run, 1)[0]


def edit_values(driver: neo4j.Driver) -> None:
    driver.execute_query(
        "MATCH (n:Page) WHERE n.id % $step = 0 SET n.agonyRank = n.agonyRank + 1",
        step=round(1 / CHANGED_SHARE),
    )


def add_relationships(driver: neo4j.Driver, graph: tiercut.Graph) -> Callable[[], object]:
    """Their ends are drawn by degree. Returns what deletes them again."""
    rng, count = np.random.default_rng(0), round(CHANGED_SHARE * graph.arc_count)
    ends = [graph.origin.node_ids[rng.choice(end, count)] for end in (graph.tail, graph.head)]
    [(added,)] = driver.execute_query(
        "UNWIND $pairs AS pair MATCH (a) WHERE id(a) = pair[0] MATCH (b) WHERE id(b) = pair[1] "
        "CREATE (a)-[r:LINKS]->(b) RETURN collect(id(r))",
        pairs=np.transpose(ends).tolist(),
    ).records
    return partial(driver.execute_query, "MATCH ()-[r]->() WHERE id(r) IN $ids DELETE r", ids=added)


def take_turn(server: RunningServer, driver: neo4j.Driver) -> Seconds:
    figures: Seconds = {("GDS",): time_gds(driver)}
    for way, key in KEYS.items():
        for work in WORKS:
            seconds, outcome = time_job(driver, key, work, way)
            figures |= seconds | {(work, way, "nodes"): outcome.written.nodes_written}
            if work == "First write" and key is not None:
                figures["process",] = time_process(server)
            elif work == "Nothing changed":
                edit_values(driver)
            elif work == "0.1% of the values edited":
                undo = add_relationships(driver, outcome.result.graph)
        check_stored(driver, outcome)
        undo()
        tiercut.Neo4j(driver).clean("agonyRank")
    return figures


def medians(turn: Callable[[], Seconds], warm_ups: int, turns: int) -> Seconds:
    for _ in range(warm_ups):
        turn()
    taken = defaultdict(list)
    for _ in range(turns):
        for name, seconds in turn().items():
            taken[name].append(seconds)
    return {name: median(values) for name, values in taken.items()}


def report(server: RunningServer, warm_ups: int = WARM_UPS, turns: int = TURNS) -> None:
    with connect(server) as driver:
        s = medians(partial(take_turn, server, driver), warm_ups, turns)
    print_table(
        f"The whole job on a warm client, in seconds. GDS's first run takes {s['GDS',]:.2f}",
        ["Work", "", "Nodes written", "Read", "Solve", "Write", "Whole", "Times GDS's first run"],
        (
            [*name, *(s[*name, x] for x in ("nodes", *PHASES)), s[name], s[name] / s["GDS",]]
            for name in ((work, way) for work in WORKS for way in KEYS)
        ),
    )
    process, warm = s["process",], s["Nothing changed", "With --key"]
    print_table(
        "What a process adds, when nothing has changed",
        ["`tiercut rank --write`, s", "A warm client, s", "Difference, s", "Ratio"],
        [[process, warm, process - warm, process / warm]],
    )


if __name__ == "__main__":
    with server_with_gds(real_matrix("web-NotreDame")) as running:
        report(running)
