"""The Pyomo engine: local search, then reduction, then a model of what is left."""

from dataclasses import replace

import numpy as np

from tiercut_solvers.control import Control, TimeUp
from tiercut_solvers.cut.instance import TIES_OPEN, CutInstance, SearchResult
from tiercut_solvers.cut.mip.approaches import APPROACHES
from tiercut_solvers.cut.mip.balance_search import search_balances
from tiercut_solvers.cut.mip.dinkelbach import dinkelbach
from tiercut_solvers.cut.mip.model_search import ModelSearch, SearchBounds
from tiercut_solvers.cut.mip.objectives import minimise, reset_ratio_block
from tiercut_solvers.cut.model import build_model
from tiercut_solvers.cut.native.adjacency import degeneracy_order
from tiercut_solvers.cut.native.local_search import search_locally
from tiercut_solvers.cut.reduction import cap_size, lower_bound, reduce_instance
from tiercut_solvers.errors import SolverError
from tiercut_solvers.milp import SolverReport, quiet, solve_model
from tiercut_solvers.spelling import spell

# A model with more edges than this for each second of the limit would not get past its first
# linear program, and the largest would fill the memory.
_EDGES_A_SECOND = 500
_MODEL_EDGES = (5_000, 500_000)


def search_with_models(instance: CutInstance, control: Control) -> SearchResult:
    instance = cap_size(instance)
    if instance.least > min(instance.most, int(np.count_nonzero(instance.available))):
        return SearchResult(None, True)
    bounds = SearchBounds(search_locally(instance, control.share(0.7)))
    if bounds.best is not None:
        bounds.raise_bound(lower_bound(instance, bounds.best.ratio, control.share(0.3)))
    notes: tuple[str, ...] = ()
    try:
        with quiet():
            if instance.options.method == "decomposition":
                _decompose(instance, bounds, control)
            else:
                notes = _solve_one_model(instance, bounds, control)
    except TimeUp:
        notes = (TIES_OPEN,) if bounds.best and search_result(bounds).complete else ()
    except SolverError as error:
        if bounds.best is None:
            raise
        notes = (f"The solver gave up, so this is the best group found until then. {error}",)
    return search_result(bounds, notes)


def search_result(bounds: SearchBounds, notes: tuple[str, ...] = ()) -> SearchResult:
    met = bounds.best is not None and bounds.bound >= bounds.best.ratio
    return SearchResult(bounds.best, bounds.proved or met, bounds.bound, notes)


def run_method(search: ModelSearch) -> None:
    """Find the model's best group, or prove that none beats the best so far. Raises `TimeUp`."""
    m, bounds, options = search.model, search.bounds, search.instance.options
    if approach := APPROACHES.get(options.method):
        approach(search)
        # On weights far apart, a linearized model may seem to have no group at all.
        bounds.proved = bounds.best is not None
    reset_ratio_block(m)
    if bounds.best is None:
        minimise(m, m.f)
        search.solve()
    # After another approach, this confirms its ratio and chooses among equal groups.
    if bounds.best is not None and (options.ratio, options.boundary) == ("normalized", "nodes"):
        search_balances(search)
    elif bounds.best is not None:
        dinkelbach(search, m.f, search.covers_instance)
    bounds.proved |= search.covers_instance


def _build_search(
    instance: CutInstance,
    nodes: np.ndarray,
    bounds: SearchBounds,
    control: Control,
    covers_instance: bool,
) -> ModelSearch:
    model = build_model(instance, nodes, control, tight=True)

    def run() -> SolverReport:
        return solve_model(model, instance.options.solver, control, proving=bounds.best is not None)

    return ModelSearch(model, bounds, run, covers_instance)


def _solve_one_model(
    instance: CutInstance, bounds: SearchBounds, control: Control
) -> tuple[str, ...]:
    options, ratio = instance.options, bounds.best.ratio if bounds.best else None
    instance, nodes = reduce_instance(instance, np.flatnonzero(instance.available), ratio, control)
    if not len(nodes) or (bounds.best and len(nodes) == instance.least):
        bounds.proved = True
        return ()
    edges = len(instance.adjacency.induced(nodes)[0]) // 2
    seconds = options.time_limit or options.default_time_limit()
    if edges > np.clip(seconds * _EDGES_A_SECOND, *_MODEL_EDGES):
        if ratio == 0:
            return (TIES_OPEN,)
        return (
            f"Reduction left {len(nodes):,} nodes and {edges:,} edges, too many for a model in "
            f"{seconds:g} s, so the answer comes from local search. {spell('max_size')} or "
            f"{spell('containing')} makes the model smaller.",
        )
    control.report(f"Solving a model of {len(nodes):,} nodes and {edges:,} edges.")
    run_method(_build_search(instance, nodes, bounds, control, covers_instance=True))
    return ()


def _decompose(instance: CutInstance, bounds: SearchBounds, control: Control) -> None:
    """The paper's Algorithm 3: a model for each node, over its later neighbours."""
    adjacency = instance.adjacency
    order = degeneracy_order(adjacency)[0]
    place = np.argsort(order)
    for root in order[instance.available[order]].tolist():
        control.checkpoint()
        beside = adjacency.neighbours(root)
        nodes = np.union1d(
            beside[instance.available[beside] & (place[beside] > place[root])], [root]
        )
        if not np.isin(instance.required, nodes).all():
            continue
        rooted = replace(instance, required=tuple({root, *instance.required}))
        rooted, nodes = reduce_instance(rooted, nodes, bounds.best and bounds.best.ratio, control)
        if len(nodes):
            run_method(_build_search(rooted, nodes, bounds, control, covers_instance=False))
    bounds.proved = True
