"""A search for groups that beat a ratio r, of any shape, that is right at every scale of weights.

A group is met once, at its *root*: its strongest member. A subproblem has members, free nodes and
outsiders. Each free node adds the lesser of two costs to a bound on `f - r g`: its edges to the
members if it stays out, or its edges to outsiders, less r times its share of g, if it comes in.

Boundaries are summed, and never taken as a difference of volumes, so floats lose nothing that
matters. The bound is strong where weights lie far apart, because few heavy edges can be cut. On
even weights the search is exponential, and the other engines are the ones to use.
"""

from collections.abc import Callable, Iterator

import numpy as np

from tiercut_solvers.control import Control, TimeUp
from tiercut_solvers.cut.instance import Candidate, CutInstance

_OUT, _FREE, _IN = range(3)
# The share of a float sum that may be rounding.
_ROUNDING = 1e-13
# A subproblem counts as one step, and one more for this many edges.
_EDGES_A_STEP = 3000
_STEPS_TO_SCORE = 10

# Members in the order taken, free nodes, and whether the members are new.
_Subproblem = tuple[np.ndarray, np.ndarray, bool]


class BranchAndBound:
    """Finds the best group that beats `ratio` by more than the share `slack`.

    `evaluate(nodes, ratio)` scores a set exactly, and returns it if it is a group below that ratio.
    """

    def __init__(
        self,
        instance: CutInstance,
        ratio: float,
        slack: float,
        evaluate: Callable[[np.ndarray, float], Candidate | None],
    ) -> None:
        self.best: Candidate | None = None
        self._instance, self._adjacency = instance, instance.adjacency
        self._ratio, self._slack, self._evaluate = ratio * (1 - slack), slack, evaluate
        count = self._adjacency.node_count
        self._weight = instance.unrounded_weights
        self._owner = self._adjacency.owners()
        self._strength = np.bincount(self._owner, self._weight, count)
        # The strongest comes first. Nodes that are taken already come before all the others.
        self._order = np.lexsort((self._adjacency.rank, -self._strength, instance.available))
        self._place = np.argsort(self._order)
        self._side = np.zeros(count, np.int8)
        self._steps = 0.0

    def run(self, below_strength: float, steps: int, control: Control) -> bool:
        """Search the groups whose members are all weaker than this. Returns whether that ended."""
        for root in self._list_roots(below_strength):
            stack = [(np.array([root]), self._reach(root, self._place[root]), True)]
            while stack:
                if self._steps > steps or control.expired():
                    return False
                try:
                    stack += self._branch(*stack.pop())
                except TimeUp:
                    return False
        return True

    def _list_roots(self, below_strength: float) -> Iterator[int]:
        """The nodes whose edges to stronger ones are not too much boundary already."""
        instance, owner, other = self._instance, self._owner, self._adjacency.neighbour
        count, place = len(self._place), self._place
        cost = self._weight if instance.options.boundary == "weight" else np.ones(len(owner))
        cut = np.where(place[other] < place[owner], cost, 0.0)
        if instance.options.boundary != "nodes":
            # A weaker neighbour is cut off, or brings the edge to its own strongest neighbour.
            first, onward = np.full(count, count), np.zeros(count)
            np.minimum.at(first, owner, place[other])
            leads = place[other] == first[owner]
            onward[owner[leads]] = cost[leads]
            cut = np.maximum(cut, np.minimum(cost, onward[other]) * (first[other] < place[owner]))
        boundary = np.bincount(owner, cut, count)
        most = np.full(count, float(instance.most))
        if instance.shape == "clique":
            most = np.minimum(most, np.diff(self._adjacency.start) + 1)
        if instance.by_weight:
            most = self._strength * (1 if instance.shape == "star" else most / 2)
        possible = instance.available & (self._strength < below_strength)
        for node in instance.required:
            possible &= np.isin(np.arange(count), [node, *self._reach(node, -1)])
        possible &= boundary < self._ratio * most
        for root in self._order[possible[self._order]].tolist():
            if boundary[root] < self._ratio * most[root]:
                yield root

    def _reach(self, node: int, place: int) -> np.ndarray:
        """The nodes after `place` in the order that can share a group with this one."""
        instance, adjacency = self._instance, self._adjacency
        if instance.shape == "any":
            return self._order[place + 1 :]
        layers = [np.array([node])]
        self._side[node] = _FREE
        for _ in range({"clique": 1, "star": 2}.get(instance.shape, instance.most - 1)):
            beside = adjacency.neighbour[adjacency.edges_at(layers[-1])[1]]
            self._steps += 0.3 + len(beside) / _EDGES_A_STEP
            new = np.unique(beside[(self._place[beside] > place) & (self._side[beside] == _OUT)])
            if not len(new):
                break
            self._side[new] = _FREE
            layers.append(new)
        reached = np.concatenate(layers)
        self._side[reached] = _OUT
        return reached[1:]

    def _branch(self, members: np.ndarray, free: np.ndarray, new: bool) -> list[_Subproblem]:
        """Bound a subproblem, and return those that replace it, the first to try last."""
        instance, options, size = self._instance, self._instance.options, len(members)
        nodes = np.concatenate([members, free])
        if len(nodes) < instance.least or any(node not in nodes for node in instance.required):
            return []
        owner, edge = self._adjacency.edges_at(nodes)
        other = self._adjacency.neighbour[edge]
        self._steps += 1 + len(edge) / _EDGES_A_STEP
        self._side[free], self._side[members] = _FREE, _IN
        side = self._side[other]
        far_inside = self._far_inside() if options.ratio == "normalized" else np.inf
        self._side[nodes] = _OUT
        # Each node's weight and number of edges to outsiders, free nodes and members.
        weight = np.bincount(3 * owner + side, self._weight[edge], 3 * len(nodes)).reshape(-1, 3)
        links = np.bincount(3 * owner + side, minlength=3 * len(nodes)).reshape(-1, 3)
        if not far_inside or not self._may_be_dense(links[:size], len(nodes)):
            return []
        if not (fits := self._fits_shape(members, free, links)).all():
            return [(members, free[fits], new)]

        cut: np.ndarray = weight if options.boundary == "weight" else links
        f, if_out, if_in = cut[:size, _OUT].sum(), cut[size:, _IN], cut[size:, _OUT]
        if options.boundary == "nodes":
            f = len(np.unique(other[(owner < size) & (side == _OUT)]))
            if_out, if_in = np.minimum(if_out, 1), np.zeros(len(free))
        g, share = float(size), np.ones(len(free))
        if instance.by_weight:
            g, share = weight[:size, _IN].sum() / 2, weight[size:, _IN] + weight[size:, _FREE] / 2
        ratio = self._ratio - (f if options.boundary != "nodes" else 0) / far_inside
        if new and f + if_out.sum() < ratio * g:
            self._steps += _STEPS_TO_SCORE + len(self._weight) / _EDGES_A_STEP / 10
            if (group := self._evaluate(members, self._ratio)) is not None:
                self.best, self._ratio = group, float(group.ratio) * (1 - self._slack)
                return [(members, free, False)]
        if ratio <= 0 or not len(free):
            return []

        if_in = if_in - ratio * share
        taken = if_in < if_out
        taken[np.argsort(if_in - if_out)[instance.most - size :]] = False
        cost = np.where(taken, if_in, if_out)
        bound = f - ratio * g + cost.sum() - _ROUNDING * ratio * (g + share.sum())
        if bound >= 0:
            return []
        if (too_costly := bound + (if_in - cost) >= 0).any():
            return [(members, free[~too_costly], False)]
        undecided = weight[size:, _IN] + weight[size:, _FREE]
        if instance.shape != "any":
            undecided[links[size:, _IN] == 0] = -1
        if undecided[chosen := int(undecided.argmax())] < 0:
            return []
        rest = np.delete(free, chosen)
        return [(members, rest, False), (np.append(members, free[chosen]), rest, True)]

    def _far_inside(self) -> float:
        """The most weight that can lie among the nodes outside the group."""
        outside = self._side != _IN
        self._steps += len(self._weight) / _EDGES_A_STEP
        return self._weight[outside[self._owner] & outside[self._adjacency.neighbour]].sum() / 2

    def _may_be_dense(self, links: np.ndarray, node_count: int) -> bool:
        size, most = len(links), min(self._instance.most, node_count)
        missing = size * (size - 1) // 2 - int(links[:, _IN].sum()) // 2
        return missing <= (1 - self._instance.density) * (most * (most - 1) // 2)

    def _fits_shape(self, members: np.ndarray, free: np.ndarray, links: np.ndarray) -> np.ndarray:
        """Which free nodes can still join. Members of a shape are always connected."""
        size, shape = len(members), self._instance.shape
        if shape == "clique" and size < self._instance.most:
            return links[size:, _IN] == size
        if shape == "star" and 1 < size < self._instance.most:
            centre = members[links[:size, _IN].argmax()]
            beside = size == 2 or np.isin(free, self._adjacency.neighbours(centre))
            return (links[size:, _IN] == 1) & beside
        return np.full(len(free), size < self._instance.most)
