"""Collect columns from files that give them types. Readers pass their cells as Arrow arrays."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from survplan.data.tables.columns import Column, Floats, NumberColumn, TextColumn, number_text
from survplan.data.tables.dataset import Contents, DataError
from survplan.data.tables.date_parser import SECONDS_PER_DAY, parse_date
from survplan.data.tables.file_source import Source, tidy

_EXACT_INTEGERS = 2**53
_FIRST_DAY, _LAST_DAY = parse_date("0001-01-01"), parse_date("9999-12-31")
_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_TEXTS = (pa.string(), pa.large_string(), pa.string_view())
_BYTES = (pa.binary(), pa.large_binary(), pa.binary_view())


class TypedColumns:
    """Gathers a file's wanted columns, their labels, and the warnings about them."""

    def __init__(self, source: Source) -> None:
        self._source, self._spelling = source, source.spelling
        self._columns: list[tuple[str, Column]] = []
        self._labels: dict[str, str] = {}
        self._value_labels: dict[str, dict[str, str]] = {}
        self.warnings: list[str] = []
        self.detected: dict[str, str] = {}

    def contents(self, names: Iterable[str], n_rows: int) -> Contents:
        # A column that was left out must not be offered by name.
        held = {name for name, _ in self._columns}
        known = [name for name in names if name in held or not self._source.wants(name)]
        return Contents(
            self._columns,
            n_rows,
            self.warnings,
            known,
            self._labels,
            self._value_labels,
            self.detected,
        )

    def label(self, name: str, label: str | None, values: Mapping[Any, str] | None = None) -> None:
        if label and tidy(label):
            self._labels[name] = label
        if values:
            self._value_labels[name] = {
                tidy(value) if isinstance(value, str) else number_text(value): tidy(text)
                for value, text in values.items()
            }

    def refuse(self, name: str, fault: str) -> None:
        """Refuse an unusable column if the plan needs it, or else leave it out with a warning."""
        if self._source.wanted is not None and self._source.is_planned(name):
            raise DataError(f"column {name} {fault}")
        self.warnings.append(f"column {name} was left out: it {fault}.")

    def add(self, name: str, cells: Any) -> None:
        if pa.types.is_dictionary(cells.type):
            cells = cells.cast(cells.type.value_type)
        kind = cells.type
        if kind in _TEXTS:
            self.add_text(name, cells.cast(pa.string()), is_typed=True)
        # The type of an empty column is an accident: pandas makes it float.
        elif cells.null_count == len(cells):
            self.add_text(name, pa.nulls(len(cells), pa.string()), is_typed=False)
        elif pa.types.is_boolean(kind):
            self._columns.append((name, NumberColumn(_floats(cells), "condition")))
        elif pa.types.is_floating(kind):
            self.add_numbers(name, _floats(cells) if kind == pa.float64() else _widened(cells))
        elif pa.types.is_integer(kind) or pa.types.is_decimal(kind):
            self._add_exact(name, cells)
        elif pa.types.is_date(kind):
            self.add_dates(name, _floats(cells.cast(pa.date32()).cast(pa.int32())))
        elif pa.types.is_timestamp(kind):
            self._add_instants(name, cells)
        elif pa.types.is_duration(kind):
            self.add_durations(name, _days(cells), "days")
        elif pa.types.is_time(kind):
            self.add_text(name, cells.cast(pa.string()), is_typed=True)
        elif kind in _BYTES:
            self._add_bytes(name, cells)
        else:
            self.refuse(name, f"holds {str(kind)[:40]}, not numbers, dates or text")

    def add_text(self, name: str, cells: Any, *, is_typed: bool) -> None:
        self._columns.append((name, TextColumn(cells, self._spelling, is_typed=is_typed)))

    def add_numbers(self, name: str, values: Floats) -> None:
        self._columns.append(
            (name, NumberColumn(_with_missing_as_nan(values, self._spelling.missing_numbers)))
        )

    def add_durations(self, name: str, values: Floats, unit: str) -> None:
        self.warnings.append(f"column {name} holds durations, which were read in {unit}.")
        self.add_numbers(name, values)

    def add_dates(self, name: str, days: Floats) -> None:
        """Add dates given as days from 1970, in which a fraction is a time of day."""
        days = _with_missing_as_nan(days, [parse_date(text) for text in self._spelling.missing])
        if len(rows := np.flatnonzero((days < _FIRST_DAY) | (days >= _LAST_DAY + 1))):
            self.refuse(name, f"has a date outside the years 1 to 9999 in row {rows[0] + 1}")
        else:
            self._columns.append((name, NumberColumn(days, "date")))

    def _add_exact(self, name: str, cells: Any) -> None:
        # Arrow's own cast of a decimal can miss the nearest double.
        values = _floats(cells.cast(pa.string()) if pa.types.is_decimal(cells.type) else cells)
        # These are identifiers, which doubles would merge.
        if (np.abs(values) >= _EXACT_INTEGERS).any():
            digits = pc.replace_substring_regex(cells.cast(pa.string()), r"\.0+$", "")
            self.add_text(name, digits, is_typed=True)
        else:
            self.add_numbers(name, values)

    def _add_instants(self, name: str, cells: Any) -> None:
        if zone := cells.type.tz:
            try:
                cells = pc.local_timestamp(cells)
            except pa.ArrowInvalid:
                self.refuse(name, f"is in the time zone {zone!r}, which is unknown")
                return
            self.detected[f"time zone of {name}"] = zone
        self.add_dates(name, _days(cells))

    def _add_bytes(self, name: str, cells: Any) -> None:
        """Add bytes as text, since older writers of Parquet do not mark text as such."""
        try:
            self.add_text(name, cells.cast(pa.string()), is_typed=True)
        except pa.ArrowInvalid:
            self.refuse(name, "holds bytes that are not UTF-8 text")


def _floats(cells: Any) -> Floats:
    return np.asarray(cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def _widened(cells: Any) -> Floats:
    """Convert single precision to the decimal that it stands for: 0.1, not 0.10000000149."""
    distinct, positions = np.unique(cells.to_numpy(zero_copy_only=False), return_inverse=True)
    with np.errstate(invalid="ignore"):
        is_whole = distinct == np.floor(distinct)
        values = np.where(is_whole, distinct.astype(float), distinct.astype(str).astype(float))
    return np.asarray(values[positions])


def _days(cells: Any) -> Floats:
    ticks = cells.cast(pa.int64())
    ticks_per_day = SECONDS_PER_DAY * _TICKS_PER_SECOND[cells.type.unit]
    days, rest = np.divmod(ticks.fill_null(0).to_numpy(), ticks_per_day)
    return np.where(
        ticks.is_null().to_numpy(zero_copy_only=False), np.nan, days + rest / ticks_per_day
    )


def _with_missing_as_nan(values: Floats, missing: Sequence[float]) -> Floats:
    # Damage can leave a signalling NaN, at which arithmetic would warn.
    return np.where(np.isnan(values) | np.isin(values, missing), np.nan, values)
