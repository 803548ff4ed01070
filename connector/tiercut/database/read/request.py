"""What to read from a database, and what comes back before it is checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from tiercut.core.job import Job
from tiercut.core.options.database import LABEL_KEY, Selection, key_parts
from tiercut.database.chunks import CONNECTIONS
from tiercut.database.scope import Partition


@dataclass(frozen=True, kw_only=True)
class ReadRequest:
    """Property names stand by the option that gave them. Some node must have each `required`."""

    selection: Selection
    weight: str | None = None
    default_weight: float | None = None
    aggregation: str = "sum"
    node_properties: Mapping[str, str] = field(default_factory=dict)
    arc_properties: Mapping[str, str] = field(default_factory=dict)
    required: Sequence[str] = ()
    # The options whose property need not exist yet, and may be replaced.
    own_results: Sequence[str] = ()
    relationship_ids: bool = False
    optional_ids: bool = False  # the same, but a query need not return relationships
    connections: int = CONNECTIONS
    # What else the origin is to keep of each node `n`: these expressions, and its labels.
    extras: Sequence[str] = ()
    label_sets: bool = False

    @classmethod
    def of(cls, job: Job) -> Self:
        caption = {} if job.results.caption is None else {"caption": job.results.caption}
        stores = job.write.write or job.write.dry_run
        return cls(
            selection=job.selection,
            weight=job.graph.weight,
            default_weight=job.graph.default_weight,
            aggregation=job.graph.aggregation,
            node_properties=job.options.properties_read("node") | caption,
            arc_properties=job.options.properties_read("relationship"),
            required=job.options.properties_required(),
            own_results=["baseline"] if job.rerun.stable else [],
            relationship_ids=stores and job.write.write_relationship_property is not None,
            optional_ids=job.names_relationships and job.selection.path is None,
            connections=min(job.options.threads or CONNECTIONS, CONNECTIONS),
        )

    @property
    def node_inputs(self) -> dict[str, str]:
        return {k: v for k, v in self.node_properties.items() if k not in self.own_results}

    @property
    def wants_ids(self) -> bool:
        return self.relationship_ids or self.optional_ids

    @property
    def is_weighted(self) -> bool:
        return self.weight is not None or bool(self.selection.type_weight)

    @property
    def weight_properties(self) -> list[tuple[str, str]]:
        by_type = [name for name in self.selection.type_weights.values() if isinstance(name, str)]
        usual = [] if self.weight is None else [("weight", self.weight)]
        return usual + [("type_weight", name) for name in by_type]

    def inputs(self, partition: Partition | None = None) -> list[tuple[str, str]]:
        """Every property that is read, after the option that names it."""
        selection = self.selection
        return [
            *(("key", name) for name in key_parts(selection.key) if name != LABEL_KEY),
            *self.node_inputs.items(),
            *self.weight_properties,
            *self.arc_properties.items(),
            *([] if partition is None else [("partition_by", partition.property)]),
            *(
                (option, name)
                for option, term in selection.filters.items()
                for name in term.values_of("property")
            ),
        ]


class NodeTable(NamedTuple):
    """Distinct, ascending `id()`s, and a column for each expression asked for."""

    ids: np.ndarray
    columns: list[np.ndarray]


class ArcTable(NamedTuple):
    """Node numbers of the ends, and values by property.

    Attributes
    ----------
    relationships
        As in `Origin`.
    outside
        How many more relationships were read, whose other end is not among the nodes.
    empty_rows
        How many rows of a query had neither end.
    weights
        As they were read, and not yet checked. None if the graph is unweighted.
    """

    tail: np.ndarray
    head: np.ndarray
    columns: dict[str, np.ndarray]
    relationships: np.ndarray | None
    outside: int
    empty_rows: int = 0
    weights: np.ndarray | None = None
    directed: bool = True
