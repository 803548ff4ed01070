"""The naive twins of `cut`: every subset, and the paper's greedy algorithms as it prints them."""

import random
from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np

from tiercut_solvers.cut import PROBLEM
from tiercut_solvers.errors import InfeasibleError


def cut(graph, **options):
    weighted = isinstance(graph, nx.Graph) and nx.is_weighted(graph)
    return PROBLEM.call(graph, {"weight": "weight" if weighted else None} | options)


def weight_of(edges):
    return sum(Fraction(str(data.get("weight", 1))) for *_, data in edges)


def has_shape(graph, nodes, shape, gamma=None):
    joined = [pair for pair in combinations(nodes, 2) if graph.has_edge(*pair)]
    pairs = len(nodes) * (len(nodes) - 1) // 2
    if shape == "clique":
        return len(joined) == pairs
    if shape == "star":
        centred = any(all(centre in pair for pair in joined) for centre in nodes)
        return centred and len(joined) == len(nodes) - 1
    if shape == "any":
        return len(nodes) <= len(graph) // 2
    dense = len(joined) >= Fraction(str(0.8 if gamma is None else gamma)) * pairs
    return dense and nx.is_connected(graph.subgraph(nodes))


def inside_weight(graph, nodes):
    return weight_of(e for e in graph.edges(nodes, data=True) if e[0] in nodes and e[1] in nodes)


def ratio_of(graph, nodes, ratio="weight", boundary="weight"):
    """The objective by its definition, or None where it divides by zero."""
    near, far = set(nodes), set(graph) - set(nodes)
    total = Fraction(0)
    for side in [near, far] if ratio == "normalized" else [near]:
        crossing = [edge for edge in graph.edges(side, data=True) if edge[1] not in side]
        outside = {edge[1] for edge in crossing}
        above = {"weight": weight_of(crossing), "edges": len(crossing), "nodes": len(outside)}
        sizes = {"size": len(near), "cheeger": min(len(near), len(far))}
        below = sizes.get(ratio) or inside_weight(graph, side)
        if not below:
            return None
        total += Fraction(above[boundary]) / below
    return total


def enumerated(
    graph, shape, gamma=None, top=1, min_size=None, max_size=None, containing=None, **objective
):
    """The (ratio, members) of each group: least ratio, then most inside weight, then least keys."""
    scored = []
    for size in range(min_size or 1, min(max_size or len(graph), len(graph) - 1) + 1):
        for nodes in combinations(sorted(graph), size):
            if containing not in (None, *nodes) or not has_shape(graph, nodes, shape, gamma):
                continue
            if (ratio := ratio_of(graph, nodes, **objective)) is not None:
                padding = size if shape == "any" else 0
                scored.append((ratio, -inside_weight(graph, nodes), padding, nodes))
    groups, taken = [], set()
    for ratio, _, _, nodes in sorted(scored):
        if len(groups) < top and taken.isdisjoint(nodes):
            groups.append((ratio, nodes))
            taken.update(nodes)
    return groups


def proved(graph, **options):
    """What `cut` proves, in the form of `enumerated`."""
    try:
        result = cut(graph, **options)
    except InfeasibleError:
        return []
    assert (result.status, result.bound) == ("optimal", result.objective)
    return [(group.ratio, group.members) for group in result.found]


WEIGHTS = {
    "none": lambda draw: 1,
    "few": lambda draw: draw.randint(1, 3),
    "many": lambda draw: draw.randint(1, 100),
    "decimal": lambda draw: draw.randint(1, 40) / 10,
    "skewed": lambda draw: 10 ** draw.randint(0, 3),
    "huge": lambda draw: 2**54 + draw.randint(0, 2),
}
# Weights that the engines must round, or that a solver cannot tell from nothing.
WIDE_WEIGHTS = {
    "spread": lambda draw: 10 ** draw.uniform(-9, 24),
    "two scales": lambda draw: draw.uniform(1, 9) * draw.choice([1e-9, 1e-9, 1e24]),
    "wei": lambda draw: float(draw.randint(1, 99) * 10 ** draw.choice([0, 9, 18, 22])),
    "money": lambda draw: round(10 ** draw.uniform(-2, 7), 2),
}


def random_graph(seed, nodes, weights="few", density=None):
    """A seeded graph whose nodes are not stored in key order."""
    draw = random.Random(seed)
    density = density or draw.choice([0.2, 0.35, 0.5, 0.7, 0.9])
    graph = nx.Graph()
    graph.add_nodes_from(draw.sample(range(nodes), nodes))
    for pair in combinations(list(graph), 2):
        if draw.random() < density:
            graph.add_edge(*pair, weight=(WEIGHTS | WIDE_WEIGHTS)[weights](draw))
    return graph


def random_limits(seed, nodes):
    """Size bounds, and several groups or a required node, each some of the time."""
    draw = random.Random(-seed - 1)
    least = draw.choice([None, None, draw.randint(1, 5)])
    most = draw.choice([None, None, (least or 2) + draw.randint(0, 2)])
    extra = draw.choice([{}, {"top": 3}, {"containing": draw.randrange(nodes)}])
    return {"min_size": least, "max_size": most, **extra}


def paper_greedy(graph, shape, refined):
    """Algorithms 1 and 2 from every start: the best (ratio, members), or None."""

    def weight(node, others):
        return weight_of(e for e in graph.edges(node, data=True) if e[1] in others)

    def metric(node, group, candidates):
        credit, lost = weight(node, group), 0
        beside = {other for other in candidates if graph.has_edge(node, other)}
        if refined and shape == "star":
            lost = sum(weight(other, group) for other in beside)
        elif refined:
            credit += weight(node, beside)
            lost = sum(weight(other, group) for other in candidates - beside - {node})
        return (weight(node, graph) - 2 * credit + lost) / credit

    grown = []
    for start in graph:
        group, candidates = {start}, set(graph[start])
        while candidates and len(group) < len(graph) - 1:
            least, node = min((metric(node, group, candidates), node) for node in candidates)
            if len(group) > 1 and least > ratio_of(graph, group):
                break
            group.add(node)
            beside = set(graph[node])
            candidates = (candidates - beside if shape == "star" else candidates & beside) - {node}
        if len(group) > 1:
            grown.append((ratio_of(graph, group), -inside_weight(graph, group), sorted(group)))
    return (min(grown)[0], tuple(min(grown)[2])) if grown else None


class Subsets:
    """The totals of every set of a graph's nodes 0 to n - 1, for whole weights."""

    def __init__(self, graph):
        self.weights = nx.to_numpy_array(graph, range(len(graph)), dtype=np.int64)
        self.holds = np.arange(2 ** len(graph))[:, None] >> np.arange(len(graph)) & 1
        self.size, self.volume = self.holds.sum(axis=1), self.holds @ self.weights.sum(axis=1)
        self.inside, self.edges = self.within(self.weights), self.within(self.weights > 0)
        self.cut = self.volume - 2 * self.inside

    def within(self, weights):
        return (self.holds @ weights * self.holds).sum(axis=1) // 2

    def members(self, row):
        return tuple(np.flatnonzero(self.holds[row]).tolist())
