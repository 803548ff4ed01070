"""A well-knit core of the graph, with a proof that every cut through it is heavy.

If the core's normalised Laplacian has the second eigenvalue e, then a set with the share t of the
core's volume cuts at least `e * t * (1 - t) * volume` of the core's edges.
"""

from typing import Any, NamedTuple

import numpy as np

from tiercut_solvers.control import Control
from tiercut_solvers.cut.native.adjacency import Adjacency

# The proof factors a dense matrix, of 300 MB for a large core.
_LEAST_NODES, _SMALL_CORE, _LARGE_CORE = 12, 2000, 6000
_SECONDS_FOR_A_LARGE_CORE = 5
_SHARE_KEPT = 0.85
_TRIES = 16
# A Cholesky factorisation that runs to its end shows that no eigenvalue is below about
# -nodes * trace * 2^-53 (Demmel 1989; Rump 2006). That is 4e-9 here, and the entries' own
# rounding is less.
_MARGIN = 1e-6


class Expander(NamedTuple):
    holds: np.ndarray  # bool[n]
    share: np.ndarray  # float64[n]: each node's share of the core's volume
    stiffness: float  # e times the volume, rounded down; 0 without a core

    @classmethod
    def empty(cls, count: int) -> "Expander":
        return cls(np.zeros(count, bool), np.zeros(count), 0.0)


class _Core(NamedTuple):
    stiffness: float  # an estimate
    gap: float
    nodes: np.ndarray


def find_expander(adjacency: Adjacency, enough: float, control: Control) -> Expander:
    """A large core is tried only if a small one has less stiffness than `enough`."""
    matrix, strongest = adjacency.matrix(), np.argsort(-adjacency.strength, kind="stable")
    best = _peel(matrix, np.sort(strongest[:_SMALL_CORE]), control)
    has_time = (control.remaining() or np.inf) > _SECONDS_FOR_A_LARGE_CORE
    if best.stiffness < enough and len(strongest) > _SMALL_CORE and has_time:
        large = _peel(matrix, np.sort(strongest[:_LARGE_CORE]), control)
        best = large if large.stiffness > best.stiffness else best
    core, gap = matrix[best.nodes][:, best.nodes], float(f"{0.99 * best.gap:.3g}")
    holds, share, _ = nothing = Expander.empty(adjacency.node_count)
    if gap <= _MARGIN or control.expired() or not has_gap(core, gap):
        return nothing
    holds[best.nodes], share[best.nodes] = True, core.sum(axis=1) / core.sum()
    return Expander(holds, share, gap * core.sum() * (1 - _MARGIN))


def _peel(matrix: Any, nodes: np.ndarray, control: Control) -> _Core:
    """Remove weak members and sparse cuts, again and again. Returns the stiffest stage."""
    from scipy.sparse.csgraph import connected_components

    best = _Core(0.0, 0.0, nodes)
    for _ in range(_TRIES):
        core = matrix[nodes][:, nodes]
        label = connected_components(core, directed=False)[1]
        nodes = nodes[label == np.bincount(label, core.sum(axis=1)).argmax()]
        core = matrix[nodes][:, nodes]
        degree = core.sum(axis=1)
        if len(nodes) < _LEAST_NODES or degree.sum() <= best.stiffness or control.expired():
            break
        gap, vector = _second_eigenpair(core)
        if gap * degree.sum() > best.stiffness:
            best = _Core(gap * degree.sum(), gap, nodes)
        kept = degree >= np.quantile(degree, 1 - _SHARE_KEPT)
        kept[_sparse_side(core, vector)] = False
        if not len(nodes := nodes[kept]):
            break
    return best


def has_gap(core: Any, gap: float) -> bool:
    """Prove that the normalised Laplacian's second eigenvalue is at least `gap`."""
    from scipy.linalg.lapack import dpotrf

    root, entries = np.sqrt(core.sum(axis=1)), _normalise(core).tocoo()
    # Adding a matrix of rank one lifts the first eigenvalue, but not above the second.
    shifted = np.outer(root, 3 * root / (root @ root))
    shifted[entries.row, entries.col] -= entries.data
    shifted[np.diag_indices(len(root))] += 1 - gap - _MARGIN
    return dpotrf(shifted.T, overwrite_a=True, clean=False)[1] == 0


def _normalise(core: Any) -> Any:
    scale = core.sum(axis=1) ** -0.5
    return (core * scale * scale[:, None]).tocsr()


def _second_eigenpair(core: Any) -> tuple[float, np.ndarray]:
    """An estimate, which proves nothing."""
    from scipy.sparse.linalg import ArpackError, eigsh

    start = np.random.default_rng(0).random(core.shape[0])
    try:
        values, vectors = eigsh(_normalise(core), 2, which="LA", v0=start, tol=1e-5, maxiter=200)
    except ArpackError:
        return 0.0, start
    return 1 - values[0], vectors[:, 0] / np.sqrt(core.sum(axis=1))


def _sparse_side(core: Any, vector: np.ndarray) -> np.ndarray:
    """The lighter side of the cut of least conductance along a vector."""
    from scipy.sparse import tril

    order = np.argsort(vector, kind="stable")
    volume = np.cumsum(core.sum(axis=1)[order])
    cut = (volume - 2 * np.cumsum(tril(core[order][:, order]).sum(axis=1)))[:-1]
    lighter = np.minimum(volume, volume[-1] - volume)[:-1]
    size = int(np.argmin(cut / np.maximum(lighter, 1))) + 1
    return order[:size] if 2 * volume[size - 1] < volume[-1] else order[size:]
