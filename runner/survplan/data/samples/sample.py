"""What a step receives: checked arrays, one element a row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from survplan.arrays import coded
from survplan.data.tables.columns import Bools, Floats, Ints
from survplan.plan.step_options import Role


@dataclass(frozen=True)
class Level:
    value: str
    """As the data have it: the key in results."""
    label: str


@dataclass(frozen=True, eq=False)
class Factor:
    """A categorical variable. `codes` index `levels`; -1 is missing."""

    name: str
    label: str
    levels: tuple[Level, ...]
    codes: Ints
    reference: int = 0

    @classmethod
    def everyone(cls, n_rows: int) -> Self:
        """The group of an analysis that has none."""
        return cls("", "", (Level("", "All subjects"),), np.zeros(n_rows, np.intp))

    @property
    def is_missing(self) -> Bools:
        return self.codes < 0

    @property
    def others(self) -> list[int]:
        """The levels that are not the reference."""
        return [index for index in range(len(self.levels)) if index != self.reference]

    def take(self, rows: Bools) -> Self:
        return replace(self, codes=self.codes[rows])


def combination(factors: Sequence[Factor], codes: Sequence[int]) -> tuple[str, str]:
    """A level of each factor, as a key (`sex=1;site=2`) and as a label."""
    levels = [(factor, factor.levels[code]) for factor, code in zip(factors, codes, strict=True)]
    return (
        ";".join(f"{factor.name}={level.value}" for factor, level in levels),
        "; ".join(f"{factor.label}: {level.label}" for factor, level in levels),
    )


@dataclass(frozen=True, eq=False)
class Continuous:
    name: str
    label: str
    values: Floats

    @property
    def is_missing(self) -> Bools:
        return np.isnan(self.values)

    def take(self, rows: Bools) -> Self:
        return replace(self, values=self.values[rows])


@dataclass(frozen=True, eq=False)
class FollowUp:
    """Times are in the report's unit. Status 0 is censored, and k is causes[k - 1]."""

    exit: Floats
    status: Ints
    causes: tuple[str, ...]
    """The event's code, then the competing events' codes."""
    entry: Floats | None = None
    reason: Factor | None = None
    right: Floats | None = None
    """Of an interval-censored endpoint: the event is in (exit, right], or at exit if they are
    equal. It is infinite where the row is right-censored."""

    @property
    def last_seen(self) -> Floats:
        """The exit, or the end of the interval that holds the event."""
        return self.exit if self.right is None else np.where(self.status, self.right, self.exit)

    @property
    def duration(self) -> Floats:
        return self.exit if self.entry is None else self.exit - self.entry

    def take(self, rows: Bools) -> Self:
        return replace(
            self,
            exit=self.exit[rows],
            status=self.status[rows],
            entry=None if self.entry is None else self.entry[rows],
            reason=self.reason and self.reason.take(rows),
            right=None if self.right is None else self.right[rows],
        )


