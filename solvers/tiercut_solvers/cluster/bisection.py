"""One split of one cluster, by whichever method the options name."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tiercut_solvers.cluster.free import packed
from tiercut_solvers.cluster.goal import Goal
from tiercut_solvers.cluster.moves import refine
from tiercut_solvers.cluster.network import Network, Pairs, network_of
from tiercut_solvers.cluster.options import DEFAULT_MAX_ITERATIONS, PROVED_NODES, ClusterOptions
from tiercut_solvers.cluster.paper import paper_vector, split_at
from tiercut_solvers.cluster.search import search
from tiercut_solvers.control import Control
from tiercut_solvers.errors import InfeasibleError, NotProvedError, TiercutError

# With more than two clusters no proof is at stake, so enumeration stops where it is still instant.
_ENUMERATED_NODES = 20


@dataclass(frozen=True)
class Bisection:
    """Two sides in no particular order, and how they were found.

    `certainty` is the proved bound as a fraction of the split's score: 1 for an optimum, and None
    without a bound. `vector`, `iterations` and `converged` come from the paper's iteration.
    """

    first: np.ndarray
    certainty: float | None = None
    engine: str = "native"
    vector: np.ndarray | None = None
    iterations: int = 0
    converged: bool = True


def bisect(pairs: Pairs, options: ClusterOptions, control: Control, fair: float = 0) -> Bisection:
    """Split two or more nodes. Raises `InfeasibleError` or `NotProvedError` over the share.

    A side that holds less than the fraction `fair` of the mass is discouraged (see `Goal`).
    """
    network = network_of(pairs, options.balance == "volume" and len(pairs.low) > 0)
    goal = Goal.of(network, options.alpha, options.min_share, fair)
    counted = network.mass > 0
    if counted.all():
        return _bisect(pairs, network, goal, options, control)
    found = _bisect(pairs.among(counted), network.without_isolated(), goal, options, control)
    first = np.zeros(pairs.node_count, dtype=np.bool_)
    first[counted] = found.first
    first[~counted] = is_heavier(first, network.mass)
    vector = None
    if found.vector is not None:
        vector = np.zeros(pairs.node_count)
        vector[counted] = found.vector
    return replace(found, first=first, vector=vector)


def is_heavier(first: np.ndarray, mass: np.ndarray) -> bool:
    """Whether the first side takes the nodes that have no volume, and so cannot affect a score."""
    return 2 * int(mass[first].sum()) >= int(mass.sum())


def _bisect(
    pairs: Pairs, network: Network, goal: Goal, options: ClusterOptions, control: Control
) -> Bisection:
    if 2 * goal.least > goal.total:
        raise _refusal(pairs, options, decided=True)
    if options.method != "auto":
        return _by_paper(pairs, network, goal, options, control)
    nodes = len(network.mass)
    small = nodes <= (PROVED_NODES if options.clusters == 2 else _ENUMERATED_NODES)
    exact = options.may_prove() and (small or options.engine == "pyomo" or options.require_optimal)
    modelled = exact and (not small or options.engine == "pyomo" or options.solver != "highs")
    if exact and not modelled:
        return _by_enumeration(pairs, network, goal, options, control)

    split = search(pairs, network, goal, control)
    if math.isinf(split.score):
        split = refine(network, goal, _any_split(pairs, network, goal, options), control)
    if not modelled:
        return Bisection(split.first)
    from tiercut_solvers.cluster.model import proved_split

    split, certainty = proved_split(pairs, network, goal, split, options.solver, control)
    return Bisection(split.first, certainty, "pyomo")


def _by_enumeration(
    pairs: Pairs, network: Network, goal: Goal, options: ClusterOptions, control: Control
) -> Bisection:
    from tiercut_solvers.cluster.exhaustive import best_split

    split, complete = best_split(network, goal, control)
    if not complete:
        split = min(split, search(pairs, network, goal, control), key=lambda found: found.score)
    if math.isinf(split.score):
        if complete:
            raise _refusal(pairs, options, decided=True)
        return Bisection(_any_split(pairs, network, goal, options))
    return Bisection(split.first, 1.0 if complete else None)


def _by_paper(
    pairs: Pairs, network: Network, goal: Goal, options: ClusterOptions, control: Control
) -> Bisection:
    limit = options.max_iterations or DEFAULT_MAX_ITERATIONS
    vector, steps, converged = paper_vector(pairs, options.alpha, limit, control)
    split = split_at(network, goal, vector, options.split_rule or "zero")
    if math.isinf(split.score):
        raise NotProvedError(
            f"No point on the paper's vector gives each side {options.min_share:g} of the "
            f"{options.balance}. Lower --min-share, or use --method auto."
        )
    return Bisection(split.first, vector=vector, iterations=steps, converged=converged)


def _any_split(pairs: Pairs, network: Network, goal: Goal, options: ClusterOptions) -> np.ndarray:
    first, decided = packed(network.mass, goal)
    if first is None:
        raise _refusal(pairs, options, decided)
    return first


def _refusal(pairs: Pairs, options: ClusterOptions, decided: bool) -> TiercutError:
    wanted = (
        f"split of the {pairs.node_count:,} nodes gives each side {options.min_share:g} "
        f"of the {options.balance}"
    )
    if decided:
        return InfeasibleError(f"No {wanted}. Lower --min-share.")
    return NotProvedError(f"It is not known whether any {wanted}. Lower --min-share.")
