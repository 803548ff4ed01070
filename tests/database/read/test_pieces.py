"""A large read comes in short lists, and loses nothing."""

from collections import Counter

import pytest
from neo4j import ManagedTransaction

import tiercut
from support.database import When
from tiercut.database import chunks
from tiercut.database.connection import Database
from tiercut.database.read import streaming
from tiercut.errors import ServerMemoryError, TerminatedError

SELECTIONS = [
    {"label": "Team"},
    {"type": "BEAT"},
    {"label": "Team", "node_filter": "n.name >= 0", "relationship_filter": "r.w > 0"},
    {"path": "(:Team)-[:BEAT]->(:Team)"},
    {"query": "MATCH (source)-->(target) RETURN source, target"},
    {"query": "MATCH (source)-->(target) RETURN source, target ORDER BY target.name LIMIT 900"},
]


@pytest.fixture
def hub(store):
    store(
        "CREATE (hub:Team {name: 0}) WITH hub UNWIND range(1, 600) AS i "
        "CREATE (hub)-[:BEAT {w: 1}]->(:Team {name: i})"
    )


@pytest.mark.parametrize("selection", SELECTIONS)
def test_the_server_sends_each_list_before_it_gathers_the_next(
    store, db, hub, monkeypatch, selection
):
    statements, run = [], ManagedTransaction.run

    def recording(tx, cypher, parameters=None):
        statements.append((cypher, parameters))
        return run(tx, cypher, parameters)

    with monkeypatch.context() as patch:
        patch.setattr(streaming, "PIECE_ROWS", 10)
        patch.setattr(ManagedTransaction, "run", recording)
        graph = db.read(**selection, key="name")
    assert sorted(graph.keys(graph.head)) == list(range(1, 601))
    streamed = [statement for statement in statements if "rand()" in statement[0]]
    assert len(streamed) == (1 if "query" in selection else 2)
    for cypher, parameters in streamed:
        # Gathered all at once, the rows would be two groups, cut into lists of 40.
        lengths = Counter(len(row[0]) for row in store(cypher, **parameters))
        assert len(lengths) > 5


def test_a_sweep_that_the_server_times_out_gives_way_to_short_transactions(store, hub):
    def time_out():
        raise TerminatedError("Too long.", "Neo.ClientError.Transaction.TransactionTimedOut")

    watcher = When("relationships", time_out)
    graph = tiercut.Neo4j(store.driver, watcher=watcher).read(label="Team")
    assert (watcher.acted, graph.arc_count) == (True, 600)


def test_a_span_is_halved_until_it_fits_and_a_row_that_never_does_fails_the_read(store):
    def fetch(_, span):
        if span.stop - span.start > 2 or span.stop > 7:
            raise ServerMemoryError("Too large.")
        return list(range(span.start, span.stop))

    pieces = chunks.fetch_pieces(Database(store.driver), [slice(0, 7)], fetch)
    assert sorted(row for piece in pieces for row in piece) == list(range(7))
    with pytest.raises(ServerMemoryError):
        list(chunks.fetch_pieces(Database(store.driver), [slice(0, 8)], fetch))
