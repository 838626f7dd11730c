"""Read delimited text files into columns."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from survplan.arrow import mask, to_numpy
from survplan.data.readers.encoding import Decoded, decode
from survplan.data.readers.header import ROWS_SEARCHED, find_header, title_warnings
from survplan.data.tables.columns import BLANKS, TextColumn
from survplan.data.tables.dataset import Contents, DataError
from survplan.data.tables.file_source import Source, tidy
from survplan.errors import counted
from survplan.plan.fields import as_number

MAX_COLUMNS = 100_000

_DELIMITERS = ",;\t| "
_COMMENT = re.compile(rb'"?#')
_HEAD_BYTES = 1 << 22
_BLOCK_BYTES = 1 << 23


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    above: Sequence[Sequence[str]]
    header: Sequence[str]
    start: int
    """This is the byte at which the rows under the header begin."""
    n_comments: int = 0
    has_row_names: bool = False


def read_csv(source: Source) -> Contents:
    decoded = decode(source.content, source.dataset.encoding, source.plan_text)
    content = decoded.utf8.removesuffix(b"\x1a")  # DOS ended text files with this mark.
    layout = _find_layout(content, source)
    names = [tidy(heading) for heading in layout.header]
    chosen = [position for position, name in enumerate(names) if name and source.wants(name)]
    table, warnings = _read_rows(content, layout, chosen) if chosen else (pa.table({}), [])
    planned = [position for position in chosen if source.is_planned(names[position])]
    in_use = table.select([str(position) for position in planned])
    _require_certain_encoding(
        decoded, in_use, [names[position] for position in planned], source.plan_text
    )
    may_have_commas = layout.delimiter != "," or (
        _has_quotes(content, layout) and re.search(rb'"-?[\d.]+,\d+"', content[:_HEAD_BYTES])
    )
    spelling = replace(source.spelling, point_may_group=bool(may_have_commas))
    detected = {"encoding": decoded.encoding, "delimiter": layout.delimiter}
    if layout.above:
        detected["rows above the header"] = str(len(layout.above))
    if layout.n_comments:
        detected["comment lines above the header"] = str(layout.n_comments)
    if layout.has_row_names:
        warnings.append(
            "every row has one cell more than the header, so its first cell was taken for a row "
            "name, as R writes them."
        )
    return Contents(
        [
            (names[position], TextColumn(table[str(position)], spelling, is_typed=False))
            for position in chosen
        ],
        len(table),
        [*title_warnings(layout.above), *warnings],
        names,
        detected=detected,
    )


def _find_layout(content: bytes, source: Source) -> _Layout:
    if not content[:_HEAD_BYTES].strip():
        raise DataError("the file is empty")
    given, start = source.dataset.delimiter, 0
    given = "\t" if given == "tab" else given
    if hint := re.match(rb'"?sep=([ -!#-~\t])"?[,;\t]*(\r\n|\r|\n)', content, re.IGNORECASE):
        if given and given != hint[1].decode():
            raise DataError(f"its first line says sep={hint[1].decode()}; remove delimiter")
        given, start = hint[1].decode(), hint.end()
    lines = content[start : start + _HEAD_BYTES].splitlines(keepends=True)

    def best_layout(first_line: int) -> tuple[tuple[int, int], _Layout]:
        offset = start + sum(map(len, lines[:first_line]))
        attempts = (
            _try_delimiter(lines[first_line:], delimiter, offset, source)
            for delimiter in given or _DELIMITERS
        )
        return max(attempts, key=lambda attempt: attempt[0])

    (n_named, _), layout = best_layout(0)
    if n_comments := sum(1 for _ in itertools.takewhile(_COMMENT.match, lines)):
        # The header itself may begin with #, so the lines are skipped only if another follows.
        (n_below, _), below = best_layout(n_comments)
        has_numbers = any(as_number(tidy(cell)) is not None for cell in below.header)
        if below.header and n_below >= n_named and (n_below or not has_numbers):
            layout = replace(below, n_comments=n_comments)
    if not layout.header or layout.start == start + _HEAD_BYTES or len(layout.header) > MAX_COLUMNS:
        raise DataError(f"no header of column names was found; it may have {MAX_COLUMNS:,} columns")
    return layout


def _try_delimiter(
    lines: Sequence[bytes], delimiter: str, start: int, source: Source
) -> tuple[tuple[int, int], _Layout]:
    """Return the layout that this delimiter gives, after a score for how well it fits."""
    texts = (line.decode(errors="replace") for line in lines)
    reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
    rows, ends = [], []
    try:
        for row in itertools.islice(reader, ROWS_SEARCHED):
            rows.append(row)
            ends.append(reader.line_num)
    except csv.Error:  # An enormous cell ends the search.
        pass
    if not rows:
        return (0, 0), _Layout(delimiter, [], [], start)
    index, score = find_header(rows, source)
    # A space is chosen only if no other delimiter fits as well.
    if delimiter == " " and not source.dataset.delimiter:
        score = score[0] * (len(rows[index]) > 1), min(score[1], 1)
    layout = _Layout(
        delimiter, rows[:index], rows[index], start + sum(map(len, lines[: ends[index]]))
    )
    # An unquoted comma file with one cell too many more likely has decimal commas.
    may_be_from_r = delimiter != "," or lines[ends[index] - 1].startswith(b'"')
    if may_be_from_r and _has_row_names(rows[index], [row for row in rows[index + 1 :] if row]):
        layout = replace(layout, header=["", *layout.header], has_row_names=True)
    return score, layout


def _has_row_names(header: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Return whether rows start with a row name, to which R's write.table gives no heading.

    An empty last cell is only a trailing delimiter.
    """
    return (
        all(map(tidy, header))
        and all(len(row) == len(header) + 1 for row in rows)
        and any(tidy(row[-1]) for row in rows)
        and len({row[0] for row in rows}) == len(rows)
    )


