"""Reading a graph from Neo4j, beside the server's own count and a row for each relationship."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import neo4j
import numpy as np

import tiercut
from harness import best_time, print_table, real_matrix
from tiercut.server import LocalServer

GRAPHS = ("soc-Slashdot0902", "web-NotreDame")
PATTERN = "MATCH (a:Page)-[:LINKS]->(b:Page)"
REPEATS = 7


@contextmanager
def fresh_server() -> Iterator[neo4j.Driver]:
    with tempfile.TemporaryDirectory() as directory:
        server = LocalServer(directory)
        running = server.start(port=0, heap="2g")
        try:
            login = (running.username, running.password)
            with neo4j.GraphDatabase.driver(running.uri, auth=login) as driver:
                yield driver
        finally:
            server.stop()


def row_by_row(driver: neo4j.Driver) -> list[tuple[str, str]]:
    with driver.session() as session:
        rows = session.run(f"{PATTERN} RETURN elementId(a), elementId(b)")
        return [(row[0], row[1]) for row in rows]


def measure(name: str) -> list[Any]:
    matrix = real_matrix(name)
    with fresh_server() as driver:
        db = tiercut.Neo4j(driver)
        db.load(matrix, label="Page", type="LINKS")
        counting, count = best_time(
            lambda: driver.execute_query(f"{PATTERN} RETURN count(*)").records[0][0], REPEATS
        )
        reading, plain = best_time(lambda: db.read(label="Page", type="LINKS"), REPEATS)
        with_keys, keyed = best_time(lambda: db.read(label="Page", type="LINKS", key="id"), 3)
        query = f"{PATTERN} RETURN a AS source, b AS target"
        by_query, queried = best_time(lambda: db.read(query=query), 3)
        by_rows, rows = best_time(lambda: row_by_row(driver), 1)
    assert count == plain.arc_count == queried.arc_count == matrix.nnz
    assert set(rows) == set(zip(plain.ids[plain.tail], plain.ids[plain.head], strict=True))
    assert np.all(matrix[keyed.ids[keyed.tail], keyed.ids[keyed.head]] > 0)
    seconds = [counting, reading, with_keys, by_query, by_rows]
    return [name, count, *seconds, reading / counting, by_rows / reading]


if __name__ == "__main__":
    print_table(
        "Reading from Neo4j",
        [
            *("Graph", "Relationships", "count(), s", "tiercut, s", "With --key, s"),
            "With --query, s",
            *("A row each, s", "Times count()", "Times as fast as a row each"),
        ],
        map(measure, GRAPHS),
    )
