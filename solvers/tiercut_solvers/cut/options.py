"""The options of `cut`, and which engine can honour them."""

from collections.abc import Hashable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from tiercut_solvers.errors import InputError
from tiercut_solvers.options import Meta, NodeKey, SolveOptions
from tiercut_solvers.spelling import spell

Shape = Literal["clique", "star", "quasi-clique", "any"]
Ratio = Literal["weight", "size", "cheeger", "normalized"]
Boundary = Literal["weight", "edges", "nodes"]
Method = Literal[
    "auto",
    "greedy",
    "greedy-simple",
    "dinkelbach",
    "linearization",
    "scalarization",
    "epsilon-constraint",
    "decomposition",
]

DEFAULT_GAMMA = 0.8
# In sparser groups no member is joined to most others, and a model proves more.
_LEAST_NATIVE_GAMMA = 0.4
HARD_SECONDS = 60.0
SEARCH_SECONDS = 600.0


def _refuse(option: str, value: Any, reason: str) -> InputError:
    return InputError(f"{spell(option, value)} {reason}", option=option)


class CutOptions(SolveOptions):
    title = "Cut"

    shape: Shape = Field(
        description="What the group must be: clique, star (no ties among the leaves), "
        "quasi-clique (connected and dense), or any (at most half the nodes)."
    )
    gamma: Annotated[float | None, Meta("G")] = Field(
        None,
        ge=0,
        le=1,
        description="The share of a quasi-clique's pairs that must be joined; "
        f"{DEFAULT_GAMMA} without it.",
    )
    top: Annotated[int, Meta("N")] = Field(
        1, ge=1, description="Find this many disjoint groups, each the best among the nodes left."
    )
    ratio: Ratio = Field(
        "weight",
        description="Divide the boundary by the weight inside the group, by its size, by the "
        "smaller side's size (cheeger), or by each side's inside weight, summed (normalized).",
    )
    boundary: Boundary = Field(
        "weight",
        description="Measure the boundary by its weight, its edges, or the nodes just outside.",
    )
    min_size: Annotated[int | None, Meta("N")] = Field(
        None, ge=1, description="The fewest nodes in a group, a star's centre included."
    )
    max_size: Annotated[int | None, Meta("N")] = Field(
        None, ge=1, description="The most nodes in a group, a star's centre included."
    )
    containing: NodeKey = Field(None, description="The group must hold the node with this id.")
    method: Method = Field(
        "auto",
        description="'auto' is exact. The greedy methods are heuristics for cliques and stars. "
        "The others say how a Pyomo model handles the ratio; decomposition is for cliques.",
    )

    @property
    def greedy(self) -> bool:
        return self.method in ("greedy", "greedy-simple")

    @property
    def noun(self) -> str:
        return "group" if self.shape == "any" else self.shape

    @property
    def formula(self) -> str:
        """The ratio in words."""
        divisor = {
            "weight": "inside weight",
            "size": "size",
            "cheeger": "the smaller side's size",
            "normalized": "inside weight, summed over both sides",
        }
        return f"boundary {self.boundary} over {divisor[self.ratio]}"

    @property
    def uses_model(self) -> bool:
        if self.engine == "auto" and self.gamma is not None and self.gamma < _LEAST_NATIVE_GAMMA:
            return True
        return self.engine == "pyomo" or self._first_model_option() is not None

    @property
    def starts_locally(self) -> bool:
        """Whether the search starts from local search, and may well end at its time limit."""
        return self.uses_model or self.shape not in ("clique", "star")

    def _first_model_option(self) -> str | None:
        """The first option that only the Pyomo engine can honour."""
        native: dict[str, tuple[str, ...]] = {
            "ratio": ("weight", "size", "cheeger") if self.shape == "any" else ("weight",),
            "boundary": ("weight",),
            "method": ("auto", "greedy", "greedy-simple"),
            "solver": ("highs",),
        }
        for name, values in native.items():
            if getattr(self, name) not in values:
                return spell(name, getattr(self, name))
        return None

    @model_validator(mode="after")
    def _refuse_wrong_groups(self) -> Self:
        key: Any = self.containing
        if not isinstance(key, Hashable):
            raise _refuse("containing", None, f"takes one node's id, not {key!r:.80}.")
        if self.gamma is not None and self.shape != "quasi-clique":
            shape = spell("shape", "quasi-clique")
            raise _refuse("gamma", None, f"applies to {shape}, not to {self.shape}.")
        if self.min_size and self.max_size and self.min_size > self.max_size:
            most = spell("max_size", self.max_size)
            raise _refuse("min_size", self.min_size, f"is above {most}.")
        if key is not None and self.top > 1:
            reason = f"finds disjoint groups, so it cannot go with {spell('containing')}."
            raise _refuse("top", None, reason)
        return self

    @model_validator(mode="after")
    def _refuse_wrong_methods(self) -> Self:
        culprit, method = self._first_model_option(), self.method
        if self.greedy and self.starts_locally:
            reason = "it grows cliques and stars by weight, without a model."
            other = culprit or spell("engine", "pyomo")
            if self.shape not in ("clique", "star"):
                other = spell("shape", self.shape)
            raise _refuse("method", method, f"cannot go with {other}: {reason}")
        if self.greedy and self.require_optimal:
            raise _refuse("method", method, f"proves nothing; drop {spell('require_optimal')}.")
        if self.engine == "native" and culprit:
            remedy = f"use {spell('engine', 'auto')} or pyomo."
            raise _refuse("engine", "native", f"cannot do {culprit}; {remedy}")
        if method == "decomposition" and self.shape != "clique":
            raise _refuse("method", method, f"needs {spell('shape', 'clique')}, not {self.shape}.")
        if self.ratio == "normalized" and method in ("scalarization", "epsilon-constraint"):
            reason = f"handles one ratio, and {spell('ratio', 'normalized')} is a sum of two"
            raise _refuse("method", method, f"{reason}; use dinkelbach or linearization.")
        return self

    def ignores_direction(self) -> bool:
        return True

    def default_time_limit(self) -> float:
        return HARD_SECONDS if self.starts_locally else SEARCH_SECONDS
