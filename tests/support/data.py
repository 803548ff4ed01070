"""Public graphs with known answers. Their licences keep them outside the repository."""

import csv
import gzip
import json
import os
from functools import cache
from pathlib import Path

import pytest

from support.needs import absent
from tiercut_solvers.graph import Graph

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("TIERCUT_DATA", ROOT.parent / "shared" / "data"))


def data_file(name):
    path = DATA / name
    return path if path.exists() else absent(f"{name} is not in the data folder (TIERCUT_DATA)")


def answers(problem):
    """The known answers as test parameters. Without the data, one that `real_graph` skips."""
    if not (DATA / "answers.json").exists():
        return [pytest.param({"file": "answers.json"}, id="no-data", marks=pytest.mark.no_data)]
    rows = json.loads((DATA / "answers.json").read_text())[problem]
    return [pytest.param(row, id="-".join(map(str, list(row.values())[:-1]))) for row in rows]


def rows_of(name):
    path = data_file(name)
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as stream:
        return list(csv.reader(stream))


def _number_or_text(text):
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text


@cache
def real_graph(name, weighted=False):
    """Read NAME.csv[.gz] and its NAME.nodes.csv with nothing but the csv module."""
    nodes_name = name.split(".csv")[0] + ".nodes.csv"
    header, *nodes = rows_of(nodes_name) if (DATA / nodes_name).exists() else [["id"]]
    edges = rows_of(name)[1:]
    graph = Graph.from_edges(
        [(*row[:2], _number_or_text(row[2])) if weighted else row[:2] for row in edges],
        nodes=[row[0] for row in nodes],
    )
    properties = {
        title: {row[0]: _number_or_text(row[column]) for row in nodes}
        for column, title in enumerate(header[1:], start=1)
    }
    return graph.with_properties(nodes=properties, arcs={})
