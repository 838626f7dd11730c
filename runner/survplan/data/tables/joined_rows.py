"""Hold the rows of an analysis, with its joined datasets' columns and its derived variables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from survplan.data.tables.columns import Bools, Coded, CodedColumn, Column, Ints
from survplan.data.tables.dataset import DataError, Table
from survplan.data.tables.expressions import evaluate
from survplan.data.tables.rows import Rows, Values
from survplan.errors import closest, counted, suggest
from survplan.plan.definitions import Variable
from survplan.plan.expressions import parse


@dataclass(frozen=True)
class Frame:
    """Holds the same subjects' rows in each joined dataset, as `parts`.

    A column comes from the first part that has it.
    """

    parts: tuple[Rows, ...]
    variables: Mapping[str, Variable]
    used: set[str] = field(default_factory=set)
    """These are the columns read so far, from this frame or from any taken from it."""
    warnings: list[str] = field(default_factory=list)
    """The warnings are shared between frames in the same way."""

    @classmethod
    def joining(cls, tables: Sequence[Table], variables: Mapping[str, Variable]) -> "Frame":
        parts = [Rows(tables[0], np.arange(tables[0].n_rows))]
        for table in tables[1:]:
            parts.append(Rows(table, _match_subjects(parts[-1], table)))
        return cls(tuple(parts), variables)

    def __len__(self) -> int:
        return len(self.parts[0].index)

    def take(self, chosen: Bools) -> "Frame":
        return replace(self, parts=tuple(part.take(chosen) for part in self.parts))

    @property
    def rows(self) -> Rows:
        return self.parts[0]

    def _parts_with(self, name: str) -> list[Rows]:
        return [part for part in self.parts if name in part.table]

    def has(self, name: str) -> bool:
        variable = self.variables.get(name)
        if variable and variable.is_derived:
            return all(map(self.has, variable.inputs()))
        return bool(self._parts_with(name))

    def computed(self, name: str, column: Column) -> Values:
        return Values(name, column, np.arange(len(self)), self.rows)

    def get(self, name: str) -> Values:
        parts, variable = self._parts_with(name), self.variables.get(name)
        if variable and variable.is_derived:
            if parts:
                origin = parts[0].table.origin
                raise DataError(
                    f"{origin} has a column {name} already; rename the derived variable"
                )
            return self._derive(name, variable)
        if not parts:
            known = [column for part in self.parts for column in part.table.names]
            known += [other for other, variable in self.variables.items() if variable.is_derived]
            fix = suggest(name, dict.fromkeys(known), "columns")
            if "(" in name and name.endswith(")") and not closest(name, known):
                fix = "to use an expression, derive a variable under variables"
            files = " or ".join(part.table.origin for part in self.parts)
            raise DataError(f"there is no column {name} in {files}: {fix}")
        self.used.add(name)
        return parts[0].values(name)

    def value_labels(self, name: str) -> Mapping[str, str]:
        parts = self._parts_with(name)
        return parts[0].table.value_labels.get(name, {}) if parts else {}

    def _derive(self, name: str, variable: Variable) -> Values:
        try:
            if variable.derive:
                return replace(evaluate(parse(variable.derive), self), name=name)
            source = self.get(str(variable.source)).numbers()
        except DataError as error:
            raise DataError(f"in the variable {name}, {error}") from error
        # Despite rounding error, 0.3 / 0.1 belongs above a cut at 3.
        nudged = source + 1e-12 * np.abs(source)
        codes = np.where(np.isnan(source), -1, np.digitize(nudged, variable.cut or []))
        return self.computed(name, CodedColumn(Coded(codes, list(variable.labels()))))

    def disagreements(self) -> list[str]:
        """Return a warning for each column in use whose copy in a joined dataset differs."""
        warnings = []
        for name in sorted(self.used):
            own, *others = self._parts_with(name)
            for other in others:
                differs = _differs(own.values(name), other.values(name)) & (other.index >= 0)
                if differs.any():
                    warnings.append(
                        f"{name} differs between {own.table.name} and {other.table.name} in "
                        f"{counted(int(differs.sum()), 'row')}: {own.describe(differs)}. "
                        f"The values of {own.table.name} were used."
                    )
        return warnings


def _differs(left: Values, right: Values) -> Bools:
    def texts(values: Values) -> np.ndarray:
        # One file's 1.0 is another's 1; but 701 in a file with types may be text.
        try:
            coded = values.categories()
        except DataError:
            coded = values.written()
        return np.array([*coded.texts, ""], dtype=object)[coded.codes]

    return np.asarray(texts(left) != texts(right))


def plain_id(text: str) -> str:
    """Remove the .0 that a numeric id gains when it passes through floating point."""
    return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text


def _match_subjects(left: Rows, table: Table) -> Ints:
    """Return each row's position in `table`, or -1 if its subject is not there."""
    for side in (left.table, table):
        if not side.subject:
            raise DataError(f"a join goes by subject, so give the dataset {side.name} its subject")
    right = Rows(table, np.arange(table.n_rows))
    return subject_positions(
        left, right, "must be unique, since a joined dataset has one row a subject"
    )


def subject_positions(left: Rows, right: Rows, if_repeated: str) -> Ints:
    """Return the position in `right` of each of `left`'s subjects, or -1 if it is not there.

    `right` must have one row a subject. `if_repeated` ends the refusal if it has not.
    """
    ids, subjects = right.values(str(right.table.subject)), right.subjects()
    ids.refuse(subjects.codes < 0, "must name a subject")
    plain = np.unique([plain_id(text) for text in subjects.texts], return_inverse=True)[1]
    is_repeated = np.bincount(plain[subjects.codes])[plain[subjects.codes]] > 1
    ids.refuse(is_repeated, if_repeated)
    position = {
        plain_id(subjects.texts[code]): row for row, code in enumerate(subjects.codes.tolist())
    }
    wanted = left.subjects()
    return np.array([*(position.get(plain_id(text), -1) for text in wanted.texts), -1])[
        wanted.codes
    ]
