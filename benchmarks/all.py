"""Run every benchmark, or those named, each in its own process. The output is Markdown.

python benchmarks/all.py [NAME]...
"""

import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).parent
NOT_BENCHMARKS = {
    *("all", "harness", "plot", "gds_server"),
    *("rank_peers", "cluster_families", "cluster_graph_tool"),
}
LIBRARIES = ("numba", "numpy", "scipy", "pyarrow", "highspy", "neo4j", "ortools", "pylmcf")


def main(names: list[str]) -> int:
    known = sorted({path.stem for path in HERE.glob("*.py")} - NOT_BENCHMARKS)
    if unknown := set(names) - set(known):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. There are: {', '.join(known)}.")
    versions = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {versions}", flush=True)
    failed = [
        n for n in names or known if subprocess.run([sys.executable, HERE / f"{n}.py"]).returncode
    ]
    if failed:
        print(f"Failed: {', '.join(failed)}", file=sys.stderr)
    return len(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
