"""Read and hash a folder of Parquet parts, as Spark, Arrow and Dask write them."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

from survplan.data.tables.dataset import DataError


def read_parts(folder: Path) -> dict[str, bytes]:
    """Return each part's content by its relative path, with part-2 before part-10.

    Names that begin with _ or . are not data.
    """
    paths = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*")}
    parts = {}
    for name in sorted(paths, key=_natural_sort_key):
        path = paths[name]
        if re.search(r"(^|/)[._]", name) or (path.is_dir() and not path.is_symlink()):
            continue
        if not path.is_file() or not (content := path.read_bytes()).startswith(b"PAR1"):
            raise DataError(f"a folder must hold only Parquet parts, but {name} is not one")
        parts[name] = content
    if not parts:
        raise DataError("it is a folder, and holds no Parquet parts")
    return parts


def _natural_sort_key(name: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name


def file_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def folder_hash(parts: Mapping[str, bytes]) -> str:
    """Return the hash of the lines that sha256sum prints for the parts, in their order."""
    lines = (f"{file_hash(part)}  {name}\n" for name, part in parts.items())
    return file_hash("".join(lines).encode(errors="surrogateescape"))
