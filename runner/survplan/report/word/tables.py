"""Tables for RTF and DOCX: their columns' widths, rules, and where a page may break in them."""

from collections.abc import Sequence
from dataclasses import replace

from survplan.report.document import DIGIT, PrintedRow, PrintedTable, Signatures, Text, TextTable
from survplan.report.house_style import Page
from survplan.report.text_metrics import marked_width, runs, unmarked, width, wrapped
from survplan.report.word import styles
from survplan.report.word.model import CELL_PADDING, Grid, GridRow, Para, Run

# Lengths are in points.
LINE = 10.5
_MARGINS = 2 * CELL_PADDING + 3  # with some slack, lest rounding wrap a number
_INDENT = 10
_LEAST_STUB, _AMPLE_STUB = 60, 130
_WIDER_FONT = (
    1.25  # a stand-in for Arial would otherwise wrap numbers, and half the slack is indent
)
_LONGEST_WHOLE_WORD = 110
_THICK, _THIN = 1.0, 0.5
_SPACE_ABOVE_BLOCK = 4
_SPACE_TO_SIGN = 32
_ROWS_KEPT_AT_ENDS = 2
# A table stays in one piece if it takes less than this share of a page.
_WHOLE_DISPLAY, _WHOLE_TEXT = 0.7, 0.25


def marked_runs(text: Text) -> list[Run]:
    pairs = ((Run(span.text), Run(span.mark, is_mark=True)) for span in runs(text))
    return [run for pair in pairs for run in pair if run.text]


def display_grid(table: PrintedTable, page: Page) -> Grid:
    full_rows = [row for row in table.rows if row.cells]
    sides = [
        (
            max((marked_width(row.cells[index].before) for row in full_rows), default=0),
            max((marked_width(row.cells[index].after) for row in full_rows), default=0),
        )
        for index in range(len(table.columns))
    ]
    widths = _display_widths(table, [sum(side) + _MARGINS for side in sides], page.text_width)
    points = [
        (room - before - after) / 2 - CELL_PADDING + before
        if before + after + 2 * CELL_PADDING < room
        else 0
        for room, (before, after) in zip(widths[1:], sides, strict=True)
    ]
    headings = [
        Para(styles.COLUMN_HEADING, [Run(table.stub)]),
        *(
            Para(styles.COLUMN_HEADING, marked_runs(column.heading), "center")
            for column in table.columns
        ),
    ]
    rows = [GridRow(_display_cells(row, points)) for row in table.rows]
    kept = {index for index, row in enumerate(table.rows) if row.is_held} | {len(rows) - 1}
    whole_height = page.text_height * (_WHOLE_DISPLAY if table.may_break else 1)
    grid = _ruled(widths, headings, rows, whole_height, kept)
    return replace(grid, title=f"{table.caption.number} {table.caption.title}")


def text_grid(table: TextTable, page: Page) -> Grid:
    columns = list(zip(table.headings, *table.rows, strict=True))
    least = [max(_least(heading, True), *map(_least, texts), 0) for heading, *texts in columns]
    wanted = [max(_wanted(heading, True), *map(_wanted, texts), 0) for heading, *texts in columns]
    headings = [Para(styles.COLUMN_HEADING, [Run(text)]) for text in table.headings]
    rows = [GridRow([Para(styles.CELL, [Run(text)]) for text in row]) for row in table.rows]
    return _ruled(
        _shared(least, wanted, page.text_width),
        headings,
        rows,
        page.text_height * _WHOLE_TEXT,
        kept=set(),
    )


def signature_grid(signatures: Signatures, page: Page) -> Grid:
    shares = {"Role": 0.26, "Name": 0.26, "Signature": 0.32, "Date": 0.16}
    headings = [Para(styles.COLUMN_HEADING, [Run(text)]) for text in shares]
    rows = [
        GridRow(
            [Para(styles.CELL, [Run(text)], before=_SPACE_TO_SIGN) for text in (role, "", "", "")],
            rule_below=_THIN,
        )
        for role in signatures.roles
    ]
    widths = [share * page.text_width for share in shares.values()]
    return _ruled(widths, headings, rows, page.text_height * _WHOLE_TEXT, kept=set())


