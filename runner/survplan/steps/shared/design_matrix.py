"""A regression model's terms as columns of numbers."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survplan.data.samples.covariates import Factor, Level
from survplan.results.displays import Cell, Row
from survplan.stats.core.values import NO_EVENTS, NO_SUBJECTS, Floats
from survplan.stats.regression.coefficients import Coefficients
from survplan.stats.regression.covariates import Covariates, TimeEffect
from survplan.steps.output import Output
from survplan.steps.shared.bases import Basis, BasisFunction, Variable, usual_basis
from survplan.steps.shared.wording import listed

Profile = Mapping[str, float]
"""Each variable's value, which is a number or the index of a factor's level."""


@dataclass(frozen=True)
class Column:
    """One column of the design matrix, which has one coefficient."""

    key: str
    """Its term in the results: `age`, `cell=adeno` or `trt=2:age`."""
    label: str
    parts: tuple[BasisFunction, ...]
    """The columns of single variables that it multiplies together."""
    effects: tuple[TimeEffect, ...] = ()
    """The functions of time by which it is multiplied."""

    def values(self) -> Floats:
        return functools.reduce(np.multiply, (part.of_rows() for part in self.parts))

    def value_for(self, profile: Profile) -> float:
        """Return its value for a profile. An omitted variable is at its reference level, or 0."""
        return math.prod(part.of_value(profile.get(part.variable.name)) for part in self.parts)

    def level_of(self, name: str | None) -> Level | None:
        """Return the level of the factor `name`, if the column is just that level's indicator."""
        first, *others = self.parts
        return first.level if first.variable.name == name and not (others or self.effects) else None


@dataclass(frozen=True)
class Term:
    """A variable or an interaction, with the columns that are tested and selected together."""

    key: str
    """Its key in the results, such as `cell` or `trt:age`."""
    name: str
    """Its name in print."""
    label: str
    """Its name, followed by its reference level or by "per unit"."""
    columns: tuple[Column, ...]
    names: frozenset[str]
    """The names of its variables. A term contains those whose names are a subset of its own."""
    has_levels: bool
    n_periods: int = 1
    """The number of periods of a piecewise effect. Each level has that many adjacent columns."""

    def name_of(self, column: Column) -> str:
        """Return enough words to identify one of its columns away from the model's table."""
        return f"{self.name}: {column.label}" if self.has_levels else column.label


def variable_term(
    variables: Sequence[Variable],
    effects: Mapping[str, TimeEffect] = {},
    bases: Mapping[str, Basis] = {},
) -> Term:
    """Return the term of one variable, or the interaction of several.

    It has a column for each product of the variables' basis functions. `effects` and `bases` are
    by the variable's name, for those that change over time or have other than the usual basis.
    """
    names = [variable.name for variable in variables]
    term_effects = tuple(effects[name] for name in names if name in effects)
    term_bases = [bases.get(variable.name) or usual_basis(variable) for variable in variables]
    columns = tuple(
        Column(
            ":".join(part.key for part in parts),
            " × ".join(part.label for part in parts),
            parts,
            term_effects,
        )
        for parts in itertools.product(*term_bases)
    )
    name = label = " × ".join(variable.label for variable in variables)
    first = variables[0]
    has_levels = any(isinstance(variable, Factor) for variable in variables)
    if len(variables) == 1 and isinstance(first, Factor) and first.levels:
        label += f" (reference: {first.levels[first.reference].label})"
    elif not has_levels and not term_effects and bases.keys().isdisjoint(names):
        label += ", per unit"
    return Term(":".join(names), name, label, columns, frozenset(names), has_levels)


@dataclass(frozen=True)
class Design:
    """A model's terms, and the design matrix that they make."""

    terms: Sequence[Term]
    n_rows: int

    @cached_property
    def columns(self) -> list[Column]:
        return [column for term in self.terms for column in term.columns]

    def positions(self, term: Term) -> range:
        """Return the positions of a term's columns in the matrix."""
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
        term_of_column = [number for number, term in enumerate(self.terms) for _ in term.columns]
        margins = [
            {number for number, other in enumerate(self.terms) if other.names < term.names}
            for term in self.terms
        ]
        return Covariates(
            matrix, term_of_column, [column.effects for column in self.columns], margins
        )

    @property
    def variables(self) -> dict[str, Variable]:
        return {
            part.variable.name: part.variable for column in self.columns for part in column.parts
        }

    def label_terms(self, group: str | None, out: Output) -> None:
        """Record each column's label, and which columns compare a level of `group`."""
        for term in self.terms:
            for column in term.columns:
                out.label("term", column.key, term.name_of(column))
                if (level := column.level_of(group)) is not None:
                    out.findings.group_of_term[column.key] = level.value

    def column_name(self, position: int) -> str:
        return self.terms[self.covariates.terms[position]].name_of(self.columns[position])

    def row_for(self, profile: Profile) -> Floats:
        return np.array([column.value_for(profile) for column in self.columns], dtype=float)

    def table_rows(
        self,
        cells: Callable[[Term, int], Sequence[Cell]],
        heading: Callable[[Term], Sequence[Cell]],
    ) -> list[Row]:
        """Return a table row for each column, with a factor's levels under a heading row.

        `cells` gives a column's cells from its term and position. `heading` gives a heading row's
        cells, and is called for every term.
        """
        rows = []
        for term in self.terms:
            joint, positions = heading(term), self.positions(term)
            if len(positions) == 1 and not term.has_levels:
                rows.append(Row(term.label, cells(term, positions[0])))
            else:
                rows.append(Row(term.label, joint))
                rows += [
                    Row(self.columns[position].label, cells(term, position), 1)
                    for position in positions
                ]
        return rows

    def warn_of_faults(self, coefficients: Coefficients, out: Output) -> None:
        """Warn of the columns that have no estimate. They are the first of the coefficients."""
        reasons = list(zip(self.columns, coefficients.ne_reasons, strict=False))
        for fault in dict.fromkeys(coefficients.ne_reasons[: len(self.columns)]):
            if fault and fault not in (NO_EVENTS, NO_SUBJECTS):
                keys = [column.key for column, reason in reasons if reason == fault]
                out.warn(f"No estimate for {listed(keys)}: {fault.reason}.")
