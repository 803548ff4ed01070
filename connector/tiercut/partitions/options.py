"""The options that split a run into partitions."""

from typing import Annotated

from pydantic import Field

from tiercut_solvers.options import Meta, Options


class PartitionOptions(Options):
    title = "Partitions"

    partition_by: Annotated[str | None, Meta("PROP")] = Field(
        None, description="Solve the nodes of each value of this property on their own."
    )
