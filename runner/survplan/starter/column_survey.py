"""Inspect a data file's columns, to see what each could be."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from survplan.data.datasets import read_table
from survplan.data.tables.columns import MISSING_NUMBERS, Bools, Floats
from survplan.data.tables.dataset import DataError, Table
from survplan.data.tables.file_source import Source
from survplan.data.tables.joined_rows import Frame
from survplan.plan.definitions import Dataset, same_value
from survplan.starter.yaml_text import equality

# `missing` applies to every column, so a code that could be a real time, such as 99, is left out.
_WORDS_FOR_MISSING = (
    *("unknown", "missing", "unk", "null", "?", "-", "--", "-9", "-99", "-999"),
    *("not available", "not reported", "[not available]", "[not applicable]", "[unknown]"),
)
_MISSING = tuple(
    dict.fromkeys(
        [
            *MISSING_NUMBERS,
            *(case(word) for word in _WORDS_FOR_MISSING for case in (str, str.upper, str.title)),
        ]
    )
)


class UnclearColumnsError(DataError):
    """The names and values do not show the time, the status or the event."""


def words(text: str) -> list[str]:
    """Split a name into lower-case words: OS_months, osMonths and "OS (months)" give os, months."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W_]+", spaced.casefold())


def normalised_name(text: str) -> str:
    """Return a name's words joined together, without a legend such as that of "dead (1=yes)"."""
    return "".join(words(re.sub(r"[(\[] *\d+ *[=:].*", "", text)))


def read_file(dataset: Dataset) -> Table:
    """Read every column, and treat the common codes for a missing value as missing."""
    lenient = dataset.model_copy(update={"missing": list(_MISSING)})
    return read_table(dataset.path, Source(b"", lenient), Path())


def words_for_missing(dataset: Dataset, names: Iterable[str]) -> list[str]:
    """Return what `missing` must list for a run to see these columns as `read_file` did."""
    names = list(names)
    table = read_table(dataset.path, Source(b"", dataset, names), Path(), names)
    found = []
    for column in (table[name] for name in names if name in table):
        known = MISSING_NUMBERS if column.kind in ("number", "date") else ()
        texts = [text for text in column.written.texts if text in _MISSING or text.startswith("-9")]
        found += [code for code in _MISSING if code not in known and _is_among(code, texts)]
    return list(dict.fromkeys(found))


def _is_among(word: str, texts: Sequence[str]) -> bool:
    return any(same_value(word, text) for text in texts)


@dataclass(frozen=True)
class ColumnSurvey:
    """Answers questions about some rows of a file and the columns of any file joined to it."""

    frame: Frame

    @classmethod
    def from_tables(cls, *tables: Table) -> Self:
        return cls(Frame.joining(tables, {}))

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for part in self.frame.parts for name in part.table.names))

    def named(self, *patterns: str) -> list[str]:
        """Return the columns whose normalised names match, in the order of the patterns."""
        names = {name: normalised_name(name) for name in self.names}
        found = (
            name for pattern in patterns for name in names if re.fullmatch(pattern, names[name])
        )
        return list(dict.fromkeys(found))

    def first(self, *patterns: str) -> str | None:
        return next(iter(self.named(*patterns)), None)

    def label(self, name: str) -> str | None:
        return next(filter(None, (part.table.labels.get(name) for part in self.frame.parts)), None)

    def counts(self, name: str) -> dict[str, int]:
        """Return the number of rows that have each value, with the values in sorted order."""
        found = self.frame.get(name).categories()
        sizes = np.bincount(found.codes[found.codes >= 0], minlength=len(found.texts))
        return dict(zip(found.texts, sizes.tolist(), strict=True))

    def n_values(self, name: str) -> int:
        """Count distinct values. An unreadable column gives 0, so that it is never a candidate."""
        try:
            return len(self.frame.get(name).categories().texts)
        except DataError:
            return 0

    def has_value(self, name: str, value: str) -> Bools:
        found = self.frame.get(name).categories()
        return np.array([*(text == value for text in found.texts), False])[found.codes]

    def rows_with(self, name: str, value: str) -> Self:
        return self.take(self.has_value(name, value))

    def take(self, rows: Bools) -> Self:
        return replace(self, frame=self.frame.take(rows))

    def condition(self, name: str, value: str) -> str | None:
        """Return an expression that selects the rows with this value, if one can be written."""
        return equality(name, value, is_number=self.frame.get(name).kind == "number")

    def holds_dates(self, name: str) -> bool:
        return self.frame.get(name).kind == "date"

    def holds_numbers(self, name: str) -> bool:
        """Return whether a column is mostly numbers. The plan's check reports faulty cells."""
        values = self.frame.get(name)
        parsed = values.column.numbers
        n_read = np.count_nonzero(~np.isnan(parsed.values))
        return values.kind != "date" and bool(parsed.ambiguity or n_read > parsed.bad.sum())

    def numbers(self, name: str) -> Floats:
        return self.frame.get(name).numbers()

    def repeats(self, *names: str) -> bool:
        """Return whether two rows agree in all these columns, ignoring rows that lack the first."""
        n_rows = int(np.count_nonzero(self.frame.get(names[0]).written().codes >= 0))
        return self.n_combinations(*names) < n_rows

    def n_combinations(self, *names: str) -> int:
        codes = np.column_stack([self.frame.get(name).written().codes for name in names])
        return len(np.unique(codes[codes[:, 0] >= 0], axis=0))
