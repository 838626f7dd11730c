"""An analysis's time-to-event summary, and the insets of its figures.

Steps offer the rows' wording. The declared role of a row's results decides where it goes.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

from survplan.results.declarations import Role
from survplan.results.displays import Cell, Figure, Row, SummaryRow, Table, numbers_in
from survplan.results.run_results import Findings

SUMMARY_STEP = "(summary)"
"""The step id of the summary's findings. No plan can give a step this id."""

_ALL_GROUPS = ""
_MEDIAN = 0.5
_SECTIONS: dict[Role, int] = {
    "counts": 0,
    "quantile": 1,
    "range": 1,
    "follow_up": 2,
    "test": 3,
    "effect": 3,
    "landmark": 4,
}


@dataclass(frozen=True)
class _Line:
    """An offered row, with the role and the key `at` of its results."""

    row: SummaryRow
    role: Role
    at: float | None

    @classmethod
    def of(cls, row: SummaryRow, found: Findings) -> Self | None:
        """Return None for a row without numbers, such as a difference among only one group."""
        numbers = [number for cell in row.cells.values() for number in numbers_in(cell)]
        if not numbers:
            return None
        result = numbers[0].result
        if (role := found.tables[result.table].role) is None:
            raise ValueError(f"the table {result.table} declares no role in a summary")
        return cls(row, role, result.at)

    @property
    def is_at_landmark(self) -> bool:
        return self.role in ("landmark", "effect") and self.at is not None

    @property
    def is_overall_comparison(self) -> bool:
        return self.role in ("test", "effect") and not self.is_at_landmark

    @property
    def place(self) -> tuple[int, float]:
        """Return the section, and the time by which the landmarks are ordered."""
        if self.is_at_landmark:
            return _SECTIONS["landmark"], self.at or 0
        return _SECTIONS[self.role], 0


def summarised(findings: Sequence[Findings], *, with_table: bool) -> list[Findings]:
    """Return one subset's findings with their insets filled in, after the summary if it has one.

    The summary needs a step that estimates survival curves, whose columns it takes, and another
    step that offers rows. Of several curve steps it takes the first that is not a fallback.
    """
    curves = [found for found in findings if found.summary_columns]
    if not curves:
        return list(findings)
    lead = min(curves, key=lambda found: any(table.is_fallback for table in found.tables.values()))
    others = [found for found in findings if found.summary and not found.summary_columns]
    with_insets = [_with_insets(found, others) for found in findings]
    if not with_table or not others:
        return with_insets
    offers = [found for found in findings if found is lead or not found.summary_columns]
    rows = [line.row for line in _merged(offers)]
    footnotes = [" ".join(dict.fromkeys(row.footnote for row in rows if row.footnote))]
    footnotes += dict.fromkeys(
        found.summary_note for found in offers if found.summary and found.summary_note
    )
    headings = [heading for _, heading in lead.summary_columns.values()]
    table = Table("Time-to-event summary", headings, list(_table_rows(rows, lead)), "", footnotes)
    return [Findings(SUMMARY_STEP, lead.subset, displays=[table]), *with_insets]


def _merged(offers: Sequence[Findings]) -> list[_Line]:
    """Return the offered rows in order, with a step's rows for several pairs made into one.

    Of two steps' rows that would read alike, a later comparison gets its step's id, and any other
    later row is left to its step's own table.
    """
    merged: dict[tuple[str, int], _Line] = {}
    owners: dict[tuple[object, ...], str] = {}
    for found in offers:
        for number, row in enumerate(found.summary):
            if (line := _Line.of(row, found)) is None:
                continue
            if owners.setdefault((line.place, row.heading, row.label), found.step) != found.step:
                if not line.is_overall_comparison:
                    continue
                row = replace(row, label=f"{row.label}, {found.step}")
            earlier = merged.get((found.step, number), line).row
            row = replace(row, cells={**earlier.cells, **row.cells})
            merged[found.step, number] = replace(line, row=row)
    headings = list(dict.fromkeys(line.row.heading for line in merged.values()))
    return sorted(
        merged.values(),
        key=lambda line: (line.place, headings.index(line.row.heading), line.role == "effect"),
    )


def _spanning(row: SummaryRow) -> Cell:
    cell = row.cells[_ALL_GROUPS]
    return f"{row.label}, all groups: ", *([cell] if isinstance(cell, str) else cell)


def _table_rows(rows: Sequence[SummaryRow], lead: Findings) -> Iterator[Row]:
    columns = lead.summary_columns
    for heading, under_heading in itertools.groupby(rows, lambda row: row.heading):
        if heading:
            yield Row(heading)
        for row in under_heading:
            indent = row.indent + bool(heading)
            if row.cells.keys() <= columns.keys():
                yield Row(row.label, [row.cells.get(group, "") for group in columns], indent)
            else:
                yield Row(_spanning(row), indent=indent)


def _headlines(lines: Sequence[_Line]) -> list[SummaryRow]:
    """Return the median, the first overall effect and the first test, as far as there are any."""
    medians = [line for line in lines if (line.role, line.at) == ("quantile", _MEDIAN)]
    comparisons = [line for line in lines if line.is_overall_comparison]
    effects = [line for line in comparisons if line.role == "effect"]
    tests = [line for line in comparisons if line.role == "test"]
    return [line.row for line in (*medians[:1], *effects[:1], *tests[:1])]


def _with_insets(found: Findings, others: Sequence[Findings]) -> Findings:
    """Give each figure that wants an inset its own step's medians, and the other steps' results."""
    if not any(isinstance(display, Figure) and display.wants_inset for display in found.displays):
        return found
    if not (headlines := _headlines(_merged([found, *others]))):
        why = f"The figure has no inset: there is no median, rank test or Cox model. [{found.step}]"
        return replace(found, warnings=[*found.warnings, why])
    columns = found.summary_columns
    by_group = [row for row in headlines if row.cells.keys() <= columns.keys()]
    rows = [
        Row(label, [row.cells.get(group, "") for row in by_group])
        for group, (label, _) in columns.items()
    ]
    rows += [Row(_spanning(row)) for row in headlines if row not in by_group]
    footnotes = list(dict.fromkeys(row.footnote for row in headlines))
    inset = Table("", [row.label for row in by_group], rows, "", footnotes)
    displays = [
        replace(display, inset=inset)
        if isinstance(display, Figure) and display.wants_inset
        else display
        for display in found.displays
    ]
    return replace(found, displays=displays)
