"""Parse SAS, Stata and SPSS files with ReadStat. pandas reads an XPT zero as 5.4e-79."""

import io
import re
import unicodedata
import warnings
from collections.abc import Collection
from typing import Any

import pyreadstat

_CELL_BYTES = 8
# If a file does not count its rows, each column starts with room for 100,000 of them.
_COLUMNS_AT_ONCE = 100
_ABOUT_ENCODING = re.compile("requested encoding|character set")
_RENAMED = re.compile("column '(.*)' is duplicated, renamed to '(.*)'")


def parse(
    content: bytes,
    reader: str,
    wanted: Collection[str] | None,
    encoding: str | None,
    max_bytes: int,
) -> dict[str, Any]:
    """Parse a file. `wanted` is case-folded. Without an `encoding`, the file's own is used."""

    def read(**options: object) -> Any:
        try:
            return getattr(pyreadstat, reader)(
                io.BytesIO(content),
                output_format="dict",
                disable_datetime_conversion=True,
                # Latin-1 keeps every byte for Python to decode, as iconv has other names.
                encoding="ISO-8859-1" if encoding else None,
                **options,
            )
        except pyreadstat.ReadstatError as error:
            if _ABOUT_ENCODING.search(str(error)):
                raise UnicodeError(str(error)) from error
            raise

    def decoded(text: Any, errors: str = "strict") -> Any:
        if encoding and isinstance(text, str):
            return text.encode("latin-1").decode(encoding, errors)
        return text

    with warnings.catch_warnings(record=True, action="always") as caught:
        _, file_metadata = read(metadataonly=True)
    renamed = (_RENAMED.fullmatch(str(warning.message)) for warning in caught or ())
    originals = {match[2]: match[1] for match in renamed if match}
    stored = [originals.get(name, name or "") for name in file_metadata.column_names]
    names = {
        name: unicodedata.normalize("NFC", decoded(name, "replace").strip()) for name in stored
    }
    chosen = [name for name in stored if wanted is None or names[name].casefold() in wanted]
    if not stored:
        raise ValueError("it has no columns")
    if _CELL_BYTES * (file_metadata.number_rows or 0) * max(len(chosen), 1) > max_bytes:
        raise MemoryError(f"its declared size, {file_metadata.number_rows:,} rows,", max_bytes)
    distinct, columns = list(dict.fromkeys(chosen or stored[:1])), []
    for start in range(0, len(distinct), _COLUMNS_AT_ONCE):
        cells, metadata = read(usecols=distinct[start : start + _COLUMNS_AT_ONCE])
        columns += [
            {
                "name": names[originals.get(key, key)],
                "cells": _decoded_cells(cells[key], encoding),
                "type": metadata.readstat_variable_types[key],
                "format": metadata.original_variable_types[key] or "",
                "label": decoded(metadata.column_names_to_labels[key], "replace"),
                "value_labels": {
                    decoded(value, "replace"): decoded(label, "replace")
                    for value, label in metadata.variable_value_labels.get(key, {}).items()
                },
            }
            for key in metadata.column_names
            if chosen
        ]
    return {
        "names": [names[name] for name in stored],
        "columns": columns,
        "n_rows": metadata.number_rows,
        "row_bytes": sum(
            file_metadata.variable_storage_width[name] for name in file_metadata.column_names
        ),
        "encoding": encoding or file_metadata.file_encoding,
    }


def _decoded_cells(cells: list[Any], encoding: str | None) -> list[Any]:
    if not encoding or not isinstance(
        next((cell for cell in cells if cell is not None), None), str
    ):
        return cells
    texts = {text: text and text.encode("latin-1").decode(encoding) for text in set(cells)}
    return list(map(texts.__getitem__, cells))
