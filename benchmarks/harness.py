"""What the benchmarks share: the public graphs, a clock and a table."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.csv
import scipy.sparse

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("TIERCUT_DATA", ROOT.parent / "shared" / "data"))
# A small graph is to warm the kernels, not to be interpreted.
ALWAYS_COMPILE = "TIERCUT_ALWAYS_COMPILE"
os.environ[ALWAYS_COMPILE] = "1"
# On a busy machine, processor time is the steadier measure. It adds up all threads.
BY_CPU = "--cpu" in sys.argv
CLOCK = time.process_time if BY_CPU else time.perf_counter

Answer = TypeVar("Answer")


def data_file(name: str) -> Path:
    for path in (DATA / f"{name}.csv", DATA / f"{name}.csv.gz"):
        if path.exists():
            return path
    sys.exit(f"{name}.csv[.gz] is not in {DATA}; set TIERCUT_DATA to the folder that holds it.")


def shuffled_matrix(
    tail: np.ndarray, head: np.ndarray, weight: np.ndarray | None = None, seed: int = 0
) -> scipy.sparse.csr_array:
    """An adjacency matrix with its nodes renumbered at random, so no method gains by the order."""
    node_count = int(max(tail.max(), head.max())) + 1
    number = np.random.default_rng(seed).permutation(node_count).astype(np.int32)
    weight = np.ones(len(tail), dtype=np.int64) if weight is None else weight
    shape = (node_count, node_count)
    return scipy.sparse.csr_array((weight, (number[tail], number[head])), shape=shape)


def real_matrix(name: str, weighted: bool = False) -> scipy.sparse.csr_array:
    as_text = pyarrow.csv.ConvertOptions(column_types={"source": pa.utf8(), "target": pa.utf8()})
    table = pyarrow.csv.read_csv(data_file(name), convert_options=as_text)
    ends = pa.concat_arrays(table["source"].chunks + table["target"].chunks)
    tail, head = np.split(ends.dictionary_encode().indices.to_numpy(), 2)
    return shuffled_matrix(tail, head, table["weight"].to_numpy() if weighted else None)


def best_time(work: Callable[[], Answer], repeats: int = 3) -> tuple[float, Answer]:
    """The least time of some runs, and the answer. Warm the kernels first."""
    seconds = []
    for _ in range(repeats):
        started = CLOCK()
        answer = work()
        seconds.append(CLOCK() - started)
    return min(seconds), answer


def geometric_mean(values: Iterable[float]) -> float:
    logs = [math.log(value) for value in values]
    return math.exp(sum(logs) / len(logs))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print Markdown, a row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)
