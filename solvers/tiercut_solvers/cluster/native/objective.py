"""What a split scores.

A split is a mask of the first side. Its cut, net flow and mass are exact integers, and its score is
a function of those three alone.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tiercut_solvers.cluster.native.adjacency import Adjacency
from tiercut_solvers.compiled import inlined, no_alloc_kernel


class SplitObjective(NamedTuple):
    """What is minimised. Each side needs at least `least` of the `total` mass.

    The score is NMcut, times `sqrt(fair / mass)` where the lighter side's mass is below `fair`.
    Without that charge, splitting off a few loosely attached nodes often scores a little better
    than parting two weakly separated clusters. Reported objectives never include it.
    """

    alpha: float
    total: int
    least: int
    fair: int = 0

    @classmethod
    def of(
        cls, adjacency: Adjacency, alpha: float, min_share: float, fair: float = 0
    ) -> "SplitObjective":
        total = int(adjacency.mass.sum())
        least = least_mass(min_share, total)
        return cls(float(alpha), total, least, int(min(fair, 0.5) * total))


def least_mass(min_share: float, total: int) -> int:
    # The share as it was typed: 0.05 of 100 is 5, though the float is a little more.
    return max(1, math.ceil(Fraction(str(min_share)) * total))


class ScoredSplit(NamedTuple):
    """`score` is infinite where a side is too light."""

    score: float
    first: np.ndarray  # bool[n]


@inlined
def mutual_cut(alpha: float, cut: int, net: int) -> float:
    return alpha * 0.5 * (cut - abs(net)) + (1.0 - alpha) * cut


@no_alloc_kernel
def score(objective: SplitObjective, cut: int, net: int, mass: int) -> float:
    """NMcut of a split, from its cut and its first side's net flow and mass."""
    if min(mass, objective.total - mass) < objective.least:
        return np.inf
    return ratio(objective, cut, net, mass)


@inlined
def ratio(objective: SplitObjective, cut: int, net: int, mass: int) -> float:
    """The score, whether or not each side has its share."""
    lighter = min(mass, objective.total - mass)
    if lighter == 0:
        return np.inf
    nmcut = (
        mutual_cut(objective.alpha, cut, net)
        * objective.total
        / (float(mass) * (objective.total - mass))
    )
    return nmcut if lighter >= objective.fair else nmcut * np.sqrt(objective.fair / lighter)


def is_heavier(first: np.ndarray, mass: np.ndarray) -> bool:
    """Whether the first side takes the nodes that have no volume, and so cannot affect a score."""
    return 2 * int(mass[first].sum()) >= int(mass.sum())
