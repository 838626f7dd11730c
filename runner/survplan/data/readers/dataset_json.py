"""Read CDISC Dataset-JSON 1.1, as one JSON object or as NDJSON."""

import datetime
import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from survplan.data.readers.encoding import decode
from survplan.data.readers.typed_columns import TypedColumns
from survplan.data.tables.columns import Floats, TextColumn
from survplan.data.tables.dataset import Contents, DataError
from survplan.data.tables.date_parser import SECONDS_PER_DAY, day_number
from survplan.data.tables.file_source import Source
from survplan.errors import counted

_NUMBERS = ("integer", "float", "double", "decimal")
_TEXTS = ("string", "uri", "date", "datetime", "time")
_SPACE = re.compile(r"\s*")
_CLOCK = r"\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?"
_INSTANT = re.compile(rf"\d{{4}}-\d\d-\d\d(T{_CLOCK})?", re.ASCII)


def read_dataset_json(source: Source) -> Contents:
    decoded = decode(source.content, source.dataset.encoding, source.plan_text)
    if not decoded.is_certain:
        raise DataError(
            "the file is not UTF-8; give the dataset's encoding, such as encoding: cp1252"
        )
    header, *lines = _documents(decoded.utf8)
    definitions = _definitions(header)
    rows = _rows(header, lines, len(definitions))
    columns = TypedColumns(source)
    columns.detected["encoding"] = decoded.encoding
    for position, definition in enumerate(definitions):
        if source.wants(name := definition["name"]):
            try:
                _add(columns, definition, [row[position] for row in rows], source)
            except UnicodeError:
                columns.refuse(name, "holds text that is not valid Unicode")
            if isinstance(label := definition.get("label"), str):
                columns.label(name, label.encode(errors="replace").decode())
    names = (definition["name"].encode(errors="replace").decode() for definition in definitions)
    return columns.contents(names, len(rows))


def _documents(content: bytes) -> list[Any]:
    """Return the file's JSON documents: one, or one for each line of NDJSON."""
    text = content.decode(errors="surrogateescape").strip("\x1a \t\r\n")
    decoder = json.JSONDecoder(object_pairs_hook=_object_without_duplicates)
    documents, position = list[Any](), 0
    try:
        while position < len(text) or not documents:
            document, position = decoder.raw_decode(text, position)
            documents.append(document)
            position = space.end() if (space := _SPACE.match(text, position)) else position
    except json.JSONDecodeError as error:
        raise DataError(
            f"the file is not JSON, or is damaged or cut short, at line {error.lineno}, "
            f"column {error.colno} ({error.msg.removesuffix(' at')})"
        ) from error
    except (RecursionError, ValueError) as error:
        raise DataError(
            "the file is nested too deeply, or has a number that is too long"
        ) from error
    return documents


def _object_without_duplicates(pairs: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise DataError(f"the key {key[:40]!r} appears twice in one object")
        found[key] = value
    return found


def _definitions(header: Any) -> list[dict[str, Any]]:
    version = header.get("datasetJSONVersion") if isinstance(header, dict) else None
    if version is None:
        raise DataError("the file is not CDISC Dataset-JSON: it has no datasetJSONVersion")
    if not re.fullmatch(r"1\.1(\.\d+)?", str(version)):
        raise DataError(f"the file is Dataset-JSON {version!r:.20}; export it as version 1.1")
    if not isinstance(definitions := header.get("columns"), list):
        raise DataError("the file has no list of columns")
    for position, definition in enumerate(definitions, 1):
        for key in ("name", "dataType"):
            if not isinstance(definition, dict) or not isinstance(definition.get(key), str):
                raise DataError(f"column {position} has no {key}")
    return definitions


def _rows(header: Mapping[str, Any], lines: list[Any], width: int) -> list[list[Any]]:
    rows = header.get("rows") or lines
    if not isinstance(rows, list) or (lines and rows is not lines):
        raise DataError("the rows must be one list under rows, or else one row on each line")
    if type(records := header.get("records")) not in (int, float):
        raise DataError("records must give the number of rows")
    if records != len(rows):
        raise DataError(
            f"records is {records}, but the file has {counted(len(rows), 'row')}; "
            "it was cut short or edited"
        )
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != width:
            raise DataError(f"row {number} must be a list of {counted(width, 'value')}")
    return rows


def _add(
    columns: TypedColumns, definition: Mapping[str, Any], cells: list[Any], source: Source
) -> None:
    name, kind = definition["name"], definition["dataType"].lower()
    if kind not in (*_NUMBERS, *_TEXTS, "boolean"):
        columns.refuse(name, f"has the dataType {kind[:40]!r}, which Dataset-JSON does not define")
        return
    allowed = {bool} if kind == "boolean" else {int, float, str} if kind in _NUMBERS else {str}
    found = set(map(type, cells)) - {type(None)}
    if wrong := found - allowed:
        row = next(index for index, cell in enumerate(cells) if type(cell) in wrong)
        columns.refuse(name, _type_mismatch(kind, cells, row))
    elif kind in _NUMBERS:
        _add_numbers(columns, name, kind, cells, source)
    elif kind in ("date", "datetime") and (days := _convert_all(cells, _days)) is not None:
        columns.add_dates(name, days)
    elif (
        kind == "time"
        and definition.get("targetDataType") == "integer"
        and (seconds := _convert_all(cells, _seconds)) is not None
    ):
        columns.add_numbers(name, seconds)
    else:  # If one date is partial, the dates stay text, so that only that cell is unreadable.
        columns.add(name, pa.array(cells, pa.bool_() if kind == "boolean" else pa.string()))


def _type_mismatch(kind: str, cells: Sequence[Any], row: int) -> str:
    shown = "a list or an object" if isinstance(cells[row], list | dict) else json.dumps(cells[row])
    return f"has the dataType {kind}, but row {row + 1} is {shown[:40]}"


def _add_numbers(
    columns: TypedColumns, name: str, kind: str, cells: list[Any], source: Source
) -> None:
    if str not in set(map(type, cells)):
        try:
            columns.add(name, pa.array(cells, from_pandas=True))
            return
        except (pa.ArrowInvalid, OverflowError):  # The integers are too long for one type.
            pass
    texts = pa.array([None if cell is None else str(cell) for cell in cells], pa.string())
    parsed = TextColumn(texts, replace(source.spelling, decimal="."), is_typed=True).numbers
    if parsed.bad.any():
        columns.refuse(name, _type_mismatch(kind, cells, int(parsed.bad.argmax())))
    # These are identifiers, which doubles would merge.
    elif (np.abs(parsed.values) >= 2**53).any():
        columns.add(name, texts)
    else:
        columns.add(name, pa.array(parsed.values, from_pandas=True))


def _convert_all(cells: Sequence[str | None], convert: Callable[[str], float]) -> Floats | None:
    """Return the converted cells, or None if any cell does not convert."""
    try:
        values = {
            text: convert(text.strip()) if text and text.strip() else np.nan for text in set(cells)
        }
    except ValueError:
        return None
    return np.array(list(map(values.__getitem__, cells)), dtype=float)


def _days(text: str) -> float:
    """Return days from 1970 by the clock time as written, ignoring any offset from UTC."""
    if not _INSTANT.fullmatch(text):
        raise ValueError(text)
    date, _, clock = text.partition("T")
    return (
        day_number(datetime.date.fromisoformat(date)) + _seconds(clock or "00:00") / SECONDS_PER_DAY
    )


def _seconds(text: str) -> float:
    clock = datetime.time.fromisoformat(text)
    return 3600 * clock.hour + 60 * clock.minute + clock.second + clock.microsecond / 1e6
