"""The hierarchy of least agony.

options.py, instance.py     the options; the validated input, and the agony of any ranking
penalty.py                  what falling short costs
formulation.py              the instance that the options ask for, and its result
solve.py                    chooses the engine, and answers the further questions
result.py, tables.py        the answer; the tables that summarise it
convex.py                   the native engine, on the hinges of hinges.py; capacity_scaling.py
                            extends it to weights with more digits than an int64 holds
stable.py, nearest.py       ranking from a baseline; the optimal ranking nearest to it
gate.py, gate_result.py     the baseline held fixed; what that run says
history.py, periods.py      ranks over time, with history_result.py; the period of each arc
links.py                    a price for moving, as more arcs
compare.py                  scores a ranking that the user gave
why.py                      why a node has its rank
fine.py                     an order within each tier
linear_program.py           the Pyomo engine for convex penalties
concave/                    concave penalties, the feedback arc set among them
certificate.py, explain.py  checks a ranking by a flow; finds the cycle that holds an arc back
model.py, model_io.py       the Pyomo models; their scale, warm start and answer
public.py                   `rank_model` and `verify_ranking`
warm.py                     compiles every kernel
native/
    primal_dual.py          the minimum-cost flow, over residual.py and state.py; it runs
                            dijkstra.py, push_relabel.py, breadth_first.py and bidirectional.py
    first_flow.py           its start in a large component, by smoothing.py or spanning_tree.py
    extreme_ranks.py        the least and the greatest optimal ranking
    cycles.py               a quick circulation, and shortest paths
    annealing.py            good rankings under a concave penalty; cycle_packing.py bounds them
"""

from tiercut_solvers.problem import Problem
from tiercut_solvers.rank.options import RankOptions

PROBLEM = Problem(
    name="rank",
    summary="Sort nodes into tiers so that relationships climb.",
    description=(
        "Finds the hierarchy of least agony: a relationship should run from a smaller rank to a "
        "larger one, and otherwise pays its weight for each tier that it falls short. Of all "
        "optimal rankings the smallest is returned, which has the fewest tiers."
    ),
    examples=(
        {"label": "Team", "type": "BEAT", "weight": "margin", "max_tiers": 3},
        {"label": "Service", "type": "CALLS", "key": "name", "write": True},
        {"edges": "calls.csv", "output": "ranks.csv", "violations": "cycles.csv"},
    ),
    options=RankOptions,
    default_property="agonyRank",
    default_label="Tier",
    bytes_per_node=150,
    bytes_per_arc=70,
    exports={
        "violations": "Save the relationships that do not climb, heaviest agony first.",
        "certificate": "Save the proof: every relationship with its ranks and its flow.",
    },
    has_arc_values=True,
    needs_direction="orders nodes by the direction of their relationships. Followed both ways, "
    "each is a cycle, and every node is in tier 0.",
)
