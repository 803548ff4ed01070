"""A good group of any shape, without proof: the start for a model, and the answer on large graphs.

Sets grow from every node, and the best are polished. Without a shape the best set may be half the
graph, so sweeps along a smoothed vector and unions of whole components are tried too. Work is
counted in steps and not in seconds, so that the answer is repeatable unless the time limit acts.
"""

from collections.abc import Iterator

import numpy as np

from tiercut_solvers.control import Control
from tiercut_solvers.cut.instance import Candidate, CutInstance, pick_better
from tiercut_solvers.cut.native.adjacency import degeneracy_order
from tiercut_solvers.cut.native.incumbent import SLICE, record, records
from tiercut_solvers.cut.native.tabu_search import (
    TabuState,
    advance_tabu_search,
    best_prefix,
    grow_from_seeds,
    grow_set,
    start_from,
)

_GROWTH_STEPS = 30 * SLICE
_TABU_STEPS = 2 * SLICE
_TABU_STARTS = 24
_MAX_IDLE_STEPS = 150
_SMALL_SET = 48
_SWEEPS = 3
_SMOOTHING_STEPS = 300


def search_locally(instance: CutInstance, control: Control) -> Candidate | None:
    state, best = _new_state(instance), _group_without_boundary(instance)
    if best is not None:
        return best
    return _polish(instance, state, _start_sets(instance, state, control), control)


def search_along(instance: CutInstance, order: np.ndarray, control: Control) -> Candidate | None:
    """Polish the best set of first nodes in an order."""
    state = _new_state(instance)
    return _polish(instance, state, _best_prefixes(instance, state, order), control)