def _read_rows(content: bytes, layout: _Layout, chosen: Sequence[int]) -> tuple[Any, list[str]]:
    """Return the chosen columns as text, named by position and without empty rows, and warnings."""
    is_padded = layout.delimiter == " " or (
        _has_quotes(content, layout) and _has_padded_quote(content, layout)
    )
    table = None if is_padded else _regular_rows(content, layout, chosen)
    # The other columns matter only if a row may be empty, or a quote may have joined lines.
    if table is not None and not _empty_rows(table) and not _may_join_lines(content, layout, table):
        return table, []
    table = None if table is None else _regular_rows(content, layout, range(len(layout.header)))
    table = _irregular_rows(content, layout) if table is None else table
    warnings = list(_line_break_warnings(table, layout.header))
    if empty := _empty_rows(table):
        warnings.append(f"{counted(len(empty), 'row')} with no value in any column left out.")
        table = table.filter(mask(~np.isin(np.arange(len(table)), empty)))
    return table.select([str(position) for position in chosen]), warnings


def _has_quotes(content: bytes, layout: _Layout) -> bool:
    return content.find(b'"', layout.start) >= 0


def _has_padded_quote(content: bytes, layout: _Layout) -> bool:
    return b' "' in content and bool(
        re.search(rb"[\r\n" + re.escape(layout.delimiter.encode()) + rb'] +"', content)
    )


def _may_join_lines(content: bytes, layout: _Layout, table: Any) -> bool:
    if not _has_quotes(content, layout):
        return False
    n_breaks = max(content.count(line_end, layout.start) for line_end in (b"\n", b"\r"))
    return bool(
        n_breaks + (not content.endswith((b"\n", b"\r"))) != len(table) or content.count(b'"') % 2
    )


