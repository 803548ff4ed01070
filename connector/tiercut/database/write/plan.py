"""The difference between what is stored and what should be. Planning only reads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tiercut.database.catalog import Catalog
from tiercut.database.connection import Database
from tiercut.database.write.answer import Answer
from tiercut.database.write.differences import compare_departed, compare_selected, count_by_name
from tiercut.database.write.early_values import EarlyValues
from tiercut.database.write.edits import Change, Edit, departed_edit, selected_edit
from tiercut.database.write.ledger import Kind, Ledger
from tiercut.database.write.outputs import Output, OutputsState, find_outputs, read_state
from tiercut.database.write.ownership import Ownership, ReplacesOutputs, names_of
from tiercut.database.write.relationships import plan_relationships
from tiercut.database.write.stored_values import (
    MISSING,
    Name,
    NameSets,
    StoredValues,
    compare_lists,
    group_alike,
    name_set,
    names_of_kind,
    read_selected,
)
from tiercut_solvers.changes import Changes
from tiercut_solvers.errors import InputError, counted
from tiercut_solvers.spelling import spell

_EXAMPLES = 3
_DOUBTS = 3


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The edits that turn the `previous` outputs into `output`, or with `removes` into nothing.

    Attributes
    ----------
    old, new
        The ledgers before and after.
    seen
        The latest revision of any output when planning began.
    rival_filter
        The parameters of `outputs.RIVAL`.
    absent
        How many selected nodes were deleted or replaced since the read.
    changes, differing
        Who moves, comes and leaves; and on how many selected nodes each name changes.
    """

    output: Output
    previous: Sequence[Output]
    removes: bool
    edits: Sequence[Edit]
    old: Mapping[Kind, Ledger]
    new: Mapping[Kind, Ledger]
    seen: int
    rival_filter: Mapping[str, Any]
    changes: Changes
    differing: Mapping[str, int] = field(default_factory=dict)
    absent: int = 0
    properties_written: int = 0
    labels_written: int = 0
    examples: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def rows(self, *targets: str) -> int:
        return sum(len(edit.ids) for edit in self.edits if edit.target in targets)

    def with_old_names(self) -> Output:
        """The output while, or since, some element may still hold an earlier result."""
        both = [*self.previous, self.output]
        return replace(
            self.output,
            properties=names_of_kind(names_of(both), "property"),
            labels=names_of_kind(names_of(both), "label"),
            relationship_properties=_relationship_names(both),
        )


def _relationship_names(outputs: Sequence[Output]) -> list[str]:
    return sorted({name for output in outputs for name in output.relationship_properties})


def make_plan(
    db: Database,
    output: Output,
    answer: Answer | None,
    overwrite: bool = False,
    early: EarlyValues | None = None,
) -> Plan:
    """Plan to store an answer or, without one, to remove the output."""
    replaced: list[Output] = []
    doubts = 0
    while True:
        state = read_state(db)
        try:
            return _plan(db, output, answer, overwrite, replaced, state, early)
        except ReplacesOutputs as more:
            replaced += more.outputs
        except InputError:
            # What looked foreign may be what another output was just writing or removing.
            doubts += 1
            if doubts > _DOUBTS or read_state(db) == state:
                raise


