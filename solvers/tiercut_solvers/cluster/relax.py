"""The paper's relaxation: the least mutual loss over centred vectors of length one.

An arc u -> v of weight w loses `w (y[u] - y[v])^2`, times `1 - alpha` where y rises along it, so
values rise in the direction of flow. `paper_vector` is the paper's iteration, and `relaxed_vector`
reaches a stationary point of the same problem in far fewer steps. A step takes O(m). Sums are plain
loops, because a BLAS would round them differently at different thread counts.
"""

from typing import NamedTuple

import numpy as np

from tiercut_solvers.cluster.network import Network, Pairs, network_of, pairs_of
from tiercut_solvers.compiled import bare, kernel
from tiercut_solvers.control import Control
from tiercut_solvers.graph import Graph

PAPER_TOLERANCE = 1e-6
_PAIRS_A_SLICE = 20_000_000
_RESTARTS, _STEPS_A_RESTART = 10, 100


class Loss(NamedTuple):
    """The pairs by their lower node, each with its weight where y rises or falls towards `high`."""

    start: np.ndarray  # int64[n + 1]
    high: np.ndarray  # uint32[m]
    weight: np.ndarray  # float64[m, 2]: rising, falling


class _Descent(NamedTuple):
    """The state of the accelerated iteration."""

    mass: np.ndarray  # float64[n]
    step: np.ndarray  # float64[n]
    point: np.ndarray  # float64[n], the vector so far
    ahead: np.ndarray  # float64[n], the point carried on by momentum
    slope: np.ndarray  # float64[n]


def loss_of(pairs: Pairs, alpha: float) -> Loss:
    start = np.searchsorted(pairs.low, np.arange(pairs.node_count + 1, dtype=np.int32))
    weight = np.empty((len(pairs.low), 2))
    weight[:, 0] = pairs.down + (1 - alpha) * pairs.up
    weight[:, 1] = pairs.up + (1 - alpha) * pairs.down
    return Loss(start, pairs.high.view(np.uint32), weight)


def scattered(count: int, seed: int = 0) -> np.ndarray:
    """Fixed values between -1/2 and 1/2 with no pattern."""
    # NumPy keeps a bit generator's raw stream the same for ever, unlike its distributions.
    return np.random.PCG64(seed).random_raw(count) / 2.0**64 - 0.5


def relaxed_vector(
    loss: Loss,
    network: Network,
    start: np.ndarray,
    steps: int,
    control: Control,
    regulariser: float = 0.0,
) -> np.ndarray:
    """Descend on loss / sum(mass y^2), with steps scaled by degree and Nesterov's momentum.

    `regulariser` is added to every degree, which keeps the vector off small, loose parts.
    """
    stiffness = np.maximum(network.degree, 1) + regulariser
    mass = stiffness if regulariser else network.mass.astype(np.float64)
    point = start.astype(np.float64)
    _standardise(point, mass)
    state = _Descent(mass, 0.6 / stiffness, point, point.copy(), np.empty_like(point))
    done = 0
    while done < steps and not control.expired():
        until = min(steps, done + _steps_a_slice(loss))
        _accelerate(loss, state, regulariser, done, until)
        done = until
    _standardise(point, mass)
    return point


def vector_near(graph: Graph, later: np.ndarray, alpha: float, by_volume: bool) -> np.ndarray:
    """A relaxed vector reached from a split, whose loss is at most the split's NMcut."""
    pairs, _ = pairs_of(graph)
    network = network_of(pairs, by_volume and len(pairs.low) > 0)
    loss, mass = loss_of(pairs, alpha), network.mass.astype(np.float64)
    vector = later[graph.key_order].astype(np.float64)
    _standardise(vector, mass)
    least = _lost(loss, vector)
    # Momentum can overshoot, so the descent restarts for as long as that pays.
    for _ in range(_RESTARTS):
        trial = relaxed_vector(loss, network, vector, _STEPS_A_RESTART, Control())
        if (lost := _lost(loss, trial)) >= least * (1 - 1e-9):
            break
        vector, least = trial, lost
    by_number = np.empty_like(vector)
    by_number[graph.key_order] = np.where(mass > 0, vector, 0.0)
    return by_number / np.sqrt(np.square(vector[mass > 0]).sum() or 1.0)


def _lost(loss: Loss, vector: np.ndarray) -> float:
    slope = np.empty_like(vector)
    _half_gradient(loss, vector, slope)
    return float((slope * vector).sum())


