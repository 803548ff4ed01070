"""The `TiercutOutput` nodes: one for each stored result, with the names that it uses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple, Self

from pydantic.alias_generators import to_camel

from tiercut.core.language.filters import render
from tiercut.database.connection import Database
from tiercut.database.scope import Scope
from tiercut.database.values import names_zone, restore_zones
from tiercut_solvers.errors import InputError
from tiercut_solvers.spelling import spell

FORMAT_VERSION = 1
# Outputs that have a name in common with the run's. Only those can be in its way.
RIVAL = """o.id <> $id AND (
    any(name IN o.properties WHERE name IN $properties)
    OR any(name IN o.labels WHERE name IN $labels))"""


@dataclass(frozen=True, kw_only=True)
class Output:
    """One stored result.

    Attributes
    ----------
    state
        `partial` from before the first batch of a batched write until its last one commits.
    stale, stale_reason
        Whether a later run has failed, so that this result is older than it should be; and why.
    selection
        The selected nodes, in words.
    properties, labels, relationship_properties
        Every name that may stand on the elements in this output's ledger.
    series, family
        Shared by the outputs of one job, and by the partitions of one run.
    scope_labels
        The labels that select, or None where types or a query do.
    node_filter
        The filter on those nodes, with its parameters' values in their places.
    revision
        Rises across all outputs with each commit that changes a ledger or what one lists.
    """

    id: str
    property: str
    problem: str
    selection: str
    series: str
    family: str
    state: Literal["complete", "partial"] = "complete"
    key: list[str] | str | None = None
    scope_labels: Sequence[str] | None = None
    partition_property: str | None = None
    partition_value: Any = None
    properties: Sequence[str] = ()
    labels: Sequence[str] = ()
    relationship_properties: Sequence[str] = ()
    status: str | None = None
    objective: float | None = None
    groups: int | None = None
    node_count: int | None = None
    run: str | None = None
    revision: int = 0
    node_filter: str | None = None
    stale: bool = False
    stale_reason: str | None = None

    @classmethod
    def of(cls, scope: Scope, problem: str, property_name: str) -> Self:
        return cls(
            id=scope.output_id(property_name),
            property=property_name,
            problem=problem,
            selection=scope.describe(),
            series=scope.series_id(property_name),
            family=scope.family_id(property_name),
            key=list(key) if isinstance(key := scope.selection.key, tuple) else key,
            scope_labels=scope.labels if scope.selection.label or scope.labels else None,
            node_filter=scope.node_filter and render(scope.node_filter.term, "n"),
            partition_property=scope.partition and scope.partition.property,
            partition_value=scope.partition and scope.partition.value,
            properties=[property_name],
        )

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        check_format(stored, f"The stored output {stored.get('property')!r}")
        names = {field.name: to_camel(field.name) for field in fields(cls)}
        try:
            return cls(**{name: stored[key] for name, key in names.items() if key in stored})
        except TypeError:
            raise InputError(
                f"The TiercutOutput node of {stored.get('property')!r} is damaged. Delete it, and "
                f"write again with {spell('overwrite', True)}."
            ) from None

    def stored(self) -> dict[str, Any]:
        values = {to_camel(name): value for name, value in vars(self).items()}
        return values | {"formatVersion": FORMAT_VERSION}

    def describe(self) -> str:
        return f"the output {self.property!r} of {self.problem} on {self.selection}"


def check_format(stored: Mapping[str, Any], what: str) -> None:
    version = stored.get("formatVersion", FORMAT_VERSION)
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise InputError(
            f"{what} has format version {version!r}, from a newer tiercut; this one knows "
            f"version {FORMAT_VERSION}. Upgrade tiercut."
        )


def lease_name(output_id: str) -> str:
    return f"output:{output_id}"


def find_outputs(db: Database, condition: str = "true", /, **parameters: Any) -> list[Output]:
    """The outputs `o` that meet a condition."""
    rows = db.read(
        f"MATCH (o:TiercutOutput) WHERE {condition} "
        f"RETURN properties(o), {names_zone('o.partitionValue')} ORDER BY o.property, o.selection",
        **parameters,
    )
    return [
        Output.from_stored(
            stored | {"partitionValue": restore_zones(stored.get("partitionValue"), named)}
        )
        for stored, named in rows
    ]


class OutputsState(NamedTuple):
    """It changes whenever an output changes nodes, except between the batches of a partial one."""

    revision: int
    outputs: int
    partial: int


def read_state(db: Database) -> OutputsState:
    [row] = db.read(
        "MATCH (o:TiercutOutput) RETURN coalesce(max(o.revision), 0), count(o), "
        "count(CASE o.state WHEN 'partial' THEN 1 END)"
    )
    return OutputsState(*row)
