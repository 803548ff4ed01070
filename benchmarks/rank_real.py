"""rank on six public graphs, beside two general min-cost-flow libraries.

Pass --cpu on a busy machine, to compare processor time instead of wall time.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse

import tiercut
from harness import BY_CPU, best_time, geometric_mean, print_table, real_matrix
from tiercut_solvers.rank.warm import warm

GRAPHS = [
    "wiki-Vote",
    "p2p-Gnutella31",
    "soc-Epinions1",
    "soc-Slashdot0902",
    "web-NotreDame",
    "cit-HepTh",
]
PEERS = {"ortools": "OR-Tools", "lemon": "LEMON"}
PATIENCE = 30


def peer_seconds(peer: str, path: Path, max_tiers: int | None, agony: int) -> float:
    command = [sys.executable, Path(__file__).with_name("rank_peers.py"), peer, path]
    command += [str(max_tiers)] if max_tiers else []
    runs, timeout = [], None if BY_CPU else PATIENCE + 5
    # A quick peer gets as many tries as we do.
    while len(runs) < 3 and sum(runs) < 1:
        try:
            done = subprocess.run(command, capture_output=True, check=True, timeout=timeout)
        except subprocess.TimeoutExpired:
            return math.inf
        answer = json.loads(done.stdout)
        assert answer["agony"] == agony, f"{peer} found {answer['agony']}, and tiercut {agony}"
        runs.append(answer["cpu_seconds" if BY_CPU else "seconds"])
    return min(runs)


def rows(weighted: bool, max_tiers: int | None):
    ratios = []
    for name in GRAPHS:
        matrix = real_matrix(name)
        if weighted:
            matrix.data = np.random.default_rng(0).integers(1, 101, matrix.nnz)
        ours, result = best_time(lambda m=matrix: tiercut.rank(m, max_tiers=max_tiers))
        assert result.status == "optimal"
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "matrix.npz")
            scipy.sparse.save_npz(path, matrix, compressed=False)
            peers = [peer_seconds(peer, path, max_tiers, result.objective) for peer in PEERS]
        ratios.append(min(PATIENCE, *peers) / ours)
        shown = [f"over {PATIENCE}" if math.isinf(seconds) else seconds for seconds in peers]
        yield name, matrix.nnz, result.objective, ours, *shown, ratios[-1]
    yield "geometric mean", "", "", "", "", "", geometric_mean(ratios)


def extras():
    matrix = real_matrix("soc-Epinions1")
    plain, _ = best_time(lambda: tiercut.rank(matrix), 7)
    both, _ = best_time(lambda: tiercut.rank(matrix, ranges=True).violations, 7)
    yield "soc-Epinions1", plain, both, both / plain


if __name__ == "__main__":
    warm()
    header = ["Graph", "Arcs", "Agony", "tiercut (s)", *(f"{p} (s)" for p in PEERS.values())]
    header.append("Speed-up")
    print_table("rank", header, rows(False, None))
    print_table("rank, random weights from 1 to 100", header, rows(True, None))
    print_table("rank, three tiers", header, rows(False, 3))
    header = ["Graph", "Plain (s)", "With both (s)", "Ratio"]
    print_table("rank with ranges and sorted violations", header, extras())
