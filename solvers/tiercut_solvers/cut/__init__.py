"""The clique, star or quasi-clique that is most cut off from the rest of a graph.

options.py            the options, and which engine can honour them
instance.py           the validated input, and the exact score of a set of nodes
solve.py              finds the groups one after another
result.py             the groups in the user's keys and units; reporting.py assembles them
numbering.py          keeps the numbers of a baseline's groups
why.py                why a node is in a group, or outside
infeasibility.py      why there is no group
reduction.py          the nodes and sizes that can still matter, and lower bounds
rounding.py           makes an answer hold for the weights as given, with branch_and_bound.py
model.py              the formula and its Pyomo constraints
model_io.py           the model's indices, scale and answer
public.py             `cut_model` and `set_cut_objective`
warm.py               compiles every kernel
mip/                  the Pyomo engine: engine.py runs Dinkelbach's method or another approach
native/               the compiled engine: search.py runs the clique, star and greedy searches,
                      quasi_cliques.py and shapeless.py the other two shapes, and
                      local_search.py finds a first group of any shape
"""

from tiercut_solvers.cut.options import CutOptions
from tiercut_solvers.problem import Problem

PROBLEM = Problem(
    name="cut",
    summary="Find the clique, star or quasi-clique most cut off from the rest.",
    description=(
        "Finds the group of a given shape with the least weight on its boundary for the weight "
        "inside it: a tight ring with few outside ties, or a hub with captive followers. "
        "Direction is ignored, so opposite relationships add up like parallel ones."
    ),
    examples=(
        {"edges": "ties.csv", "shape": "clique", "top": 5, "min_size": 4},
        {"label": "Account", "type": "PAID", "weight": "amount", "shape": "star", "write": True},
        {"edges": "ties.csv", "shape": "quasi-clique", "gamma": 0.7, "containing": "alice"},
        {"edges": "ties.csv", "shape": "any", "ratio": "cheeger"},
    ),
    options=CutOptions,
    default_property="cutGroup",
    default_label="Cut",
    first_label="Member",
    groups_option="top",
    bytes_per_node=100,
    bytes_per_arc=60,
)
