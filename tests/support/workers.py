"""Real `tiercut worker` processes, job nodes to give them, and small graphs to solve."""

import json
import os
import random
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import networkx as nx
import psutil
import pytest

from support.database import empty
from support.servers import connect

TIERCUT = (sys.executable, "-m", "tiercut")
TEAMS = {"nodeLabels": ["Team"], "relationshipTypes": ["BEAT"]}
RANK = {"problem": "rank", **TEAMS}
# On a tangle, this runs until it is stopped.
ENDLESS = {"problem": "rank", "nodeLabels": ["Knot"], "penalty": "constant", "timeLimit": 600}
# Kernels may have to be compiled first, on a busy machine.
PATIENCE = 300


@pytest.fixture
def driver(neo4j_server):
    """An empty database that keeps tiercut's constraints, and with them its planned queries."""
    with connect(neo4j_server) as driver:
        empty(driver)
        yield driver


def environment(server):
    login = {"NEO4J_USERNAME": server.username, "NEO4J_PASSWORD": server.password}
    return {**os.environ, "NEO4J_URI": server.uri, **login}


def until(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    pause = 0.02
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(pause := min(0.2, pause * 1.1))
    return found


def _records(driver, cypher, parameters):
    with driver.session(notifications_min_severity="OFF") as session:
        return session.execute_write(lambda tx: list(tx.run(cypher, parameters)))


def query(driver, cypher, /, **parameters):
    return [record.data() for record in _records(driver, cypher, parameters)]


def value(driver, cypher, /, **parameters):
    return _records(driver, cypher, parameters)[0][0]


def league(seed=0, teams=12, games=40, prefix="t"):
    rng = random.Random(seed)
    graph = nx.DiGraph()
    graph.add_nodes_from(f"{prefix}{number:03}" for number in range(teams))
    names = list(graph)
    while graph.number_of_edges() < games:
        pair = rng.sample(names, 2)
        graph.add_edge(*(sorted(pair) if rng.random() < 0.8 else pair), margin=rng.randint(1, 9))
    nx.set_node_attributes(graph, dict(graph.out_degree), "wins")
    return graph


def store(driver, graph, label="Team", **extra):
    nodes = [{"name": name, **data, **extra} for name, data in graph.nodes(data=True)]
    place = {name: index for index, name in enumerate(graph)}
    games = [[place[a], place[b], margin] for a, b, margin in graph.edges(data="margin")]
    query(
        driver,
        f"UNWIND $nodes AS given CREATE (n:{label}) SET n = given WITH collect(n) AS made "
        "UNWIND $games AS game WITH made[game[0]] AS a, made[game[1]] AS b, game "
        "CREATE (a)-[:BEAT {margin: game[2]}]->(b)",
        nodes=nodes,
        games=games,
    )
    return graph


def store_tangle(driver):
    tangle = nx.gnp_random_graph(120, 0.2, seed=1, directed=True)
    store(driver, tangle, "Knot")


def stored(driver, key):
    cypher = "MATCH (n:Team) WHERE n[$key] IS NOT NULL RETURN n.name AS name, n[$key] AS answer"
    return {row["name"]: row["answer"] for row in query(driver, cypher, key=key)}


def submit(driver, keys=(), /, **more):
    """Create a job node as a user would, and return its element id."""
    cypher = "CREATE (j:TiercutJob) SET j = $keys RETURN elementId(j)"
    return value(driver, cypher, keys={**dict(keys), **more})


def job(driver, element_id):
    cypher = "MATCH (j:TiercutJob) WHERE elementId(j) = $id RETURN properties(j) AS job"
    return next((row["job"] for row in query(driver, cypher, id=element_id)), None)


def update(driver, element_id, **changes):
    cypher = "MATCH (j:TiercutJob) WHERE elementId(j) = $id SET j += $changes"
    query(driver, cypher, id=element_id, changes=changes)


def job_when(driver, element_id, condition):
    return until(lambda: condition(found := job(driver, element_id)) and found)


def ended(driver, element_id):
    return job_when(driver, element_id, lambda found: "finishedAt" in found)


def solving(driver, element_id):
    found = job_when(driver, element_id, lambda j: j.get("phase") == "solve" or "finishedAt" in j)
    assert found["status"] == "running", found
    return found


def is_gone(process):
    try:
        # The main thread turns zombie before the others have let go of their files.
        is_zombie = process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
        return is_zombie or not process.is_running()
    except psutil.NoSuchProcess:
        return True


class WorkerProcess:
    def __init__(self, server, log_file, *flags):
        self.log_file = log_file
        command = [*TIERCUT, "worker", "--log-format", "json", "--poll", "0.1", *map(str, flags)]
        with log_file.open("w") as log:
            self.process = psutil.Popen(
                command, env=environment(server), stdout=subprocess.DEVNULL, stderr=log
            )

    def events(self, kind=None):
        lines = self.log_file.read_text().split("\n")[:-1]
        return [event for event in map(json.loads, lines) if kind in (None, event["event"])]

    def await_event(self, kind, count=1):
        until(lambda: self.process.poll() is not None or len(self.events(kind)) >= count)
        assert len(self.events(kind)) >= count, self.log_file.read_text()
        return self.events(kind)[count - 1]

    def solver(self):
        return until(lambda: [p for p in self.process.children() if not is_gone(p)])[0]

    def kill(self):
        """End it together with its solving process, as when its machine fails."""
        with suppress(psutil.NoSuchProcess):
            for process in [self.process, *self.process.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        self.process.wait()


@contextmanager
def worker_processes(server, folder):
    """Yield a function that starts a worker. All are killed afterwards."""
    started = []

    def start(*flags, wait=True):
        started.append(WorkerProcess(server, folder / f"worker-{len(started)}.log", *flags))
        if wait:
            started[-1].await_event("ready")
        return started[-1]

    try:
        yield start
    finally:
        for worker in started:
            worker.kill()
