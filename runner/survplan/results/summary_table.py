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
    lead = next((found for found in findings if found.summary_columns), None)
    if lead is None:
        return list(findings)
    offers = [
        found
        for found in findings
        if found.summary and (found is lead or not found.summary_columns)
    ]
    rows = _merged(offers)
    result = [_with_insets(found, offers, lead) for found in findings]
    if not with_table or all(offer is lead for offer in offers):
        return result
    footnotes = [" ".join(dict.fromkeys(row.footnote for row in rows if row.footnote))]
    footnotes += dict.fromkeys(offer.summary_note for offer in offers if offer.summary_note)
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
        merged.values(), key=lambda row: (row.part, row.time, headings.index(row.heading), row.rank)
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
                yield Row(
                    row.label,
                    [row.cells.get(column, "") for column in lead.summary_columns],
                    indent,
                )
            else:
                yield Row(_spanning(row.label, row.cells[_ALL_GROUPS]), indent=indent)


def _with_insets(found: Findings, offers: Sequence[Findings], lead: Findings) -> Findings:
    """A figure's inset has its own step's medians, and the analysis's first ratio and test."""
    if not any(isinstance(display, Figure) and display.wants_inset for display in found.displays):
        return found
    firsts: dict[tuple[Part, int], SummaryRow] = {}
    for row in _merged([found, *(offer for offer in offers if offer is not lead)]):
        if row.headline:
            firsts.setdefault((row.part, row.rank), row)
    in_order = sorted(firsts.values(), key=lambda row: (row.part, -row.rank))  # the ratio, then p
    headlines = {row.headline: row for row in in_order}
    by_group = {
        name: headline
        for name, headline in headlines.items()
        if headline.cells.keys() <= found.summary_columns.keys()
    }
    rows = [
        Row(label, [row.cells.get(value, "") for row in by_group.values()])
        for value, (label, _) in found.summary_columns.items()
    ]
    rows += [
        Row(_spanning(name, headline.cells[_ALL_GROUPS]))
        for name, headline in headlines.items()
        if name not in by_group
    ]
    inset = Table(
        "",
        list(by_group),
        rows,
        "",
        list(dict.fromkeys(headline.footnote for headline in headlines.values())),
    )
    displays = [
        replace(display, inset=inset)
        if isinstance(display, Figure) and display.wants_inset and headlines
        else display
        for display in found.displays
    ]
    empty = f"The figure has no inset: there is no median, rank test or Cox model. [{found.step}]"
    return replace(
        found, displays=displays, warnings=found.warnings + ([empty] if not headlines else [])
    )
