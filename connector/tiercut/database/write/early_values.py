"""The stored values, fetched in the read's own scan, so that comparing needs no pass of its own.

What somebody edits after that is an edit after this run. But the doings of other outputs decide
who owns what, so if one has committed since, the values are read again.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tiercut.database.catalog import Catalog
from tiercut.database.connection import Database
from tiercut.database.origin import Origin
from tiercut.database.read.request import ReadRequest
from tiercut.database.write.outputs import Output, OutputsState, find_outputs, read_state
from tiercut.database.write.stored_values import (
    MISSING,
    Name,
    StoredValues,
    name_set,
    names_of_kind,
    value_of,
)


@dataclass(frozen=True)
class EarlyValues:
    """Of the names `in_use` before the read, those that it fetches. Nothing held any other."""

    state: OutputsState
    in_use: Catalog
    properties: list[str]
    has_labels: bool

    @classmethod
    def choose(cls, db: Database, output: Output, prefix: str | None) -> Self:
        """Guess the names that the write will ask about: the last result's, and labels."""
        state, in_use = read_state(db), Catalog.read(db)
        outputs = [output, *find_outputs(db, "o.id = $id", id=output.id)]
        properties = {name for one in outputs for name in one.properties} & {*in_use.properties}
        has_labels = any(one.labels for one in outputs) or (
            prefix is not None and any(label.startswith(prefix) for label in in_use.labels)
        )
        return cls(state, in_use, sorted(properties), has_labels)

    def add_to(self, request: ReadRequest) -> ReadRequest:
        extras = list(map(value_of, self.properties))
        return replace(request, extras=extras, label_sets=self.has_labels)

    def stored(
        self, origin: Origin, watched: Collection[Name], state: OutputsState
    ) -> StoredValues | None:
        """What the nodes held when they were read, if that answers the question."""
        unread = name_set(
            {*self.in_use.properties} - {*self.properties},
            () if self.has_labels else self.in_use.labels,
        )
        if state != self.state or state.partial or not unread.isdisjoint(watched):
            return None
        stored = StoredValues.of_nothing(len(origin.node_ids), watched)
        stored.present[:] = True
        if origin.label_sets is not None:
            labels = {*names_of_kind(watched, "label")}
            sets = [name_set(labels=labels.intersection(own)) for own in origin.label_sets.sets]
            stored.names.assign(origin.label_sets.codes, sets)
        for name, column in zip(self.properties, origin.extras, strict=True):
            if name in stored.values:
                stored.values[name][:] = column
                stored.names.add(np.flatnonzero(column != MISSING), name_set([name]))
        return stored
