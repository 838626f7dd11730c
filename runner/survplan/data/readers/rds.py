"""Read a data frame that R's saveRDS wrote."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from survplan.data.readers.child_process import UndecodableError, damaged, parse_in_child
from survplan.data.readers.decompression import bytes_allowed, decompress
from survplan.data.readers.typed_columns import TypedColumns
from survplan.data.tables.dataset import Contents, DataError
from survplan.data.tables.file_source import Source

_KIND = "an rds file"

# In these classes the stored values are the real values. In others, such as lubridate's Period,
# they may not be.
_PLAIN_CLASSES = {
    *("AsIs", "labelled", "haven_labelled", "haven_labelled_spss", "vctrs_vctr", "glue"),
    *("numeric", "double", "integer", "character", "logical", "matrix", "array"),
}


def read_rds(source: Source) -> Contents:
    if (parsed := _parse(source)) is None:
        raise DataError("the file holds no data frame; save one with saveRDS(data, file)")
    columns = TypedColumns(source)
    columns.detected["encoding"] = parsed["encoding"].lower()
    try:
        for name, vector in parsed["columns"]:
            if vector["cells"] is None or len(vector["cells"]) != parsed["n_rows"]:
                columns.refuse(name, "does not hold one number, date or text in each row")
            else:
                _add(columns, name, vector)
                _label(columns, name, vector)
    except (pa.ArrowException, LookupError, TypeError, ValueError) as error:
        raise damaged(_KIND, error) from error
    return columns.contents(parsed["names"], parsed["n_rows"])


def _parse(source: Source) -> Any:
    content = decompress(source.content)
    if content.startswith((b"RDX", b"RDA", b"RDB")):
        raise DataError("the file is from R's save; write the data frame with saveRDS instead")
    if not content.startswith((b"X\n", b"A\n", b"A\r\n", b"B\n")):
        raise damaged(_KIND)
    try:
        return parse_in_child(
            "rds",
            _KIND,
            len(content),
            content=content,
            wanted=source.folded_names,
            encoding=source.dataset.encoding,
            max_bytes=bytes_allowed(len(source.content)),
        )
    except UndecodableError as error:
        raise DataError(
            "some text cannot be decoded; give the dataset's encoding, such as encoding: cp1252"
        ) from error


def _array(cells: Any) -> Any:
    if isinstance(cells, list):
        return pa.array(cells, pa.string())
    values = np.ma.getdata(cells)
    return pa.array(values, mask=np.ma.getmaskarray(cells) | np.isnan(values))


def _add(columns: TypedColumns, name: str, vector: Mapping[str, Any]) -> None:
    classes, cells = set(vector.get("class", ())), _array(vector["cells"])
    if "factor" in classes:
        columns.add(name, _array(vector["levels"]).take(pc.subtract(cells, 1)))
    elif "Date" in classes:
        columns.add_dates(name, _floats(cells))
    elif "POSIXct" in classes:
        # With no zone, R uses the machine's; a rerun elsewhere must not differ.
        zone = vector.get("tzone", [""])[0] or "UTC"
        ticks = pc.round(pc.multiply(cells.cast(pa.float64()), 1e6)).cast(pa.int64(), safe=False)
        columns.add(name, ticks.cast(pa.timestamp("us", zone)))
    elif "difftime" in classes:
        columns.add_durations(name, _floats(cells), vector["units"][0])
    elif "integer64" in classes:
        integers = vector["cells"].view(np.int64)
        columns.add(name, pa.array(integers, mask=integers == np.iinfo(np.int64).min))
    elif unknown := sorted(classes - _PLAIN_CLASSES):
        columns.refuse(name, f"has R's class {unknown[0]}; save it as numbers, dates or text")
    else:
        columns.add(name, _without_declared_missing(cells, vector))


def _floats(cells: Any) -> Any:
    return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)


def _without_declared_missing(cells: Any, vector: Mapping[str, Any]) -> Any:
    """Blank out SPSS's user-defined missing values, which haven keeps in attributes."""
    if "na_values" in vector:
        cells = pc.if_else(pc.is_in(cells, _array(vector["na_values"])), None, cells)
    if "na_range" in vector:
        low, high = _array(vector["na_range"])
        is_inside = pc.and_(pc.greater_equal(cells, low), pc.less_equal(cells, high))
        cells = pc.if_else(is_inside, None, cells)
    return cells


def _label(columns: TypedColumns, name: str, vector: Mapping[str, Any]) -> None:
    label, values = vector.get("label"), {}
    if "label_texts" in vector and vector["labels"] is not None:
        pairs = zip(_array(vector["labels"]).to_pylist(), vector["label_texts"], strict=True)
        values = {value: text for value, text in pairs if value is not None and text}
    columns.label(name, label[0] if isinstance(label, list) and label else None, values)
