"""The working arrays of the flow kernels, and how they read a residual arc."""

from typing import NamedTuple

import numpy as np

from tiercut_solvers.compiled import inlined, int64

UNREACHED = 2**31 - 1
INFINITE_DEFICIT = 2**62
LOW_BITS = 0xFFFFFFFF
BUCKETS = 32
# A position is a rank in units of this share of a tier.
FINE = 256
# Beyond this many nodes a search mostly waits for memory.
CACHED_NODES = 250_000

# The places of `FlowState.progress`.
COMPONENT, STAGE, PATHS_TRIED = range(3)
UNSORTED, BLOCKED, PUSHING = range(3)


class FlowState(NamedTuple):
    rank: np.ndarray  # int32[n]
    ceiling: np.ndarray  # int32[n], or empty
    distance: np.ndarray  # int32[n]: in ranks for Dijkstra, and in arcs for push-relabel
    tight_end: np.ndarray  # uint32[n]: each node's tight arcs stand first, up to here
    cursor: np.ndarray  # uint32[n]: the next residual arc to try
    queue: np.ndarray  # uint32[n + 2]
    after: np.ndarray  # uint32[n + buckets]: the buckets of a radix heap
    before: np.ndarray
    at_distance: np.ndarray  # uint32[n + 2]: how many nodes have each distance
    tight_count: np.ndarray  # int64[1]: the tight arcs of the present component
    progress: np.ndarray  # int64[3]


def allocate_state(rank: np.ndarray, ceiling: np.ndarray) -> FlowState:
    n = len(rank)
    return FlowState(
        rank,
        ceiling,
        distance=np.empty(n, np.int32),
        tight_end=np.empty(n, np.uint32),
        cursor=np.empty(n, np.uint32),
        queue=np.zeros(n + 2, np.uint32),
        after=np.empty(n + BUCKETS, np.uint32),
        before=np.empty(n + BUCKETS, np.uint32),
        at_distance=np.empty(n + 2, np.uint32),
        tight_count=np.zeros(1, np.int64),
        progress=np.zeros(3, np.int64),
    )


@inlined
def is_open(bits: np.ndarray, residual: int) -> int:
    return int64(bits[residual >> 3]) >> (residual & 7) & 1


@inlined
def required_rise(shift: np.ndarray, residual: int) -> int:
    """How far a residual arc's far end stands above its near end when the arc is tight."""
    return (1 - 2 * (residual & 1)) * (shift[residual >> 1] if len(shift) else 1)
