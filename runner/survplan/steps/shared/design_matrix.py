"""A regression model's terms as columns of numbers."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survplan.data.samples.sample import Continuous, Factor
from survplan.results.displays import Cell, Row
from survplan.stats.core.values import NO_EVENTS, NO_SUBJECTS, Floats
from survplan.stats.regression.coefficients import Coefficients
from survplan.stats.regression.covariates import Covariates, TimeEffect
from survplan.steps.output import Output
from survplan.steps.shared.wording import listed

Variable = Factor | Continuous
Profile = Mapping[str, float]
"""By variable: a number, or the index of a factor's level."""


@dataclass(frozen=True)
class Column:
    key: str
    """Its term in the results: `age`, `cell=adeno` or `trt=2:age`."""
    label: str
    parts: tuple[tuple[Variable, int | None], ...]
    """What it multiplies together: numbers, and indicators of a factor's level."""
    effects: tuple[TimeEffect, ...] = ()

    def values(self) -> Floats:
        columns = (
            variable.codes == level if isinstance(variable, Factor) else variable.values
            for variable, level in self.parts
        )
        return np.asarray(functools.reduce(np.multiply, columns), dtype=float)

    def value_for(self, profile: Profile) -> float:
        """A variable that the profile omits is at its reference, or 0."""
        return math.prod(
            profile.get(variable.name, 0) if level is None else profile.get(variable.name) == level
            for variable, level in self.parts
        )


@dataclass(frozen=True)
class Term:
    key: str
    """Such as `cell` or `trt:age`."""
    name: str
    label: str
    """Its name, with its reference or unit."""
    columns: tuple[Column, ...]
    names: frozenset[str]
    """What it is made of. A term contains those whose names are a subset of its own."""
    has_levels: bool
    n_periods: int = 1
    """Each level has this many columns in a row."""


def variable_term(variables: Sequence[Variable], effects: Mapping[str, TimeEffect] = {}) -> Term:
    """One variable, or the interaction of several. A factor has a column for each other level."""
    choices: list[list[tuple[Variable, int | None]]] = [
        [(variable, level) for level in variable.others]
        if isinstance(variable, Factor)
        else [(variable, None)]
        for variable in variables
    ]
    own_effects = tuple(
        effects[variable.name] for variable in variables if variable.name in effects
    )
    columns = []
    for parts in itertools.product(*choices):
        keys, labels = zip(*itertools.starmap(_part_names, parts), strict=True)
        columns.append(Column(":".join(keys), " × ".join(labels), parts, own_effects))
    names, label = (
        [variable.name for variable in variables],
        " × ".join(variable.label for variable in variables),
    )
    name, first, has_levels = (
        label,
        variables[0],
        any(isinstance(variable, Factor) for variable in variables),
    )
    if len(variables) == 1 and isinstance(first, Factor) and first.levels:
        label += f" (reference: {first.levels[first.reference].label})"
    elif not has_levels and not own_effects:
        label += ", per unit"
    return Term(":".join(names), name, label, tuple(columns), frozenset(names), has_levels)


def _part_names(variable: Variable, level: int | None) -> tuple[str, str]:
    if level is None or not isinstance(variable, Factor):
        return variable.name, variable.label
    return f"{variable.name}={variable.levels[level].value}", variable.levels[level].label


@dataclass(frozen=True)
class Design:
    terms: Sequence[Term]
    n_rows: int

    @cached_property
    def columns(self) -> list[Column]:
        return [column for term in self.terms for column in term.columns]

    def positions(self, term: Term) -> range:
        start = sum(
            len(earlier.columns)
            for earlier in itertools.takewhile(lambda other: other is not term, self.terms)
        )
        return range(start, start + len(term.columns))

    @cached_property
    def covariates(self) -> Covariates:
        matrix = np.empty((self.n_rows, len(self.columns)), order="F")
        for position, column in enumerate(self.columns):
            matrix[:, position] = column.values()
        owners = [number for number, term in enumerate(self.terms) for _ in term.columns]
        margins = [
            {number for number, other in enumerate(self.terms) if other.names < term.names}
            for term in self.terms
        ]
        return Covariates(matrix, owners, [column.effects for column in self.columns], margins)

    @property
    def variables(self) -> dict[str, Variable]:
        return {variable.name: variable for column in self.columns for variable, _ in column.parts}

    def column_name(self, position: int) -> str:
        """Enough to identify a column away from its table."""
        term, column = self.terms[self.covariates.terms[position]], self.columns[position]
        return f"{term.name}: {column.label}" if term.has_levels else column.label

    def row_for(self, profile: Profile) -> Floats:
        return np.array([column.value_for(profile) for column in self.columns], dtype=float)

    def table_rows(
        self,
        cells: Callable[[Term, int], Sequence[Cell]],
        heading: Callable[[Term], Sequence[Cell]],
    ) -> list[Row]:
        """A row for each column, by position. A factor's levels go under a heading row."""
        rows = []
        for term in self.terms:
            joint, positions = heading(term), self.positions(term)
            if len(positions) == 1 and not term.has_levels:
                rows.append(Row(term.label, cells(term, positions[0])))
            else:
                rows.append(Row(term.label, joint))
                rows += [Row(self.columns[at].label, cells(term, at), 1) for at in positions]
        return rows

    def warn_of_faults(self, coefficients: Coefficients, out: Output) -> None:
        """The design's columns are the first of the coefficients."""
        faults = list(zip(self.columns, coefficients.faults, strict=False))
        for fault in dict.fromkeys(coefficients.faults[: len(self.columns)]):
            if fault and fault not in (NO_EVENTS, NO_SUBJECTS):
                keys = [column.key for column, its in faults if its == fault]
                out.warn(f"No estimate for {listed(keys)}: {fault.reason}.")
