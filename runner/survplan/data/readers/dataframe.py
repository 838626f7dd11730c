"""Read pandas DataFrames, whose columns already have types."""

import hashlib

import pandas as pd
import pyarrow as pa

from survplan.data.readers.typed_columns import TypedColumns
from survplan.data.tables.dataset import Contents
from survplan.data.tables.file_source import Source

# Only these kinds of object column go to Arrow, which would take a mixture for its first kind: a
# datetime among dates would lose its time.
_UNIFORM_KINDS = (
    "string",
    "integer",
    "floating",
    "mixed-integer-float",
    "decimal",
    "boolean",
    "empty",
)
_DATES = ("date", "datetime", "datetime64")


def read_frame(frame: pd.DataFrame, source: Source) -> Contents:
    columns = TypedColumns(source)
    for name, series in frame.items():
        if source.wants(str(name)):
            try:
                _add(columns, str(name), series)
            except UnicodeError:
                columns.refuse(str(name), "holds text that is not valid Unicode")
    return columns.contents(map(str, frame.columns), len(frame))


def frame_hash(frame: pd.DataFrame) -> str:
    """Return the SHA-256 hash of the frame written as CSV, since it has no file."""
    text = frame.to_csv(index=False, lineterminator="\n")
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()


def _add(columns: TypedColumns, name: str, series: pd.Series) -> None:
    if isinstance(series.dtype, pd.SparseDtype):
        series = pd.Series(series.to_numpy())
    if (cells := _as_arrow(series)) is not None:
        columns.add(name, cells)
    else:
        texts = series.astype(object).map(str).where(series.notna())
        columns.add_text(name, pa.array(texts, from_pandas=True).cast(pa.string()), is_typed=False)


def _as_arrow(series: pd.Series) -> pa.Array | None:
    """Return the series as an Arrow array, or None if its cells do not share one type."""
    try:
        if pd.api.types.is_object_dtype(series):
            kind = pd.api.types.infer_dtype(series.dropna())
            if kind in _DATES:
                series = pd.to_datetime(series)
            elif kind == "timedelta":
                series = pd.to_timedelta(series)
            elif kind not in _UNIFORM_KINDS:
                return None
        cells = pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        return None
    kind = cells.type.value_type if pa.types.is_dictionary(cells.type) else cells.type
    # An extension type, such as that of pandas.cut, is read as text instead.
    return None if isinstance(kind, pa.BaseExtensionType) else cells
