"""Scores as a real Neo4j holds them, and layers written back."""

import pytest

import tiercut

# Two triangles and a bridge. `i` runs from 0 to 5, and the best cut falls between 2 and 3.
BARBELL = """
UNWIND range(0, 5) AS i CREATE (n:P {i: i})
WITH collect(n) AS nodes
UNWIND [[0, 1], [1, 2], [0, 2], [2, 3], [3, 4], [4, 5], [3, 5]] AS pair
WITH nodes[pair[0]] AS a, nodes[pair[1]] AS b CREATE (a)-[:KNOWS]->(b)
"""
PEOPLE = {"label": "P", "type": "KNOWS", "key": "i", "score": "score"}
FLAGS = "layers --label P --type KNOWS --key i --score score"
HALVES = {0: 1, 1: 1, 2: 1, 3: 0, 4: 0, 5: 0}

ASCENDING = [
    "9223372036854775802 + i",
    "-9223372036854775808 + i",
    "i * 1e300",
    "i * 1e-300",
    "[0.5, 9007199254740992, 9007199254740993, 9007199254740994.0, 9007199254740995, 1e16][i]",
    "date('1969-12-29') + duration({days: i})",
    "localdatetime('9999-01-01T00:00') + duration({nanoseconds: i})",
    "datetime('2020-01-01T00:00-03:30') + duration({nanoseconds: i})",
    # Clocks go back in the middle of these.
    "datetime('2023-10-29T01:40[Europe/Paris]') + duration({minutes: 30 * i})",
    "datetime({epochSeconds: i, timezone: ['+14:00', 'America/Lima', 'Z'][i % 3]})",
    "localtime('23:59:59') + duration({nanoseconds: i})",
    "time(['01:00+05:00', '00:00Z', '03:00+02:00', '02:00Z', '23:00Z', '22:00-05:00'][i])",
    "duration(['P-1Y', 'PT-0.000000001S', 'P30D', 'P1M', 'P31D', 'P300Y'][i])",
    "duration({seconds: -1, nanoseconds: 400000000 * i})",
    "duration({days: 1, seconds: -1, nanoseconds: 400000000 * i})",
]


def create(store, score):
    store(BARBELL)
    store(f"MATCH (n:P) WITH n, n.i AS i SET n.score = {score}")


def selected_by_conditions(store, result):
    conditions = ", ".join(layer.where for layer in result.layers)
    rows = store(f"MATCH (n:P) RETURN n.i, [{conditions}]")
    assert all(met.count(False) == len(met) - 1 for _, met in rows)
    return {i: met.index(True) for i, met in rows}


@pytest.mark.parametrize("score", ASCENDING)
def test_scores_sort_as_in_cypher_and_their_conditions_select_the_layers(store, db, score):
    create(store, score)
    assert [i for (i,) in store("MATCH (n:P) RETURN n.i ORDER BY n.score")] == [*range(6)]
    apart = db.layers.stats(**PEOPLE, layers=6).result
    assert apart.assignment == selected_by_conditions(store, apart) == {i: 5 - i for i in range(6)}


@pytest.mark.parametrize(
    "score",
    [
        "[-1, 0, 0.0, -0.0, 0, 1][i]",
        "duration(['PT1H', 'P1D', 'PT24H', 'PT1440M', 'P2DT-24H', 'P2D'][i])",
        "datetime({epochSeconds: (i + 3) / 4, "
        "timezone: ['Z', 'Asia/Tokyo', '-05:00', 'America/Lima', 'UTC', 'Z'][i]})",
    ],
)
def test_equal_scores_share_a_layer_however_they_are_spelt(store, db, score):
    create(store, score)
    result = db.layers.stats(**PEOPLE, layers=3).result
    assert result.sizes.tolist() == [1, 4, 1]
    assert selected_by_conditions(store, result) == result.assignment


@pytest.mark.parametrize(
    ("score", "period"),
    [
        ("[170, -175.5, -160, -20, 0, 30][i]", 360),
        ("[170, 180, -180, -20, 0, 30][i]", 360),
        ("[-1, 24, 49, 11, 36, -11][i]", 24),
        ("[-0.1, 2.5, 5.1, 1.1, 3.6, -1][i]", 2.5),
        ("localtime({hour: [23, 0, 1, 11, 12, 13][i]})", 86400),
    ],
)
def test_conditions_on_a_circle(store, db, score, period):
    create(store, score)
    result = db.layers.stats(**PEOPLE, period=period).result
    assert result.assignment[0] == result.assignment[2] != result.assignment[3]
    assert selected_by_conditions(store, result) == result.assignment


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ("null", "2 nodes have no score, such as 1."),
        ("'7'", "2 nodes have text, such as 1: '7'."),
        ("[1, 2]", "2 nodes have a list, such as 1: [1, 2]."),
        ("0.0 / 0.0", "2 nodes have NaN, such as 1."),
        ("true", "2 nodes have a truth value"),
        ("point({x: 1, y: 2})", "2 nodes have a CartesianPoint"),
    ],
)
def test_unusable_scores_are_refused_or_skipped(store, cli, bad, message):
    create(store, f"CASE WHEN i IN [1, 4] THEN {bad} ELSE i END")
    refused = cli(f"{FLAGS} --write")
    assert refused.status == 2
    assert message in " ".join(refused.err.split())
    assert not store("MATCH (n:P) WHERE n.layer IS NOT NULL RETURN n")
    summary = cli(f"{FLAGS} --write --skip-missing --json").json
    assert (summary["skipped"], summary["nodes_written"]) == (2, 4)
    assert dict(store("MATCH (n:P) RETURN n.i, n.layer")) == HALVES | {1: None, 4: None}


@pytest.mark.parametrize(
    ("score", "message"),
    [
        ("CASE i WHEN 0 THEN date() ELSE datetime() END", "1 date, such as on 0; 5 datetimes"),
        ("date({year: 20000 + i})", "6 nodes have a value that Python cannot hold.*range"),
    ],
)
def test_dates_that_cannot_be_ordered_are_refused(store, db, score, message):
    create(store, score)
    with pytest.raises(tiercut.InputError, match=message):
        db.layers.stats(**PEOPLE)


def test_a_node_that_loses_its_score_loses_its_layer(store, db):
    create(store, "i")
    db.layers.write(**PEOPLE)
    assert dict(store("MATCH (n:P) RETURN n.i, n.layer")) == HALVES
    assert sorted(i for (i,) in store("MATCH (n:Layer0) RETURN n.i")) == [3, 4, 5]
    store("MATCH (n:P {i: 5}) REMOVE n.score")
    assert db.layers.write(**PEOPLE, skip_missing=True).written.nodes_written == 1
    assert list(map(tuple, store("MATCH (n:P {i: 5}) RETURN n.layer, labels(n)"))) == [
        (None, ["P"])
    ]


def test_layers_along_the_ranks_of_an_earlier_run(store, cli):
    create(store, "null")
    assert cli("rank --label P --type KNOWS --write --json").json["groups"] == 6
    summary = cli("layers --label P --type KNOWS --score agonyRank --directed --write --json").json
    assert summary["status"] == "optimal"
    assert [layer["where"] for layer in summary["layers"]] == [
        "n.agonyRank >= 3",
        "n.agonyRank < 3",
    ]
    assert dict(store("MATCH (n:P) RETURN n.i, n.layer")) == HALVES