def _regular_rows(content: bytes, layout: _Layout, chosen: Sequence[int]) -> Any:
    """Read the rows quickly, or return None unless every row has as many cells as the header."""
    names = [str(position) for position in range(len(layout.header))]
    whole = content if content.endswith(b"\n") else content + b"\n"
    try:
        return arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(whole).slice(layout.start)),
            arrow_csv.ReadOptions(
                column_names=names, use_threads=len(content) > _BLOCK_BYTES, block_size=_BLOCK_BYTES
            ),
            arrow_csv.ParseOptions(
                delimiter=layout.delimiter, newlines_in_values=_has_quotes(content, layout)
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=[names[position] for position in chosen],
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None


def _irregular_rows(content: bytes, layout: _Layout) -> Any:
    """Read rows that may differ in their trailing empty cells, but reach every named column."""
    header, rows = layout.header, list[list[str]]()
    needed = max(position for position, name in enumerate(header, 1) if tidy(name))
    text = io.StringIO(content[layout.start :].decode().rstrip("\r\n") + "\n", newline="")
    try:
        for row in csv.reader(text, delimiter=layout.delimiter, skipinitialspace=True):
            if len(row) < needed and not tidy("".join(row)):
                continue
            if len(row) < needed or tidy("".join(row[len(header) :])):
                raise DataError(
                    f"row {len(rows) + 1} under the header has {counted(len(row), 'cell')}, but "
                    f"the header has {needed}: {layout.delimiter.join(row)[:60]!r}. Remove any "
                    "note under the data, and check quotes and the delimiter "
                    f"(read as {layout.delimiter!r})"
                )
            rows.append(row[: len(header)] + [""] * (len(header) - len(row)))
    except csv.Error as error:
        raise DataError(
            f"row {len(rows) + 1} has an enormous cell; is a quote never closed?"
        ) from error
    columns = zip(*rows, strict=True) if rows else [()] * len(header)
    return pa.table(
        {str(position): pa.array(cells, pa.string()) for position, cells in enumerate(columns)}
    )


def _line_break_warnings(table: Any, names: Sequence[str]) -> Iterator[str]:
    """Warn of line breaks in cells, since an unclosed quote swallows the rows after it."""
    for position, (name, cells) in enumerate(zip(names, table.columns, strict=True), 1):
        broken = pc.or_(pc.match_substring(cells, "\n"), pc.match_substring(cells, "\r"))
        if (row := pc.index(broken, True).as_py()) < 0:
            continue
        if not any(map(tidy, names[position:])) and cells[-1].as_py().endswith("\n"):
            raise DataError(f"a quote in column {name}, row {len(cells)}, is never closed")
        yield (
            f"column {name} holds line breaks inside quotes, first in row {row + 1}; "
            "check that no stray quote has joined rows."
        )


def _empty_rows(table: Any) -> list[int]:
    """Return the rows that hold only delimiters, which spreadsheets leave behind."""
    is_empty = np.ones(len(table), bool)
    for cells in table.columns:
        is_empty &= to_numpy(pc.binary_length(pc.utf8_trim(cells, BLANKS)), 0) == 0
        if not is_empty.any():
            return []
    return list(np.flatnonzero(is_empty).tolist())


def _require_certain_encoding(
    decoded: Decoded, table: Any, names: Sequence[str], plan_text: str
) -> None:
    """Refuse a guessed code page, unless the plan spells every cell that it affects alike.

    Only the columns in use are checked.
    """
    if decoded.is_certain:
        return
    for name, cells in zip(names, table.columns, strict=True):
        doubtful = cells.filter(pc.match_substring_regex(cells, r"[^\x00-\x7f\x{a0}]")).unique()
        if text := next(
            (text for text in map(tidy, doubtful.to_pylist()) if text not in plan_text), None
        ):
            raise DataError(
                f"the file is not UTF-8, and does not say its code page. In {decoded.encoding}, "
                f"{name} has {text[:40]}; if that is right give the dataset encoding: "
                f"{decoded.encoding}, or else its own, such as cp1250 or cp1251"
            )
