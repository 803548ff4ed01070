"""The answer of `layers`, and its summary."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tiercut_solvers.control import Control
from tiercut_solvers.errors import InputError, NotProvedError, SolverError, counted
from tiercut_solvers.layers.builtin import BuiltinLine
from tiercut_solvers.layers.circle import Circle
from tiercut_solvers.layers.line import Line, Split
from tiercut_solvers.layers.options import LayersOptions
from tiercut_solvers.layers.ranges import Layer, layers_of, plain
from tiercut_solvers.layers.task import Task
from tiercut_solvers.result import Result, Status, Table, format_number

_ROWS = 20
_JSON_ROWS = 1000


class Found(NamedTuple):
    """A search's answer. `split.value` is None where the search does not know it exactly."""

    split: Split
    status: Status
    bound: float | None = None
    timed_out: bool = False


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LayersResult(Result):
    """Contiguous layers, numbered from the highest scores. A skipped node is in none.

    Attributes
    ----------
    method
        What found them: sieve, kinetic, quadratic, a heuristic's name, or model.
    tolerance
        How far rounding could let another partition beat an `optimal` one. It is 0 when all
        arithmetic was exact, and None where floats decide: a custom objective, or a Pyomo model.
    curve
        With the `curve` option, the best quality with 1, 2, ... layers; None where none fits.
    listed_optima
        With `list_optima`, that many optimal partitions, each as the lowest scores of its layers.
    more_optima
        Whether that list leaves any out. None if none was made, or time ran out.
    """

    problem = "layers"
    column = "layer"

    method: str
    tolerance: float | None
    curve: tuple[float | None, ...] = ()
    listed_optima: tuple[tuple[Any, ...], ...] = ()
    more_optima: bool | None = None
    _task: Task
    _starts: np.ndarray
    _qualities: np.ndarray

    @property
    def options(self) -> LayersOptions:
        return self._task.options

    @cached_property
    def layers(self) -> tuple[Layer, ...]:
        """Each layer's range of scores, size, quality and Cypher condition."""
        return self._first_layers(None)

    def _first_layers(self, count: int | None) -> tuple[Layer, ...]:
        order, name = self._task.order, self.options.score
        return layers_of(order, name, self._starts, self._qualities, count)

    @cached_property
    def score_rank(self) -> np.ndarray:
        """Each node's place among the distinct scores, 0 for the highest; -1 if it was skipped."""
        return self._task.score_ranks()

    def optima(self) -> Iterator["LayersResult"]:
        """Every optimal partition, one at a time. There may be exponentially many.

        Examples
        --------
        >>> import networkx, tiercut
        >>> result = tiercut.layers(networkx.path_graph(5), score=range(5))
        >>> [other.sizes.tolist() for other in result.optima()]
        [[2, 3], [3, 2]]
        """
        if self.status != "optimal" or self.engine != "native":
            raise InputError("Only an optimal result of the native engine can list the optima.")
        line = self._task.line(Control())
        best = Split(line.measure(self._starts)[0], self._starts)
        return (
            replace(
                self,
                group=self._task.groups(starts),
                _starts=starts,
                _qualities=line.measure(starts)[1],
            )
            for _, starts in all_optima(self._task, line, best)
        )

    def _objective_name(self) -> str:
        options = self.options
        if options.is_custom:
            return "quality"
        if options.objective == "modularity":
            return "directed modularity" if options.directed else "modularity"
        return f"{options.objective} quality"

    def headline(self) -> str:
        place = "around" if self._task.circular else "along"
        return (
            f"{counted(self.groups, 'layer')} {place} {self.options.score}, "
            f"with {self._objective_name()} {format_number(self.objective)}."
        )

    def tables(self) -> list[Table]:
        layers = self._first_layers(_ROWS)
        rest = self.groups - len(layers)
        note = f"And {rest:,} more; --output has every node's layer. " if rest else ""
        if self._starts[0]:
            note += "Layer 0 wraps around the circle. "
        if self._task.order.folded:
            note += f"Scores are shown modulo {format_number(self.options.period or 0)}."
        rows = [
            (x.number, str(x.low), str(x.high), x.size, x.quality, self.sample(x.number, 3))
            for x in layers
        ]
        header = ("Layer", "From", "To", "Nodes", "Quality", "Best connected")
        tables = [Table("Layers", header, rows, note.strip())]
        if self.groups > 1 and layers[0].where:
            conditions = [(layer.number, layer.where) for layer in layers]
            tables.append(Table("To select a layer in Cypher", ("Layer", "WHERE"), conditions))
        return tables + self._curve_table() + self._optima_table()

    def _curve_table(self) -> list[Table]:
        rows = [(q, "none fits" if v is None else v) for q, v in enumerate(self.curve, start=1)]
        note = "--json has the whole curve." if len(rows) > 2 * _ROWS else ""
        title = "Best quality by number of layers"
        return [Table(title, ("Layers", "Quality"), rows[: 2 * _ROWS], note)] if rows else []

    def _optima_table(self) -> list[Table]:
        rows = [
            (len(lows), ", ".join(map(str, lows[:_ROWS])) + (", …" if len(lows) > _ROWS else ""))
            for lows in self.listed_optima[:_ROWS]
        ]
        note = {True: "There are more.", False: "There are no others.", None: ""}[self.more_optima]
        if len(self.listed_optima) > _ROWS:
            note = f"--json has all {len(self.listed_optima):,} that were listed. {note}"
        header = ("Layers", "Lowest score of each layer")
        return [Table("Optimal partitions", header, rows, note.strip())] if rows else []

    def details(self) -> dict[str, Any]:
        details: dict[str, Any] = {
            "score": self.options.score,
            "method": self.method,
            "tolerance": self.tolerance,
            "skipped": self.graph.node_count - len(self._task.order.block),
            "layers": [
                {
                    "layer": layer.number,
                    "low": plain(layer.low),
                    "high": plain(layer.high),
                    "size": layer.size,
                    "quality": layer.quality,
                    "where": layer.where,
                }
                for layer in self._first_layers(_JSON_ROWS)
            ],
        }
        if self.options.curve:
            details["curve"] = [{"layers": q, "quality": v} for q, v in enumerate(self.curve, 1)]
        if self.options.list_optima:
            details["optima"] = [list(map(plain, lows)) for lows in self.listed_optima]
            details["more_optima"] = self.more_optima
        return details


