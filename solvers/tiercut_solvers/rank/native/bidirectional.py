"""Successive shortest paths, each searched from both ends, for the last of the excess.

A round of push-relabel or of raising costs O(m), however little excess is left. Here two searches
over open tight arcs, from a node with excess and from a deficit, grow until they meet or either
finds an end of its own. In a small world they see about sqrt(m) arcs. A side that cannot grow is
moved, up for the excess and down for the deficit, until one more arc is tight.

The sides fill the queue from its two ends, and `sign` is 1 for the excess and -1 for the deficit.
`distance` marks their nodes. By place in the queue, `after` has the residual arc that led there,
and `before` the place that it came from.
"""

from tiercut_solvers.compiled import inlined, int64, no_alloc_kernel, unsigned
from tiercut_solvers.rank.native.breadth_first import sort_node
from tiercut_solvers.rank.native.push_relabel import push, room_on
from tiercut_solvers.rank.native.residual import ResidualNetwork
from tiercut_solvers.rank.native.state import (
    LOW_BITS,
    UNREACHED,
    FlowState,
    is_open,
    required_rise,
)

# A `tight_end` that says that the node's arcs must be sorted again.
_STALE = LOW_BITS
# Work is counted in residual arcs, and a node counts as so many.
_NODE_WORK = 8
# Ranks stay this near to zero, which leaves room for the raises.
_FURTHEST = 2**29


@no_alloc_kernel
def augment_paths(net: ResidualNetwork, state: FlowState, begin: int, end: int, budget: int) -> int:
    """Work on about `budget` residual arcs. Return how many nodes that has balanced."""
    for v in range(begin, end):
        state.distance[v] = 0
    source, sink, stamp, total = begin, begin, int64(0), 0
    while budget > 0:
        while source < end and net.excess[source] <= 0:
            source += 1
        if source == end:
            break
        while net.excess[sink] >= 0:
            sink += 1
        stamp += 1
        work, balanced = _connect(net, state, source, sink, stamp, budget)
        budget, total = budget - work, total + balanced
    for v in range(begin, end):
        if state.tight_end[v] == _STALE:
            sort_node(net, state, v)
    return total


@inlined
def _connect(
    net: ResidualNetwork, state: FlowState, source: int, sink: int, stamp: int, budget: int
) -> tuple[int, int]:
    """Send flow over one path, if the budget allows. Return the work and the nodes balanced."""
    queue, mark, last = state.queue, state.distance, len(state.queue) - 1
    queue[0], queue[last], mark[source], mark[sink] = source, sink, stamp, -stamp
    sign, root, front, back, work = int64(1), int64(0), int64(0), int64(1), int64(0)
    far_front, far_back, far_work = last, last - 1, int64(0)
    while work + far_work < budget:
        ahead = work + _next_work(net, state, front, back)
        if ahead > far_work + _next_work(net, state, far_front, far_back):
            sign, root, work, far_work = -sign, last - root, far_work, work
            front, back, far_front, far_back = far_front, far_back, front, back
        own, flip = sign * stamp, int64(sign < 0)
        if front == back:
            work += _move_side(net, state, root, back, sign, own)
            front = root
            continue
        v = queue[front]
        if state.tight_end[v] == _STALE:
            sort_node(net, state, v)
            work += int64(net.first[v + 1] - net.first[v])
        work += int64(state.tight_end[v] - net.first[v]) + _NODE_WORK
        for e in range(net.first[v], state.tight_end[v]):
            residual, u = net.adjacency[e] >> 32 & LOW_BITS ^ flip, net.adjacency[e] & LOW_BITS
            old, place = int64(mark[u]), unsigned(back)
            hit = is_open(net.is_open, residual) & (old != own)
            queue[place], state.after[place], state.before[place] = u, residual, front
            if hit & ((old == -own) | (sign * net.excess[u] < 0)):
                return work + far_work, _augment(net, state, root, back, sign, old == -own)
            mark[u] = old + hit * (own - old)
            back += sign * hit
        front += sign
    return work + far_work, 0


@inlined
def _next_work(net: ResidualNetwork, state: FlowState, front: int, back: int) -> int:
    if front == back:
        return 0
    v = state.queue[front]
    return int64(min(state.tight_end[v], net.first[v + 1]) - net.first[v])


@inlined
def _move_side(
    net: ResidualNetwork, state: FlowState, root: int, stop: int, sign: int, own: int
) -> int:
    """Move the side's nodes until an open arc to another node is tight. Return the work."""
    step, work = int64(UNREACHED), int64(0)
    for place in range(root, stop, sign):
        v = state.queue[place]
        work += int64(net.first[v + 1] - net.first[v]) + _NODE_WORK
        for e in range(net.first[v], net.first[v + 1]):
            residual, u = net.adjacency[e] >> 32 & LOW_BITS, net.adjacency[e] & LOW_BITS
            usable = is_open(net.is_open, residual ^ (sign < 0)) & (state.distance[u] != own)
            step = min(step, (sign * _slack(net, state, v, e) | usable - 1) & LOW_BITS)
    for place in range(root, stop, sign):
        if abs(state.rank[state.queue[place]] + sign * step) > _FURTHEST:
            return int64(2**40)
    for place in range(root, stop, sign):
        v = state.queue[place]
        for e in range(net.first[v], net.first[v + 1]):
            slack, u = sign * _slack(net, state, v, e), net.adjacency[e] & LOW_BITS
            if (state.distance[u] != own) & ((slack == 0) | (slack == step)):
                state.tight_end[u] = state.tight_end[v] = _STALE
        state.rank[v] += sign * step
    return work


@inlined
def _slack(net: ResidualNetwork, state: FlowState, v: int, e: int) -> int:
    residual, u = net.adjacency[e] >> 32 & LOW_BITS, net.adjacency[e] & LOW_BITS
    return int64(state.rank[u]) - state.rank[v] - required_rise(net.shift, residual)


@inlined
def _augment(
    net: ResidualNetwork, state: FlowState, root: int, place: int, sign: int, met: bool
) -> int:
    """Send flow between `root` and `place`, and on through the other side if the two have met."""
    queue = state.queue
    far_place = far_root = len(queue) - 1 - root
    while met and queue[far_place] != queue[place]:
        far_place -= sign
    start, finish = queue[root], queue[far_root if met else place]
    amount = min(sign * net.excess[start], -sign * net.excess[finish])
    for sending in range(2):
        for side in range(2):
            at, top = (far_place, far_root) if side else (place, root)
            while at != top:
                if sending:
                    push(net.is_open, net.weight, net.flow, int64(state.after[at]), amount)
                else:
                    room = room_on(net.is_open, net.weight, net.flow, int64(state.after[at]))
                    amount = min(amount, room)
                at = int64(state.before[at])
    net.excess[start] -= sign * amount
    net.excess[finish] += sign * amount
    return int64(net.excess[start] == 0) + int64(net.excess[finish] == 0)
