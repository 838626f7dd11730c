"""Code columns by subject, and detect when one column repeats another's arms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from survplan.data.blind.treatment_columns import TreatmentColumns
from survplan.data.samples.builder import MAX_GROUPS
from survplan.data.tables.columns import Bools, Ints
from survplan.data.tables.dataset import DataError, Table
from survplan.data.tables.joined_rows import plain_id
from survplan.data.tables.rows import Rows

# A few subjects may have had the wrong treatment, or none.
_NEARLY_ALL = 0.8


class SubjectIndex:
    """Lists everyone in the datasets. A row without a subject counts as a subject of its own."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self.labels: list[str] = []
        self.subjects: dict[str, Ints] = {}
        """For each dataset, this gives each row's position in `labels`."""
        known: dict[str, int] = {}
        for table in tables:
            subjects = np.full(table.n_rows, -1)
            if table.subject and _is_readable(table, table.subject):
                written = table[table.subject].written
                ids = [plain_id(text) for text in written.texts]
                for label in ids:
                    if label not in known:
                        known[label] = len(self.labels)
                        self.labels.append(label)
                subjects = np.array([*(known[subject] for subject in ids), -1])[written.codes]
            unnamed = np.flatnonzero(subjects < 0)
            subjects[unnamed] = len(self.labels) + np.arange(len(unnamed))
            self.labels += [f"row {row + 1}" for row in unnamed.tolist()]
            self.subjects[table.name] = subjects


def _is_readable(table: Table, name: str) -> bool:
    """Return False for a repeated heading, which the analysis that needs it reports later."""
    try:
        table[name]
    except DataError:
        return False
    return True


@dataclass(frozen=True, eq=False)
class ArmColumn:
    """Holds a column as codes, where -1 is no arm.

    The codes follow the sorted values, so they do not depend on who has which arm.
    """

    table: Table
    name: str
    codes: Ints
    subjects: Ints
    n_subjects: int
    """This counts the subjects in all the datasets."""

    @classmethod
    def read(
        cls, table: Table, name: str, subject_index: SubjectIndex, known: TreatmentColumns
    ) -> Self | None:
        if not _is_readable(table, name):
            return None
        values = Rows(table, np.arange(table.n_rows)).values(name)
        try:
            found = values.categories()
        except DataError:
            found = values.sorted_texts()
        is_arm = np.array([not known.means_no_arm(name, text) for text in found.texts], bool)
        codes = np.append(np.where(is_arm, np.cumsum(is_arm) - 1, -1), -1)[found.codes]
        return cls(
            table, name, codes, subject_index.subjects[table.name], len(subject_index.labels)
        )

    @cached_property
    def n_values(self) -> int:
        return int(self.codes.max(initial=-1)) + 1

    @cached_property
    def is_present(self) -> Bools:
        """Return whether the dataset has a row for each subject."""
        return np.bincount(self.subjects, minlength=self.n_subjects) > 0

    @cached_property
    def by_subject(self) -> Ints:
        codes = np.full(self.n_subjects, -1)
        np.maximum.at(codes, self.subjects, self.codes)
        return codes

    @cached_property
    def varies_within_subjects(self) -> bool:
        return bool(((self.codes >= 0) & (self.codes != self.by_subject[self.subjects])).any())

    @property
    def has_few_values(self) -> bool:
        return 2 <= self.n_values <= MAX_GROUPS

    def rows_holding(self, codes: Ints) -> Ints:
        """Return the first row that has each of these codes."""
        distinct, first = np.unique(self.codes, return_index=True)
        return first[np.searchsorted(distinct, codes)]

    def _arms_of_rows(self, leader: "ArmColumn") -> Ints:
        return leader.codes if leader.table is self.table else leader.by_subject[self.subjects]

    def has_blank_arm(self, leader: "ArmColumn") -> bool:
        """Return whether it is blank in a whole arm of the leader, as a dose is on placebo."""
        arms = self._arms_of_rows(leader)
        return bool({*arms[arms >= 0].tolist()} - {*arms[self.codes >= 0].tolist()})

    def value_by_arm(self, leader: "ArmColumn", *, is_exact: bool) -> Ints | None:
        """Return its commonest value in each of the leader's arms.

        The result is None if this column does not repeat those arms.
        """
        if not leader.has_few_values or not 1 <= self.n_values <= MAX_GROUPS:
            return None
        arms = self._arms_of_rows(leader)
        shared = np.count_nonzero(self.is_present & leader.is_present)
        if 2 * shared < min(self.is_present.sum(), leader.is_present.sum()):
            return None  # Two unrelated datasets may have a few identifiers in common.
        counts = np.zeros((leader.n_values, self.n_values + 1), np.intp)
        np.add.at(counts, (arms[arms >= 0], self.codes[arms >= 0]), 1)
        filled, is_seen = counts[:, :-1], counts.any(axis=1)
        is_filled = filled.any(axis=1)
        usual = np.where(is_filled, filled.argmax(axis=1), -1)
        agreeing = filled.max(axis=1).sum()
        if (
            len(set(usual[is_seen].tolist())) < 2
            or agreeing < filled.sum() * (1 if is_exact else _NEARLY_ALL)
            or filled.sum() < _NEARLY_ALL * counts[is_filled].sum()
        ):
            return None
        # An arm that has no row in this dataset still needs a value.
        return np.where(is_seen, usual, usual.max())
