"""What every solver returns, and how it describes itself to whatever shows or stores it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from signal import SIGINT
from types import MappingProxyType
from typing import Any, ClassVar, Literal

import numpy as np

from tiercut_solvers.changes import Changes
from tiercut_solvers.errors import InputError
from tiercut_solvers.graph import Graph
from tiercut_solvers.judging.significance import Significance
from tiercut_solvers.judging.why import Why
from tiercut_solvers.summary import Nodes, Table, format_number, format_rounded

Status = Literal["optimal", "feasible", "heuristic"]
NO_GROUP = -1
# A real number that is stored on a node has four decimals.
STEPS_IN_ONE = 10_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """An answer with its evidence. Each problem extends it.

    Attributes
    ----------
    group
        Each node's group, numbered from 0, or -1 for a node in none.
    status
        `optimal` has a proof, `feasible` has a valid bound, `heuristic` has neither.
    bound
        No answer is better than this. None for a heuristic.
    changes
        With a baseline, who moved, came and left.
    significance
        With that option, how the objective compares with those of random copies.
    asked
        With the option `why`, what `why` answers for that node.
    hint
        What to try, if the answer is trivial or likely not what was wanted.
    interrupted
        Whether Ctrl-C ended the search.
    seconds, compile_seconds
        The time to solve, and the time that a first run spent on compiling besides.
    """

    problem: ClassVar[str]
    column: ClassVar[str]
    maximises: ClassVar[bool] = False

    graph: Graph
    group: np.ndarray
    status: Status
    objective: float
    bound: float | None
    engine: str
    significance: Significance | None = None
    asked: Why | None = None
    hint: str | None = None
    interrupted: bool = False
    compile_seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    seconds: float = field(default=0.0)
    changes: Changes | None = None

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of nodes in each group."""
        return np.bincount(self.group[self.group != NO_GROUP])

    @property
    def groups(self) -> int:
        """The number of groups that hold a node."""
        return int(np.count_nonzero(self.sizes))

    @cached_property
    def assignment(self) -> Mapping[Any, int]:
        """The group of each node that has one, by key."""
        nodes = self.assigned_nodes()
        pairs = zip(self.graph.keys(nodes), self.group[nodes].tolist(), strict=True)
        return MappingProxyType(dict(pairs))

    @property
    def p_value(self) -> float | None:
        """With `significance`, the chance that noise scores at least as well."""
        return self.significance.p_value if self.significance else None

    @property
    def chance_objective(self) -> float | None:
        """With `significance`, the objective of a typical random copy."""
        return self.significance.chance_objective if self.significance else None

    @property
    def exit_code(self) -> int:
        """The command's exit status: 0, unless a check failed or Ctrl-C ended the search."""
        return 128 + SIGINT if self.interrupted else 0

    def why(self, node: Any) -> Why:
        """Say why the node with this key is where it is, and what moving it alone would cost.

        Returns
        -------
        Why
            It prints as sentences, and has the costs in `moves`.

        Raises
        ------
        InputError
            The graph has no such node.

        Examples
        --------
        >>> import tiercut
        >>> tiercut.rank(tiercut.Graph.from_edges(["ab", "bc"])).why("b")
        b is in tier 1.
        A chain of relationships pushes it there: a (0) → b (1).
        Moving it alone to tier 0 would raise the agony by 1.
        Moving it alone to tier 2 would raise the agony by 1.
        """
        why: Why = self.explainer.explain(self.graph.find(node))
        return why

    @cached_property
    def explainer(self) -> Any:
        """The problem's `Explainer`, which keeps what the answers of `why` share."""
        folder = f"tiercut_solvers.{self.problem}"
        if not (find_spec(folder) and find_spec(f"{folder}.why")):
            raise InputError(f"{self.problem} gives no reasons for a node.", option="why")
        return import_module(f"{folder}.why").Explainer(self)

    def to_frame(self) -> Any:
        """A pandas data frame with `id` and the answer, for each node that has one."""
        from tiercut_solvers.notebook import data_frame

        return data_frame(self.output_columns())

    def set_node_attributes(self, graph: Any, name: str | None = None) -> None:
        """Set the columns of `to_frame` on a NetworkX graph's nodes, or call the first `name`.

        A node that was solved but is in no group loses these attributes.
        """
        from tiercut_solvers.notebook import set_node_attributes

        set_node_attributes(self, graph, name)

    def assigned_nodes(self) -> np.ndarray:
        return np.flatnonzero(self.group != NO_GROUP)

    def output_nodes(self) -> np.ndarray:
        """The node of each row of `output_columns`."""
        return self.assigned_nodes()

    def columns(self) -> dict[str, np.ndarray]:
        """The output's columns after `id`, with a value for every node of the graph."""
        return {self.column: self.group}

    def output_columns(self) -> dict[str, np.ndarray]:
        """`id` and the `columns`, with a row for each node that has an answer."""
        nodes, ids = self.assigned_nodes(), self.graph.ids
        columns = {name: values[nodes] for name, values in self.columns().items()}
        return {"id": nodes if ids is None else ids[nodes], **columns}

    def stored_columns(self) -> dict[str, np.ndarray]:
        """The numbers from 0 to store on assigned nodes, by what follows the property's name."""
        return {"": self.group}

    def stored_lists(self) -> dict[str, np.ndarray]:
        """Likewise a list for every node, in an array of objects."""
        return {}

    def arc_values(self) -> tuple[np.ndarray, np.ndarray]:
        """Some arcs, and a number to store on each. The others are to hold none."""
        return np.empty(0, np.int64), np.empty(0, np.int64)

    def export(self, name: str) -> dict[str, np.ndarray]:
        """The columns of one of the problem's `exports`."""
        raise KeyError(name)

    def label_members(self) -> dict[str, np.ndarray]:
        """The nodes that take each label, by what follows the label's prefix."""
        return {str(g): np.flatnonzero(self.group == g) for g in np.flatnonzero(self.sizes)}

    def headline(self) -> str:
        """The answer in one sentence, without its status."""
        return f"{self.groups:,} groups, with objective {self.format_objective()}."

    def format_objective(self) -> str:
        """The objective rounded for people, unless that would blur its distance from the bound."""
        text = format_rounded(self.objective)
        error = abs(float(text.replace(",", "")) - self.objective)
        gap = abs(self.objective - self.bound) if self.bound is not None else 0
        return format_number(self.objective) if 0 < gap <= 2 * error else text

    def verdict(self) -> str:
        """Whether the answer is proved, in one sentence."""
        if self.status == "optimal":
            return "Proved optimal."
        if self.status == "feasible" and self.bound is not None:
            return f"Not proved optimal: no answer can beat {format_number(self.bound)}."
        return "Found by a heuristic, so a better answer may exist."

    def tables(self) -> list[Table]:
        """The summary that follows the headline. Keep each table to a screen."""
        return []

    def details(self) -> dict[str, Any]:
        """The problem's own keys in the JSON summary, as plain JSON values of bounded size."""
        return {}

    def sample(self, group: int, count: int = 4) -> Nodes:
        """The best-connected members of a group, for a table cell."""
        members = np.flatnonzero(self.group == group)
        degree = self._degree[members]
        if len(members) > count:
            strong = degree >= np.partition(degree, -count)[-count]
            members, degree = members[strong], degree[strong]
        keys = [str(key) for key in self.graph.keys(members)]
        order = sorted(zip((-degree).tolist(), keys, members.tolist(), strict=True))
        return Nodes([node for _, _, node in order[:count]], int(self.sizes[group]))

    @cached_property
    def _degree(self) -> np.ndarray:
        ends = np.concatenate([self.graph.tail, self.graph.head])
        return np.bincount(ends, minlength=self.graph.node_count)

    def _repr_html_(self) -> str:
        from tiercut_solvers.notebook import summary_html

        return summary_html(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.headline()} {self.verdict()}>"
