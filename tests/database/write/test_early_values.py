"""The stored values come with the read. Nothing that happens after it may cost anybody data."""

import pytest

from support.database import When
from tiercut import InputError
from tiercut.database.write import plan

RANKS = {"a": 0, "b": 1, "c": 2}
TIERS = {"a": "Tier0", "b": "Tier1", "c": "Tier2"}
QUERY = {"query": "MATCH (source:Team)-->(target) RETURN source, target"}


@pytest.fixture
def second_reads(monkeypatch):
    calls, read = [], plan.read_selected
    monkeypatch.setattr(plan, "read_selected", lambda *given: calls.append(1) or read(*given))
    return calls


@pytest.mark.parametrize("options", [{}, {"no_labels": True}, {"fine": True}, QUERY])
def test_a_job_that_runs_again_reads_its_nodes_once(store, rank, second_reads, options):
    store.chain("abc")
    rank(**options)
    second_reads.clear()
    store.change("b", "SET n.agonyRank = 'edited' REMOVE n:Tier1")
    assert rank(**options).written.nodes_written == 1
    assert rank(**options).written.nodes_written == 0
    assert (store.values(), second_reads) == (RANKS, [])
    assert store.labels() == ({} if "no_labels" in options else TIERS)


@pytest.mark.parametrize("mode", ["atomic", "batched"])
@pytest.mark.parametrize("name", ["agonyRank", "agonyRankMax"])
def test_a_value_that_the_application_sets_during_the_solve_is_kept(store, rank, mode, name):
    store.chain("abc")
    rank(ranges=name == "agonyRank")
    store.chain("z")
    node = "z" if name == "agonyRank" else "b"  # a new node, or a new property of an old one
    edit = When("solve", lambda: store.change(node, f"SET n.{name} = 'gold'"))
    with pytest.raises(InputError, match=f"did not write the property '{name}'"):
        rank(edit, ranges=True, orientation="reverse", write_mode=mode)
    assert store.values(name)[node] == "gold"


def test_an_edit_during_the_solve_is_restored_by_the_next_run(store, rank):
    store.chain("abc")
    rank()
    rank(When("solve", lambda: store.change("b", "SET n.agonyRank = 7, n:Tier2")))
    assert rank().written.nodes_written == 1
    assert (store.values(), store.labels()) == (RANKS, TIERS)


def test_a_property_that_the_read_did_not_fetch_is_still_protected(store, rank):
    store.chain("abc", agonyRankMax="mine")
    with pytest.raises(InputError, match="did not write the property 'agonyRankMax'"):
        rank(ranges=True, dry_run=True)


@pytest.mark.parametrize("leaving", ["run", "clean"])
def test_what_another_output_clears_during_the_solve_is_written(store, rank, db, leaving):
    store.chain("abc")
    store.chain("xy", "Club")
    rank(label="Club"), rank()
    store.change("x", "REMOVE n:Club SET n:Team")  # its rank is 0 in both
    clear = {
        "run": lambda: rank(label="Club", type=None),
        "clean": lambda: db.clean("agonyRank", label="Club"),
    }
    rank(When("solve", clear[leaving]), overwrite=True)
    assert (store.values()["x"], store.labels()["x"]) == (0, "Tier0")


def test_labels_that_another_output_takes_up_during_the_solve_are_not_shared(store, rank):
    store.chain("abc")
    rank(write_property="tier", no_labels=True)
    with pytest.raises(InputError, match="fight over the labels"):
        rank(When("solve", lambda: rank(write_property="tier")), orientation="reverse")
    assert (store.values(), store.labels()) == ({}, TIERS)
