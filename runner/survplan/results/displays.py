"""How a step says what to show. Cells hold results, so every printed number is one of them."""

import enum
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from survplan.results.result import Result

Floats = NDArray[np.float64]


class Style(enum.Enum):
    """What kind of number it is. The report decides the digits."""

    COUNT = enum.auto()
    PERCENT = enum.auto()
    TIME = enum.auto()
    PROBABILITY = enum.auto()
    RATIO = enum.auto()
    RATE = enum.auto()
    STATISTIC = enum.auto()
    COEFFICIENT = enum.auto()
    P_VALUE = enum.auto()


@dataclass(frozen=True)
class Number:
    result: Result
    style: Style


Cell = str | tuple[str | Number, ...]


def cell(style: Style, result: Result) -> Cell:
    return (Number(result, style),)


def limits(style: Style, results: Mapping[str, Result]) -> tuple[str | Number, ...]:
    """(lower, upper)"""
    return "(", Number(results["lower"], style), ", ", Number(results["upper"], style), ")"


def interval(style: Style, results: Mapping[str, Result]) -> Cell:
    """estimate (lower, upper)"""
    return Number(results["estimate"], style), " ", *limits(style, results)


@dataclass(frozen=True)
class Row:
    """Without cells, the label spans the table."""

    label: Cell
    cells: Sequence[Cell] = ()
    indent: int = 0


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Cell]
    """The headings of the cells' columns."""
    rows: Sequence[Row]
    stub: str = ""
    """The heading of the labels' column."""
    footnotes: Sequence[str] = ()
    is_incidental: bool = False
    """Whether only some data give rise to it. It goes last, so that a shell's numbering holds."""


@dataclass(frozen=True)
class SummaryRow:
    """A step's wording for some of its results, in the analysis's time-to-event summary.

    Where the row goes, and whether an inset shows it, follows from its results' declaration.
    """

    label: str
    cells: Mapping[str, Cell]
    """The cells by the group's value. A comparison of all groups at once has the one key ""."""
    heading: str = ""
    footnote: str = ""
    indent: int = 0


@dataclass(frozen=True)
class Series:
    """One group's curve. NaN leaves a gap."""

    group: str
    label: str
    x: Floats
    y: Floats
    marked: NDArray[np.bool_] | None = None
    """The points at which someone is censored."""
    band: tuple[Floats, Floats] | None = None
    shape: Literal["steps", "line", "points"] = "steps"
    is_faint: bool = False
    """Drawn lightly and left out of the legend, as the data behind a fitted curve are."""


@dataclass(frozen=True)
class Figure:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    ticks: Sequence[float]
    y_range: tuple[float | None, float | None] = (0, 1)
    counts: Sequence[tuple[str, Sequence[Sequence[Result]]]] = ()
    """Blocks under the axis: a heading, then for each series, unless faint, its ticks' counts."""
    footnotes: Sequence[str] = ()
    is_log_x: bool = False
    hides_ticks: bool = False
    """In a shell, where the data will choose them."""
    categories: Sequence[str] = ()
    """For a dot plot: the label at each y, 0 being the top."""
    guides: Sequence[float] = ()
    """For a dot plot: where on the x axis to draw a line."""
    tick_names: Sequence[str] = ()
    """What each tick stands for, where the ticks only count categories."""
    y_ceiling: float | None = None
    """The most that the y axis may reach when it is fitted to the data."""
    wants_inset: bool = False
    inset: Table | None = None
    """The engine fills it from the analysis's steps: a row for each group, in their order."""


@dataclass(frozen=True)
class ForestRow:
    label: str
    cells: Sequence[Cell]
    """One for each column of each of the forest's arms."""
    ratio: Mapping[str, Result]
    """Its estimate, lower and upper are both printed and drawn."""


@dataclass(frozen=True)
class ForestBlock:
    label: str
    test: Cell
    """Printed beside the label, in the column of ratios."""
    rows: Sequence[ForestRow]


@dataclass(frozen=True)
class Forest:
    """A table with its ratios drawn on a log axis. The report numbers it as a figure."""

    title: str
    stub: str
    arms: Sequence[Cell]
    arm_columns: Sequence[str]
    """The headings of the columns under each arm."""
    ratio_heading: str
    overall: ForestRow
    blocks: Sequence[ForestBlock]
    sides: tuple[str, str]
    """The headings of the axis below and above 1."""
    ticks: Sequence[float]
    """From 1/x to x. An interval that goes further ends in an arrow."""
    footnotes: Sequence[str] = ()


Display = Table | Figure | Forest


def numbers_in(cell: Cell) -> list[Number]:
    return [] if isinstance(cell, str) else [part for part in cell if isinstance(part, Number)]


def printed_numbers(display: Display) -> Iterator[Number]:
    """Yield the numbers in a table's or a forest plot's cells, in the order of reading."""
    cells: list[Cell] = []
    if isinstance(display, Table):
        cells += display.columns
        cells += [each for row in display.rows for each in (row.label, *row.cells)]
    elif isinstance(display, Forest):
        cells += [*display.arms, *(block.test for block in display.blocks)]
        for row in (display.overall, *(row for block in display.blocks for row in block.rows)):
            cells += [*row.cells, interval(Style.RATIO, row.ratio)]
    for each in cells:
        yield from numbers_in(each)


@dataclass(frozen=True)
class Listing:
    """Rows for a file under curves/. A step's listings of one name share a file and its columns."""

    name: str
    keys: Mapping[str, str]
    columns: Mapping[str, NDArray[Any]]
