"""Read an Excel workbook: choose the sheet, and find its table."""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from survplan.data.readers.child_process import damaged, parse_in_child
from survplan.data.readers.decompression import bytes_allowed, check_expansion
from survplan.data.readers.header import ROWS_SEARCHED, find_header, title_warnings
from survplan.data.readers.sheet_cells import UNCALCULATED, add_cells, cell_text, column_letters
from survplan.data.readers.typed_columns import TypedColumns
from survplan.data.tables.dataset import Contents, DataError
from survplan.data.tables.file_source import Source, tidy
from survplan.errors import counted, first_few, suggest
from survplan.plan.definitions import DEFAULT_SUBJECT

_KIND = "an Excel workbook"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_TYPICAL_COMPRESSION = 10
_FOOT_ROWS = 5
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|mean|average|median|count):?", re.IGNORECASE)

_Corner = tuple[int, int]


@dataclass(frozen=True)
class _Sheet:
    name: str
    rows: Sequence[Sequence[Any]]
    filled: Sequence[int]
    """These are the indices of the rows that hold anything."""
    merged: Sequence[tuple[_Corner, _Corner]]
    above: Sequence[Sequence[str]]
    header: Sequence[str]


def read_workbook(source: Source) -> Contents:
    sheets, columns = _sheets(_parse(source), source), TypedColumns(source)
    sheet = _choose_sheet(sheets, source)
    columns.warnings += [
        f"the sheet {sheet.name} was read, but {other.name} also has most of the plan's columns; "
        "give the dataset its sheet."
        for other in sheets
        if other is not sheet
        and 2 * len(_planned_columns(other, source)) > len(_planned_columns(sheet, source))
    ]
    header_row, *body = sheet.filled[len(sheet.above) :]
    columns.detected["sheet"] = sheet.name
    if header_row:
        columns.detected["rows above the header"] = str(header_row)
    columns.warnings += title_warnings(sheet.above)
    if body and (n_empty := body[-1] - header_row - len(body)):
        columns.warnings.append(f"{counted(n_empty, 'row')} with no value in any column left out.")
    columns.warnings += _total_warnings(sheet, body)
    for index, name in enumerate(sheet.header):
        if not name or not source.wants(name):
            continue
        if span := _merged_span(sheet, header_row, index):
            columns.refuse(name, f"has merged cells, {span}; give each row its own value")
        else:
            add_cells(columns, name, [sheet.rows[row][index] for row in body], index, body, source)
    return columns.contents(sheet.header, len(body))


def _parse(source: Source) -> Any:
    """Parse by content, since .xls and .xlsx files often have each other's suffix."""
    content, sheet = source.content, source.dataset.sheet
    arguments = {
        "content": content,
        "sheet": sheet and sheet.strip().casefold(),
        "max_bytes": bytes_allowed(len(content)),
    }
    if content.startswith(_COMPOUND_FILE):
        if _ENCRYPTED in content:
            raise DataError("the workbook has a password; save a copy without one")
        return parse_in_child("xls", _KIND, len(content), **arguments)
    if not content.startswith(b"PK"):
        raise DataError(
            f"the file is not {_KIND}; if it is text or HTML, open it in Excel and save it as xlsx"
        )
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise damaged(_KIND) from error
    expanded = sum(member.file_size for member in members)
    check_expansion(len(content), expanded)
    size = max(len(content), expanded // _TYPICAL_COMPRESSION)
    return parse_in_child("xlsx", _KIND, size, uncalculated=UNCALCULATED, **arguments)


def _sheets(parsed: Mapping[str, Any], source: Source) -> list[_Sheet]:
    given = source.dataset.sheet
    if given and not any(parsed.values()):
        raise DataError(f"there is no sheet {given}: {suggest(given, parsed, 'sheets')}")
    found = (_sheet(name, *cells, source=source) for name, cells in parsed.items() if cells)
    sheets = [sheet for sheet in found if sheet]
    if not sheets:
        raise DataError(f"the sheet {given} is empty" if given else "the workbook is empty")
    return sheets


def _choose_sheet(sheets: Sequence[_Sheet], source: Source) -> _Sheet:
    """Choose the sheet. One is ruled out only if another has all its planned columns, and more."""
    planned = [_planned_columns(sheet, source) for sheet in sheets]
    fitting = [
        sheet
        for sheet, its_columns in zip(sheets, planned, strict=True)
        if not any(its_columns < other for other in planned)
    ]
    if len(fitting) > 1:
        names = first_few([sheet.name for sheet in fitting], 30)
        raise DataError(
            f"the data could be in any of the sheets {names}; "
            f"give the dataset its sheet, such as sheet: {fitting[0].name}"
        )
    return fitting[0]


def _planned_columns(sheet: _Sheet, source: Source) -> set[str]:
    if source.wanted is None:
        return set()
    names = {name.casefold() for name in sheet.header if source.is_planned(name)}
    return names if source.dataset.subject else names - {DEFAULT_SUBJECT.casefold()}


def _sheet(
    name: str,
    rows: Sequence[Sequence[Any]],
    merged: Sequence[tuple[_Corner, _Corner]],
    *,
    source: Source,
) -> _Sheet | None:
    filled = [index for index, row in enumerate(rows) if any(map(_is_filled, row))]
    if not filled:
        return None
    head = [[tidy(cell_text(cell)) for cell in rows[index]] for index in filled[:ROWS_SEARCHED]]
    index, _ = find_header(head, source)
    return _Sheet(name, rows, filled, merged, head[:index], head[index])


def _is_filled(cell: Any) -> bool:
    return cell != "" and (not isinstance(cell, str) or bool(tidy(cell)))


def _total_warnings(sheet: _Sheet, body: Sequence[int]) -> Iterator[str]:
    for row in body[-_FOOT_ROWS:]:
        index, cell = next(
            numbered for numbered in enumerate(sheet.rows[row]) if _is_filled(numbered[1])
        )
        is_total = isinstance(cell, str) and _TOTAL.fullmatch(tidy(cell))
        if is_total and sum(sheet.rows[other][index] == cell for other in body) == 1:
            yield (
                f"row {row + 1} of the sheet begins with {tidy(cell)}, but was read as data; "
                "if it sums up the others, delete it."
            )


def _merged_span(sheet: _Sheet, header_row: int, column: int) -> str:
    """Return a merged range that hides cells of this column, since only its first holds a value."""
    for (top, left), (bottom, right) in sheet.merged:
        hides_cells = left < column <= right or (left == column and top < bottom)
        is_in_table = header_row < top < len(sheet.rows)
        if hides_cells and is_in_table and _is_filled(sheet.rows[top][left]):
            return f"{column_letters(left)}{top + 1}:{column_letters(right)}{bottom + 1}"
    return ""