def all_optima(task: Task, line: Line, best: Split) -> Iterator[Split]:
    count = task.options.layers
    return Circle(line, count).optima(best) if task.circular else line.optima(count)


def result_of(task: Task, line: Line, found: Found, method: str) -> LayersResult:
    """Measure a search's partition afresh, and check it against what the search reported."""
    (claimed, starts), status = found.split, found.status
    value, qualities = line.measure(starts)
    if value == -math.inf:
        raise NotProvedError("The heuristic ended with a layer that your function forbids.")
    objective, notes, tolerance = line.quality(value), task.notes(), None
    if isinstance(line, BuiltinLine):
        if claimed not in (None, value):
            raise SolverError(
                f"The search reported the quality {line.quality(claimed)!r}, but its layers "
                f"score {objective!r}. This is a fault in tiercut."
            )
        notes += line.scale.notes
        tolerance = None if method == "model" else line.scale.tolerance
    if found.timed_out:
        notes += ("The time limit ended the search; this is the best answer found by then.",)
    bound = objective if status == "optimal" else found.bound
    return LayersResult(
        graph=task.graph,
        group=task.groups(starts),
        status=status,
        objective=objective,
        bound=None if bound is None else max(bound, objective),
        engine="pyomo" if method == "model" else "native",
        warnings=notes,
        method=method,
        tolerance=tolerance,
        _task=task,
        _starts=starts,
        _qualities=qualities,
    )