def _plan(
    db: Database,
    output: Output,
    answer: Answer | None,
    overwrite: bool,
    replaced: Sequence[Output],
    state: OutputsState,
    early: EarlyValues | None,
) -> Plan:
    own = find_outputs(db, "o.id = $id", id=output.id)
    if own and own[0].problem != output.problem and not overwrite:
        raise InputError(
            f"This run would replace {own[0].describe()}. Choose another name with "
            f"{spell('write_property')}, or add {spell('overwrite', True)}."
        )
    in_use = Catalog.read(db).labels
    reserved = frozenset() if answer is None else answer.reserved(in_use)
    ownership = Ownership(db, output, [*own, *replaced], reserved)
    edits, facts = [], {}
    present, selected, rows, moves = np.empty(0, bool), Ledger.join(), Ledger.join(), []
    warnings = [f"This run replaces {other.describe()}." for other in replaced]
    if answer is not None:
        held = early.stored(answer.origin, ownership.watched, state) if early else None
        held = held or read_selected(db, answer.origin, ownership.watched)
        compare_lists(db, answer.origin, answer.lists, held)
        owned, handed_over = ownership.of_selected(answer, held, overwrite)
        changes = _changes(answer, held, owned, reserved, handed_over, overwrite)
        if changes:
            edits.append(selected_edit(answer.origin, {**answer.values, **answer.lists}, changes))
        present, stored = held.present, held.values[output.property].astype(np.float64)
        selected = replace(answer.rows, values=stored)[present]
        moves.append(compare_selected(answer, held, handed_over))
        rows = answer.rows[present & (answer.rows.values != MISSING)]
        facts = _facts(answer, held, changes)
        if ownership.adopted:
            warnings.append(
                f"Found no record of {output.property!r}, as after a query that deletes nodes "
                f"without relationships. Its values on {counted(ownership.adopted, 'node')} equal "
                "this answer, so they are adopted."
            )
        warnings += _shared_labels(answer, held, ownership, in_use)
    departed = ownership.departed(selected.ids, cleaning=answer is None)
    moves.append(compare_departed(output.property, ownership.ledger, selected, departed))
    if departed.losing:
        changes = [Change(nodes, frozenset(), lost) for nodes, lost in departed.losing]
        edits.append(departed_edit(departed.ids, output.property, departed.values, changes))
    old_names = _relationship_names(ownership.previous)
    old_arcs = ownership.old_ledger("relationship") if old_names else Ledger.join()
    arc_edits, new_arcs = plan_relationships(
        db, answer, present, old_names, old_arcs, overwrite, bool(ownership.adopted)
    )
    return Plan(
        output=output,
        previous=ownership.previous,
        removes=answer is None,
        edits=edits + arc_edits,
        old={"node": ownership.ledger, "relationship": old_arcs},
        new={"node": rows, "relationship": new_arcs},
        seen=state.revision,
        rival_filter=ownership.rival_filter,
        changes=Changes.join(moves),
        warnings=warnings,
        **facts,
    )


def _changes(
    answer: Answer,
    held: StoredValues,
    owned: NameSets,
    reserved: frozenset[Name],
    handed_over: np.ndarray,
    overwrite: bool,
) -> list[Change]:
    # A node that changes hands is written even if it is right, or its last owner could clear it.
    differs = handed_over.copy()
    for name, values in answer.values.items():
        differs |= held.values[name] != values
    changes, properties = [], name_set(answer.values)
    present = np.flatnonzero(held.present)
    for nodes, (has, owns, wants) in group_alike(present, held.names, owned, answer.names):
        gain, lose = wants - has, (has & (owns | reserved)) - wants
        nodes = nodes if gain or lose else nodes[differs[nodes]]
        if len(nodes):
            changes.append(
                Change(nodes, gain, lose, frozenset() if overwrite else properties - has)
            )
    return changes


def _facts(answer: Answer, held: StoredValues, changes: Sequence[Change]) -> dict[str, Any]:
    def spelt(value: int) -> str:
        return "none" if value == MISSING else "another value" if value < 0 else str(value)

    before, after = (values[answer.output.property] for values in (held.values, answer.values))
    moved = np.flatnonzero(held.present & (before != after))[:_EXAMPLES]
    return {
        "differing": count_by_name(answer, held, changes),
        "absent": int(np.count_nonzero(~held.present)),
        "properties_written": sum(
            int(
                np.count_nonzero(held.present & (values != MISSING) & (values != held.values[name]))
            )
            for name, values in answer.values.items()
        ),
        "labels_written": sum(len(c.nodes) * len(names_of_kind(c.gain, "label")) for c in changes),
        "examples": [
            f"{answer.graph.node_name(node)} from {spelt(before[node])} to {spelt(after[node])}"
            for node in moved
        ],
    }


def _shared_labels(
    answer: Answer, held: StoredValues, ownership: Ownership, in_use: list[str]
) -> list[str]:
    """Warn when a label that others already use, outside the selection, is first written."""
    translate_error = ownership.old_names.union(names_of(ownership.rivals), *held.names.sets)
    shared = names_of_kind(
        name_set(labels={*answer.output.labels} & {*in_use}) - translate_error, "label"
    )
    return [
        f"Nodes outside the selection have the label {label!r} too, which tiercut did not write "
        f"and leaves as it is. {spell('write_label')} gives this result labels of its own."
        for label in shared[:1]
    ]
