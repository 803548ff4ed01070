"""A well-knit core of the graph, with a proof that every cut through it is heavy.

If the core's normalised Laplacian has the second eigenvalue e, then a set with the share t of the
core's volume cuts at least `e * t * (1 - t) * volume` of the core's edges.
"""

from typing import Any, NamedTuple

import numpy as np

from tiercut_solvers.control import Control
from tiercut_solvers.cut.native.adjacency import Adjacency

# The proof factors a dense matrix.
_MOST_NODES, _LEAST_NODES = 3000, 12
_SHARE_KEPT = 0.85
_TRIES = 16
# A Cholesky factorisation that runs to its end shows that no eigenvalue is below about
# -nodes * trace * 2^-53 (Demmel 1989; Rump 2006). That is 1e-9 here, and the entries' own
# rounding is less.
_MARGIN = 1e-6


class Expander(NamedTuple):
    holds: np.ndarray  # bool[n]
    share: np.ndarray  # float64[n]: each node's share of the core's volume
    stiffness: float  # e times the volume, rounded down; 0 without a core


def find_expander(adjacency: Adjacency, control: Control) -> Expander:
    """Peel the strongest nodes, by weak members and sparse cuts, and keep the stiffest stage."""
    from scipy.sparse.csgraph import connected_components

    count, matrix = adjacency.node_count, adjacency.matrix()
    nodes = np.sort(np.argsort(-adjacency.strength, kind="stable")[:_MOST_NODES])
    stiffest, best, gap = 0.0, nodes, 0.0
    for _ in range(_TRIES):
        label = connected_components(matrix[nodes][:, nodes], directed=False)[1]
        nodes = nodes[label == np.bincount(label, adjacency.strength[nodes]).argmax()]
        core = matrix[nodes][:, nodes]
        degree = core.sum(axis=1)
        if len(nodes) < _LEAST_NODES or degree.sum() <= stiffest or control.expired():
            break
        value, vector = _second_eigenpair(core)
        if value * degree.sum() > stiffest:
            stiffest, best, gap = value * degree.sum(), nodes, value
        kept = degree >= np.quantile(degree, 1 - _SHARE_KEPT)
        kept[_sparse_side(core, vector)] = False
        if not len(nodes := nodes[kept]):
            break
    holds, share = np.zeros(count, bool), np.zeros(count)
    core, gap = matrix[best][:, best], float(f"{0.99 * gap:.3g}")
    if gap <= _MARGIN or control.expired() or not has_gap(core, gap):
        return Expander(holds, share, 0.0)
    holds[best], share[best] = True, core.sum(axis=1) / core.sum()
    return Expander(holds, share, gap * core.sum() * (1 - _MARGIN))


def has_gap(core: Any, gap: float) -> bool:
    """Prove that the normalised Laplacian's second eigenvalue is at least `gap`."""
    from scipy.linalg.lapack import dpotrf

    root = np.sqrt(core.sum(axis=1))
    # Adding a matrix of rank one lifts the first eigenvalue, but not above the second.
    shifted = np.outer(root, 3 * root / (root @ root)) - _normalise(core).toarray()
    shifted[np.diag_indices(len(root))] += 1 - gap - _MARGIN
    return dpotrf(shifted.T, overwrite_a=True)[1] == 0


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
