"""The options that select a subgraph in Neo4j and say how a result is written back."""

from typing import Annotated, Any, Literal

from pydantic import Field

from tiercut_solvers.options import Meta, Options


class Selection(Options):
    title = "Source: Neo4j"

    label: Annotated[tuple[str, ...], Meta("LABEL", cypher="nodeLabels")] = Field(
        (), description="Select the nodes with this label. Repeat it for several."
    )
    type: Annotated[tuple[str, ...], Meta("TYPE", cypher="relationshipTypes")] = Field(
        (), description="Select the relationships of this type. Repeat it for several."
    )
    query: Annotated[str | None, Meta("CYPHER", trusted=True)] = Field(
        None,
        description="Or select by a read-only query that returns nodes as `source` and `target`, "
        "and optionally `weight`.",
    )
    param: Annotated[dict[str, Any], Meta("NAME=VALUE")] = Field(
        {}, description="A parameter of the query; VALUE is JSON or else text. Repeatable."
    )
    key: Annotated[str | None, Meta("PROP")] = Field(
        None, description="The property that identifies a node. Element ids are used without it."
    )


class WriteOptions(Options):
    title = "Write-back"

    write: bool = Field(False, description="Write the result to the database.")
    dry_run: bool = Field(False, description="Show what --write would change, and change nothing.")
    write_property: Annotated[str | None, Meta("PROP")] = Field(
        None, description="The node property to write, in place of the problem's own."
    )
    write_label: Annotated[str | None, Meta("PREFIX")] = Field(
        None, description="What the written labels start with, in place of the problem's own."
    )
    no_labels: bool = Field(False, description="Write the property alone.")
    write_relationship_property: Annotated[str | None, Meta("PROP")] = Field(
        None, description="With rank, also write the agony of each relationship that has any."
    )
    overwrite: bool = Field(
        False, description="Replace a property or labels that tiercut did not write."
    )
    write_mode: Literal["auto", "atomic", "batched"] = Field(
        "auto", description="One transaction, batches, or one transaction where it fits."
    )
    lease: Annotated[float, Meta("S")] = Field(
        60, gt=0, description="How long a silent run keeps others from writing the same output."
    )
