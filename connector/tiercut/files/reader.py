"""Reading a graph from files."""

import csv
import io
from collections.abc import Callable, Sequence
from typing import Any

from tiercut.files.content import read_bytes
from tiercut.files.options import FileSource
from tiercut.files.text import as_utf8
from tiercut_solvers.graph import Graph


def read_graph(
    source: FileSource,
    *,
    weight: str | None = None,
    default_weight: float | None = None,
    node_properties: Sequence[str] = (),
    arc_properties: Sequence[str] = (),
    text_properties: Sequence[str] = (),
    required: Sequence[str] = (),
    all_properties: bool = False,
    warn: Callable[[str], None],
) -> Graph:
    """Read clean CSV with the columns `source`, `target` and `id`."""

    def rows(path: str | None) -> list[dict[str, str]]:
        if path is None:
            return []
        data = as_utf8(read_bytes(path, source.max_unpacked), path, source.encoding, warn)
        return list(csv.DictReader(io.StringIO(data.decode(), newline="")))

    edges, nodes = rows(source.edges), rows(source.nodes)
    if all_properties:
        node_properties = [name for row in nodes[:1] for name in row if name != "id"]
        arc_properties = [n for row in edges[:1] for n in row if n not in ("source", "target")]
    graph = Graph.from_edges(
        [
            (row["source"], row["target"], _typed(row[weight], default_weight) if weight else 1)
            for row in edges
        ],
        nodes=[row["id"] for row in nodes],
    )
    return graph.with_properties(
        {name: {row["id"]: row[name] for row in nodes} for name in text_properties}
        | {name: {row["id"]: _typed(row[name]) for row in nodes} for name in node_properties},
        {name: [_typed(row[name]) for row in edges] for name in arc_properties},
    )


def _typed(text: str, default: float | None = None) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text or default
