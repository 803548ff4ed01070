"""Whole processes: a warm run beside bare imports, and first runs that must compile."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import best_time, data_file, print_table

TIERCUT = str(Path(sys.executable).with_name("tiercut"))


def seconds_of(command: list[str], cache: str, repeats: int = 1) -> float:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    run = lambda: subprocess.run(command, env=environment, capture_output=True, check=True)  # noqa: E731
    return best_time(run, repeats)[0]


def rows(cache: str):
    edges = ["--edges", str(data_file("nfl2014")), "--weight", "weight"]
    nodes = ["--nodes", str(data_file("nfl2014.nodes")), "--score", "paper_group_k3"]
    imports = seconds_of([sys.executable, "-c", "import numba, neo4j"], cache, 7)
    yield '`python -c "import numba, neo4j"`', "", imports, 1.0
    helping = seconds_of([TIERCUT, "rank", "--help"], cache, 7)
    yield "`tiercut rank --help`", "", helping, helping / imports
    problems = {
        "rank": [],
        "layers": nodes,
        "cut": ["--shape", "clique"],
        "cluster": ["--clusters", "3"],
    }
    for name, flags in problems.items():
        command = [TIERCUT, name, *edges, *flags]
        cold, warm = seconds_of(command, cache), seconds_of(command, cache, 7)
        yield f"`tiercut {name}`", cold, warm, warm / imports


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        header = ["Command", "First run (s)", "Later runs (s)", "Ratio to the imports"]
        print_table("Whole processes on nfl2014", header, rows(folder))
