"""Decompress files, within a limit on how far they may expand."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable

from survplan.data.tables.dataset import DataError

MAX_BYTES = 8 << 30

_ALLOWANCE, _MAX_RATIO = 64 << 20, 250
_CHUNK = 1 << 22

LIMIT = (
    f"the limit of {_ALLOWANCE >> 20} MiB plus {_MAX_RATIO} times the file's size, "
    f"or {MAX_BYTES >> 30} GiB in all"
)

_OPENERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": lambda packed: gzip.GzipFile(fileobj=packed),
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ\0": lzma.LZMAFile,
}


def bytes_allowed(compressed: int) -> int:
    return min(_ALLOWANCE + _MAX_RATIO * compressed, MAX_BYTES)


def check_expansion(compressed: int, expanded: int) -> None:
    if expanded > bytes_allowed(compressed):
        raise DataError(f"the file expands past {LIMIT}; save it without compression, or as CSV")


def gunzip(content: bytes) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        raise DataError("the file is not gzip, or is damaged or cut short")
    return decompress(content)


def inflate(content: bytes) -> bytes:
    """Decompress a zlib stream, or gzip, which some writers of Dataset-JSON use instead."""
    if content.startswith(b"\x1f\x8b"):
        return decompress(content)
    stream = zlib.decompressobj()
    try:
        unpacked = stream.decompress(content, bytes_allowed(len(content)) + 1)
    except zlib.error as error:
        raise DataError("the file is not compressed Dataset-JSON, or is damaged") from error
    check_expansion(len(content), len(unpacked))
    if not stream.eof or stream.unused_data:
        raise DataError("the compressed file is damaged or cut short")
    return unpacked


def decompress(content: bytes) -> bytes:
    """Decompress gzip, bzip2 or xz. Anything else is returned unchanged."""
    opener = next((opener for magic, opener in _OPENERS.items() if content.startswith(magic)), None)
    if opener is None:
        return content
    packed, unpacked = io.BytesIO(content), io.BytesIO()
    try:
        with opener(packed) as file:
            while unpacked.write(file.read(_CHUNK)):
                check_expansion(packed.tell(), unpacked.tell())
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise DataError("the compressed file is damaged or cut short") from error
    return unpacked.getvalue()
