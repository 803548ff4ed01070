"""Reading a report's packed data without a browser, and small graphs to report on."""

import base64
import gzip
import html
import json
import random
import re
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import networkx as nx

import tiercut

MARKUP = [
    "<script>window.ran = 1</script>",
    '<img src="absent.png" onerror="window.ran = 1">',
    "</script><b>bold</b>",
    '<a href="absent.html">link</a>',
    "&lt; &amp; %{x} $a$ {{ 7 * 7 }}",
    "\"' <!--",
]

SOLVERS = {
    "rank": lambda graph: tiercut.rank(graph, weight="weight"),
    "layers": lambda graph: tiercut.layers(graph, weight="weight", score="score", layers=3),
    "cut": lambda graph: tiercut.cut(graph, weight="weight", shape="clique", top=2),
    "cluster": lambda graph: tiercut.cluster(graph, weight="weight", clusters=3),
}

# Twelve ascending scores of each kind, with the scale and the title's ending that they need.
SCORES = {
    "whole": (range(12), "linear", "s"),
    "fractions": ([i / 7 - 1 for i in range(12)], "linear", "s"),
    "decimals": ([Decimal(i) / 10 for i in range(12)], "linear", "s"),
    "skewed": ([0, 1, 2, 3, 4, 5, 6, 7, 30, 200, 4000, 90_000], "log", "(logarithmic)"),
    "beyond floats": ([2**62 + i for i in range(12)], "linear", "distinct values"),
    "vast": ([1e307 * (i - 5) for i in range(12)], "linear", "distinct values"),
    "dates": ([date(2024, 1, 1 + i) for i in range(12)], "date", "s"),
    "instants": ([datetime(2024, 1, 1, i, tzinfo=UTC) for i in range(12)], "date", "(UTC)"),
    "times": ([time(i, 30) for i in range(12)], "linear", "in hours"),
    "durations": ([timedelta(minutes=i) for i in range(12)], "linear", "in minutes"),
}


def league(names=None, count=14, arcs=45, seed=0):
    """Mostly forward arcs with weights, and a `score` that falls along the nodes."""
    rng, graph = random.Random(seed), nx.DiGraph()
    names = names or [f"team {number:03}" for number in range(count)]
    graph.add_nodes_from((name, {"score": len(names) - i}) for i, name in enumerate(names))
    while graph.number_of_edges() < arcs:
        pair = rng.sample(range(len(names)), 2)
        tail, head = sorted(pair) if rng.random() < 0.75 else pair
        graph.add_edge(names[tail], names[head], weight=rng.randint(1, 9))
    return graph


def layered(scores, **options):
    graph = nx.path_graph(len(scores))
    nx.set_node_attributes(graph, dict(enumerate(scores)), "s")
    return tiercut.layers(graph, score="s", **options)


def awkward_results():
    """Results at the edge of what a figure can show, by name."""
    lone, pair = nx.empty_graph(1, nx.DiGraph), nx.DiGraph([(0, 1), (1, 0), (0, 0)])
    wide = tiercut.Graph.from_edges([(0, 1, 1e-9), (1, 2, 3e17), (2, 0, 0.5), (2, 3, 0)])
    return {
        "one node": tiercut.rank(lone),
        "one tier": tiercut.rank(pair, max_tiers=1),
        "many tiers": tiercut.rank(nx.path_graph(500, nx.DiGraph)),
        "wide weights": tiercut.rank(wide),
        "one score": layered([3.5] * 4),
        "many layers": layered(range(600), layers=300, curve=3),
        "circle": layered([10, 20, 30, 170, 180, 190, 340, 350], period=360, layers=2),
        "whole component": tiercut.cut(nx.complete_graph(40), shape="clique"),
        "large star": tiercut.cut(nx.star_graph(80), shape="star", max_size=40),
        "two nodes": tiercut.cluster(pair, clusters=2),
    }


class Report:
    def __init__(self, path):
        self.path, self.html = path, path.read_text(encoding="utf-8")
        blocks, self.nodes = self._unpacked("figures"), self._unpacked("nodes")
        places = re.findall(r'<figure data-kind="(\w+)" data-block="(\d+)"', self.html)
        self.figures = [(kind, blocks[int(block)]) for kind, block in places]
        self.body = self.html[self.html.index("<body>") : self.html.index("</footer>")]
        self.text = " ".join(html.unescape(re.sub("<[^>]*>", " ", self.body)).split())
        self.snippets = [html.unescape(code) for code in re.findall("<pre>([^<]*)", self.body)]

    @classmethod
    def of(cls, result, folder, **keywords):
        tiercut.write_report(folder / "page.html", result, **keywords)
        return cls(folder / "page.html")

    def _unpacked(self, name):
        packed = re.search(f'id="packed-{name}">([^<]*)', self.html)[1]
        return json.loads(gzip.decompress(base64.b64decode(packed)))

    def figure(self, kind):
        return next(data for own, data in self.figures if own == kind)

    def column(self, title):
        return dict(zip(self.nodes["names"], dict(self.nodes["columns"])[title], strict=True))
