"""The hops of a path, read from a database. `core.walks` multiplies them."""

from collections.abc import Callable, Sequence

import numpy as np

from tiercut.core.language.paths import Hop, Stop
from tiercut.core.names import any_of, quote
from tiercut.core.walks import Walks
from tiercut.core.watcher import Watcher
from tiercut.database.chunks import (
    as_column,
    as_integers,
    collect_with_nulls,
    concatenate,
    read_by_id,
)
from tiercut.database.connection import Database
from tiercut.database.read.request import ReadRequest
from tiercut.database.read.scanning import Expansion, expand
from tiercut.database.scope import Scope
from tiercut.database.values import convert_text
from tiercut_solvers.weights import checked_weights

# Only decides how many nodes one transaction expands.
_USUAL_DEGREE = 8


class StoredWalks(Walks):
    """Nodes go by their `id()`."""

    def __init__(
        self, db: Database, scope: Scope, request: ReadRequest, ids: np.ndarray, watcher: Watcher
    ) -> None:
        assert scope.selection.walk is not None
        self._db, self._scope, self._request, self._watcher = db, scope, request, watcher
        writes = ["write_relationship_property"] * request.relationship_ids
        scope.selection.walk.check_uses(request.weight, [*request.arc_properties, *writes])
        super().__init__(scope.selection, request.weight, request.aggregation, ids, watcher.notice)

    def _expand(
        self, starts: np.ndarray, start: Stop, hop: Hop, end: Stop, weight: str | None
    ) -> Sequence[np.ndarray]:
        return expand(
            self._db,
            self._expansion(start, hop, end),
            starts,
            [] if weight is None else [f"r.{quote(weight)}"],
            _USUAL_DEGREE * len(starts),
            self._watcher,
            self._request.connections,
        )

    def _expansion(self, start: Stop, hop: Hop, end: Stop) -> Expansion:
        filters = self._scope.filters
        tests = [f"{x}{any_of(s.labels)}" for x, s in (("a", start), ("b", end)) if s.labels]
        if "relationship_filter" in filters and self._path.is_filtered(hop):
            tests.append(filters["relationship_filter"].on("r"))
        if "node_filter" in filters and end.variable == "n":
            tests.append(filters["node_filter"].on("b"))
        return Expansion(hop.pattern("r"), " AND ".join(tests) or "true", self._scope.parameters)

    def _weigh_nodes(self, ids: np.ndarray, name: str) -> np.ndarray:
        cypher = (
            "UNWIND $ids AS i OPTIONAL MATCH (n) WHERE id(n) = i "
            f"RETURN collect(i), {collect_with_nulls(f'n.{quote(name)}')}"
        )
        records = [record for _, record in read_by_id(self._db, cypher, ids)]
        order = np.argsort(concatenate([as_integers(found) for found, _ in records]))
        values = concatenate([as_column(values) for _, values in records])[order]
        return self._check(values, lambda k: self._name(ids[k]))

    def _weigh_steps(self, values: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return self._check(values, lambda k: f"a hop to {self._name(ends[k])}")

    def _check(self, values: np.ndarray, describe: Callable[..., str]) -> np.ndarray:
        request = self._request
        values = convert_text(values) if request.weight in request.selection.convert else values
        return checked_weights(values, describe, default=request.default_weight)

    def _name(self, node_id: int) -> str:
        rows = self._db.read(
            "MATCH (n) WHERE id(n) = $id "
            "RETURN labels(n), toStringOrNull(coalesce(n.name, n.title, n.id)), elementId(n)",
            id=int(node_id),
        )
        for labels, name, element in rows:
            return (
                f"the {'/'.join(labels) or 'node'} {f'{name!r:.80} ' * bool(name)}with element id "
                f"{element}"
            )
        return "a node since deleted"