@dataclass(frozen=True, eq=False)
class Sample:
    """Without a group variable, `group` has no name and one level, whose value is blank."""

    count: Floats
    group: Factor
    endpoint: FollowUp | None
    subject: Ints | None = None
    weight: Floats | None = None
    factors: Mapping[str, Factor] = field(default_factory=dict)
    """The strata and `by` variables."""
    inputs: Mapping[tuple[Role, str], Factor | Continuous] = field(default_factory=dict)
    """What the steps' options read, by role and name."""
    row: Ints | None = None
    """Each row's number in its file, from 1. Invented rows have none."""
    subject_names: Sequence[str] = ()
    """What `subject` indexes."""
    cluster: Ints | None = None
    """The independent units, such as matched sets, where they are not the subjects."""
    lookups: Mapping[str, Mapping[tuple[Role, str], Factor | Continuous]] = field(
        default_factory=dict
    )
    """By dataset, the columns that steps look things up in."""

    @classmethod
    def of_nobody(cls) -> Self:
        """For an analysis that reads no data."""
        return cls(np.zeros(0), Factor.everyone(0), None)

    def __len__(self) -> int:
        return len(self.count)

    @property
    def follow_up(self) -> FollowUp:
        if self.endpoint is None:
            raise TypeError("this step's traits say that it needs no endpoint")
        return self.endpoint

    def input(self, name: str, role: Role = "term") -> Factor | Continuous:
        return self.inputs[role, name]

    def factor(self, name: str, role: Role = "factor") -> Factor:
        """A `factor` or `cluster` input."""
        variable = self.input(name, role)
        assert isinstance(variable, Factor)
        return variable

    def identities(self) -> dict[str, NDArray[Any]]:
        """The columns by which a listing points at the data: the row's number, and its subject."""
        if self.row is None:
            return {}
        columns: dict[str, NDArray[Any]] = {"row": self.row}
        if self.subject is not None and self.subject_names:
            columns["subject"] = np.array(self.subject_names, object)[self.subject]
        return columns

    def numbers(self, name: str, role: Role = "number") -> Floats:
        """The values of a `number`, `count` or `condition` input."""
        variable = self.input(name, role)
        assert isinstance(variable, Continuous)
        return variable.values

    def take(self, rows: Bools) -> "Sample":
        if rows.all():
            return self
        return Sample(
            self.count[rows],
            self.group.take(rows),
            self.endpoint and self.endpoint.take(rows),
            None if self.subject is None else self.subject[rows],
            None if self.weight is None else self.weight[rows],
            {name: factor.take(rows) for name, factor in self.factors.items()},
            {key: variable.take(rows) for key, variable in self.inputs.items()},
            None if self.row is None else self.row[rows],
            self.subject_names,
            None if self.cluster is None else self.cluster[rows],
            self.lookups,
        )

    def pair(self, level: int) -> "Sample":
        """The reference group and one other, alone."""
        group = self.group
        sample = self.take((group.codes == level) | (group.codes == group.reference))
        levels = (group.levels[group.reference], group.levels[level])
        codes = (sample.group.codes == level).astype(np.intp)
        return replace(sample, group=replace(group, levels=levels, codes=codes, reference=0))

    def strata(self, names: Sequence[str]) -> Ints:
        """A code for each combination of these factors' levels."""
        codes = np.zeros(len(self), np.intp)
        for factor in (self.factors[name] for name in names):
            codes = coded(codes * len(factor.levels) + factor.codes)[1]
        return codes

    def stratum_names(self, names: Sequence[str]) -> list[tuple[str, str]]:
        """The key and label of each code that strata() gives."""
        factors = [self.factors[name] for name in names]
        rows = np.unique(self.strata(names), return_index=True)[1]
        return [combination(factors, [factor.codes[row] for factor in factors]) for row in rows]

    @cached_property
    def continues(self) -> Bools:
        """Whether the row's subject has a later row."""
        continues = np.zeros(len(self), bool)
        if self.subject is not None and self.endpoint and self.endpoint.entry is not None:
            order = np.lexsort((self.endpoint.last_seen, self.subject))
            continues[order[:-1]] = np.diff(self.subject[order]) == 0
        return continues

    def first_rows(self) -> Ints:
        """Each subject's earliest, which holds the baseline covariates."""
        if self.subject is None:
            return np.arange(len(self))
        ends = self.endpoint.exit if self.endpoint else np.zeros(len(self))
        order = np.lexsort((ends, self.subject))
        return order[np.flatnonzero(np.diff(self.subject[order], prepend=-1))]

    def n_subjects(self, rows: Bools | None = None) -> float:
        """How many subjects these rows (or all) stand for."""
        chosen = slice(None) if rows is None else rows
        if self.subject is None or not self.continues.any():
            return float(self.count[chosen].sum())
        counts = np.zeros(self.subject.max() + 1)
        np.maximum.at(counts, self.subject[chosen], self.count[chosen])
        return float(counts.sum())
