"""Where pages turn and may break, so that none is nearly empty and no few rows are stranded."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

from survplan.report.document import DIGIT, PrintedFigure, PrintedRow, PrintedTable, Section
from survplan.report.house_style import Page
from survplan.report.text_metrics import marked_width, unmarked, wrapped

# Lengths are in points.
_ROW, _LINE, _LETTER, _INDENT, _PADDING = 13.4, 10.8, 4.3, 10, 10
_CAPTION_AND_RULES, _SECTION_HEADING = 50, 50
_LARGEST_KEPT_WHOLE = 0.62
"""Of a page. Moving a taller table whole to the next page could leave most of this one blank."""
_LEAST_APART = 0.25
"""Of a page. A shorter opening is little more than a heading, which must not be left behind."""
_ROWS_KEPT_AT_ENDS, _LONGEST_WHOLE_BLOCK = 3, 9


def paged(section: Section, page: Page) -> Section:
    displays: list[PrintedTable | PrintedFigure] = []
    opens_apart = False
    for _, run in itertools.groupby(section.displays, type):
        alike = list(run)
        # Tables between two figures turn together, since each turn starts a new page.
        is_landscape = any(display.is_landscape for display in alike)
        sheet = page.turned if is_landscape else page
        for display in alike:
            if isinstance(display, PrintedTable):
                share = _height(display, sheet) / sheet.text_height
                may_break = share > _LARGEST_KEPT_WHOLE
                if not displays:
                    opening = _opening(section, sheet) / sheet.text_height
                    opens_apart = share <= 1 < share + opening and opening >= _LEAST_APART
                    may_break = share + opening > 1 and not opens_apart
                display = replace(
                    display,
                    rows=_held(display.rows),
                    is_landscape=is_landscape,
                    may_break=may_break,
                )
            displays.append(display)
    return replace(section, displays=displays, opens_apart=opens_apart)


def _held(rows: Sequence[PrintedRow]) -> list[PrintedRow]:
    """A page breaks neither near the table's ends, nor under a heading, nor in a short block."""
    starts = [index for index, row in enumerate(rows) if not row.indent]
    held = {*range(_ROWS_KEPT_AT_ENDS - 1), *range(len(rows) - _ROWS_KEPT_AT_ENDS, len(rows))}
    for start, end in itertools.pairwise([*starts, len(rows)]):
        if end - start <= _LONGEST_WHOLE_BLOCK:
            held.update(range(start, end - 1))
    return [replace(row, is_held=row.is_heading or at in held) for at, row in enumerate(rows)]


def _lines(text: str, width: float) -> int:
    return sum(1 + int(len(line) * _LETTER / width) for line in text.split("\n"))


def _height(table: PrintedTable, page: Page) -> float:
    least = [DIGIT * column.width for column in table.columns]
    stub = max(min(DIGIT * table.stub_width, page.text_width - sum(least)), 6 * _INDENT)
    spare = max(page.text_width - stub - _PADDING - sum(least), 0) / max(len(least), 1)
    heads = (
        len(wrapped(unmarked(column.heading), room + spare - _PADDING, is_bold=True))
        for column, room in zip(table.columns, least, strict=True)
    )
    labels = sum(
        int((marked_width(row.label) + _INDENT * row.indent) / (stub + _PADDING))
        for row in table.rows
        if row.cells
    )
    notes = sum(_lines(note.text, page.text_width) for note in table.notes)
    n_lines = max(heads, default=1) + labels + notes + 1
    return _CAPTION_AND_RULES + _ROW * len(table.rows) + _LINE * n_lines


def _opening(section: Section, page: Page) -> float:
    texts = [*(text for _, text in (*section.facts, *section.estimand)), *section.warnings]
    n_lines = sum(_lines(text, 0.8 * page.text_width) for text in texts)
    n_lines += 2 * bool(section.estimand) + 3 * bool(section.warnings)
    return _SECTION_HEADING + (_LINE + 1.5) * n_lines
