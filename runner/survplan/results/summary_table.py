"""An analysis's time-to-event summary, assembled from the rows that its steps offer."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from survplan.results.displays import Cell, Figure, Part, Row, SummaryRow, Table
from survplan.results.run_results import Findings

SUMMARY_STEP = "(summary)"
"""No plan can give a step this id."""

_ALL_GROUPS = ""


def summarised(findings: Sequence[Findings], *, with_table: bool) -> list[Findings]:
    """One subset's findings, with insets filled in and, if there is one, the summary first.

    It needs a Kaplan-Meier step, whose columns it takes, and another step that offers rows.
    """
    lead = next((it for it in findings if it.summary_columns), None)
    if lead is None:
        return list(findings)
    offers = [it for it in findings if it.summary and (it is lead or not it.summary_columns)]
    rows = _merged(offers)
    result = [_with_insets(it, offers, lead) for it in findings]
    if not with_table or all(it is lead for it in offers):
        return result
    footnotes = [" ".join(dict.fromkeys(row.footnote for row in rows if row.footnote))]
    footnotes += dict.fromkeys(it.summary_note for it in offers if it.summary_note)
    headings = [heading for _, heading in lead.summary_columns.values()]
    table = Table("Time-to-event summary", headings, list(_table_rows(rows, lead)), "", footnotes)
    return [Findings(SUMMARY_STEP, lead.subset, displays=[table]), *result]


def _merged(offers: Sequence[Findings]) -> list[SummaryRow]:
    """A step's rows for several pairs become one. Another step's like comparison is named."""
    merged: dict[tuple[object, ...], SummaryRow] = {}
    owners: dict[tuple[object, ...], str] = {}
    for found in offers:
        for number, row in enumerate(found.summary):
            if owners.setdefault((row.part, row.heading, row.label), found.step) != found.step:
                if row.part is not Part.COMPARISONS:
                    continue
                row = replace(row, label=f"{row.label}, {found.step}")
            earlier = merged.get((found.step, number), row)
            merged[found.step, number] = replace(row, cells={**earlier.cells, **row.cells})
    headings = list(dict.fromkeys(row.heading for row in merged.values()))
    return sorted(
        merged.values(), key=lambda it: (it.part, it.time, headings.index(it.heading), it.rank)
    )


def _spanning(label: str, cell: Cell) -> Cell:
    return f"{label}, all groups: ", *([cell] if isinstance(cell, str) else cell)


def _table_rows(rows: Sequence[SummaryRow], lead: Findings) -> Iterator[Row]:
    for heading, alike in itertools.groupby(rows, lambda row: row.heading):
        if heading:
            yield Row(heading)
        for row in alike:
            indent = row.indent + bool(heading)
            if row.cells.keys() <= lead.summary_columns.keys():
                yield Row(row.label, [row.cells.get(it, "") for it in lead.summary_columns], indent)
            else:
                yield Row(_spanning(row.label, row.cells[_ALL_GROUPS]), indent=indent)


def _with_insets(found: Findings, offers: Sequence[Findings], lead: Findings) -> Findings:
    """A figure's inset has its own step's medians, and the analysis's first ratio and test."""
    if not any(isinstance(it, Figure) and it.wants_inset for it in found.displays):
        return found
    firsts: dict[tuple[Part, int], SummaryRow] = {}
    for row in _merged([found, *(it for it in offers if it is not lead)]):
        if row.headline:
            firsts.setdefault((row.part, row.rank), row)
    in_order = sorted(firsts.values(), key=lambda it: (it.part, -it.rank))  # the ratio, then p
    headlines = {row.headline: row for row in in_order}
    by_group = {
        name: it
        for name, it in headlines.items()
        if it.cells.keys() <= found.summary_columns.keys()
    }
    rows = [
        Row(label, [it.cells.get(value, "") for it in by_group.values()])
        for value, (label, _) in found.summary_columns.items()
    ]
    rows += [
        Row(_spanning(name, it.cells[_ALL_GROUPS]))
        for name, it in headlines.items()
        if name not in by_group
    ]
    inset = Table(
        "", list(by_group), rows, "", list(dict.fromkeys(it.footnote for it in headlines.values()))
    )
    displays = [
        replace(it, inset=inset) if isinstance(it, Figure) and it.wants_inset and headlines else it
        for it in found.displays
    ]
    empty = f"The figure has no inset: there is no median, rank test or Cox model. [{found.step}]"
    return replace(found, displays=displays, warnings=found.warnings + [empty] * (not headlines))
