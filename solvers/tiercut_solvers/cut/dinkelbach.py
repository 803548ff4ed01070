"""Dinkelbach's method, which also settles ties and extends to the normalized cut.

With r the best ratio so far, `min f - r g` over the other groups is negative if one is better, zero
if one is as good, and otherwise the model is infeasible. The ratio only falls, so this ends.

The normalized cut `f / g + far_f / far_g` is `(f + b * far_f) / g`, where the *balance* b is
`g / far_g`. Over a range of balances, the lowest b gives a single ratio that bounds it from below.
A range whose answer is no better in truth is split so that neither half holds that answer.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import pyomo.environ as pyo

from tiercut_solvers.control import TimeUp
from tiercut_solvers.cut.program import TOLERANCE, Program
from tiercut_solvers.cut.ratios import fresh_block, in_model_units, minimise
from tiercut_solvers.cut.reduction import least_boundary
from tiercut_solvers.cut.task import Scored

# Sets that only a solver's tolerance makes equal to the best are passed over this many times.
_NEAR_TIES = 12


def dinkelbach(program: Program) -> None:
    """Prove the best ratio, and find the preferred group among those that have it."""
    fresh_block(program.model)
    if program.standing.best is None:
        minimise(program.model, program.model.f)
        if program.solve() is None:
            return
    if program.task.options.ratio == "normalized":
        _search_balances(program)
    elif _descend(program, program.model.f, program.whole):
        _settle_ties(program, program.model.f)


def _best(program: Program) -> Scored:
    assert program.standing.best is not None
    return program.standing.best


def _as_good(program: Program, f: Any) -> tuple[Any, Any]:
    """`f - r g`, and the constraint that it is not positive, give or take the tolerance."""
    m, best = program.model, _best(program)
    ratio = in_model_units(m, best.ratio)
    # A ratio far from 1 comes from the weights' unit, and would drown in the solver's tolerance.
    scale = 1 / min(ratio, 1) if ratio else 1.0
    excess = scale * (f - ratio * m.g)
    reach = max(
        scale * ratio * float(best.measures.terms(program.task.options)[0][1] / m.layout.g_unit), 1
    )
    # The size keeps this a constraint where f and g are constant.
    return excess, excess + 0.0 * m.size <= 10 * TOLERANCE * reach


def _propose(program: Program, f: Any, whole: bool) -> Scored | None:
    """The group of least `f - r g` apart from the best, unless that is positive."""
    best = _best(program)
    excess, as_good = _as_good(program, f)
    minimise(program.model, excess)
    with program.rows() as rows:
        rows.add(as_good)
        rows.add(program.other_than(best.members))
        try:
            return program.solve()
        except TimeUp:
            if whole and program.floor is not None:
                scale = min(in_model_units(program.model, best.ratio), 1) or 1
                program.standing.raise_bound(bound_from(program, best.ratio, program.floor * scale))
            raise


def bound_from(program: Program, ratio: Fraction, floor: float) -> Fraction:
    """The least ratio that is possible if `f - ratio * g`, in the model's unit, is >= `floor`."""
    task = program.task
    lack = Fraction(max(-floor, 0) * (1 + TOLERANCE) + TOLERANCE) * program.model.layout.f_unit
    least_f = least_boundary(task)
    least_g = (
        int(task.network.weight.min()) * task.edges_needed(task.least) if task.by_weight else 1
    )
    return max(ratio - lack / least_g, ratio * least_f / (least_f + lack))


def _descend(program: Program, f: Any, whole: bool = False) -> bool:
    """Lower the ratio until no group is better. Returns whether another may be as good.

    `whole` says that the model holds every group that matters, so that its bounds are the task's.
    """
    while True:
        ratio = _best(program).ratio
        found = _propose(program, f, whole)
        if found is None or found.ratio >= ratio:
            program.standing.proved |= whole
            return found is not None


