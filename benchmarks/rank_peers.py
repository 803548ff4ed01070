"""Solve agony with one general min-cost-flow library. Run in a process of its own.

    python rank_peers.py ortools|lemon MATRIX.npz [MAX_TIERS]

Prints the agony and the seconds from the matrix to the flow. A peer is not asked for the ranks.
"""

import json
import sys
import time
from importlib import import_module

import numpy as np
import scipy.sparse


def circulation(matrix: scipy.sparse.csr_array, max_tiers: int | None) -> tuple:
    """The paper's circulation: nodes, tails, heads, capacities and costs."""
    entries, n = matrix.tocoo(), matrix.shape[0]
    kept = entries.row != entries.col
    tail, head, capacity = entries.row[kept], entries.col[kept], entries.data[kept]
    cost = np.full(len(tail), -1)
    if max_tiers is not None:
        nodes, top, bottom = np.arange(n), n, n + 1
        tail = np.concatenate([tail, nodes, np.full(n, bottom), [top]])
        head = np.concatenate([head, np.full(n, top), nodes, [bottom]])
        capacity = np.concatenate([capacity, np.full(2 * n + 1, capacity.sum())])
        cost = np.concatenate([cost, np.zeros(2 * n, np.int64), [max_tiers - 1]])
        n += 2
    return n, tail.astype(np.int32), head.astype(np.int32), capacity.astype(np.int64), cost


def with_ortools(library, n, tail, head, capacity, cost) -> int:
    solver = library.SimpleMinCostFlow()
    solver.add_arcs_with_capacity_and_unit_cost(tail, head, capacity, cost)
    if solver.solve() != solver.OPTIMAL:
        sys.exit("OR-Tools found no optimum")
    return -solver.optimal_cost()


def with_lemon(library, n, tail, head, capacity, cost) -> int:
    # pylmcf takes sorted arcs and no negative cost, so we solve for the capacity left unused.
    full = np.where(cost < 0, capacity, 0)
    supply = np.bincount(head, full, n) - np.bincount(tail, full, n)
    tail, head = np.where(cost < 0, head, tail), np.where(cost < 0, tail, head)
    order = np.argsort(tail.astype(np.int64) * n + head)
    graph = library.Graph(n, tail[order], head[order])
    graph.set_node_supply(supply.astype(np.int64))
    graph.set_edge_capacities(capacity[order])
    graph.set_edge_costs(np.abs(cost)[order])
    graph.solve()
    return int(full.sum()) - graph.total_cost()


PEERS = {
    "ortools": ("ortools.graph.python.min_cost_flow", with_ortools),
    "lemon": ("pylmcf", with_lemon),
}

if __name__ == "__main__":
    module, solve = PEERS[sys.argv[1]]
    library, matrix = import_module(module), scipy.sparse.load_npz(sys.argv[2])
    problem = circulation(matrix, int(sys.argv[3]) if len(sys.argv) > 3 else None)
    started, cpu_started = time.perf_counter(), time.process_time()
    agony = solve(library, *problem)
    wall, cpu = time.perf_counter() - started, time.process_time() - cpu_started
    print(json.dumps({"agony": agony, "seconds": wall, "cpu_seconds": cpu}))
