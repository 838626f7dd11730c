"""Read results and curves back, whether survplan or an independent programmer wrote them."""

import csv
import io
import math
import re
from collections.abc import Iterator
from pathlib import Path

from survplan.errors import Location, Problem, SurvplanError, counted, suggest
from survplan.results.csv_writer import unescaped
from survplan.results.result import COLUMNS, KEY_COLUMNS

Key = tuple[str, ...]

_NOT_ESTIMABLE = ("", "NE", "NA", "NAN", ".")
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise SurvplanError(f"cannot read {path}: {error.strerror}") from error


def csv_rows(content: bytes, name: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that has any text, with its line number."""
    try:
        is_utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
        delimiter = max(",;\t", key=text[: text.find("\n")].count)
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
        for row in filter(any, reader):
            yield reader.line_num, [unescaped(cell.strip()) for cell in row]
    except (UnicodeError, csv.Error) as error:
        raise SurvplanError(f"{name} is not a CSV file in UTF-8") from error


def number_in(text: str) -> float | None:
    """Return the number that the text spells, or None."""
    return float(text) if re.fullmatch(_NUMBER, text) else None


def _key_cell(column: str, text: str) -> str:
    """Normalise a key, since other software writes 1 as 1.0, and a time rounded or as missing."""
    if column == "at":
        if text.upper() in _NOT_ESTIMABLE:
            return ""
        at = number_in(text)
        return text if at is None else f"{at:.12g}"
    return re.sub(r"^(-?\d+)\.0+$", r"\1", text) if column in ("group", "versus", "term") else text


def read_results(content: bytes, name: str) -> dict[Key, float | None]:
    """Return each value by its key, with None for NE. A key column that the file lacks is blank."""
    rows = csv_rows(content, name)
    line, header = next(rows, (1, []))
    header = [heading.lower() for heading in header]

    def refusal(line: int, message: str) -> SurvplanError:
        return SurvplanError(Problem(message, Location(name, line, 1)))

    for heading in (column for column in header if column and column not in COLUMNS):
        raise refusal(line, f"unknown column {heading}: {suggest(heading, COLUMNS, 'columns')}")
    if "statistic" not in header or "value" not in header or len({*header, ""}) < len(header):
        raise refusal(
            line, f"the header must name results.csv's columns once: {', '.join(COLUMNS)}"
        )
    values: dict[Key, float | None] = {}
    for line, cells in rows:
        if len(cells) != len(header):
            raise refusal(
                line,
                f"this row has {counted(len(cells), 'cell')}, but the header has {len(header)}",
            )
        row = dict(zip(header, cells, strict=True))
        key = tuple(_key_cell(column, row.get(column, "")) for column in KEY_COLUMNS)
        value = number_in(row["value"])
        if key in values:
            raise refusal(line, f"an earlier row has this key too: {key_text(key)}")
        if not math.isfinite(value or 0) or (
            value is None and row["value"].upper() not in _NOT_ESTIMABLE
        ):
            raise refusal(line, f"the value {row['value']} is neither a number nor NE")
        values[key] = value
    return values


def key_text(key: Key) -> str:
    return " ".join(
        f"{column}={text}" for column, text in zip(KEY_COLUMNS, key, strict=True) if text
    )
