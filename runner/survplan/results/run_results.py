"""Everything that a run computed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from survplan.results.declarations import Key, ResultTable
from survplan.results.displays import Cell, Display, Listing, SummaryRow
from survplan.results.lock_status import LockStatus
from survplan.results.result import COLUMNS, KEY_COLUMNS, Result

if TYPE_CHECKING:
    from pandas import DataFrame

RunKind = Literal["run", "blind", "shell"]


@dataclass
class Findings:
    """One step's output on one sample."""

    step: str
    subset: str = ""
    """Such as "Sex: female", when the analysis has `by`."""
    comparison: str = ""
    """Such as "Low dose vs Placebo", when the step ran on a pair."""
    rows: list[Result] = field(default_factory=list)
    tables: Mapping[str, ResultTable] = field(default_factory=dict)
    """The declarations of the rows' tables. A plugin may leave its tables undeclared."""
    labels: dict[tuple[Key, str], str] = field(default_factory=dict)
    """The words for a group, a term or a subset, by key column and value."""
    group_of_term: dict[str, str] = field(default_factory=dict)
    """The group that a model's term compares with the reference, for the terms that do."""
    displays: list[Display] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    summary: list[SummaryRow] = field(default_factory=list)
    summary_columns: dict[str, tuple[str, Cell]] = field(default_factory=dict)
    """By the group's value, its label and its column's heading."""
    summary_note: str = ""
    """A footnote that holds for all its rows in the summary."""


@dataclass(frozen=True)
class AnalysisResults:
    id: str
    findings: Sequence[Findings]
    methods: Sequence[tuple[str, str]]
    """Headings and paragraphs."""

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(text for found in self.findings for text in found.warnings))


@dataclass(frozen=True)
class DataSource:
    name: str
    origin: str
    sha256: str
    n_rows: int
    is_frame: bool
    detected: Mapping[str, str]
    """How it is written, as far as the plan did not say."""
    columns: Sequence[str]


@dataclass(frozen=True)
class PlanOrigin:
    path: str
    """In its git repository, or outside git its file name."""
    commit: str | None
    """The last that touched it."""
    has_changes: bool | None
    """Whether it had uncommitted changes. None where git cannot say."""
    doubt: str | None = None
    """Why a plan that is in a repository has no commit here."""


@dataclass(frozen=True)
class Provenance:
    kind: RunKind
    origin: PlanOrigin
    plan_sha256: str
    plan_encoding: str
    lock_status: LockStatus | None
    data: Sequence[DataSource]
    versions: Mapping[str, str]
    plugins: Mapping[str, str]
    fingerprint: str
    """A short hash of the plan, the lock, the data and survplan's version."""
    only: Sequence[str]
    """The analyses of a partial run; empty for a whole one."""
    shuffled: Sequence[str] = ()
    """The columns that a blind run dealt out again."""


class Results:
    """A run's numbers: iterate over them, look one up, or take them as a DataFrame."""

    def __init__(
        self,
        analyses: Sequence[AnalysisResults],
        lock_status: LockStatus | None = None,
        of_report: Sequence[str] = (),
    ) -> None:
        self._analyses, self._lock_status, self._of_report = analyses, lock_status, of_report

    @cached_property
    def _rows(self) -> list[Result]:
        return [
            row for analysis in self._analyses for found in analysis.findings for row in found.rows
        ]

    def __iter__(self) -> Iterator[Result]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        ids = ", ".join(analysis.id for analysis in self._analyses)
        return f"<Results: {len(self)} numbers from {ids}>"

    @property
    def warnings(self) -> list[str]:
        deviations = self._lock_status.deviations if self._lock_status else ()
        return [
            *(f"the plan deviates from its lock: {change}" for change in deviations),
            *(
                f"{analysis.id}: {text}"
                for analysis in self._analyses
                for text in analysis.warnings
            ),
            *self._of_report,
        ]

    @property
    def statuses(self) -> dict[str, str] | None:
        """By analysis: pre-specified, amended or post hoc. None if the plan has no lock."""
        lock_status = self._lock_status
        return (
            {analysis.id: lock_status.status(analysis.id) for analysis in self._analyses}
            if lock_status
            else None
        )

    def select(self, **key: str | float) -> list[Result]:
        """The rows that have these values in results.csv's key columns."""
        if unknown := [column for column in key if column not in KEY_COLUMNS]:
            raise TypeError(f"{unknown[0]} is not one of the keys {', '.join(KEY_COLUMNS)}")
        return [row for row in self if all(getattr(row, k) == v for k, v in key.items())]

    def value(self, **key: str | float) -> float | None:
        """The one number with this key; None if it is NE."""
        rows = self.select(**key)
        if len(rows) != 1:
            raise LookupError(f"{len(rows)} results match {key}, not one")
        return rows[0].value

    def to_frame(self) -> "DataFrame":
        """The columns of results.csv."""
        from pandas import DataFrame

        frame = DataFrame({column: [getattr(row, column) for row in self] for column in COLUMNS})
        return frame.astype({"at": float, "value": float})
