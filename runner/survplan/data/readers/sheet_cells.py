"""Read a column of a sheet, in which each cell has a type of its own."""

import datetime
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from survplan.data.readers.typed_columns import TypedColumns
from survplan.data.tables.columns import TextColumn, number_text
from survplan.data.tables.date_parser import orders_fitting
from survplan.data.tables.file_source import Source, tidy

UNCALCULATED = "#UNCALCULATED!"
"""This text stands for a formula with no stored value."""

# #N/A is left out, since it is read as a missing number.
_ERROR = re.compile(r"#([A-Z_]+!|DIV/0!|NAME\?|GETTING_DATA)")
_EXCEL_DIGITS = 15


def column_letters(index: int) -> str:
    before, last = divmod(index, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def cell_text(cell: Any, decimal: str = ".") -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, int | float):
        return number_text(cell).replace(".", decimal)
    if isinstance(cell, datetime.date):
        return cell.isoformat().removesuffix("T00:00:00")
    return str(cell)


def add_cells(
    columns: TypedColumns,
    name: str,
    cells: Sequence[Any],
    column: int,
    rows: Sequence[int],
    source: Source,
) -> None:
    """Add a sheet's column. `column` and `rows` say where its cells are, for messages."""

    def place(cell: Any) -> str:
        return f"{cell_text(cell)} in cell {column_letters(column)}{rows[cells.index(cell)] + 1}"

    # Each cell is paired with its type so that TRUE differs from 1.
    distinct = dict.fromkeys(zip(map(type, cells), cells, strict=True))
    texts = [value for kind, value in distinct if kind is str and tidy(value)]
    numbers = [value for kind, value in distinct if kind in (int, float)]
    dates = [value for _, value in distinct if isinstance(value, datetime.date)]
    n_filled = sum(kind is not str for kind, _ in distinct) + len(texts)
    errors = (
        text for text in texts if _ERROR.fullmatch(text) and text not in source.spelling.missing
    )
    if UNCALCULATED in texts:
        where = place(UNCALCULATED).removeprefix(UNCALCULATED)
        fix = "open the workbook in Excel and save it"
        return columns.refuse(name, f"has a formula with no stored value{where}; {fix}")
    if error := next(errors, None):
        fix = f'correct it or, if it means missing, give the dataset missing: ["{error}"]'
        return columns.refuse(name, f"has the error {place(error)}; {fix}")
    if unconverted := _date_left_as_text(texts, dates):
        return columns.refuse(
            name,
            f"has the text {place(unconverted)}, and dates only where day and month fit either "
            "order, so Excel may have swapped them; import the column again",
        )
    if numbers and dates:
        columns.warnings.append(
            f"column {name} mixes numbers with dates, such as {place(dates[0])}."
        )
    if long := next((number for number in numbers if abs(number) >= 10**_EXCEL_DIGITS), None):
        columns.warnings.append(
            f"column {name} has {place(long)}, but Excel keeps only {_EXCEL_DIGITS} digits; "
            "store identifiers as text."
        )
    if n_filled and len(numbers) == n_filled:
        return columns.add_numbers(name, _numbers(cells))
    if n_filled and len(dates) == n_filled:
        instants = {date: np.datetime64(date, "us") for date in dates}
        stamps = np.array([instants.get(cell) for cell in cells], "datetime64[us]")
        return columns.add(name, pa.array(stamps))
    if texts and any(number % 1 for number in numbers):
        return _add_fractions_and_text(columns, name, cells, source)
    return columns.add_text(name, _texts(cells), is_typed=False)


def _numbers(cells: Sequence[Any]) -> Any:
    return np.array(
        [cell if type(cell) in (int, float) else math.nan for cell in cells], dtype=float
    )


def _texts(cells: Sequence[Any], decimal: str = ".") -> Any:
    return pa.array([cell_text(cell, decimal) for cell in cells], pa.string())


def _date_left_as_text(texts: Sequence[str], dates: Sequence[datetime.date]) -> str | None:
    """Return a date left as text that suggests that Excel swapped day and month in the others.

    Expecting the month first, Excel takes 01/02/2020 for January and leaves 13/02/2020 alone.
    """
    if any(date.day > 12 for date in dates) or all(date.day == date.month for date in dates):
        return None
    n_orders = {text: len(orders_fitting(tidy(text))) for text in texts}
    return (
        None
        if 2 in n_orders.values()
        else next((text for text in n_orders if n_orders[text] == 1), None)
    )


def _add_fractions_and_text(
    columns: TypedColumns, name: str, cells: Sequence[Any], source: Source
) -> None:
    """Add a column of numbers and text, in which only the text can show the decimal mark."""
    numbers = _numbers(cells)
    others = ["" if type(cell) in (int, float) else cell for cell in cells]
    text = TextColumn(_texts(others), source.spelling, is_typed=False)
    parsed = text.numbers
    if parsed.ambiguity:
        return columns.refuse(name, f"has numbers stored as text: {parsed.ambiguity}")
    columns.detected |= {f"{key} of {name}": value for key, value in text.detected.items()}
    if parsed.bad.any() or (text.kind == "text" and not np.isnan(parsed.values).all()):
        decimal = source.spelling.decimal or text.detected.get("decimal", ".")
        return columns.add_text(name, _texts(cells, decimal), is_typed=False)
    return columns.add_numbers(name, np.where(np.isnan(numbers), parsed.values, numbers))
