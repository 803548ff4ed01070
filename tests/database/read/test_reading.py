import csv
import datetime
import random
import threading
from collections import Counter

import pytest

import tiercut
from support.data import data_file
from support.database import When
from tiercut.database import chunks
from tiercut.database.read import streaming


def arcs_of(graph):
    keys = graph.keys()
    return Counter(
        (keys[a], keys[b], w) for a, b, w in zip(graph.tail, graph.head, graph.weight, strict=True)
    )


def test_isolated_nodes_stay_and_relationships_that_leave_do_not(store, db):
    store.chain("abc")
    store.chain("z")
    store.chain("xy", "Club")
    store.link("c", "x")
    store.link("y", "a")
    store("MATCH (a {name: 'c'}), (b {name: 'a'}) CREATE (a)-[:LIKES]->(b)")
    outcome = db.rank.stats(label="Team", type="BEAT", key="name")
    assert dict(outcome.result.assignment) == {"a": 0, "b": 1, "c": 2, "z": 0}
    assert outcome.summary()["relationship_count"] == 2


def test_several_labels_and_types_select_any_of_them_once(store, db):
    store.chain("abc")
    store.chain("xy", "Club")
    store.chain("q", "Other")
    store.change("c", "SET n:Club WITH n MATCH (x {name: 'x'}) CREATE (n)-[:LIKES]->(x)")
    both = db.read(label=["Team", "Club"], type=["BEAT", "LIKES"], key="name")
    assert sorted(both.keys()) == list("abcxy")
    assert both.arc_count == 4
    assert sorted(db.read(type="LIKES", key="name").keys()) == ["c", "x"]
    assert db.read(label="Team").arc_count == 2
    assert db.read(label="*", type="*").node_count == 6


def test_no_selection_holds_tiercuts_own_records(store, db, rank):
    store.chain("abc")
    rank()
    store("MATCH (o:TiercutOutput), (n {name: 'a'}) SET o:Team CREATE (n)-[:BEAT]->(o)")
    everything = "MATCH (a) OPTIONAL MATCH (a)-->(b) RETURN a AS source, b AS target"
    for selection in ({"label": "*"}, {"label": "Team"}, {"type": "BEAT"}, {"query": everything}):
        graph = db.read(**selection, key="name")
        assert (sorted(graph.keys()), graph.arc_count) == (["a", "b", "c"], 2)


@pytest.mark.parametrize("rows", [8, 400_000])
def test_any_size_of_piece_reads_the_same_graph_despite_gaps_and_a_hub(
    store, db, monkeypatch, rows
):
    rng = random.Random(rows)
    arcs = [[rng.randrange(40), rng.randrange(40), rng.choice([1, 2.5, 7])] for _ in range(90)]
    arcs += [[2, k, 1] for k in range(40)]
    store(
        "UNWIND range(0, 39) AS i CREATE (n:Team {name: i}), (:Filler), (:Filler) "
        "WITH collect(n) AS nodes UNWIND $arcs AS arc WITH nodes[arc[0]] AS a, nodes[arc[1]] AS b, "
        "arc CREATE (a)-[:BEAT {margin: arc[2]}]->(b)",
        arcs=arcs,
    )
    store("MATCH (n) WHERE n:Filler OR n.name % 7 = 0 DETACH DELETE n")
    monkeypatch.setattr(streaming, "PIECE_ROWS", rows)
    monkeypatch.setattr(chunks, "SEEKS", rows)
    expected = Counter(tuple(arc) for arc in arcs if arc[0] % 7 and arc[1] % 7)
    assert arcs_of(db.read(label="Team", weight="margin", key="name")) == expected
    store("CREATE (:Club)-[:BEAT]->(:Club)")  # so each node is expanded, and nothing swept
    assert arcs_of(db.read(label="Team", weight="margin", key="name")) == expected
    query = "MATCH (a:Team)-[r]->(b) RETURN a AS source, b AS target, r.margin AS weight"
    assert arcs_of(db.read(query=query, key="name")) == expected
    solved = db.rank.write(label="Team", weight="margin", key="name").result
    assert store.values() == solved.assignment
    assert (
        solved.assignment == tiercut.rank(tiercut.Graph.from_edges(expected.elements())).assignment
    )


@pytest.mark.parametrize(
    "query",
    [
        "MATCH (a:Team)-[r]->(b) WHERE r.year >= $from RETURN a AS source, b AS target",
        "CYPHER 5 MATCH (source)-[r]->(target) WHERE r.year >= $from AND ';' <> '' "
        "RETURN *; // the end",
        "MATCH (source)-[{year: $from}]->(target) RETURN source, target UNION ALL "
        "MATCH (source {name: 'c'}) RETURN source, null AS target",
    ],
)
def test_a_query_selects_with_parameters(cli, store, query):
    store.chain("abc")
    store.link("c", "a", year=2024)
    ran = cli("rank --key name --param from=2024 --write --json --query", query)
    assert ran.json["relationship_count"] == 1
    assert store.values() == {"c": 0, "a": 1}


