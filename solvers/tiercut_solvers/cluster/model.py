"""The best two-way split as one mixed-integer program.

NMcut is Mcut / mass(0) + Mcut / mass(1). Each term is a variable `rate[c]` that must satisfy
rate[c] * mass(c) >= Mcut. That product is the sum of mass[v] * rate[c] over the members of c, and a
rate times a binary is linear given a ceiling on the rate. So one solve gives the optimum, and added
constraints need no outer loop. Coefficients are scaled so that rates lie between 0 and 1.
"""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo

from tiercut_solvers import milp
from tiercut_solvers.cluster.bisection import is_heavier
from tiercut_solvers.cluster.hierarchy import Hierarchy
from tiercut_solvers.cluster.moves import Goal, Split, scored
from tiercut_solvers.cluster.network import Network, Pairs, network_of, pairs_of
from tiercut_solvers.cluster.options import ClusterOptions
from tiercut_solvers.cluster.result import ClusterResult
from tiercut_solvers.control import Control, TimeUp
from tiercut_solvers.errors import InputError, SolverError
from tiercut_solvers.graph import Graph

# A solver's bound proves a split whose score, recomputed from integers, is within this fraction.
TOLERANCE = 1e-5


def cluster_model(
    graph: Graph,
    *,
    alpha: float = 0.5,
    balance: Literal["volume", "size"] = "volume",
    min_share: float = 0.05,
) -> Any:
    """A Pyomo model of the best split in two, to extend and solve.

    The binary `cluster[v]` is the cluster of node number v (see `Graph.find`), and the objective
    `nmcut` is NMcut itself. The net flow must run from cluster 0 to cluster 1.

    Examples
    --------
    >>> graph = Graph.from_edges([("a", "b"), ("b", "a"), ("b", "c"), ("c", "d"), ("d", "c")])
    >>> model = cluster_model(graph)
    >>> milp.solve_model(model).status
    'optimal'
    >>> dict(cluster_result(graph, model).assignment)
    {'a': 0, 'b': 0, 'c': 1, 'd': 1}
    """
    options = ClusterOptions.parse({"alpha": alpha, "balance": balance, "min_share": min_share})
    if not isinstance(graph, Graph):
        raise InputError(f"cluster_model takes a tiercut.Graph, not {type(graph).__name__}.")
    pairs, unit = pairs_of(replace(graph, ids=None))
    if not len(pairs.low):
        raise InputError("No relationship joins two nodes, so there is nothing to model.")
    network = network_of(pairs, balance == "volume")
    # No side cuts more for its mass than its loosest node would alone.
    ceiling = float((network.degree / np.maximum(network.mass, 1)).max())
    goal = Goal.of(network, options.alpha, options.min_share)
    model = _model(pairs, network, goal, ceiling, Control())
    model.nmcut.expr *= ceiling * (1 if balance == "volume" else float(unit))
    model.cluster_options = options
    return model


def cluster_result(graph: Graph, model: Any) -> ClusterResult:
    """The result that a solved `cluster_model` of this graph holds, measured afresh.

    Its status is `heuristic`: what was proved about a changed model is not known here.
    """
    if len(model.cluster) != graph.node_count:
        raise InputError(
            f"The model has {len(model.cluster):,} nodes, but the graph has {graph.node_count:,}."
        )
    options = model.cluster_options
    pairs, unit = pairs_of(graph)
    network = network_of(pairs, options.balance == "volume")
    cluster = _values(model)[graph.key_order]
    first, unset = cluster < 0.5, np.isnan(cluster)
    if network.mass[unset].any() or first[~unset].all() or not first.any():
        raise InputError("The model holds no split: solve it first.")
    first[unset] = is_heavier(first, network.mass)
    hierarchy = Hierarchy(graph, pairs, unit, network.degree, options)
    hierarchy.divide(0, pairs, first, keep_ties=True)
    return hierarchy.result(certainty=None, engine="pyomo")


def proved_split(
    pairs: Pairs, network: Network, goal: Goal, known: Split, solver: str, control: Control
) -> tuple[Split, float]:
    """The best split, from a known one, and the proved bound as a fraction of its score."""
    if known.score == 0:
        return known, 1.0
    control.report(f"Proving a split of {pairs.node_count:,} nodes with {solver}.")
    ceiling = known.score * 1.001
    try:
        with milp.quiet():
            model = _model(pairs, network, goal, ceiling, control)
            _start_from(model, pairs, network, known)
    except TimeUp:
        return known, 0.0
    outcome = milp.solve_model(model, solver, control, warm_start=True)
    if outcome.status == "infeasible":
        raise SolverError(f"The solver {solver!r} found no split, though one is known.")
    best = known
    if outcome.status != "unknown":
        found = scored(network, goal, _values(model) < 0.5)
        best = found if found.score < known.score else known
    if best.score == 0:
        return best, 1.0
    certainty = (outcome.bound or 0.0) * ceiling / best.score
    if certainty > 1 + TOLERANCE:
        # A bound above a known split is wrong, and proves nothing.
        return best, 0.0
    return best, 1.0 if certainty >= 1 - TOLERANCE else max(certainty, 0.0)


