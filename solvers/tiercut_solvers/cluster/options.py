"""The options of `cluster`."""

from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from tiercut_solvers.errors import InputError
from tiercut_solvers.options import Meta, SolveOptions
from tiercut_solvers.spelling import spell

# Up to this many nodes, `auto` proves a two-way split. By volume, isolated ones do not count.
PROVED_NODES = 28
DEFAULT_MAX_ITERATIONS = 100_000
MODEL_SECONDS = 300.0
# Moving nodes between all clusters at once needs their whole flow matrix.
MOST_REFINED = 500
MOST_CHOSEN = 100
_NMCUT_ONLY = (
    *("alpha", "balance", "min_share", "method", "split_rule", "max_iterations"),
    *("engine", "solver", "require_optimal"),
)


class ClusterOptions(SolveOptions):
    title = "Clusters"

    clusters: Annotated[int | Literal["auto"], Meta("K|auto")] = Field(
        2,
        description="How many clusters to make, from 2. 'auto' lets the block model choose, "
        f"from 1 to {MOST_CHOSEN}.",
    )
    objective: Literal["nmcut", "blockmodel"] = Field(
        "nmcut",
        description="Cut little weight, and little of it backward (nmcut), or group the nodes that "
        "send and receive alike (blockmodel), which also finds stages and cycles.",
    )
    alpha: Annotated[float, Meta("A")] = Field(
        0.5,
        ge=0,
        le=1,
        description="How much direction matters. At 0 every relationship between clusters costs "
        "the same; at 1 only those that run against the flow cost anything.",
    )
    balance: Literal["volume", "size"] = Field(
        "volume", description="Weigh a cluster by its nodes' total degree, or by their number."
    )
    min_share: Annotated[float, Meta("SHARE")] = Field(
        0.05,
        ge=0,
        description="The least share of the volume or size that each side of a split must hold, "
        "from 0 to 0.5.",
    )
    method: Literal["auto", "igc", "rgc"] = Field(
        "auto",
        description="'auto' searches from several starts, and proves two-way splits of up to "
        f"{PROVED_NODES} nodes. 'igc' is the paper's iteration, and 'rgc' its recursive form for "
        "more than two clusters.",
    )
    split_rule: Literal["zero", "median", "sweep"] | None = Field(
        None,
        description="Where igc and rgc cut their vector: at zero (the default), at its median, "
        "or at the best point.",
    )
    max_iterations: Annotated[int | None, Meta("N")] = Field(
        None,
        ge=1,
        description="The most steps that igc and rgc take for one split "
        f"({DEFAULT_MAX_ITERATIONS:,} by default).",
    )

    @model_validator(mode="before")
    @classmethod
    def _imply_blockmodel(cls, values: Any) -> Any:
        is_auto = isinstance(values, dict) and str(values.get("clusters")) == "auto"
        return {"objective": "blockmodel"} | values if is_auto else values

    @field_validator("clusters", mode="wrap")
    @classmethod
    def _explain_count(cls, value: Any, convert: Callable[[Any], Any]) -> Any:
        with suppress(ValidationError):
            if (count := convert(value)) == "auto" or count >= 2:
                return count
        raise ValueError("should be a whole number from 2, or 'auto'")

    @model_validator(mode="after")
    def _refuse_what_the_objective_lacks(self) -> Self:
        if self.objective == "nmcut":
            if self.clusters == "auto":
                raise InputError(
                    "NMcut cannot choose the number of clusters. "
                    f"Drop {spell('objective', 'nmcut')}, or give {spell('clusters')} a number.",
                    option="objective",
                )
            return self
        cause = spell("clusters" if self.clusters == "auto" else "objective")
        for name in _NMCUT_ONLY:
            value = getattr(self, name)
            if value not in (type(self).model_fields[name].default, "native"):
                raise InputError(
                    f"{spell(name, value)} applies only to NMcut, but {cause} asks for the block "
                    "model.",
                    option=name,
                )
        if self.clusters != "auto" and self.clusters > MOST_REFINED:
            raise InputError(
                f"{spell('clusters')} is {self.clusters:,}, but the block model makes at most "
                f"{MOST_REFINED}.",
                option="clusters",
            )
        return self

    @model_validator(mode="after")
    def _refuse_what_cannot_apply(self) -> Self:
        paper_methods = f"{spell('method', 'igc')} or rgc"
        if self.min_share > 0.5:
            raise InputError(
                f"{spell('min_share')} is {self.min_share:g}, but two sides cannot both hold more "
                "than half. Give a share from 0 to 0.5.",
                option="min_share",
            )
        if self.method == "auto":
            for name in ("split_rule", "max_iterations"):
                if getattr(self, name) is not None:
                    raise InputError(f"{spell(name)} applies only to {paper_methods}.", option=name)
        elif self.engine == "pyomo":
            raise InputError(
                f"{spell('method', self.method)} has no Pyomo model; "
                f"drop {spell('engine', 'pyomo')}.",
                option="engine",
            )
        if self.method == "igc" and self.clusters != 2:
            raise InputError(
                f"{spell('method', 'igc')} makes two clusters; "
                f"use {spell('method', 'rgc')} for {self.clusters:,}.",
                option="method",
            )
        if self.solver != "highs" and not self.may_prove():
            raise InputError(
                f"{spell('solver')} applies to neither {spell('engine', 'native')} "
                f"nor {paper_methods}.",
                option="solver",
            )
        return self

    def may_prove(self) -> bool:
        """Whether an exact method may follow the heuristic."""
        return self.method == "auto" and self.engine != "native"

    def refines_together(self) -> bool:
        """Whether splits are only a start, unlike those of the paper or of a model."""
        return self.method == "auto" and self.engine != "pyomo" and self.solver == "highs"

    def default_time_limit(self) -> float | None:
        modelled = self.engine == "pyomo" or self.require_optimal or self.solver != "highs"
        return MODEL_SECONDS if modelled else None
