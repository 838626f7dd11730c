"""Parse R's serialised data frames with rdata's parser, which evaluates nothing."""

import dataclasses
import unicodedata
from collections.abc import Collection
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject, RObjectType, parse_data

_CELL_BYTES = 8
_NUMBERS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL)
_ATTRIBUTES = ("class", "levels", "label", "labels", "na_values", "na_range", "tzone", "units")


def parse(
    content: bytes, wanted: Collection[str] | None, encoding: str | None, max_bytes: int
) -> dict[str, Any] | None:
    """Return the data frame, or None if there is none. `encoding` is for unmarked text."""
    cells_left = max_bytes // _CELL_BYTES

    def sequence(state: RObject, *, is_integer: bool) -> tuple[Any, Any]:
        """Expand a sequence such as 1:n, which R stores as three numbers."""
        nonlocal cells_left
        length, start, step = state.value
        cells_left -= int(length)
        if cells_left < 0:
            raise MemoryError(f"its declared size, {int(length):,} rows,", max_bytes)
        values = start + step * np.arange(int(length))
        if is_integer:
            return _info(state, RObjectType.INT), values.astype(np.int32)
        return _info(state, RObjectType.REAL), values

    constructors = {
        **DEFAULT_ALTREP_MAP,
        b"compact_intseq": lambda state: sequence(state, is_integer=True),
        b"compact_realseq": lambda state: sequence(state, is_integer=False),
        b"deferred_string": _deferred_text,
        b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"],
    }
    file = parse_data(content, extension=".rds", altrep_constructor_dict=constructors)
    stated = file.extra.encoding
    native = encoding or (stated if stated not in (None, "ANSI_X3.4-1968", "US-ASCII") else "utf-8")
    frame, attributes = file.object, _attributes(file.object)
    if "class" not in attributes or "data.frame" not in _cells(attributes["class"], str(native)):
        return None
    names = [
        unicodedata.normalize("NFC", name or "").strip()
        for name in _cells(attributes["names"], str(native))
    ]
    rows = attributes["row.names"].value
    # R stores automatic row names as c(NA, -n).
    is_counted = len(rows) == 2 and np.ma.is_masked(rows[0])
    return {
        "names": names,
        "n_rows": abs(int(rows[1])) if is_counted else len(rows),
        "encoding": native,
        "columns": [
            (name, _vector(column, str(native)))
            for name, column in zip(names, frame.value, strict=True)
            if wanted is None or name.casefold() in wanted
        ],
    }


def _info(model: RObject, kind: RObjectType) -> Any:
    return dataclasses.replace(model.info, type=kind, object=False, attributes=False, tag=False)


def _deferred_text(state: RObject) -> tuple[Any, list[RObject]]:
    """Convert numbers to text where R deferred it. rdata's version loses NA and R's 15 digits."""
    numbers, scipen = state.value[0].value, int(state.value[1].value[0])
    info = dataclasses.replace(_info(state, RObjectType.CHAR), gp=CharFlags.ASCII)
    texts = (_as_r_text(number, scipen) for number in numbers.tolist())
    return _info(state, RObjectType.STR), [RObject(info, text, None) for text in texts]


def _as_r_text(number: float | None, scipen: int) -> bytes | None:
    if number is None or np.isnan(number):
        return None
    if isinstance(number, int):
        return str(number).encode()
    rounded = float(f"{number:.15g}") + 0.0
    fixed = np.format_float_positional(rounded, trim="-")
    scientific = np.format_float_scientific(rounded, trim="-")
    text = scientific if len(fixed) > len(scientific) + scipen else fixed
    return text.replace("inf", "Inf").encode()


def _attributes(owner: RObject) -> dict[str, RObject]:
    found, link = {}, owner.attributes
    while link is not None and link.info.type == RObjectType.LIST and link.tag is not None:
        symbol = link.tag.referenced_object or link.tag
        found[symbol.value.value.decode(errors="replace")], link = link.value
    return found


def _vector(vector: RObject, native: str) -> dict[str, Any]:
    """Return a vector's attributes and its cells, which are None unless numbers or text."""
    attributes = _attributes(vector)
    found = {key: _cells(attributes[key], native) for key in _ATTRIBUTES if key in attributes}
    if "labels" in attributes and (names := _attributes(attributes["labels"]).get("names")):
        found["label_texts"] = _cells(names, native)
    return {**found, "cells": _cells(vector, native)}


def _cells(vector: RObject, native: str) -> Any:
    if vector.info.type == RObjectType.STR:
        return [_text(element, native) for element in vector.value]
    return vector.value if vector.info.type in _NUMBERS else None


def _text(cell: RObject, native: str) -> str | None:
    if cell.value is None:
        return None
    # R takes text marked as Latin-1 to be Windows-1252.
    flags = cell.info.gp
    encoding = (
        "utf-8" if flags & CharFlags.UTF8 else "cp1252" if flags & CharFlags.LATIN1 else native
    )
    return str(cell.value.decode(encoding))
