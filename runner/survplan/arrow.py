"""Convert to and from Arrow arrays by their buffers. Arrow's own way imports pandas, slowly."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray


def strings(texts: Sequence[str]) -> Any:
    encoded = [text.encode(errors="replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)


def doubles(values: NDArray[Any]) -> Any:
    buffer = pa.py_buffer(np.ascontiguousarray(values, np.float64))
    return pa.Array.from_buffers(pa.float64(), len(values), [None, buffer])


def mask(chosen: NDArray[np.bool_]) -> Any:
    bits = pa.py_buffer(np.packbits(chosen, bitorder="little"))
    return pa.Array.from_buffers(pa.bool_(), len(chosen), [None, bits])


def nulled(cells: Any, chosen: Any) -> Any:
    """Return the cells with null wherever `chosen` is true."""
    return (
        pc.if_else(chosen, pa.nulls(1, cells.type)[0], cells) if pc.any(chosen).as_py() else cells
    )


def without(cells: Any, texts: Sequence[str]) -> Any:
    """Return the cells with null in place of any of these texts."""
    return nulled(cells, pc.is_in(cells, strings(texts)))


def chunks(cells: Any) -> list[Any]:
    return list(cells.chunks) if isinstance(cells, pa.ChunkedArray) else [cells]


def to_numpy(cells: Any, null: float = np.nan) -> NDArray[Any]:
    """Convert booleans, doubles or 32-bit integers. A null becomes `null`, or false in booleans."""
    kinds: dict[Any, Any] = {pa.bool_(): np.bool_, pa.float64(): np.float64, pa.int32(): np.int32}
    values, start = np.empty(len(cells), kinds[cells.type]), 0
    for chunk in filter(len, chunks(cells)):
        part, start = values[start : start + len(chunk)], start + len(chunk)
        validity, data = chunk.buffers()
        span = slice(chunk.offset, chunk.offset + len(chunk))
        is_boolean = values.dtype == np.bool_
        part[:] = (
            _bits(data)[span] if is_boolean else np.frombuffer(data, values.dtype, span.stop)[span]
        )
        if chunk.null_count:
            part[_bits(validity)[span] == 0] = False if is_boolean else null
    return values


def _bits(buffer: Any) -> NDArray[np.uint8]:
    return np.unpackbits(np.frombuffer(buffer, np.uint8), bitorder="little")
