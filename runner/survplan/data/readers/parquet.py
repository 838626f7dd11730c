"""Read Parquet files, and folders of them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from survplan.data.readers.child_process import damaged, parse_in_child
from survplan.data.readers.decompression import bytes_allowed
from survplan.data.readers.typed_columns import TypedColumns
from survplan.data.tables.dataset import Contents, DataError
from survplan.data.tables.file_source import Source

_PARTITION = re.compile(r"([^/=]+)=([^/]*)/")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def read_parquet(source: Source) -> Contents:
    files = source.parts or {"": source.content}
    size = sum(map(len, files.values()))
    parsed = parse_in_child(
        "parquet",
        "Parquet",
        size,
        contents=list(files.values()),
        wanted=source.folded_names,
        max_bytes=bytes_allowed(size),
    )
    parts, first = dict(zip(files, parsed, strict=True)), parsed[0]
    for name, part in parts.items():
        if sorted(part["names"]) != sorted(first["names"]):
            raise DataError(f"the parts {next(iter(parts))} and {name} have different columns")
    columns = TypedColumns(source)
    for name in dict.fromkeys(name for part in parsed for name in part["nested"]):
        columns.refuse(name, "holds lists or records, not one value in each row")
    try:
        for name, cells in first["columns"]:
            columns.add(name, cells if len(parsed) == 1 else _stacked(name, parsed))
            columns.label(name, first["labels"][name].decode(errors="replace"))
    except (pa.ArrowException, ValueError) as error:
        raise damaged("Parquet", error) from error
    from_paths = _partition_columns(parts)
    for name, cells in from_paths.items():
        if source.wants(name) and name not in first["names"]:
            columns.add_text(name, cells, is_typed=False)
    names = [*first["names"], *(name for name in from_paths if name not in first["names"])]
    return columns.contents(names, sum(part["n_rows"] for part in parsed))


def _stacked(name: str, parts: Sequence[Mapping[str, Any]]) -> Any:
    """Join a column's parts, of which one may store as integers what another stores as decimals."""
    pieces = [cells for part in parts for column, cells in part["columns"] if column == name]
    if len(pieces) != len(parts):
        raise DataError(f"the parts do not each have one column {name}")
    plain = (
        piece.cast(piece.type.value_type) if pa.types.is_dictionary(piece.type) else piece
        for piece in pieces
    )
    try:
        tables = [pa.table({name: cells}) for cells in plain]
        return pa.concat_tables(tables, promote_options="permissive")[name]
    except pa.ArrowException as error:
        raise DataError(f"column {name} has different types in different parts") from error


def _partition_columns(parts: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Return the columns that subfolders define: arm=B gives that value to the rows inside it."""
    keys = [
        {unquote(key): unquote(value) for key, value in _PARTITION.findall(name)} for name in parts
    ]
    if any(key.keys() != keys[0].keys() for key in keys):
        raise DataError("its parts are not all partitioned by the same columns")
    if not keys[0]:
        return {}
    part_of_row = np.repeat(np.arange(len(parts)), [part["n_rows"] for part in parts.values()])
    return {
        name: pa.array([key[name].replace(_NO_VALUE, "") for key in keys], pa.string()).take(
            part_of_row
        )
        for name in keys[0]
    }
