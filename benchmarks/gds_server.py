"""A Neo4j with Graph Data Science and one graph. Maven has GDS for Neo4j 5.26 only."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import scipy.sparse

from tiercut.server import LocalServer
from tiercut.server.download import fetch_release
from tiercut.server.java import find_java
from tiercut.server.maven import copy_jars
from tiercut.server.releases import find_release
from tiercut.server.server import RunningServer

RELEASE = find_release("5.26")
GDS = "org/neo4j/gds/opengds-extension/2.13.9/opengds-extension-2.13.9.jar"
# One transaction must hold the changes to 3.3 million nodes, so it may use the whole heap.
HEAP = "7g"
SETTINGS = {
    "dbms.memory.transaction.total.max": "0",
    "dbms.security.procedures.unrestricted": "gds.*",
}


def fetch_gds(folder: Path) -> list[Path]:
    """GDS and those of its dependencies that Neo4j lacks."""
    folder.mkdir()
    copy_jars([GDS], folder, transitive=True)
    in_neo4j = {folder / Path(jar.path).parents[1] for jar in RELEASE.jars()}
    return [jar for jar in folder.rglob("*.jar") if jar.parents[1] not in in_neo4j]


def import_graph(home: Path, matrix: scipy.sparse.csr_array) -> None:
    """Fill a stopped server with `(:Page {id})-[:LINKS]->(:Page)`, by Neo4j's bulk importer."""
    tail, head = matrix.nonzero()
    nodes, arcs = home / "nodes.csv", home / "arcs.csv"
    pyarrow.csv.write_csv(pa.table({"id:ID": np.arange(matrix.shape[0])}), nodes)
    pyarrow.csv.write_csv(pa.table({":START_ID": tail, ":END_ID": head}), arcs)
    subprocess.run(
        [
            *(find_java(), "--enable-native-access=ALL-UNNAMED"),
            "--sun-misc-unsafe-memory-access=allow",
            *("-cp", fetch_release(RELEASE) / "*", "org.neo4j.cli.AdminTool"),
            *("database", "import", "full", "--overwrite-destination", "--id-type=integer"),
            *(f"--nodes=Page={nodes}", f"--relationships=LINKS={arcs}"),
        ],
        cwd=home,
        env=os.environ | {"NEO4J_HOME": str(home), "NEO4J_CONF": str(home / "conf")},
        stdout=subprocess.DEVNULL,
        check=True,
    )


def start(folder: Path, matrix: scipy.sparse.csr_array) -> RunningServer:
    server = LocalServer(folder / "server")
    server.start(neo4j=RELEASE.version, port=0)  # which lays out the directory
    server.stop()
    import_graph(server.directory, matrix)
    return server.start(heap=HEAP, plugins=fetch_gds(folder / "gds"), settings=SETTINGS)


@contextmanager
def server_with_gds(matrix: scipy.sparse.csr_array) -> Iterator[RunningServer]:
    with tempfile.TemporaryDirectory() as folder:
        try:
            yield start(Path(folder), matrix)
        finally:
            LocalServer(Path(folder, "server")).stop()
