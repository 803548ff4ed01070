"""`tiercut rank` on files, as a user types it."""

import csv
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from tiercut.cli import main
from tiercut.core.job import Job

EDGES = "source,target,w\na,b,3\nb,c,3\nc,a,1\nc,d,1\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("e.csv").write_text(EDGES)
    Path("n.csv").write_text("id,low,high,old\na,,,0\nb,2,1,0\nc,,,1\nd,5,,2\n")

    def run(line):
        status = main(line.split())
        return status, *capsys.readouterr()

    return run


def rows(path):
    return list(csv.reader(Path(path).read_text().splitlines()))


def test_json_has_the_promised_keys(run):
    status, out, _ = run("rank --edges e.csv --weight w --json")
    summary = json.loads(out)
    assert status == 0
    assert set(summary.pop("seconds")) == {"read", "solve", "write"}
    expected = {"problem": "rank", "status": "optimal", "objective": 3, "bound": 3, "groups": 4}
    expected |= {"node_count": 4, "relationship_count": 4, "engine": "native", "nodes_written": 0}
    assert (expected | {"warnings": []}).items() <= summary.items()


def test_files_and_summary(run):
    status, out, err = run(
        "rank --edges e.csv --nodes n.csv --weight w --ranges --curve --compare old --explain c a "
        "--output r.csv --violations v.csv --certificate c.csv"
    )
    assert status == 0
    assert out.startswith("4 tiers, with agony 3 (hierarchy score 0.625). Proved optimal.")
    for title in ("Firm", "do not climb", "by tier limit", "Comparison", "form a cycle"):
        assert title in out
    assert "Solving" in err
    assert rows("r.csv")[:2] == [["id", "rank", "rank_max"], ["a", "0", "0"]]
    assert rows("v.csv")[1:] == [["c", "a", "1", "2", "0", "3", "3"]]
    assert [row[-1] for row in rows("c.csv")] == ["flow", "1", "1", "1", "0"]


def test_bounds_come_from_the_node_file(run):
    assert run("rank --edges e.csv --nodes n.csv --min-rank low --output r.csv")[0] == 0
    assert dict(rows("r.csv"))["d"] == "5"


@pytest.mark.parametrize(
    ("flags", "expected", "message"),
    [
        ("--nodes n.csv --min-rank low --max-rank high", 3, "least rank of 'b' is 2"),
        ("--time-limit 0.000000001 --require-optimal", 3, "only feasible"),
        ("--max-tiers many", 2, "--max-tiers is 'many'"),
        ("--max-tier 3", 2, "--max-tiers"),
        ("--engine natve", 2, "Did you mean 'native'"),
        ("--write", 2, "applies to a database"),
        ("--penalty constant --certificate c.csv", 2, "needs a convex penalty"),
        ("--violations e.csv", 2, "would overwrite e.csv"),
        ("--explain a zz", 2, "no node 'zz'"),
    ],
)
def test_failure_says_why_and_writes_nothing(run, flags, expected, message):
    status, out, err = run(f"rank --edges e.csv --output r.csv {flags}")
    assert (status, out) == (expected, "")
    assert message in err
    assert sorted(path.name for path in Path().iterdir()) == ["e.csv", "n.csv"]
    assert Path("e.csv").read_text() == EDGES


def test_names_cannot_drive_the_terminal(run):
    Path("e.csv").write_text("source,target\n[bold]x,y\x1b[2Jz\n")
    out = run("rank --edges e.csv")[1]
    assert "[bold]x" in out
    assert "y\\x1b[2Jz" in out


def test_misspelt_command_gets_its_near_match(run):
    status, _, err = run("rnak")
    assert status == 2
    assert "Did you mean 'rank'" in err


def test_job_survives_a_round_trip():
    values = {"problem": "rank", "label": ["A"], "penalty": [1, 2, 5], "explain": ["a", "b"]}
    job = Job.parse(values | {"max-tiers": "3", "violations": "v.csv"})
    assert (job.options.max_tiers, job.options.penalty) == (3, "1,2,5")
    assert Job.parse(job.values()) == job


def interrupted_search(tmp_path, sent):
    arcs = np.random.default_rng(0).integers(0, 300, (3000, 2))
    np.savetxt(tmp_path / "e.csv", arcs, "%d", ",", header="source,target", comments="")
    flags = "rank --edges e.csv --penalty constant --time-limit 600 --output r.csv --json"
    command = [sys.executable, "-m", "tiercut", *flags.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, text=True, **pipes) as process:
        next(line for line in process.stderr if line.startswith("Solving"))
        time.sleep(3)
        process.send_signal(sent)
        errors, output = process.stderr.read(), process.stdout.read()
    assert process.returncode == 128 + sent
    return output, errors


def test_termination_writes_nothing(tmp_path):
    output, errors = interrupted_search(tmp_path, signal.SIGTERM)
    assert (output, errors.splitlines()[-1]) == ("", "Interrupted.")
    assert [path.name for path in tmp_path.iterdir()] == ["e.csv"]


def test_ctrl_c_ends_a_hard_search_with_its_best_answer(tmp_path):
    summary = json.loads(interrupted_search(tmp_path, signal.SIGINT)[0])
    assert summary["status"] == "feasible"
    assert "Ctrl-C ended the search" in summary["warnings"][0]
    assert len((tmp_path / "r.csv").read_text().splitlines()) == 301


def test_process_does_not_wait_for_a_solver_that_ignores_its_limit(tmp_path):
    (tmp_path / "e.csv").write_text(EDGES)
    script = (
        "import sys, threading, highspy; from tiercut.cli import main\n"
        "highspy.Highs.run = lambda self: threading.Event().wait()\n"
        "sys.exit(main())"
    )
    flags = "rank --edges e.csv --engine pyomo --time-limit 3 --json"
    command = [sys.executable, "-c", script, *flags.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300)
    assert (done.returncode, json.loads(done.stdout)["status"]) == (0, "feasible")
