"""The four problems as functions."""

from typing import Any

from tiercut_solvers.problem import get_problem


def rank(graph: Any, **options: Any) -> Any:
    return get_problem("rank").call(graph, options)


def layers(graph: Any, **options: Any) -> Any:
    return get_problem("layers").call(graph, options)


def cut(graph: Any, **options: Any) -> Any:
    return get_problem("cut").call(graph, options)


def cluster(graph: Any, **options: Any) -> Any:
    return get_problem("cluster").call(graph, options)
