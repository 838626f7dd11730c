"""Choose the reader for a data file by its suffix."""

import importlib
from dataclasses import dataclass, replace
from pathlib import PurePath

from survplan.data.readers.decompression import gunzip, inflate
from survplan.data.tables.dataset import Contents, DataError
from survplan.data.tables.file_source import Source

_FILE_OPTIONS = ("encoding", "delimiter", "decimal", "sheet")


@dataclass(frozen=True)
class _Format:
    module: str
    """The module is named, not imported, since readers are slow to import."""
    reader: str
    options: tuple[str, ...] = ("encoding",)
    is_compressed: bool = False
    """Such a file is refused inside gzip, which gains nothing and multiplies the size limit."""


_TEXT = _Format("delimited", "read_csv", ("encoding", "delimiter", "decimal"))
_WORKBOOK = _Format("workbook", "read_workbook", ("decimal", "sheet"), is_compressed=True)
_FORMATS = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".tab", ".dat"), _TEXT),
    **dict.fromkeys((".xlsx", ".xlsm", ".xls"), _WORKBOOK),
    ".parquet": _Format("parquet", "read_parquet", (), is_compressed=True),
    ".xpt": _Format("sas_stata_spss", "read_xpt"),
    ".sas7bdat": _Format("sas_stata_spss", "read_sas7bdat"),
    ".dta": _Format("sas_stata_spss", "read_stata"),
    ".sav": _Format("sas_stata_spss", "read_spss"),
    ".zsav": _Format("sas_stata_spss", "read_spss", is_compressed=True),
    ".rds": _Format("rds", "read_rds", is_compressed=True),
    **dict.fromkeys((".json", ".ndjson"), _Format("dataset_json", "read_dataset_json")),
    ".dsjc": _Format("dataset_json", "read_dataset_json", is_compressed=True),
}


def read_contents(source: Source) -> Contents:
    path = PurePath("folder.parquet" if source.parts else source.dataset.path.lower())
    if is_gzipped := path.suffix == ".gz":
        path = path.with_suffix("")
    if (kind := _FORMATS.get(path.suffix)) is None:
        raise DataError(f"survplan reads files that end in {', '.join(_FORMATS)}")
    for option in _FILE_OPTIONS:
        if getattr(source.dataset, option) is not None and option not in kind.options:
            raise DataError(f"{option} does not apply to a {path.suffix} file; remove it")
    if is_gzipped:
        if kind.is_compressed:
            raise DataError(f"a {path.suffix} file is not read through gzip; unpack it")
        source = replace(source, content=gunzip(source.content))
    if not source.content and not source.parts:
        raise DataError("the file is empty")
    if path.suffix == ".dsjc":
        source = replace(source, content=inflate(source.content))
    module = importlib.import_module(f"survplan.data.readers.{kind.module}")
    contents: Contents = getattr(module, kind.reader)(source)
    return contents
