"""The best group of no shape, by best-first branch and bound over subproblem.py.

Once a few hubs have a side, one minimum cut often settles the rest. Subproblems that can only tie
with the best group come last. Beside them all, random subproblems around the best group are
bounded, only for the groups that their minimum cuts find (large neighbourhood search).
"""

import math
from heapq import heapify, heappop, heappush
from itertools import chain, count

import numpy as np

from tiercut_solvers.control import Control
from tiercut_solvers.cut.instance import (
    TIES_OPEN,
    Candidate,
    CutInstance,
    SearchResult,
)
from tiercut_solvers.cut.native.expander import Expander, find_expander
from tiercut_solvers.cut.native.incumbent import FREE, MEMBER, OUT
from tiercut_solvers.cut.native.local_search import search_locally
from tiercut_solvers.cut.native.min_cut import reverse_edges
from tiercut_solvers.cut.native.relaxation import Terms
from tiercut_solvers.cut.native.subproblem import Step, Subproblem, level_near, ratio_at
from tiercut_solvers.cut.reduction import quick_bound
from tiercut_solvers.thread_pool import OrderedThreadPool

# So many subproblems are taken at once, whatever the number of threads.
_BATCH = 8
_STEPS_FOR_TIES = 1000


def search_shapeless(instance: CutInstance, control: Control) -> SearchResult:
    best = search_locally(instance, control.share(0.3)) or _first_group(instance)
    if best is None:
        return SearchResult(None, True)
    adjacency, draw = instance.adjacency, np.random.default_rng(0)
    side = np.where(instance.available, FREE, OUT).astype(np.int8)
    side[list(instance.required)] = MEMBER
    mass = adjacency.strength.astype(float) if instance.by_weight else np.ones(len(side))
    plain = Terms(instance, mass, Expander.empty(len(side)), reverse_edges(adjacency))
    best = _avoid_hubs(plain, side, best, control.share(0.2))
    if "expander" not in instance.shared:
        # With this stiffness, no half of the core is worth cutting off.
        enough = 2 * level_near(instance, best.ratio, 1) * mass.sum()
        instance.shared["expander"] = find_expander(adjacency, enough, control.share(0.3))
    terms = plain._replace(expander=instance.shared["expander"])
    halves = [(0, 0.5), (0.5, 1)] if terms.expander.stiffness and best.ratio else [(0, 1)]
    # Among equal bounds the newest comes first, which keeps the heap small.
    newest, tie_steps, earlier = count(0, -1), 0, best
    heap = [(0.0, next(newest), Subproblem(0.0, side, *half)) for half in halves]
    heapify(heap)
    with OrderedThreadPool(control, 10 * len(adjacency.neighbour)) as pool:
        while heap and not control.expired() and tie_steps < _STEPS_FOR_TIES:
            batch = [heappop(heap)[2] for _ in range(min(_BATCH, len(heap)))]
            steps = [Step(terms, one, best, pool.control) for one in batch]
            if batch[0].bound >= level_near(instance, best.ratio, -1):
                tie_steps += len(batch)
            else:
                for _ in range(_BATCH if best.ratio < earlier.ratio else 1):
                    nearby = Subproblem(0.0, _neighbourhood(instance, side, best, draw), 0, 1)
                    steps.append(Step(plain, nearby, best, pool.control))
            for child in chain.from_iterable(pool.map(Step.run, steps)[: len(batch)]):
                heappush(heap, (child.bound, next(newest), child))
            earlier, best = best, min((step.best for step in steps), key=lambda one: one.preference)
            if heap:
                instance.report(control, best, min(ratio_at(instance, heap[0][0]), best.ratio))
    if not heap or heap[0][0] >= level_near(instance, best.ratio, -1):
        ties_open = heap and heap[0][0] < level_near(instance, best.ratio, 1)
        return SearchResult(best, True, notes=(TIES_OPEN,) if ties_open else ())
    bound = quick_bound(instance, best.ratio)
    return SearchResult(best, False, max(bound, ratio_at(instance, heap[0][0])))


def _avoid_hubs(terms: Terms, side: np.ndarray, best: Candidate, control: Control) -> Candidate:
    """In most real graphs the best group hangs on the rest by a few edges, and holds no hub."""
    strength = terms.instance.adjacency.strength
    is_hub = (strength > np.quantile(strength, 0.99)) & (side == FREE)
    step = Step(terms, Subproblem(0.0, np.where(is_hub, OUT, side), 0, 1), best, control)
    step.run()
    return step.best


def _neighbourhood(
    instance: CutInstance, side: np.ndarray, best: Candidate, draw: np.random.Generator
) -> np.ndarray:
    """Keep some strong nodes on the side that they have in the best group."""
    side, strength = side.copy(), instance.adjacency.strength
    held = np.isin(np.arange(len(side)), best.members)
    if draw.random() < 0.25:  # Most of the other side may be better.
        held = ~held
    for among, kept, share in ((held, MEMBER, draw.random()), (~held, OUT, draw.random() ** 4)):
        nodes = np.flatnonzero(among & (side == FREE))
        order = np.argsort(-strength[nodes] * draw.random(len(nodes)))
        side[nodes[order[: math.ceil(share * len(nodes))]]] = kept
    return side


def _first_group(instance: CutInstance) -> Candidate | None:
    """Some group, if there is one: the required node, an edge if need be, and further nodes."""
    adjacency, available, nodes = instance.adjacency, instance.available, list(instance.required)
    if instance.by_weight:
        ends = np.stack([adjacency.owners(), adjacency.neighbour], axis=1)
        ends = ends[available[ends].all(axis=1)]
        if not len(ends):
            return None
        nodes = list({*nodes, *ends[np.isin(ends[:, 0], nodes).argmax()].tolist()})
    others = np.setdiff1d(np.flatnonzero(available), nodes)[: max(instance.least - len(nodes), 0)]
    return instance.score(np.array([*nodes, *others], np.int32))
