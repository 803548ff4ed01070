"""The options of rank."""

from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from tiercut_solvers.errors import InputError, near_match
from tiercut_solvers.options import Meta, NodeProperty, RelationshipProperty, SolveOptions
from tiercut_solvers.spelling import spell

if TYPE_CHECKING:
    import numpy as np

    from tiercut_solvers.graph import Graph

HARD_TIME_LIMIT = 60.0
NAMED_PENALTIES = ("linear", "squared", "constant", "sqrt", "log")
Shape = Literal["convex", "concave"]
_NEEDS = {
    "change_cost": ("baseline", "over"),
    "max_drift": ("change_cost",),
    "gate": ("baseline",),
    "accept": ("gate",),
    "over_unit": ("over",),
}
_EXCLUDES = {
    "gate": ("change_cost", "max_drift", "curve", "significance"),
    "over": ("baseline", "gate", "max_drift", "curve", "compare", "explain", "fine", "why"),
}


class RankOptions(SolveOptions):
    title = "Ranking"

    max_tiers: Annotated[int | None, Meta("K")] = Field(
        None, ge=1, description="Use at most this many tiers."
    )
    penalty: Annotated[str, Meta("NAME")] = Field(
        "linear",
        description="What a relationship pays for falling d tiers short: linear (d), squared, "
        "constant (1), sqrt, log, or its own costs for d = 1, 2, ... such as 1,2,5. Concave "
        f"ones (constant, sqrt, log) are NP-hard, and stop after {HARD_TIME_LIMIT:g} s "
        "without {time_limit}.",
    )
    min_rank: NodeProperty = Field(
        None, description="The node property that holds its least rank, where it has one."
    )
    max_rank: NodeProperty = Field(
        None, description="The node property that holds its greatest rank, where it has one."
    )
    gap: RelationshipProperty = Field(
        None, description="The relationship property that says how many tiers it must climb (1)."
    )
    ranges: bool = Field(
        False, description="Also give each node's greatest rank over all optimal rankings."
    )
    fine: bool = Field(
        False, description="Also give a real rank, below rank + 1, that orders each tier's nodes."
    )
    curve: bool = Field(False, description="Also give the least agony for every tier limit.")
    compare: NodeProperty = Field(
        None, description="Score the ranking in this node property against the optimum."
    )
    explain: Annotated[tuple[object, object] | None, Meta("SOURCE TARGET")] = Field(
        None, description="Show a cycle that keeps this relationship from climbing."
    )
    change_cost: Annotated[float | None, Meta("X")] = Field(
        None,
        ge=0,
        description="The price, in agony, of moving one node by one tier from its {baseline}. "
        "Without it, the nearest optimal ranking is returned. With {over}, the price between "
        "periods (1).",
    )
    max_drift: Annotated[float | None, Meta("SHARE")] = Field(
        None,
        ge=0,
        description="If {change_cost} leaves more than this share above the least agony, such as "
        "0.02, take the nearest optimal ranking instead.",
    )
    gate: bool = Field(
        False,
        description="Hold the {baseline} fixed, place new nodes, and exit 5 if a relationship does "
        "not climb. Nothing is written.",
    )
    accept: RelationshipProperty = Field(
        None, description="Relationships with this property are known exceptions to the {gate}."
    )
    over: RelationshipProperty = Field(
        None,
        description="Rank each node in each period of this relationship property, such as season.",
    )
    over_unit: Literal["day", "week", "month", "quarter", "year"] | None = Field(
        None, description="Group the dates of {over} into periods of this length."
    )

    @field_validator("penalty", mode="before")
    @classmethod
    def _spell_penalty(cls, value: object) -> object:
        text = ",".join(map(str, value)) if isinstance(value, list | tuple) else value
        if isinstance(text, str) and text not in NAMED_PENALTIES:
            _shape_of(penalty_costs(text))
        return text

    @model_validator(mode="after")
    def _check_hard_penalty(self) -> Self:
        if self.penalty_shape() == "convex":
            return self
        if self.engine == "native" and not self.has_native_engine():
            limited = " with a tier limit, greatest ranks or gaps" * (self.penalty == "constant")
            raise InputError(
                f"The penalty {self.penalty} is NP-hard, and its proof{limited} needs "
                f"{spell('engine', 'pyomo')} or {spell('engine', 'auto')}.",
                option="engine",
            )
        for name in ("ranges", "curve", "baseline", "over"):
            if getattr(self, name):
                raise InputError(
                    f"{spell(name)} needs a convex penalty, which {self.penalty} is not.",
                    option=name,
                )
        return self

    @model_validator(mode="after")
    def _check_running_again(self) -> Self:
        given = {name for name, value in self if value is not None and value is not False}
        for name, others in _EXCLUDES.items():
            for other in sorted(given.intersection(others)) if name in given else ():
                raise InputError(f"{spell(name)} cannot go with {spell(other)}.", option=other)
        for name, others in _NEEDS.items():
            if name in given and given.isdisjoint(others):
                needed = " or ".join(map(spell, others))
                raise InputError(f"{spell(name)} needs {needed}.", option=name)
        return self

    def penalty_shape(self) -> Shape:
        if self.penalty in NAMED_PENALTIES:
            return "convex" if self.penalty in ("linear", "squared") else "concave"
        return _shape_of(penalty_costs(self.penalty))

    def has_native_engine(self) -> bool:
        """Whether the answer can be proved without a Pyomo model."""
        limited = any(value is not None for value in (self.max_tiers, self.max_rank, self.gap))
        return self.penalty_shape() == "convex" or (self.penalty == "constant" and not limited)

    def cannot_export(self, name: str) -> str | None:
        if name == "certificate" and self.penalty_shape() == "concave":
            return f"{spell(name)} needs a convex penalty, which {self.penalty} is not."
        return None

    def cannot_write(self) -> str | None:
        return f"{spell('gate')} only checks, and writes nothing" if self.gate else None

    def properties_of_any_type(self) -> list[str]:
        return [name for name in (self.accept, self.over) if name is not None]

    def separate_parallel_arcs(self, graph: "Graph") -> "np.ndarray | None":
        if self.over is None:
            return None
        from tiercut_solvers.rank.periods import read_periods

        return read_periods(graph, self.over, self.over_unit).of_arc

    def memory_factor(self) -> int:
        # At worst both ends of every arc are copies of their own, each with two links.
        return 9 if self.over else 2 if self.baseline and not self.gate else 1

    def default_time_limit(self) -> float | None:
        return HARD_TIME_LIMIT if self.penalty_shape() == "concave" else None


def penalty_costs(text: str) -> list[Fraction]:
    """The exact costs of d = 0, 1, 2, ... that a list such as "1,2,5" gives."""
    try:
        return [Fraction(0), *(Fraction(part) for part in text.split(","))]
    except (ValueError, ZeroDivisionError):
        hint = near_match(text, NAMED_PENALTIES)
        raise ValueError(
            f"should be {', '.join(NAMED_PENALTIES)}, or costs such as 1,2,5.{hint}"
        ) from None


def _shape_of(costs: list[Fraction]) -> Shape:
    steps = [after - before for before, after in pairwise(costs)]
    if min(steps) < 0 or not any(steps):
        raise ValueError("the costs must not fall, and one must be above zero")
    if steps == sorted(steps):
        return "convex"
    if steps == sorted(steps, reverse=True):
        return "concave"
    raise ValueError("the steps between the costs must only grow (convex) or only shrink (concave)")
