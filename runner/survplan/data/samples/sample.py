"""What a step receives: checked arrays, one element a row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from survplan.arrays import coded
from survplan.data.samples.covariates import Continuous, Factor, Selection, combination
from survplan.data.samples.outcomes import Outcome, RightCensored
from survplan.data.tables.columns import Bools, Floats, Ints
from survplan.plan.step_options import Role


@dataclass(frozen=True, eq=False)
class Sample:
    """Without a group variable, `group` has no name and one level, whose value is blank."""

    count: Floats
    group: Factor
    outcomes: Mapping[str, Outcome]
    """By endpoint: the analysis's own comes first, then any others that its steps name. An
    analysis of a dataset has none."""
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
        return cls(np.zeros(0), Factor.everyone(0), {})

    def __len__(self) -> int:
        return len(self.count)

    @property
    def outcome(self) -> Outcome:
        """Return the analysis's own outcome, of whichever kind it is."""
        if not self.outcomes:
            raise TypeError("this step's traits say that it needs no endpoint")
        return next(iter(self.outcomes.values()))

    @property
    def follow_up(self) -> RightCensored:
        """Return the analysis's own outcome, for a step that does not honour intervals."""
        if not isinstance(outcome := self.outcome, RightCensored):
            raise TypeError("an interval-censored endpoint has no single time of exit")
        return outcome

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

    def take(self, rows: Selection) -> "Sample":
        """Return some rows. One that is taken twice is still one subject's: see with_copies()."""
        if rows.dtype == bool and rows.all():
            return self
        return replace(
            self,
            count=self.count[rows],
            group=self.group.take(rows),
            outcomes={name: outcome.take(rows) for name, outcome in self.outcomes.items()},
            subject=None if self.subject is None else self.subject[rows],
            weight=None if self.weight is None else self.weight[rows],
            factors={name: factor.take(rows) for name, factor in self.factors.items()},
            inputs={key: variable.take(rows) for key, variable in self.inputs.items()},
            row=None if self.row is None else self.row[rows],
            cluster=None if self.cluster is None else self.cluster[rows],
        )

    def with_copies(self, n_copies: Ints) -> "Sample":
        """Return each row as many times as given, with each copy of a subject a new subject.

        A subject's start-stop rows must all have the same number of copies.
        """
        rows = np.repeat(np.arange(len(self)), n_copies)
        copied = self.take(rows)
        if copied.subject is None:
            return copied
        copy, most = np.arange(len(rows)) - np.searchsorted(rows, rows), n_copies.max(initial=1)
        distinct, subject = coded(copied.subject * most + copy)
        names = (
            [self.subject_names[code] for code in distinct // most] if self.subject_names else ()
        )
        return replace(copied, subject=subject, subject_names=names)

    def reweighted(self, weight: Floats) -> "Sample":
        """Return the sample with these case weights multiplied into any that it has."""
        return replace(self, weight=weight if self.weight is None else self.weight * weight)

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
        if self.subject is not None and self.outcomes and self.outcome.entry is not None:
            order = np.lexsort((self.outcome.last_seen, self.subject))
            continues[order[:-1]] = np.diff(self.subject[order]) == 0
        return continues

    def first_rows(self) -> Ints:
        """Each subject's earliest, which holds the baseline covariates."""
        if self.subject is None:
            return np.arange(len(self))
        ends = self.outcome.last_event_free if self.outcomes else np.zeros(len(self))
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
