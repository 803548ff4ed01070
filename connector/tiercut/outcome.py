"""What a finished run hands back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tiercut.job import Job

if TYPE_CHECKING:
    from tiercut_solvers.result import Result


@dataclass(frozen=True, kw_only=True)
class Written:
    """What a write changed or, in a dry run, would change.

    Attributes
    ----------
    nodes_written
        The nodes that changed, those that lost an earlier result included.
    cypher
        A query that shows the stored result.
    """

    property: str
    labels: Sequence[str] = ()
    dry_run: bool = False
    nodes_written: int = 0
    cypher: str = ""

    def describe(self) -> str:
        verb = "Would change" if self.dry_run else "Changed"
        return f"{verb} {self.nodes_written:,} nodes."

    def summary(self) -> dict[str, Any]:
        return {"nodes_written": 0 if self.dry_run else self.nodes_written}


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """A job with its result.

    Attributes
    ----------
    seconds
        The time of `read`, `solve` and `write`.
    captions
        Readable names of the nodes that the summary shows, by node number.
    """

    job: Job
    result: "Result"
    seconds: Mapping[str, float]
    warnings: Sequence[str] = ()
    written: Written | None = None
    captions: Mapping[int, str] = field(default_factory=dict)

    def names(self, nodes: Sequence[int]) -> list[str]:
        """What to call these nodes: their captions, or else their keys."""
        graph, nodes = self.result.graph, [int(node) for node in nodes]
        column = graph.node_properties.get(self.job.results.caption or "")
        captions = map(self.captions.get, nodes) if column is None else column[nodes].tolist()
        pairs = zip(captions, graph.keys(nodes), strict=True)
        return [str(key if caption is None else caption) for caption, key in pairs]

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        result = self.result
        return {
            "problem": result.problem,
            "status": result.status,
            "objective": result.objective,
            "bound": result.bound,
            "groups": result.groups,
            "node_count": result.graph.node_count,
            "relationship_count": result.graph.arc_count,
            "engine": result.engine,
            "nodes_written": 0,
            **(self.written.summary() if self.written else {}),
            "warnings": list(self.warnings),
            "seconds": {phase: round(seconds, 4) for phase, seconds in self.seconds.items()},
            **result.details(),
        }