def test_a_query_gives_weights_isolated_nodes_and_relationships(store, db):
    store.chain("z")
    store.chain("ab")
    store("MATCH ()-[r]->() SET r.margin = 3")
    head = "MATCH (a:Team) OPTIONAL MATCH (a)-[r]->(b) RETURN a AS source, b AS target, "
    for columns, options in [
        ("r.margin AS weight", {}),
        ("r.margin AS points", {"weight": "points"}),
        ("r AS relationship", {"weight": "margin"}),
    ]:
        graph = db.read(query=head + columns, key="name", **options)
        assert sorted(graph.keys()) == ["a", "b", "z"]
        assert arcs_of(graph) == {("a", "b", 3): 1}
    found = db.rank.estimate(query=head + "r AS relationship")
    assert (found.node_count, found.relationship_count) == (3, 1)


def test_node_properties_keep_their_types(store, db):
    store.chain("abcd")
    store("MATCH (n) WHERE n.name <> 'b' SET n.big = 9007199254740993, n.day = date('2024-03-01')")
    store.change("a", "SET n.big = 0.5, n.day = date('2020-01-01')")
    graph = db.read(label="Team", key="name", node_properties=["big"])
    values = dict(zip(graph.keys(), graph.node_property("big").tolist(), strict=True))
    assert values == {"a": 0.5, "b": None, "c": 2**53 + 1, "d": 2**53 + 1}
    store("MATCH (n {name: 'b'}) SET n.day = $day", day=datetime.date(2020, 1, 1))
    db.layers.write(label="Team", key="name", score="day")
    assert store.values("layer") == {"a": 1, "b": 1, "c": 0, "d": 0}


def test_output_ids_are_keys_or_element_ids_and_summaries_use_names(cli, store, tmp_path):
    store.chain(["ant", "bee"])
    store("MATCH (n) SET n.title = toUpper(n.name)")
    file = tmp_path / "ranks.csv"
    assert "bee" in cli("rank --label Team --output", file).out
    rows = dict(list(csv.reader(file.read_text().splitlines()))[1:])
    assert rows == dict(store("MATCH (n) RETURN elementId(n), toString(COUNT { ()-->(n) })"))
    assert "BEE" in cli("rank --label Team --key name --caption title --output", file).out
    assert sorted(file.read_text().split()) == ["ant,0", "bee,1", "id,rank"]


def test_reading_while_others_write_gives_each_node_once(store, db, monkeypatch):
    store.chains(300)
    monkeypatch.setattr(streaming, "PIECE_ROWS", 100)
    stop = threading.Event()

    def churn():
        for name in range(10**6, 10**7):
            store(
                "MATCH (n:Team) WITH n ORDER BY rand() LIMIT 2 WITH collect(n) AS two "
                "WITH two[0] AS a, two[1] AS b DETACH DELETE a "
                "CREATE (b)-[:BEAT]->(:Team {name: $name})",
                name=name,
            )
            if stop.is_set():
                return

    writer = threading.Thread(target=churn)
    writer.start()
    try:
        graphs = [db.read(label="Team", type="BEAT", key="name") for _ in range(12)]
    finally:
        stop.set()
        writer.join()
    assert len({frozenset(graph.keys()) for graph in graphs}) > 1
    for graph in graphs:
        assert len(set(graph.keys())) == graph.node_count > 800
        assert max(arcs_of(graph).values()) == 1


def test_a_node_that_was_made_again_during_the_read_is_no_duplicate(store):
    store("CREATE (:Team {name: 'a'})")
    [(old,)] = store("MATCH (n) RETURN id(n)")
    store("MATCH (n) CREATE (:Team {name: n.name})")
    delete = When("nodes", lambda: store("MATCH (n) WHERE id(n) = $id DELETE n", id=old))
    graph = tiercut.Neo4j(store.driver, watcher=delete).read(label="Team", key="name")
    assert graph.keys() == ["a"]
    assert graph.origin.node_ids[0] != old


def test_wiki_vote_is_loaded_ranked_and_written_back(cli, store):
    cli("load --label User --type VOTED --edges", data_file("wiki-Vote.csv.gz"))
    summary = cli("rank --label User --type VOTED --key id --write --json").json
    assert (summary["status"], summary["nodes_written"]) == ("optimal", 7115)
    assert (
        store.one(
            "MATCH (a:User)-[:VOTED]->(b:User) WHERE a.agonyRank >= b.agonyRank "
            "RETURN sum(a.agonyRank - b.agonyRank + 1)"
        )
        == 17676
    )
    assert not store("MATCH (n:User) WHERE NOT 'Tier' + n.agonyRank IN labels(n) RETURN n")
