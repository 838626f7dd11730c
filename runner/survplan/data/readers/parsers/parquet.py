"""Parse Parquet files with Arrow, which aborts the process on some damaged footers."""

import unicodedata
from collections.abc import Collection, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

_CELL_BYTES = 8


def parse(
    contents: Sequence[bytes], wanted: Collection[str] | None, max_bytes: int
) -> list[dict[str, Any]]:
    """Parse each part. `wanted` is case-folded. Nested columns are named, but not read."""
    parts = []
    for content in contents:
        parts.append(_part(content, wanted, max_bytes))
        max_bytes -= parts[-1]["size"]
    return parts


def _part(content: bytes, wanted: Collection[str] | None, max_bytes: int) -> dict[str, Any]:
    file = parquet.ParquetFile(pa.BufferReader(content))
    metadata, schema = file.metadata, file.schema_arrow
    chosen, nested = list[str](), list[str]()
    for field in schema:
        if wanted is None or unicodedata.normalize("NFC", field.name.strip()).casefold() in wanted:
            is_nested = pa.types.is_nested(getattr(field.type, "storage_type", field.type))
            (nested if is_nested else chosen).append(field.name)
    leaves = [
        index
        for index in range(metadata.num_columns)
        if metadata.schema.column(index).path in chosen
    ]
    if (size := _declared_size(metadata, leaves)) > max_bytes:
        raise MemoryError(f"its declared size, {metadata.num_rows:,} rows,", max_bytes)
    table = parquet.ParquetFile(
        pa.BufferReader(content),
        read_dictionary=leaves,  # Text stays dictionary-encoded until its full size is known.
        pre_buffer=False,
        page_checksum_verification=True,
        coerce_int96_timestamp_unit="us",  # Nanoseconds would overflow after the year 2262.
    ).read(list(dict.fromkeys(chosen)), use_threads=False)
    table.validate(full=True)
    if chosen and len(table) != metadata.num_rows:
        raise ValueError(f"it declares {metadata.num_rows} rows and holds {len(table)}")
    if (size := size + sum(map(_text_size, table.columns))) > max_bytes:
        raise MemoryError("its text, written out,", max_bytes)
    return {
        "names": schema.names,
        "n_rows": metadata.num_rows,
        "columns": list(zip(table.column_names, table.columns, strict=True)),
        "nested": nested,
        "size": size,
        "labels": {field.name: (field.metadata or {}).get(b"label", b"") for field in schema},
    }


def _declared_size(metadata: Any, leaves: Sequence[int]) -> int:
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    chunks = [group.column(index) for group in groups for index in leaves]
    n_cells = max(
        sum(abs(chunk.num_values) for chunk in chunks),
        max(len(leaves), 1) * max(metadata.num_rows, sum(abs(group.num_rows) for group in groups)),
    )
    width = max([_CELL_BYTES, *(metadata.schema.column(index).length for index in leaves)])
    return int(max(width * n_cells, sum(abs(chunk.total_uncompressed_size) for chunk in chunks)))


def _text_size(cells: Any) -> int:
    if not pa.types.is_dictionary(cells.type) or pa.types.is_primitive(cells.type.value_type):
        return 0
    lengths = (pc.binary_length(chunk.dictionary).take(chunk.indices) for chunk in cells.chunks)
    return sum(pc.sum(length, min_count=0).as_py() for length in lengths)
