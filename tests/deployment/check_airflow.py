"""Run apart, where Airflow and its Neo4j provider are installed: pytest PATH_OF_THIS_FILE."""

import json
import os
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import tiercut
from support.workers import league, store, stored

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def test_the_dag_imports_and_runs_through_airflows_connection(driver, neo4j_server, tmp_path):
    graph = store(driver, league())
    address = urlsplit(neo4j_server.uri)
    connection = {
        "conn_type": "neo4j",
        "host": address.hostname,
        "port": address.port,
        "login": neo4j_server.username,
        "password": neo4j_server.password,
    }
    settings = {
        "AIRFLOW_HOME": str(tmp_path),
        "AIRFLOW__CORE__DAGS_FOLDER": str(EXAMPLES),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "AIRFLOW_CONN_NEO4J_DEFAULT": json.dumps(connection),
    }
    for command in (["db", "migrate"], ["dags", "test", "team_tiers"]):
        done = subprocess.run(
            [sys.executable, "-m", "airflow", *command],
            env=os.environ | settings,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
    ranks = tiercut.rank(graph, weight="margin")
    assert stored(driver, "agonyRank") == dict(ranks.assignment)
    assert stored(driver, "layer") == dict(tiercut.layers(graph, score=ranks.group).assignment)
