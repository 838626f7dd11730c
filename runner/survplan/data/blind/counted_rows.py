"""Blinding rows that each stand for several subjects. Moved whole, they would show the arms."""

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

Members = Sequence[tuple[ArmColumn, Ints | None]]
"""Columns that are dealt together, each with its value in every arm, or None for the arm itself."""


def count_columns(plan: Plan, table: Table) -> list[str]:
    """The names that say how many subjects a row of this dataset stands for."""
    names = []
    for analysis in (
        analysis for analysis in plan.analyses if plan.dataset_of(analysis) == table.name
    ):
        names.append(plan.endpoints[analysis.endpoint].count if analysis.endpoint else None)
        inputs = (wanted for step in analysis.steps for wanted in step.inputs())
        names += [
            wanted.name for wanted in inputs if (wanted.key, wanted.role) == ("count", "count")
        ]
    return [] if table.subject else sorted(set(filter(None, names)))


def split_among_arms(
    plan: Plan, seed: int, table: Table, deals: Sequence[tuple[int, Members]]
) -> Table:
    """Pool the rows that differ only in arm, and give each subject every arm with equal chance."""
    rows = Rows(table, np.arange(table.n_rows))
    counts = {name: _counts(rows, name) for name in count_columns(plan, table)}
    moving = {*counts, *(column.name for _, members in deals for column, _ in members)}
    staying = sorted(columns_used(plan, table.name).intersection(table.names_read) - moving)
    codes = [rows.values(name).sorted_texts().codes for name in staying]
    _, first, pool = np.unique(
        np.column_stack([np.zeros(table.n_rows), *codes]),
        axis=0,
        return_index=True,
        return_inverse=True,
    )
    cells = np.indices([n_arms for n_arms, _ in deals]).reshape(len(deals), -1)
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
    for arms, (_, members) in zip(np.tile(cells, len(first)), deals, strict=True):
        for column, usual in members:
            holders = column.rows_holding(arms if usual is None else usual[arms])
            replacements[column.name] = table[column.name].take(holders)
    return table.rearranged(replacements, np.repeat(first, n_cells))


def _counts(rows: Rows, name: str) -> Floats:
    if name not in rows.table:
        raise DataError(
            f"a blind run divides each count among the arms, so {name} must be a column of "
            f"{rows.table.origin}"
        )
    return np.nan_to_num(read_amounts(Frame((rows,), {}), name, whole_numbers=True))
