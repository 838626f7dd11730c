"""Where a step puts what it finds."""

import dataclasses
import hashlib
import json
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from survplan.data.samples.covariates import Level
from survplan.data.samples.sample import Sample
from survplan.results.csv_writer import CURVES, FileNames
from survplan.results.declarations import Key, ResultTable
from survplan.results.displays import Cell, Display, Listing, Number, Style, SummaryRow
from survplan.results.result import Result
from survplan.results.run_results import Findings
from survplan.stats.core.values import NE, Value

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Scope:
    """The part of a result's key that the engine knows."""

    analysis: str
    step: str
    subset: str = ""
    subset_label: str = ""
    pair: tuple[Level, Level] | None = None
    """The group and its reference, when the step runs on the two alone."""
    seed: int | None = None
    is_shell: bool = False
    spread: Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]] = map
    failure: NE | None = None
    """Why an earlier step could hand on no sample. Every number is then this."""


COMMON_TABLES = {
    "subjects": ResultTable("The N of the column headings.", ("group",), ("n",)),
    "excluded": ResultTable(
        "What the step left out because the variable in `term` is missing.",
        ("term",),
        ("rows", "subjects"),
    ),
}
"""The tables that any step may have without declaring them."""


class Output:
    def __init__(self, scope: Scope, tables: Mapping[str, ResultTable | str] = {}) -> None:
        """`tables` is the step's. If all of them are declared, it may record nothing else."""
        self._scope = scope
        declared = {name: each for name, each in tables.items() if isinstance(each, ResultTable)}
        self._is_all_declared = bool(tables) and len(declared) == len(tables)
        if self._is_all_declared:
            declared = COMMON_TABLES | declared
        comparison = " vs ".join(level.label for level in scope.pair or ())
        self.findings = Findings(scope.step, scope.subset_label, comparison, tables=declared)
        self.handed_on: Sample | NE | None = None
        self._by_key: dict[tuple[object, ...], Result] = {}

    def record(
        self,
        table: str,
        *parts: "DataclassInstance | Mapping[str, Value]",
        subset: str = "",
        group: str = "",
        versus: str = "",
        term: str = "",
        at: float | None = None,
        note: str = "",
    ) -> dict[str, Result]:
        """Add a row for each field or item of `parts`, and return the rows by statistic.

        `subset` follows that of the analysis's `by`, as in `sex=1;site=2`. `note` qualifies the
        first number, unless that is NE.
        """
        scope = self._scope
        keys = {"subset": subset, "group": group, "versus": versus, "term": term, "at": at}
        subset = self._whole_subset(subset)
        key = (scope.analysis, scope.step, table, subset, *self._sides(group, versus), term)
        rows: dict[str, Result] = {}
        for part in parts:
            for statistic, value in (part if isinstance(part, Mapping) else _fields(part)).items():
                value = scope.failure or value
                if not isinstance(value, NE) and not math.isfinite(value):
                    value = NE("the result is not a finite number")
                number, why = (
                    (None, value.reason)
                    if isinstance(value, NE)
                    else (float(value), "" if rows else note)
                )
                row = Result(*key, None if at is None else float(at), statistic, number, why)
                rows[statistic] = self._add(row)
        self._check_declared(table, [name for name in keys if keys[name] not in ("", None)], rows)
        return rows

    def _check_declared(self, table: str, keys: Collection[str], rows: Collection[str]) -> None:
        """An undeclared estimate would be left out of the bootstrap in silence."""
        if declared := self.findings.tables.get(table):
            if undeclared := declared.undeclared(keys, rows):
                raise ValueError(f"the table {table} does not declare {', '.join(undeclared)}")
        elif self._is_all_declared:
            raise ValueError(f"the step does not declare the table {table}")

    def _whole_subset(self, subset: str) -> str:
        return ";".join(filter(None, [self._scope.subset, subset]))

    def label(self, key: Key, value: str, label: str) -> None:
        """Give the words for a key's value, for displays that the step does not write itself."""
        self.findings.labels[key, self._whole_subset(value) if key == "subset" else value] = label

    def recorded(self, table: str, term: str) -> dict[str, Result]:
        """A term's rows so far, by statistic."""
        return {
            row.statistic: row
            for row in self.findings.rows
            if (row.table, row.term) == (table, term)
        }

    def _add(self, row: Result) -> Result:
        if row.key not in self._by_key:
            self._by_key[row.key] = row
            self.findings.rows.append(row)
        elif self._by_key[row.key] != row:
            raise ValueError(f"two results have the key {row.key}")
        return row

    def _sides(self, group: str, versus: str) -> tuple[str, str]:
        """In a pair, a row about one group is keyed against the other."""
        if self._scope.pair is None or versus:
            return group, versus
        treated, reference = (level.value for level in self._scope.pair)
        return (reference, treated) if group == reference else (treated, reference)

    @property
    def is_shell(self) -> bool:
        """Whether the sample is made up. Its numbers will be masked, but not what they choose."""
        return self._scope.is_shell

    def random(self, *stream: int) -> np.random.Generator:
        """A generator that depends only on the plan's seed, this step's identity and `stream`."""
        scope = self._scope
        if scope.seed is None:
            raise TypeError("a step that draws random numbers must say so, with is_random")
        pair = [level.value for level in scope.pair or ()]
        identity = json.dumps([scope.seed, scope.analysis, scope.step, scope.subset, pair, stream])
        return np.random.default_rng(int.from_bytes(hashlib.sha256(identity.encode()).digest()))

    def map(self, function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        """In order, perhaps in other processes: the function and its items must pickle."""
        return list(self._scope.spread(function, items))

    def group_headings(self, sample: Sample) -> list[Cell]:
        """Each group's label over its (N=...), as column headings."""
        headings: list[Cell] = []
        for index, level in enumerate(sample.group.levels):
            size = {"n": sample.n_subjects(sample.group.codes == index)}
            n = self.record("subjects", size, group=level.value)["n"]
            headings.append((f"{level.label}\n(N=", Number(n, Style.COUNT), ")"))
        return headings

    def show(self, display: Display) -> None:
        self.findings.displays.append(display)

    def hand_on(self, sample: Sample | NE) -> None:
        """The sample for the analysis's later steps, or why they can have none."""
        self.handed_on = sample

    def summarise(self, *rows: SummaryRow) -> None:
        self.findings.summary += rows

    def offer_summary_columns(self, sample: Sample) -> None:
        """Offer the time-to-event summary its columns, as a step with survival curves does."""
        columns = zip(sample.group.levels, self.group_headings(sample), strict=True)
        self.findings.summary_columns = {
            level.value: (level.label, head) for level, head in columns
        }

    def listing(self, name: str, columns: Mapping[str, NDArray[Any]], **keys: str) -> None:
        """Add rows to a file under curves/, for what is too long for results.csv."""
        if self._scope.pair:
            sides = self._sides(keys.get("group", ""), keys.get("versus", ""))
            keys |= zip(("group", "versus"), sides, strict=True)
        self.findings.listings.append(
            Listing(name, {"subset": self._scope.subset, **keys}, columns)
        )

    def file_of(self, listing: str) -> str:
        return f"{CURVES}{FileNames().claim(self._scope.analysis, self._scope.step, listing)}.csv"

    def warn(self, message: str) -> None:
        if self._scope.failure:
            return
        place = [self._scope.step, self.findings.subset, self.findings.comparison]
        self.findings.warnings.append(f"{message} [{'; '.join(filter(None, place))}]")


def _fields(part: "DataclassInstance") -> dict[str, Value]:
    return {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