def _polish(
    instance: CutInstance, state: TabuState, starts: Iterator[np.ndarray], control: Control
) -> Candidate | None:
    best = None
    for start in starts:
        start_from(instance.adjacency, state, np.array(start, np.int32))
        stop = state.current.work + _TABU_STEPS
        while not advance_tabu_search(instance.adjacency, state, _MAX_IDLE_STEPS, SLICE // 4):
            if state.current.work > stop or control.expired():
                break
        if state.current.length:
            best = pick_better(best, instance.score(state.best[: state.current.length]))
        if control.expired() and best is not None:
            break
    return best


def _new_state(instance: CutInstance) -> TabuState:
    options, count = instance.options, instance.adjacency.node_count
    flags = {
        "by_nodes": options.boundary == "nodes",
        "by_edges": options.boundary == "edges",
        "by_weight": instance.by_weight,
        "cheeger": options.ratio == "cheeger",
        "normalized": options.ratio == "normalized",
        "star": instance.shape == "star",
        "connected": instance.shape == "quasi-clique",
        "skip_hubs": False,
    }
    numbers = {
        "least": instance.least,
        "most": instance.most,
        "total": instance.total_weight,
        "required": instance.scope.required,
    }
    whole, truth = np.int64, np.bool_
    settings = record(
        density=np.float64, **dict.fromkeys(numbers, whole), **dict.fromkeys(flags, truth)
    )
    for name, value in {"density": float(instance.density), **numbers, **flags}.items():
        settings[name] = value
    totals = ("nodes", "edges", "inside", "degrees", "volume", "near", "far")
    counters = ("centre", "listed", "length", "step", "improved", "work")
    current = record(ratio=np.float64, **dict.fromkeys(totals + counters, whole))
    node = records(
        count,
        link_weight=whole,
        links=np.int32,
        tabu_until=np.int32,
        is_member=np.int8,
        open=truth,
        listed=truth,
        seen=truth,
    )
    node.open = instance.available
    return TabuState(settings, current, node, *(np.empty(count + 1, np.int32) for _ in range(3)))


def _group_without_boundary(instance: CutInstance) -> Candidate | None:
    """A group with no boundary: the heaviest component that has the shape, or a union of some."""
    components = instance.components
    fits = np.flatnonzero(instance.whole_components())
    fits = fits[np.lexsort((components.least_rank[fits], -components.inside[fits]))].tolist()
    chosen = [int(components.label[node]) for node in instance.required]
    if not fits or not set(chosen) <= set(fits):
        return None
    if instance.shape != "any":
        return instance.score(np.flatnonzero(components.label == (chosen or fits)[0]))
    size = int(components.size[chosen].sum())
    for component in fits:
        useful = components.inside[component] > 0 or size < instance.least
        if (
            useful
            and component not in chosen[: len(instance.required)]
            and size + components.size[component] <= instance.most
        ):
            chosen.append(component)
            size += int(components.size[component])
    return instance.score(np.flatnonzero(np.isin(components.label, chosen)))


def _start_sets(instance: CutInstance, state: TabuState, control: Control) -> Iterator[np.ndarray]:
    seeds = np.flatnonzero(instance.available)
    if instance.required:
        near = np.array([*instance.required, *instance.adjacency.neighbours(instance.required[0])])
        seeds = near[instance.available[near]]
    if not len(seeds):
        return
    # If the steps run out, the seeds that were tried are spread over the graph.
    seeds = np.random.default_rng(0).permutation(seeds).astype(np.int64)
    limit = min(instance.most, max(_SMALL_SET, 2 * instance.least))
    if instance.density or instance.shape == "star":
        limit = instance.most  # The shape ends the growth.
    # A native search soon finds what is missed here, and a model may not.
    steps = _GROWTH_STEPS if instance.options.uses_model else _GROWTH_STEPS // 6
    yield from _grow_starts(instance, state, seeds, limit, steps, control.share(0.5))
    while limit < instance.most and not control.expired():
        limit, seeds = min(16 * limit, instance.most), seeds[: max(len(seeds) // 8, 64)]
        yield from _grow_starts(instance, state, seeds, limit, steps // 4, control.share(0.3))
    if instance.shape == "any":
        yield from _sweep_starts(instance, state, control)


def _grow_starts(
    instance: CutInstance,
    state: TabuState,
    seeds: np.ndarray,
    limit: int,
    steps: int,
    control: Control,
) -> Iterator[np.ndarray]:
    """The best sets that grow from the seeds, the best first."""
    adjacency = instance.adjacency
    ratios = np.full((len(seeds), 2 if instance.density else 1), np.inf)
    done, stop = 0, state.current.work + steps
    state.options.skip_hubs = False
    while done < len(seeds) and state.current.work < stop and not (done and control.expired()):
        done += grow_from_seeds(adjacency, state, seeds[done:], limit, ratios[done:], SLICE // 4)
        state.options.skip_hubs = bool(np.isfinite(ratios[:done]).any())
    state.options.skip_hubs = False
    # Equal ratios mostly come from the same set.
    distinct, first = np.unique(ratios, return_index=True)
    # Minimum cuts improve a large set much better than single moves do.
    starts = 4 if instance.shape == "any" and not instance.options.uses_model else _TABU_STARTS
    places = first[np.isfinite(distinct)][:starts].tolist() or range(min(done, starts))
    for place in places:
        number, way = divmod(place, ratios.shape[1])
        length = grow_set(adjacency, state, int(seeds[number]), limit, way == 1)[1]
        yield state.path[: length or state.current.nodes]


def _sweep_starts(
    instance: CutInstance, state: TabuState, control: Control
) -> Iterator[np.ndarray]:
    """The best sets in the densest core, and at both ends of vectors near the slowest mode."""
    adjacency = instance.adjacency
    matrix, strength = adjacency.matrix(), np.maximum(adjacency.strength, 1).astype(np.float64)
    yield from _best_prefixes(instance, state, degeneracy_order(adjacency)[0][::-1])
    for sweep in range(_SWEEPS):
        vector = np.random.default_rng(sweep).standard_normal(adjacency.node_count)
        for _ in range(_SMOOTHING_STEPS >> sweep):
            if control.expired():
                return
            vector = vector / 4 + matrix @ vector / strength
            vector -= (vector * strength).sum() / strength.sum()
            vector /= np.abs(vector).max() or 1.0
        order = np.argsort(vector, kind="stable")
        yield from _best_prefixes(instance, state, order, order[::-1])


def _best_prefixes(
    instance: CutInstance, state: TabuState, *orders: np.ndarray
) -> Iterator[np.ndarray]:
    free = instance.available.copy()
    free[list(instance.required)] = False
    for order in orders:
        nodes = np.append(instance.required, order[free[order]])[: instance.most].astype(np.int32)
        if len(nodes) and (length := best_prefix(instance.adjacency, state, nodes)):
            yield nodes[:length]
