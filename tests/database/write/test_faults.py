"""On a server of their own, with little memory for transactions, which they also kill."""

import threading
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

import pytest
from neo4j.exceptions import Neo4jError

import tiercut
from support.database import Store, When, empty
from support.fault_campaign import Campaign
from support.servers import connect, disposable_servers
from tiercut.database.connection import Database
from tiercut.database.credentials import Connection
from tiercut.database.read import streaming

CHAINS = 12_000
JOB = {"label": "Team", "type": "BEAT", "key": "name"}
WRONG = "MATCH (n:Team) WHERE n.agonyRank IS NULL OR n.agonyRank <> $ranks[n.name % 3] " + (
    "OR [l IN labels(n) WHERE l <> 'Team'] <> ['Tier' + n.agonyRank] RETURN count(n)"
)

pytestmark = pytest.mark.database


@pytest.fixture(scope="module")
def server(tmp_path_factory, neo4j_version):
    with disposable_servers(tmp_path_factory, neo4j_version) as make:
        server = make()
        server.start(heap="256m", settings={"dbms.memory.transaction.total.max": "12m"})
        yield server


@contextmanager
def full_pool(driver, seconds):
    """Other transactions hold all of the shared pool for so long."""
    with ExitStack() as stack:
        with suppress(Neo4jError):
            for _ in range(50):
                tx = stack.enter_context(driver.session()).begin_transaction()
                tx.run("CREATE (:Filler)").consume()
        with (
            pytest.raises(Neo4jError, match=r"transaction\.total\.max"),
            driver.session() as session,
        ):
            session.run("UNWIND range(1, 9) AS i RETURN collect(i)").consume()
        timer = threading.Timer(seconds, stack.close)
        timer.start()
        yield
        timer.join()


@pytest.mark.parametrize("moment", ["connect", "nodes", "comparing with what is stored", "worker"])
def test_a_pool_that_others_have_filled_is_waited_for(server, moment):
    with connect(server.status()) as driver, ExitStack() as stack:
        empty(driver, rows=500)
        (store := Store(driver)).chain("abc")
        fill = partial(stack.enter_context, full_pool(driver, 1.5))
        if moment == "worker":
            store("CREATE (:TiercutJob {problem: 'rank', nodeLabels: ['Team'], write: true})")
            fill()
            login = {name: getattr(server.status(), name) for name in ("uri", "password")}
            assert tiercut.worker.drain(Connection(**login)) == 1
        else:
            if moment == "connect":
                fill()
            tiercut.Neo4j(driver, watcher=When(moment, fill)).rank.write(**JOB)
        stack.close()
        assert (store.values(), store.states()) == ({"a": 0, "b": 1, "c": 2}, ["complete"])
        empty(driver)


def test_a_small_heap_falls_back_to_batches_that_shrink(server, monkeypatch):
    monkeypatch.setattr("tiercut.database.write.commits.BATCH_ROWS", 3 * CHAINS)
    with connect(server.status()) as driver:
        store = Store(driver)
        store.chains(CHAINS)
        states = []
        watcher = When("changes", lambda: states.extend(store.states()), after=1)
        db = tiercut.Neo4j(driver, watcher=watcher)
        hasty = tiercut.Neo4j(Database(driver, patience=1))
        with pytest.raises(tiercut.DatabaseError, match="do not fit one transaction") as refusal:
            hasty.rank.write(**JOB, write_mode="atomic")
        assert "MemoryPoolOutOfMemoryError" in refusal.value.code
        assert db.runs()[0]["error_code"] == refusal.value.code
        assert (store.values(), store.states()) == ({}, [])

        outcome = db.rank.write(**JOB)
        assert (outcome.written.mode, outcome.written.nodes_written) == ("batched", 3 * CHAINS)
        assert "written in batches" in outcome.warnings[0]
        assert (states, store.states()) == (["partial"], ["complete"])
        assert store.one(WRONG, ranks=[0, 1, 2]) == 0

        query = "MATCH (source)-->(target) RETURN source, target, $text + source.name AS note"
        notices = []
        watcher.notice = notices.append
        # The notes are twice what the pool holds, so only a server that streams them copes.
        options = {"param": {"text": "x" * 1000}, "relationship_properties": ["note"]}
        for rows, expected in ((streaming.PIECE_ROWS, 0), (10**12, 1)):
            monkeypatch.setattr(streaming, "PIECE_ROWS", rows)
            graph = tiercut.Neo4j(Database(driver, patience=1), watcher=watcher).read(
                query=query, **options
            )
            assert len(set(graph.arc_property("note"))) == graph.arc_count == 2 * CHAINS
            assert sum("one by one" in notice for notice in notices) == expected

        assert db.clean("agonyRank").mode == "batched"
        assert (store.values(), store.labels(), store.states()) == ({}, {}, [])


def test_a_short_fault_campaign(server):
    with connect(server.status()) as driver:
        empty(driver, rows=500)
    with Campaign(server, seed=5) as campaign:
        for fault in ("kill client", "cut connection", "pause", "kill server"):
            campaign.play(fault, inside_only=True)
            assert campaign.counts[fault, "inside"] == 1
