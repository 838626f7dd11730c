"""Parse Excel 97-2003 workbooks with xlrd, since calamine gives a blank for an error cell."""

from typing import Any

import xlrd

_CELL_BYTES = 32


def parse(content: bytes, sheet: str | None, max_bytes: int) -> dict[str, Any]:
    """Return each sheet's rows from A1 and its merged ranges, by name.

    If `sheet` is given, every other sheet has None.
    """
    book = xlrd.open_workbook(
        file_contents=content, on_demand=True, ragged_rows=True, formatting_info=True
    )
    sheets: dict[str, Any] = dict.fromkeys(book.sheet_names())
    for name in sheets:
        if sheet is None or name.strip().casefold() == sheet:
            cells = book.sheet_by_name(name)
            max_bytes -= _CELL_BYTES * cells.nrows * cells.ncols
            if max_bytes < 0:
                corner = xlrd.cellname(cells.nrows - 1, cells.ncols - 1)
                raise MemoryError(f"the sheet {name}, with a cell as far as {corner},", max_bytes)
            rows = [
                [_value(cell, book.datemode) for cell in row] + [""] * (cells.ncols - len(row))
                for row in cells.get_rows()
            ]
            merged = [
                ((top, left), (bottom - 1, right - 1))
                for top, bottom, left, right in cells.merged_cells
            ]
            sheets[name] = rows, merged
    return sheets


def _value(cell: Any, date_system: int) -> Any:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        try:
            instant = xlrd.xldate_as_datetime(cell.value, date_system)
        except (OverflowError, ValueError):
            return cell.value
        return instant.time() if cell.value < 1 else instant
    return cell.value