def paper_vector(
    pairs: Pairs, alpha: float, max_steps: int, control: Control
) -> tuple[np.ndarray, int, bool]:
    """Algorithm 1 (IGC), lines 1 to 6. Returns the vector, the steps and whether it converged."""
    loss, ones = loss_of(pairs, alpha), np.ones(pairs.node_count)
    vector = scattered(pairs.node_count)
    _standardise(vector, ones)
    ceiling = eigenvalue_ceiling(pairs)
    done, converged = 0, not len(pairs.low)
    while done < max_steps and not converged and not control.expired():
        allowed = min(max_steps - done, _steps_a_slice(loss))
        taken, converged = _majorise(loss, ceiling, vector, ones, allowed)
        done += taken
    return vector, done, converged


def eigenvalue_ceiling(pairs: Pairs) -> float:
    """The paper's λ: above every eigenvalue of the Laplacian P Pᵀ, and close, as that is faster.

    None exceeds the largest eigenvalue of Q = D + A, which is at most max (Q x) / x for any x > 0.
    """
    both = (pairs.up + pairs.down).astype(np.float64)
    vector, ceiling = np.ones(pairs.node_count), np.inf
    for _ in range(8):
        term = both * (vector[pairs.low] + vector[pairs.high])
        image = sum(np.bincount(end, term, len(vector)) for end in (pairs.low, pairs.high))
        ceiling = min(ceiling, float(np.max(image / vector)))
        vector = np.maximum(image / max(np.max(image), 1.0), 1e-100)
    # Strictly above, or a step could map a vector to zero.
    return ceiling * 1.001


def _steps_a_slice(loss: Loss) -> int:
    return max(1, _PAIRS_A_SLICE // (len(loss.high) + 4 * len(loss.start)))


@bare
def _half_gradient(loss: Loss, y: np.ndarray, slope: np.ndarray) -> None:
    """Set `slope` to half the gradient of the loss: the paper's P Pᵀ y - P s."""
    for v in range(len(y)):
        slope[v] = 0.0
    for u in range(len(y)):
        own, total = y[u], 0.0
        for p in range(np.uint64(loss.start[u]), np.uint64(loss.start[u + 1])):
            v = loss.high[p]
            fall = own - y[v]
            force = fall * loss.weight[p, np.uint64(fall > 0)]
            total += force
            slope[v] -= force
        slope[u] += total


@bare
def _standardise(y: np.ndarray, mass: np.ndarray) -> None:
    """Centre and scale in place, both weighted by mass. A constant vector becomes zero."""
    total = moment = square = 0.0
    for v in range(len(y)):
        total += mass[v]
        moment += mass[v] * y[v]
    mean = moment / total
    for v in range(len(y)):
        y[v] -= mean
        square += mass[v] * y[v] * y[v]
    scale = 1.0 / np.sqrt(square) if square > 0 else 0.0
    for v in range(len(y)):
        y[v] *= scale


@kernel
def _majorise(
    loss: Loss, ceiling: float, y: np.ndarray, ones: np.ndarray, steps: int
) -> tuple[int, bool]:
    following = np.empty(len(y))
    for step in range(steps):
        _half_gradient(loss, y, following)
        for v in range(len(y)):
            following[v] = ceiling * y[v] - following[v]
        _standardise(following, ones)
        change = 0.0
        for v in range(len(y)):
            change += (following[v] - y[v]) ** 2
            y[v] = following[v]
        if change < PAPER_TOLERANCE**2:
            return step + 1, True
    return steps, False


@bare
def _accelerate(loss: Loss, state: _Descent, regulariser: float, begin: int, end: int) -> None:
    mass, step, point, ahead, slope = state
    for count in range(begin, end):
        _half_gradient(loss, ahead, slope)
        lost = square = 0.0
        for v in range(len(point)):
            slope[v] += regulariser * ahead[v]
            lost += slope[v] * ahead[v]
            square += mass[v] * ahead[v] * ahead[v]
        if square == 0:
            return
        quotient, scale = lost / square, 1.0 / np.sqrt(square)
        drift = give = 0.0
        for v in range(len(point)):
            slope[v] -= quotient * mass[v] * ahead[v]
            drift += mass[v] * (step[v] * slope[v] - ahead[v])
            give += mass[v] * step[v] * mass[v]
        # The multiplier that keeps the new point centred.
        centring, momentum = drift / give, count / (count + 3.0)
        for v in range(len(point)):
            reached = ahead[v] - step[v] * (slope[v] - centring * mass[v])
            ahead[v] = scale * (reached + momentum * (reached - point[v]))
            point[v] = scale * reached
