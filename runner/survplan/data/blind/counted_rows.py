"""Blind rows that each stand for several subjects. Shuffled whole, they would show the arms."""

from collections.abc import Sequence

import numpy as np

from survplan.data.blind.arm_columns import ArmColumn
from survplan.data.samples.variables import read_amounts
from survplan.data.tables.columns import Column, Floats, Ints, NumberColumn
from survplan.data.tables.dataset import DataError, Table
from survplan.data.tables.joined_rows import Frame
from survplan.data.tables.rows import Rows
from survplan.plan.models import Plan
from survplan.plan.usage import columns_used

ShuffledTogether = Sequence[tuple[ArmColumn, Ints | None]]
"""These columns are shuffled together. Each comes with its value in every arm, or with None if it
is the arm itself.
"""


def count_columns(plan: Plan, table: Table) -> list[str]:
    """Return the columns that say how many subjects a row of this dataset stands for."""
    names = []
    for analysis in plan.analyses:
        if plan.dataset_of(analysis) != table.name:
            continue
        names.append(plan.endpoints[analysis.endpoint].count if analysis.endpoint else None)
        inputs = (step_input for step in analysis.steps for step_input in step.inputs())
        names += [
            step_input.name
            for step_input in inputs
            if (step_input.key, step_input.role) == ("count", "count")
        ]
    return [] if table.subject else sorted(set(filter(None, names)))


def split_among_arms(
    plan: Plan, seed: int, table: Table, column_sets: Sequence[tuple[int, ShuffledTogether]]
) -> Table:
    """Pool the rows that differ only in arm, and give each subject every arm with equal chance."""
    rows = Rows(table, np.arange(table.n_rows))
    counts = {name: _counts(rows, name) for name in count_columns(plan, table)}
    shuffled = {*counts, *(column.name for _, members in column_sets for column, _ in members)}
    unshuffled = sorted(columns_used(plan, table.name).intersection(table.names_read) - shuffled)
    codes = [rows.values(name).sorted_texts().codes for name in unshuffled]
    _, first, pool = np.unique(
        np.column_stack([np.zeros(table.n_rows), *codes]),
        axis=0,
        return_index=True,
        return_inverse=True,
    )
    cells = np.indices([n_arms for n_arms, _ in column_sets]).reshape(len(column_sets), -1)
    n_cells, random = cells.shape[1], np.random.default_rng(seed)
    split = {
        name: random.multinomial(
            np.bincount(pool.ravel(), values).astype(np.int64), np.full(n_cells, 1 / n_cells)
        ).ravel()
        for name, values in counts.items()
    }
    replacements: dict[str, Column] = {
        name: NumberColumn(values.astype(float)) for name, values in split.items()
    }
    for arms, (_, members) in zip(np.tile(cells, len(first)), column_sets, strict=True):
        for column, value_by_arm in members:
            source_rows = column.rows_holding(arms if value_by_arm is None else value_by_arm[arms])
            replacements[column.name] = table[column.name].take(source_rows)
    return table.rearranged(replacements, np.repeat(first, n_cells))


def _counts(rows: Rows, name: str) -> Floats:
    if name not in rows.table:
        raise DataError(
            f"a blind run divides each count among the arms, so {name} must be a column of "
            f"{rows.table.origin}"
        )
    return np.nan_to_num(read_amounts(Frame((rows,), {}), name, whole_numbers=True))
