"""Lay out the text that identifies the curves: the legend, the inset and the count tables."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass

from survplan.report.document import Caption, PrintedRow, PrintedTable, Text
from survplan.report.drawing.pens import Pen
from survplan.report.drawing.sheet import LINE, WIDTH, Sheet
from survplan.report.house_style import ResolvedHouseStyle
from survplan.report.tables import print_unsplit_table
from survplan.report.text_metrics import (
    width,
    width_with_marks,
    without_marks,
    wrapped,
    wrapped_text,
)
from survplan.results.displays import Figure, Series, Style

# Lengths are in points.
_KEY, _SWATCH, _EDGE = 30.0, 25.0, 1.0
_LEGEND_GAP, _COLUMN_GAP, _PADDING = 14.0, 9.0, 3.0
_MIN_NAME_WIDTH, _MIN_HEADING_WIDTH, _MAX_WIDTH_BESIDE = 60.0, 48.0, 110.0


def legend_series(figure: Figure) -> list[Series]:
    """Return the series that the legend names, which are all but the faint ones."""
    return [series for series in figure.series if not series.is_faint]


def _draw_key(sheet: Sheet, x: float, top: float, lines: Sequence[str], pen: Pen) -> None:
    sheet.line([x, x + _SWATCH], [top + LINE / 2] * 2, **pen.style)
    sheet.lines(x + _KEY, top, lines)


class Legend:
    """Lays out the legend in as many columns as fit, to be read row by row."""

    def __init__(self, names: Sequence[str]) -> None:
        self._entries = [wrapped(name, WIDTH - _KEY - 2 * _EDGE) for name in names]
        widths = [_KEY + max(map(width, lines)) + _LEGEND_GAP for lines in self._entries]
        self._columns: list[float] = []
        for n in range(len(names), 0, -1):
            self._columns = [max(widths[column::n]) for column in range(n)]
            if sum(self._columns) - _LEGEND_GAP <= WIDTH - 2 * _EDGE:
                break
        n = len(self._columns) or 1
        starts = range(0, len(names), n)
        self._rows = [LINE * max(map(len, self._entries[start : start + n])) for start in starts]
        self.width, self.height = sum(self._columns) - _LEGEND_GAP, sum(self._rows)

    def draw(self, sheet: Sheet, left: float, top: float, pens: Sequence[Pen]) -> None:
        for index, (lines, pen) in enumerate(zip(self._entries, pens, strict=False)):
            row, column = divmod(index, len(self._columns))
            _draw_key(
                sheet, left + sum(self._columns[:column]), top + sum(self._rows[:row]), lines, pen
            )


def printed_inset(figure: Figure, house_style: ResolvedHouseStyle) -> PrintedTable | None:
    if figure.inset is None:
        return None
    return print_unsplit_table(figure.inset, Caption("", "", "", "", ""), house_style)


def cell_texts(row: PrintedRow) -> list[Text]:
    return [[*cell.before, *cell.after] for cell in row.cells]


class Inset:
    """Lays out the table inside a figure.

    Its first rows belong to the curves, are labelled with `names` and serve as a legend. The other
    rows span its width.
    """

    def __init__(self, table: PrintedTable, names: Sequence[str]) -> None:
        self._rows = table.rows[: len(names)]
        # Each column has its width and the x at which its numbers line up.
        self._columns: list[tuple[float, float]] = []
        self._headings = []
        for index, column in enumerate(table.columns):
            before = max(width_with_marks(row.cells[index].before) for row in self._rows)
            after = max(width_with_marks(row.cells[index].after) for row in self._rows)
            heading = without_marks(column.heading)
            lines = _two_lines(heading, max(before + after, _MIN_HEADING_WIDTH))
            room = max(before + after, *map(width, lines))
            self._columns.append((room, (room + before - after) / 2))
            self._headings.append(lines)
        numbers = sum(room + _COLUMN_GAP for room, _ in self._columns)
        room = max(WIDTH - 2 * _EDGE - _KEY - numbers, _MIN_NAME_WIDTH)
        self._names = [wrapped(name, room) for name in names]
        self._stub = _KEY + max((width(line) for lines in self._names for line in lines), default=0)
        spanning = (row.label for row in table.rows[len(names) :])
        self._spanning = [
            line for text in spanning for line in wrapped_text(text, WIDTH - 2 * _EDGE)
        ]
        self.width = max([self._stub + numbers, *map(width_with_marks, self._spanning)])
        self._head = max((LINE * len(heading) + _PADDING for heading in self._headings), default=0)
        self.height = self._head + LINE * (sum(map(len, self._names)) + len(self._spanning))

    def draw(self, sheet: Sheet, left: float, top: float, pens: Sequence[Pen]) -> None:
        top += self._head
        x, points = left + self._stub + _COLUMN_GAP, []
        for (room, point), lines in zip(self._columns, self._headings, strict=True):
            sheet.lines(x + room / 2, top - _PADDING - LINE * len(lines), lines, ha="center")
            points.append(x + point)
            x += room + _COLUMN_GAP
        if self._columns:
            sheet.line([left, left + self.width], [top - _PADDING / 2] * 2)
        for row, lines, pen in zip(self._rows, self._names, pens, strict=False):
            _draw_key(sheet, left, top, lines, pen)
            for cell, text, point in zip(row.cells, cell_texts(row), points, strict=True):
                sheet.marked_text(point - width_with_marks(cell.before), top, text)
            top += LINE * len(lines)
        for number, text in enumerate(self._spanning):
            sheet.marked_text(left, top + number * LINE, text)


def _two_lines(heading: str, room: float) -> list[str]:
    """Return a heading as one line if it fits, or else split before a bracket or evenly."""
    if width(heading) <= room or " " not in heading:
        return [heading]
    spaces = [index for index, letter in enumerate(heading) if letter == " "]
    brackets = [index for index in spaces if heading[index + 1 :].startswith("(")]
    splits = ([heading[:index], heading[index + 1 :]] for index in brackets or spaces)
    return min(splits, key=lambda lines: max(map(width, lines)))


class CountLabelling(enum.Enum):
    """Lists the ways to label the rows of counts, from the most readable to the most compact."""

    BESIDE = enum.auto()
    ABOVE = enum.auto()
    BY_NUMBER = enum.auto()


@dataclass(frozen=True)
class _CountBlock:
    heading: str
    rows: Sequence[Sequence[str]]


class CountTables:
    """Lays out the tables under the x axis, such as the numbers at risk."""

    def __init__(
        self,
        figure: Figure,
        names: Sequence[str],
        labelling: CountLabelling,
        house_style: ResolvedHouseStyle,
    ) -> None:
        self._blocks = [
            _CountBlock(
                heading,
                [[house_style.number(result.value, Style.COUNT) for result in row] for row in rows],
            )
            for heading, rows in figure.counts
        ]
        rows = [row for block in self._blocks for row in block.rows]
        self.widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
        """This is the width of each tick's widest count."""
        self._is_above = labelling is CountLabelling.ABOVE
        room = WIDTH - _KEY - 2 * _EDGE if self._is_above else _MAX_WIDTH_BESIDE
        self._names = [wrapped(name, room) for name in names]
        n_lines = sum(len(lines) + self._is_above for lines in self._names)
        self._block_height = _PADDING + LINE * (1 + n_lines)
        self.height = len(self._blocks) * self._block_height
        longest = max((width(line) for lines in self._names for line in lines), default=0)
        self.stub = _EDGE + _KEY + (0 if self._is_above else longest + _COLUMN_GAP) if rows else 0
        """No count may start to the left of this x."""
        self.is_cramped = bool(rows) and any(len(lines) > 2 for lines in self._names)

    def draw(self, sheet: Sheet, top: float, places: dict[int, float], pens: Sequence[Pen]) -> None:
        """Draw the tables. `places` gives the x of each tick whose counts are printed."""
        for block in self._blocks:
            sheet.text(_EDGE, top + _PADDING, block.heading, weight="bold")
            top += _PADDING + LINE
            for lines, row, pen in zip(self._names, block.rows, pens, strict=True):
                _draw_key(sheet, _EDGE, top, lines, pen)
                below = LINE * len(lines) * self._is_above
                for tick, x in places.items():
                    sheet.text(x, top + below, row[tick], ha="center")
                top += LINE * (len(lines) + self._is_above)
