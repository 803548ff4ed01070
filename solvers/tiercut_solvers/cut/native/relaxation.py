"""A lower bound on boundary over mass, for the shapeless groups of one subproblem.

A node's *mass* is its strength, or 1 where the ratio divides by size. No group is below a *level*
if `cut - level * mass` is never negative. Adding terms that no group makes positive leaves a
minimum cut that bounds it:

- a price on each limit of the size, and of the set's share t of the expander's volume;
- a share of the expander's cut edges, replaced by the chord of their bound `t * (1 - t)`.

Each set that a minimum cut finds is a plane in the level and those five multipliers. A small linear
program finds the highest level under the planes so far (Kelley's method). It only suggests
multipliers: the proof is the minimum cut.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np

from tiercut_solvers.control import Control
from tiercut_solvers.cut.instance import CutInstance
from tiercut_solvers.cut.native.expander import Expander
from tiercut_solvers.cut.native.incumbent import FREE, MEMBER, ROUNDING
from tiercut_solvers.cut.native.min_cut import (
    Network,
    fix_sides,
    load_costs,
    push_flow,
    weigh_cut,
)

_MULTIPLIERS = 5
_HIGHEST_PRICE = 1e3
_ROOM = 1.1
_GREATEST_COEFFICIENT = 1e8
# The empty set counts with this share of all mass, so that its plane too leaves room for rounding.
_MASS_OF_NOTHING = 1e-4
# Covers the rounding of the shares, which are sums of some thousand floats.
_SHARE_ERROR = 1e-11


class Terms(NamedTuple):
    """What all subproblems read."""

    instance: CutInstance
    mass: np.ndarray
    expander: Expander
    reverse: np.ndarray


class Plane(NamedTuple):
    """A set of nodes, and its totals."""

    bits: np.ndarray
    cut: float
    core_cut: float
    mass: float
    size: int
    share: float

    @classmethod
    def of(cls, terms: Terms, chosen: np.ndarray) -> "Plane":
        cut, core_cut = weigh_cut(terms.instance.adjacency, chosen, terms.expander.holds)
        mass, share = terms.mass[chosen].sum(), terms.expander.share[chosen].sum()
        return cls(np.packbits(chosen), float(cut), float(core_cut), mass, int(chosen.sum()), share)

    def chosen(self, count: int) -> np.ndarray:
        return np.unpackbits(self.bits, count=count).view(bool)


class Relaxation:
    """The sets that agree with `side`, and hold `low` to `high` of the expander's volume."""

    def __init__(
        self, terms: Terms, side: np.ndarray, low: float, high: float, unit: float
    ) -> None:
        """`unit` is a level of the size that matters."""
        self._terms, self._side, self._low, self._high, self._unit = terms, side, low, high, unit
        self._network = Network.empty(terms.reverse, len(side))
        self._gap, self._ceiling = 0, math.inf
        self.planes: list[Plane] = []
        self.multipliers = np.zeros(_MULTIPLIERS)
        # Any price would give the empty set a negative cost.
        self.allows_nothing = not low and not terms.mass[side == MEMBER].any()
        cost = unit * terms.mass.sum()
        self._scales = np.array([1, cost / len(side), cost / len(side), cost, cost])
        has_core, price = terms.expander.stiffness > 0, _HIGHEST_PRICE * (not self.allows_nothing)
        most = [has_core, price, price, price * has_core, price * has_core, 2]
        self._program = program = highspy.Highs()
        program.setOptionValue("output_flag", False)
        program.setOptionValue("presolve", "off")
        program.addVars(len(most), np.zeros(len(most)), np.array(most, float))
        program.changeColCost(_MULTIPLIERS, -1)

    def _slopes(self, core_cut: float, size: int, share: float) -> np.ndarray:
        """What each multiplier adds to a set's cost. For a group, none is positive."""
        instance, low, high = self._terms.instance, self._low, self._high
        chord = self._terms.expander.stiffness * (low * high + (1 - low - high) * share)
        sizes = (size - instance.most, instance.least - size)
        return np.array([chord - core_cut, *sizes, share - high, low - share])

    def add(self, plane: Plane) -> bool:
        """Returns whether the plane is new."""
        if any(plane[1:] == other[1:] for other in self.planes):
            return False
        if self.allows_nothing and not plane.mass:
            return False
        cost = self._unit * (plane.mass or _MASS_OF_NOTHING * self._terms.mass.sum())
        slopes = self._slopes(plane.core_cut, plane.size, plane.share) * self._scales
        row = np.append(-slopes / cost, 1).clip(-_GREATEST_COEFFICIENT, _GREATEST_COEFFICIENT)
        columns, limit = np.arange(len(row), dtype=np.int32), plane.cut / cost
        if self.allows_nothing and not plane.share:
            # No multiplier moves this plane. Aiming above it leaves room under all the others,
            # which is what lets nodes be fixed.
            self._ceiling, limit = min(self._ceiling, limit), _ROOM * limit
        self._program.addRow(-highspy.kHighsInf, limit, len(row), columns, row)
        self.planes.append(plane)
        return True

    def suggest(self) -> float:
        """Choose the multipliers. Returns the highest level that the planes leave possible."""
        self._program.run()
        if self._program.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return 0.0
        *multipliers, level = self._program.getSolution().col_value
        self.multipliers = np.clip(multipliers, 0, [1, *[np.inf] * 4]) * self._scales
        return min(level, self._ceiling) * self._unit

    def mixture(self) -> list[tuple[float, Plane]]:
        """The planes that hold the level down, with weights that add up to one."""
        duals = np.abs(self._program.getSolution().row_dual)
        nothing = _MASS_OF_NOTHING * self._terms.mass.sum()
        pairs = zip(duals, self.planes, strict=False)
        active = [(dual / (one.mass or nothing), one) for dual, one in pairs if dual > 0]
        return [(weight / sum(w for w, _ in active), one) for weight, one in active]

    def cheapest_set(self, level: float, control: Control) -> np.ndarray | None:
        """The set of least cost, or None if none is negative, so that no group is below `level`."""
        (instance, mass, expander, _), network = self._terms, self._network
        replaced, too_many, too_few, too_much, too_little = self.multipliers
        spectral = replaced * expander.stiffness
        slope = spectral * (1 - self._low - self._high) + too_much - too_little
        node_cost = too_many - too_few + slope * expander.share - level * mass
        constant = self.multipliers @ self._slopes(0, 0, 0)
        # Each term is rounded down by more than all its errors.
        by_share, by_size = spectral + too_much + too_little, too_many + too_few
        node_cost -= (by_size + level * mass) * ROUNDING + by_share * expander.share * _SHARE_ERROR
        if not self.allows_nothing:
            constant -= (by_size * len(mass) + by_share) * 4 * ROUNDING
        magnitude = np.abs(node_cost).sum() + 4.0 * instance.total_weight + 1
        scale = 2.0 ** (61 - math.ceil(math.log2(magnitude)))
        whole = np.floor(node_cost * scale).astype(np.int64)
        scales = (expander.holds, scale, scale * (1 - replaced))
        least = int(load_costs(instance.adjacency, network, self._side, whole, *scales))
        while not push_flow(instance.adjacency, network):
            control.checkpoint()
        least += math.floor(constant * scale) - int(np.maximum(network.excess, 0).sum())
        self._gap = min(-least, 2**62)
        if least >= 0:
            return None
        return (self._side == MEMBER) | ((self._side == FREE) & (network.height == len(mass)))

    def narrowed_sides(self) -> np.ndarray:
        """The sides that all groups up to the last level agree on, after a set was found for it."""
        side = self._side.copy()
        fix_sides(self._terms.instance.adjacency, self._network, side, self._gap)
        return side
