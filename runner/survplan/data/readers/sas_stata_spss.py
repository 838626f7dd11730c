"""Read the data files of SAS, Stata and SPSS."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from survplan.data.readers.child_process import UndecodableError, parse_in_child
from survplan.data.readers.decompression import bytes_allowed
from survplan.data.readers.typed_columns import TypedColumns
from survplan.data.tables.dataset import Contents, DataError
from survplan.data.tables.date_parser import SECONDS_PER_DAY, parse_date
from survplan.data.tables.file_source import Source


@dataclass(frozen=True)
class _Calendar:
    """Describes how a program stores dates: as numbers that only a display format marks."""

    epoch: str
    ticks_per_day: Mapping[str, int]
    """The keys are patterns of display formats, and the first that matches applies."""


_WIDTH = r"\d*(\.\d*)?"
_SAS = _Calendar(
    "1960-01-01",
    {
        r"(?i)(DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|([BE]|IS)8601(D[NTXZ]|LX)"
        rf"|NLDATM[A-Z]*|EURDFDT){_WIDTH}": SECONDS_PER_DAY,
        r"(?i)(DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|([BE]|IS)8601DA|JULIAN|JULDAY"
        r"|(WEEK|WORD)DAT[EX]|MONYY|YYMON|DAY|DOWNAME|WEEKDAY|WEEK[UVW]|MONNAME|MONTH|QTRR?|YEAR"
        rf"|NLDATE[A-Z]*|EURDF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|MINGUO|NENGO){_WIDTH}": 1,
    },
)
_STATA = _Calendar("1960-01-01", {r"%-?t?d.*": 1, r"%-?t[cC].*": 1000 * SECONDS_PER_DAY})
_SPSS = _Calendar(
    "1582-10-14", {rf"([AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR){_WIDTH}": SECONDS_PER_DAY}
)

_RECORD_BYTES = 80
_HEADER = b"HEADER RECORD*******"


def read_xpt(source: Source) -> Contents:
    content = source.content
    if not content.startswith(_HEADER + b"LIB"):
        raise DataError("the file is not SAS XPORT; one from PROC CPORT must be exported again")
    if len(content) % _RECORD_BYTES:
        raise DataError("the file is cut short: its size is not a multiple of 80 bytes")
    if content.count(_HEADER + b"MEMB") > 1:
        raise DataError("the file holds several datasets; export each to its own file")
    if (start := content.find(_HEADER + b"OBS")) < 0:
        raise DataError("the file is cut short: it ends before its rows begin")
    parsed = _parse(source, "read_xport", "SAS XPORT", states_encoding=False)
    # Version 5 stores no row count, so only a partial row shows a cut at a record's end.
    if content[start + _RECORD_BYTES + parsed["n_rows"] * parsed["row_bytes"] :].strip(b" \0"):
        raise DataError("the file is cut short: it ends in the middle of a row")
    declared = re.match(rb"OBSV8 +HEADER RECORD!{7} *(\d{1,15})", content[start + 20 : start + 80])
    if declared and (n_rows := int(declared[1])) > parsed["n_rows"]:
        raise DataError(f"the file is cut short: it has {parsed['n_rows']} of its {n_rows} rows")
    return _contents(parsed, source, _SAS)


def read_sas7bdat(source: Source) -> Contents:
    return _contents(_parse(source, "read_sas7bdat", "a SAS dataset"), source, _SAS)


def read_stata(source: Source) -> Contents:
    release = re.match(rb"<stata_dta><header><release>(\d{3})", source.content)
    if release and b"</stata_dta>" not in source.content[-100:]:
        raise DataError("the file is cut short: it lacks Stata's closing tag")
    is_unicode = bool(release and int(release[1]) >= 118)
    parsed = _parse(source, "read_dta", "a Stata dataset", states_encoding=is_unicode)
    return _contents(parsed, source, _STATA)


def read_spss(source: Source) -> Contents:
    return _contents(_parse(source, "read_sav", "an SPSS dataset"), source, _SPSS)


def _parse(source: Source, reader: str, kind: str, *, states_encoding: bool = True) -> Any:
    encoding = source.dataset.encoding or (None if states_encoding else "utf-8")
    try:
        return parse_in_child(
            "readstat",
            kind,
            len(source.content),
            content=source.content,
            reader=reader,
            wanted=source.folded_names,
            encoding=encoding,
            max_bytes=bytes_allowed(len(source.content)),
        )
    except UndecodableError as error:
        raise DataError(
            f"its text is not {encoding or 'in the encoding that it states'}; "
            "give the dataset's encoding, such as encoding: cp1252"
        ) from error


def _contents(parsed: Mapping[str, Any], source: Source, calendar: _Calendar) -> Contents:
    columns = TypedColumns(source)
    if parsed["encoding"]:
        columns.detected["encoding"] = parsed["encoding"].lower()
    for column in parsed["columns"]:
        _add(columns, column, calendar)
        _label(columns, column)
    return columns.contents(parsed["names"], parsed["n_rows"])


def _add(columns: TypedColumns, column: Mapping[str, Any], calendar: _Calendar) -> None:
    name, cells = column["name"], column["cells"]
    if column["type"] == "string":
        columns.add(name, pa.array(cells, pa.string()))
        return
    values = np.array(cells, dtype=float)
    for pattern, ticks in calendar.ticks_per_day.items():
        if re.fullmatch(pattern, column["format"]):
            columns.add_dates(name, values / ticks + parse_date(calendar.epoch))
            return
    stored = values.astype(np.float32) if column["type"] == "float" else values
    columns.add(name, pa.array(stored, mask=np.isnan(values)))


def _label(columns: TypedColumns, column: Mapping[str, Any]) -> None:
    name, label = column["name"], column["label"] or ""
    # The label of a special missing value has a letter for its key.
    is_text = column["type"] == "string"
    values = {
        code: text
        for code, text in column["value_labels"].items()
        if isinstance(code, str) == is_text
    }
    if any("\ufffd" in text for text in (label, *values.values())):
        columns.warnings.append(
            f"the labels of column {name} cannot be decoded, and were left out; "
            "give the dataset's encoding, such as encoding: cp1252."
        )
    else:
        columns.label(name, label, values)
