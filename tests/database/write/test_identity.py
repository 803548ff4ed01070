"""Neo4j gives a deleted node's id to a later one, but only after a delay that tests cannot wait
for. To tiercut, a node that is rewritten in place is the same thing: the id with another content.
"""

import numpy as np
import pytest

from support.database import When
from tiercut.database.read.scanning import Expansion

REPLACE = "SET n = {name: 'stranger'} REMOVE n:$(labels(n))"


@pytest.mark.parametrize("moment", ["solve", "changes"])
@pytest.mark.parametrize(
    ("clause", "key"),
    [
        ("DETACH DELETE n", "name"),
        ("DETACH DELETE n", None),
        (f"{REPLACE} SET n:Team", "name"),
        (f"{REPLACE} SET n:Club", None),
    ],
)
def test_a_deleted_or_replaced_node_passes_its_result_to_nobody(store, rank, moment, clause, key):
    store.chain("abc")
    outcome = rank(When(moment, lambda: store.change("b", clause)), key=key)
    assert (store.values(), store.labels()) == ({"a": 0, "c": 2}, {"a": "Tier0", "c": "Tier2"})
    assert (outcome.summary()["nodes_written"], outcome.summary()["nodes_skipped"]) == (2, 1)
    assert "Skipped 1 node" in outcome.warnings[0]
    assert any("Without `key`" in text for text in outcome.warnings) == (key is None)


def test_a_querys_nodes_must_keep_a_label_they_had(store, rank):
    store.chain("abc")
    replace = When("solve", lambda: store.change("b", f"{REPLACE} SET n:Club"))
    rank(replace, query="MATCH (source)-->(target) RETURN source, target", key=None)
    assert store.values() == {"a": 0, "c": 2}


@pytest.mark.parametrize(("key", "value"), [("name", 1), (None, 5)])
def test_the_heir_of_an_id_keeps_its_own_data(store, rank, db, key, value):
    store.chain("abc")
    rank(key=key)
    store.change("b", f"{REPLACE} SET n:Supplier:Tier1, n.agonyRank = {value}")
    db.clean("agonyRank")
    assert (store.values(), store.labels()) == ({"stranger": value}, {"stranger": "Tier1"})


def test_a_node_deselected_during_the_write_is_cleared_by_the_next_run(store, rank):
    store.chain("abc")
    rank()
    deselect = When("changes", lambda: store.change("c", "REMOVE n:Team"))
    rank(deselect, orientation="reverse", write_label="Level")
    assert rank(write_label="Level").written.nodes_cleared == 1
    assert (store.values(), store.labels()) == ({"a": 0, "b": 1}, {})


def operators(plan):
    yield plan["operatorType"].partition("@")[0]
    for child in plan.get("children", ()):
        yield from operators(child)


@pytest.mark.parametrize("indexed", [False, True])
def test_every_statement_on_the_users_data_plans_as_a_seek(store, rank, db, monkeypatch, indexed):
    from neo4j import ManagedTransaction

    statements, run = {}, ManagedTransaction.run

    def recording(tx, cypher, parameters=None):
        if "$ids" in cypher and "Tiercut" not in cypher.partition("WHERE")[0]:
            statements[cypher] = parameters
        return run(tx, cypher, parameters)

    store.chains(20)
    store.link(2, 0)
    if indexed:
        store("CREATE CONSTRAINT names FOR (n:Team) REQUIRE n.name IS UNIQUE")
    try:
        with monkeypatch.context() as patch:
            patch.setattr(ManagedTransaction, "run", recording)
            rank(write_relationship_property="agony", ranges=True)
            store.change(5, "REMOVE n:Team")
            rank(orientation="reverse", key=None)
            db.clean("agonyRank")
        assert sum("SET " in cypher or "REMOVE " in cypher for cypher in statements) >= 5
        for cypher, parameters in statements.items():
            explained = f"EXPLAIN {cypher}"
            plan = set(operators(store.driver.execute_query(explained, parameters).summary.plan))
            assert plan & {"NodeByIdSeek", "DirectedRelationshipByIdSeek"}, (cypher, plan)
            assert not any("Scan" in name or "Index" in name for name in plan), (cypher, plan)
    finally:
        store("DROP CONSTRAINT names IF EXISTS")


def test_a_write_whose_elements_have_all_gone_changes_nothing(store, rank):
    store.chain("abcd")
    store.link("c", "a")
    rank(write_relationship_property="agony")
    store.change("d", "REMOVE n:Team")
    store.link("b", "a")
    store.link("b", "a")
    vanish = When("changes", lambda: store("MATCH (n)-[:BEAT]-() DETACH DELETE n"))
    written = rank(vanish, write_label="Level", write_relationship_property="cost").written
    assert (written.nodes_written, written.relationships_written) == (0, 0)
    assert written.nodes_skipped == 3


@pytest.mark.parametrize("relationships", [0, 1])
def test_reading_expands_from_each_node_however_few_the_relationships(store, relationships):
    store("UNWIND range(1, 2000) AS i CREATE (:Team {name: i})")
    store.chain("ab"[: 1 + relationships])
    for pattern, condition in (("-[r:BEAT]->", "true"), ("-[r]->", "b:Team AND b.name = 1")):
        rows = Expansion(pattern, condition, {}).rows(np.zeros(2000, int), [])
        cypher = f"{rows.options} replan=force EXPLAIN {rows.in_lists(100)}"
        plan = set(operators(store.driver.execute_query(cypher, rows.parameters).summary.plan))
        assert {"NodeByIdSeek", "Expand(All)"} <= plan
        assert not any("Scan" in name for name in plan), plan