def _model(pairs: Pairs, network: Network, goal: Goal, ceiling: float, control: Control) -> Any:
    """The objective is NMcut / ceiling. Splits with a rate above the ceiling are left out."""
    scale = pairs.node_count / goal.total
    low, high = pairs.low.tolist(), pairs.high.tolist()
    weight = ((pairs.up + pairs.down) * (scale / ceiling)).tolist()
    net = (network.net * (scale / ceiling)).tolist()
    mass = (network.mass * scale).tolist()

    m = pyo.ConcreteModel("cluster")
    m.NODES = pyo.Set(initialize=range(pairs.node_count))
    m.COUNTED = pyo.Set(initialize=np.flatnonzero(network.mass).tolist())
    m.PAIRS = pyo.Set(initialize=range(len(low)))
    m.SIDES = pyo.Set(initialize=(0, 1))
    m.cluster = pyo.Var(m.NODES, domain=pyo.Binary)
    m.severed = pyo.Var(m.PAIRS, bounds=(0, 1))
    m.rate = pyo.Var(m.SIDES, bounds=(0, 1))
    m.charge = pyo.Var(m.SIDES, m.COUNTED, bounds=(0, 1))

    def member(side: int, v: int) -> Any:
        control.checkpoint()
        return m.cluster[v] if side else 1 - m.cluster[v]

    m.cut = pyo.Expression(expr=sum(weight[p] * m.severed[p] for p in m.PAIRS))
    m.net_flow = pyo.Expression(expr=sum(-net[v] * m.cluster[v] for v in m.COUNTED))
    m.mcut = pyo.Expression(expr=(1 - goal.alpha / 2) * m.cut - goal.alpha / 2 * m.net_flow)
    m.nmcut = pyo.Objective(expr=m.rate[0] + m.rate[1], sense=pyo.minimize)

    @m.Constraint(m.PAIRS, m.SIDES)
    def severed_if_apart(m: Any, p: int, side: int) -> Any:
        return m.severed[p] >= member(side, low[p]) - member(side, high[p])

    @m.Constraint(m.SIDES)
    def charges_cover_mcut(m: Any, side: int) -> Any:
        return sum(mass[v] * m.charge[side, v] for v in m.COUNTED) >= m.mcut

    @m.Constraint(m.SIDES, m.COUNTED)
    def charge_within_rate(m: Any, side: int, v: int) -> Any:
        return m.charge[side, v] <= m.rate[side]

    @m.Constraint(m.SIDES, m.COUNTED)
    def only_members_pay(m: Any, side: int, v: int) -> Any:
        return m.charge[side, v] <= member(side, v)

    @m.Constraint(m.SIDES)
    def least_share(m: Any, side: int) -> Any:
        # Masses are whole, so half a unit of slack admits nothing and absorbs rounding.
        return sum(mass[v] * member(side, v) for v in m.COUNTED) >= (goal.least - 0.5) * scale

    @m.Constraint(m.SIDES)
    def not_empty(m: Any, side: int) -> Any:
        return sum(member(side, v) for v in m.COUNTED) >= 1

    if any(net):
        m.flow_runs_forward = pyo.Constraint(expr=m.net_flow >= 0)
    return m


def _start_from(model: Any, pairs: Pairs, network: Network, split: Split) -> None:
    later = ~split.first if network.net[split.first].sum() >= 0 else split.first
    if not network.net.any():
        # Without direction a split and its mirror image are the same, so one node can be pinned.
        hub = int(network.degree.argmax())
        model.cluster[hub].setlb(int(later[hub]))
        model.cluster[hub].setub(int(later[hub]))
    model.cluster.set_values(dict(enumerate(later.astype(int).tolist())))
    severed = later[pairs.low] != later[pairs.high]
    model.severed.set_values(dict(enumerate(severed.astype(int).tolist())))
    mcut = max(pyo.value(model.mcut), 0.0)
    for side, members in enumerate((~later, later)):
        rate = mcut / (network.mass[members].sum() / network.mass.mean())
        model.rate[side] = rate
        for v in model.COUNTED:
            model.charge[side, v] = rate * members[v]


def _values(model: Any) -> np.ndarray:
    """Each node's cluster, or NaN where the solver gave none."""
    return np.array([model.cluster[v].value for v in model.NODES], dtype=np.float64)
