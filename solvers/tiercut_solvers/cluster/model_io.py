"""Scaling the model of one split, starting it from a known split, and judging its proof.

A solver's tolerances are absolute, so the coefficients are kept in a range that it can take. Light
arcs are left out, heavy ones capped and light masses raised. Each of these only lowers a split's
score, so the solver's bound stays true for the weights as given. The least share is checked on the
scaled masses, so a model can accept a side that is short by their rounding.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from tiercut_solvers import milp
from tiercut_solvers.cluster import PROBLEM
from tiercut_solvers.cluster.hierarchy import Hierarchy
from tiercut_solvers.cluster.instance import ClusterInstance
from tiercut_solvers.cluster.model import Coefficients, build_split_model
from tiercut_solvers.cluster.native.adjacency import (
    Adjacency,
    Pairs,
    build_adjacency,
    merge_arcs,
    totals_by,
)
from tiercut_solvers.cluster.native.fiduccia_mattheyses import score_split
from tiercut_solvers.cluster.native.objective import ScoredSplit, SplitObjective, is_heavier
from tiercut_solvers.cluster.result import ClusterResult
from tiercut_solvers.control import Control, TimeUp
from tiercut_solvers.errors import GraphTooSmallError, InputError, SolverError
from tiercut_solvers.extending import open_to_users
from tiercut_solvers.spelling import spell

# A solver's bound proves a split whose score, recomputed from integers, is within this fraction.
TOLERANCE = 1e-5
# A solver may pass over an answer that is better by this much.
_SOLVER_TOLERANCE = 1e-6
# With a user's constraints no ceiling near the optimum is known, so the objective is scaled up.
_MAGNIFICATION = 1e4
_LIGHTEST_ARC, _LIGHTEST_MASS = 1e-8, 1e-6


def cluster_model(graph: Any, **options: Any) -> Any:
    """The Pyomo model of a split in two, to extend and pass to `solve_model`.

    The binary `model.cluster[model.node(key)]` is a node's cluster. The net flow must run from
    cluster 0 to cluster 1. The objective `model.nmcut`, times `model.scale`, is NMcut.

    Returns
    -------
    pyomo.environ.ConcreteModel
        The model, not yet solved.

    Raises
    ------
    InputError
        The graph or an option is wrong, or no relationship joins two nodes.

    References
    ----------
    Tendency-Aware Directed Graph Clustering based on Bi-directional Connections.

    Examples
    --------
    >>> import pyomo.environ as pyo, tiercut
    >>> model = tiercut.cluster_model(tiercut.Graph.from_edges(["ab", "ba", "bc", "cd", "dc"]))
    >>> b, c = model.cluster[model.node("b")], model.cluster[model.node("c")]
    >>> model.together = pyo.Constraint(expr=b == c)
    >>> tiercut.solve_model(model).objective
    0.9375
    """
    graph, parsed = PROBLEM.prepare(graph, options)
    for name, modelled in (("clusters", 2), ("method", "auto"), ("objective", "nmcut")):
        if getattr(parsed, name) != modelled:
            raise InputError(
                f"The model is of the best split in two by NMcut: drop {spell(name)}.", option=name
            )
    # Without keys, the nodes keep the graph's own numbers.
    pairs = merge_arcs(replace(graph, ids=None))[0]
    if not len(pairs.low):
        raise GraphTooSmallError("No relationship joins two nodes, so there is nothing to model.")
    instance = ClusterInstance.of(graph, parsed)
    adjacency = build_adjacency(pairs, parsed.balance == "volume")
    # No side cuts more for its mass than its loosest node would alone.
    ceiling = float((adjacency.degree / np.maximum(adjacency.mass, 1)).max())
    objective = SplitObjective.of(adjacency, parsed.alpha, parsed.min_share)
    model = _build_model(pairs, adjacency, objective, ceiling, Control())
    model.scale = ceiling * (1 if parsed.balance == "volume" else float(instance.unit))

    def finish(run: Callable[[], milp.SolverReport]) -> ClusterResult:
        nmcut = model.nmcut.expr
        model.nmcut.expr = _MAGNIFICATION * nmcut
        try:
            outcome, cluster = run(), _values(model)
        finally:
            model.nmcut.expr = nmcut
        first = cluster < 0.5
        first[np.isnan(cluster)] = is_heavier(first, adjacency.mass)
        split = score_split(adjacency, objective, first)
        if math.isinf(split.score):
            raise SolverError("The solver's split leaves a side without its least share.")
        hierarchy = Hierarchy(instance)
        hierarchy.divide(0, instance.pairs, first[graph.key_order], keep_order=True)
        bound = ((outcome.bound or 0.0) - _SOLVER_TOLERANCE) / _MAGNIFICATION * ceiling
        certainty = _certainty(bound, split, adjacency, objective, instance)
        return hierarchy.result(certainty=certainty, engine="pyomo")

    return open_to_users(model, graph, finish)


def prove_split(
    pairs: Pairs,
    adjacency: Adjacency,
    objective: SplitObjective,
    known: ScoredSplit,
    instance: ClusterInstance,
    control: Control,
) -> tuple[ScoredSplit, float]:
    """The best split, from a known one, and the proved bound as a fraction of its score."""
    if known.score == 0:
        return known, 1.0
    solver = instance.options.solver
    control.report(f"Proving a split of {pairs.node_count:,} nodes with {solver}.")
    ceiling = known.score * 1.001
    try:
        with milp.quiet():
            model = _build_model(pairs, adjacency, objective, ceiling, control)
            _start_from(model, pairs, adjacency, known)
    except TimeUp:
        return known, 0.0
    outcome = milp.solve_model(model, solver, control, warm_start=True)
    if outcome.status == "infeasible":
        # A split is known, so the solver's floats have failed it.
        return known, 0.0
    best = known
    if outcome.status != "unknown":
        found = score_split(adjacency, objective, _values(model) < 0.5)
        best = found if found.score < known.score else known
    bound = ((outcome.bound or 0.0) - _SOLVER_TOLERANCE) * ceiling
    certainty = _certainty(bound, best, adjacency, objective, instance)
    if certainty < 1 and best.score < known.score / 2 and not control.expired():
        # A ceiling nearer the optimum scales the model better.
        return prove_split(pairs, adjacency, objective, best, instance, control)
    return best, certainty


def _certainty(
    bound: float,
    split: ScoredSplit,
    adjacency: Adjacency,
    objective: SplitObjective,
    instance: ClusterInstance,
) -> float:
    """A bound on the integers' scores, as a fraction of the split's score in the given weights."""
    if split.score == 0:
        return 1.0
    if bound > split.score * (1 + TOLERANCE):
        # A bound above a known split is wrong, and proves nothing.
        return 0.0
    # Rounding moves Mcut by at most `rounding`, and a volume by twice that.
    lightest = max(objective.least, int(adjacency.mass[adjacency.mass > 0].min()))
    error = 2 * instance.rounding / lightest
    shrink = max(1 - 2 * error, 0.0) ** 2 if instance.options.balance == "volume" else 1.0
    certainty = shrink * (bound - error) / (split.score + error)
    return 1.0 if certainty >= 1 - TOLERANCE else max(certainty, 0.0)


def _build_model(
    pairs: Pairs, adjacency: Adjacency, objective: SplitObjective, ceiling: float, control: Control
) -> Any:
    """The objective is NMcut / ceiling. Splits with a rate above the ceiling are left out."""
    nodes, alpha = pairs.node_count, objective.alpha
    per_mass = nodes / objective.total
    per_weight = per_mass / ceiling
    # A scaled Mcut is at most `nodes`, so an arc of this weight cannot be paid for.
    heaviest = 2 * nodes / (max(1 - alpha, 1e-6) if alpha < 1 else 1)
    cap = math.ceil(min(heaviest / per_weight, 2**62))
    up, down = (np.minimum(w, cap) * (w * per_weight >= _LIGHTEST_ARC) for w in pairs[3:])
    net = totals_by(pairs.low, up - down, nodes) - totals_by(pairs.high, up - down, nodes)
    mass = np.maximum(adjacency.mass * per_mass, _LIGHTEST_MASS * (adjacency.mass > 0))
    columns = pairs.low, pairs.high, (up + down) * per_weight, net * per_weight, mass
    low, high, weight, net_weight, masses = (column.tolist() for column in columns)
    # Masses are whole, so half a unit of slack admits nothing and absorbs rounding.
    least = (objective.least - 0.5) * per_mass
    coefficients = Coefficients(low, high, weight, net_weight, masses, least, alpha)
    return build_split_model(coefficients, control)


def _start_from(model: Any, pairs: Pairs, adjacency: Adjacency, split: ScoredSplit) -> None:
    later = ~split.first if adjacency.net[split.first].sum() >= 0 else split.first
    if not hasattr(model, "flow_runs_forward"):
        # Without direction a split and its mirror image are the same, so one node can be pinned.
        hub = int(adjacency.degree.argmax())
        model.cluster[hub].setlb(int(later[hub]))
        model.cluster[hub].setub(int(later[hub]))
    model.cluster.set_values(dict(enumerate(later.astype(int).tolist())))
    severed = later[pairs.low] != later[pairs.high]
    model.severed.set_values(dict(enumerate(severed.astype(int).tolist())))
    mcut = max(pyo.value(model.mcut), 0.0)
    for side, members in enumerate((~later, later)):
        rate = mcut / (adjacency.mass[members].sum() / adjacency.mass.mean())
        model.rate[side] = rate
        for v in model.COUNTED:
            model.charge[side, v] = rate * members[v]


def _values(model: Any) -> np.ndarray:
    """Each node's cluster, or NaN where the solver gave none."""
    return np.array([model.cluster[v].value for v in model.NODES], dtype=np.float64)