def _settle_ties(program: Program, f: Any) -> None:
    """Among the groups with the best ratio: most inside weight, fewest nodes, then least keys."""
    m = program.model
    inside = m.inside
    with program.rows() as rows:
        rows.add(_as_good(program, f)[1])
        minimise(m, -inside + 0.0 * m.size)
        if (held := _solve_exactly(program, rows, None)) is None:
            return
        rows.add(
            inside + 0.0 * m.size
            >= float(held.measures.inside / m.layout.weight_unit) * (1 - TOLERANCE)
        )
        if program.task.shape == "any":
            minimise(m, m.size)
            held = _solve_exactly(program, rows, held) or held
            rows.add(m.size <= len(held.members))
        minimise(m, pyo.quicksum((place - len(m.x)) * x for place, x in enumerate(m.x.values())))
        while held is not None:
            with program.rows() as earlier:
                _require_earlier_keys(m, earlier, held)
                held = _solve_exactly(program, rows, held)


def _solve_exactly(program: Program, rows: Any, held: Scored | None) -> Scored | None:
    """Solve, passing over groups that are worse than `held` or than the best ratio."""
    for _ in range(_NEAR_TIES):
        found = program.solve()
        if found is None:
            return None
        if found.ratio <= _best(program).ratio and (
            not held or found.preference[:3] <= held.preference[:3]
        ):
            return found
        rows.add(program.other_than(found.members))
    return None


def _require_earlier_keys(m: Any, rows: Any, held: Scored) -> None:
    """A member may go only if an earlier outsider comes, and some outsider must come."""
    members = set(held.members.tolist())
    m.del_component("newcomers")
    m.newcomers = pyo.Var(sorted(members), bounds=(0, None))
    before, since = 0, []
    for node, x in m.x.items():
        if node not in members:
            since.append(x)
            continue
        rows.add(m.newcomers[node] == before + pyo.quicksum(since))
        rows.add(x + m.newcomers[node] >= 1)
        before, since = m.newcomers[node], []
    rows.add(before + pyo.quicksum(since) >= 1)


class _Balances(NamedTuple):
    """A range of `g / far_g`. An end is left out once its own groups have been searched."""

    low: Fraction
    high: Fraction | None
    without_low: bool = False
    without_high: bool = False


def _search_balances(program: Program) -> None:
    m, waiting = program.model, [_Balances(Fraction(0), None)]
    with program.rows() as seen:
        while waiting:
            part, ratio = waiting.pop(), _best(program).ratio
            f = m.f + float(part.low) * m.far_f
            with program.rows() as rows:
                _require_balance(m, rows, part)
                if part.low == part.high:
                    if _descend(program, f):
                        _settle_ties(program, f)
                    continue
                everything = part == (0, None, False, False)
                found = _propose(program, f, everything and program.whole)
            if found is None:
                continue
            if found.ratio < ratio:
                waiting.append(part)
                continue
            if found is not _best(program):
                seen.add(program.other_than(found.members))
            waiting += _split(program, part, found, ratio)


def _split(program: Program, part: _Balances, found: Scored, ratio: Fraction) -> list[_Balances]:
    (f, g), (far_f, far_g) = found.measures.terms(program.task.options)
    balance = Fraction(g, far_g)
    if found.ratio == ratio:
        if not part.low <= balance <= (part.high or balance):
            return [part]
        below = part._replace(high=balance, without_high=True)
        above = part._replace(low=balance, without_low=True)
        ranges = [one for one in (below, above) if one.low != one.high]
        return [*ranges, _Balances(balance, balance)]
    # Above this balance, the bound sees that the group is no better.
    hidden = max((ratio * g - f) / far_f, part.low)
    middle = (hidden + 3 * balance) / 4
    if not part.low < middle < (part.high or balance):
        return [part]
    return [
        part._replace(low=middle, without_low=False),
        part._replace(high=middle, without_high=False),
    ]


def _require_balance(m: Any, rows: Any, part: _Balances) -> None:
    def beyond(balance: Fraction) -> Any:
        return m.g - float(balance) * m.far_g + 0.0 * m.size

    def gap(balance: Fraction, left_out: bool) -> float:
        # Weights are whole, so another balance differs by at least this.
        return float(1 / (balance.denominator * m.layout.g_unit)) if left_out else 0.0

    if part.low:
        rows.add(beyond(part.low) >= gap(part.low, part.without_low) - TOLERANCE)
    if part.high is not None:
        rows.add(beyond(part.high) <= TOLERANCE - gap(part.high, part.without_high))