def _display_cells(row: PrintedRow, points: Sequence[float]) -> list[Para]:
    """Indents line the points up. A decimal tab would seek a comma on a German computer."""
    before = _SPACE_ABOVE_BLOCK if row.is_heading else 0
    label = Para(styles.CELL, marked_runs(row.label), indent=_INDENT * row.indent, before=before)
    cells = [
        Para(
            styles.CELL,
            marked_runs([*cell.before, *cell.after]),
            indent=max(0, point - marked_width(cell.before)),
            before=before,
        )
        for cell, point in zip(row.cells, points, strict=False)
    ]
    return [label, *cells]


def _display_widths(table: PrintedTable, numbers: Sequence[float], total: float) -> list[float]:
    headings = [unmarked(column.heading) for column in table.columns]
    least = [
        max(needed, _least(text, True)) for needed, text in zip(numbers, headings, strict=True)
    ]
    if sum(least) > total - _LEAST_STUB:
        least = _shared(numbers, least, total - _LEAST_STUB)
    stretch = min(max((total - _AMPLE_STUB) / (sum(least) or 1), 1), _WIDER_FONT)
    least = [needed * stretch for needed in least]
    wanted = [
        max(needed, _wanted(text, True)) for needed, text in zip(least, headings, strict=True)
    ]
    labels = [marked_width(row.label) + _INDENT * row.indent for row in table.rows if row.cells]
    stub = max(_wanted(table.stub, True), max(labels, default=0) + _MARGINS)
    reserved = max(table.stub_width * DIGIT + _MARGINS, _least(table.stub, True), _LEAST_STUB)
    return _shared([min(stub, reserved, total - sum(least)), *least], [stub, *wanted], total)


def _least(text: str, is_bold: bool = False) -> float:
    longest = max((width(word, is_bold) for word in text.split()), default=0)
    return min(longest, _LONGEST_WHOLE_WORD) + _MARGINS


def _wanted(text: str, is_bold: bool = False) -> float:
    return max(width(line, is_bold) for line in text.split("\n")) + _MARGINS


def _shared(least: Sequence[float], wanted: Sequence[float], total: float) -> list[float]:
    """Widths that add up to the total. The columns that lack least are the first to be filled."""
    if sum(least) >= total:
        return [needed * total / sum(least) for needed in least]
    widths, spare = list(least), total - sum(least)
    by_lack = sorted(range(len(least)), key=lambda index: wanted[index] - least[index])
    for n_served, index in enumerate(by_lack):
        given = min(wanted[index] - least[index], spare / (len(least) - n_served))
        widths[index] += given
        spare -= given
    return [width + spare / len(widths) for width in widths]


def _ruled(
    widths: Sequence[float],
    headings: Sequence[Para],
    body: Sequence[GridRow],
    whole_height: float,
    kept: set[int],
) -> Grid:
    """A short table stays whole. A long one breaks neither near its ends nor after a kept row."""
    header = GridRow(headings, is_header=True, rule_above=_THICK, rule_below=_THIN)
    is_short = sum(_height(row, widths) for row in (header, *body)) < whole_height
    rows = [_kept(header)]
    for index, row in enumerate(body):
        n_before, n_after = index + 1, len(body) - index - 1
        is_held = n_after > 0 and (is_short or min(n_before, n_after) < _ROWS_KEPT_AT_ENDS)
        rows.append(_kept(row) if is_held or index in kept else row)
    rows[-1] = replace(rows[-1], rule_below=rows[-1].rule_below or _THICK)
    return Grid(widths, rows)


def _kept(row: GridRow) -> GridRow:
    return replace(row, cells=[replace(cell, keeps_with_next=True) for cell in row.cells])


def _height(row: GridRow, widths: Sequence[float]) -> float:
    rooms = widths if len(row.cells) > 1 else [sum(widths)]
    return max(
        para_height(cell, room - 2 * CELL_PADDING)
        for cell, room in zip(row.cells, rooms, strict=True)
    )


def para_height(para: Para, room: float) -> float:
    """An estimate, since the word processor breaks the lines."""
    style, scale = para.style, para.style.size / styles.NORMAL.size
    text = "".join(inline.text for inline in para.content if isinstance(inline, Run))
    lines = wrapped(text, (room - para.indent) / scale, style.is_bold)
    return len(lines) * LINE * scale + (para.before or style.before) + style.after
