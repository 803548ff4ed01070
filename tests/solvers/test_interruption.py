"""The first Ctrl-C ends a hard problem's search, and the second ends the call."""

import signal

import networkx as nx
import pytest

import tiercut
from tiercut.core.job import Job
from tiercut_solvers.cut import PROBLEM, solve

RING = nx.ring_of_cliques(5, 3)


def interrupt(monkeypatch, times):
    def check(instance):
        for _ in range(times):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(solve, "check_possible", check)


def test_the_first_gives_the_best_so_far(monkeypatch):
    interrupt(monkeypatch, 1)
    result = tiercut.cut(RING, shape="clique", top=3)
    assert (result.interrupted, result.exit_code, result.groups) == (True, 130, 1)
    assert "Ctrl-C" in result.warnings[0]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(("times", "options"), [(2, {}), (1, {"require_optimal": True})])
def test_a_second_raises_and_so_does_a_first_without_an_answer(monkeypatch, times, options):
    interrupt(monkeypatch, times)
    with pytest.raises(KeyboardInterrupt):
        tiercut.cut(RING, shape="clique", top=3, **options)


def test_a_solve_that_others_depend_on_is_not_ended_quietly(monkeypatch):
    interrupt(monkeypatch, 1)
    job = Job.parse({"problem": "cut", "shape": "clique", "label": "A"})
    with pytest.raises(KeyboardInterrupt):
        PROBLEM.solve(PROBLEM.prepare(RING, {"shape": "clique"})[0], job.options, job.graph)
