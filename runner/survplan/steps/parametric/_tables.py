"""The rows of a parametric model's tables of coefficients and ratios."""

from collections.abc import Mapping
from dataclasses import dataclass

from survplan.results.displays import Cell, Row, Style, cell, interval, limits
from survplan.results.result import Result
from survplan.stats.core.values import NE, ChiSquare, Estimate, Tail
from survplan.stats.parametric.families import PARAMETERS, Distribution
from survplan.stats.regression.coefficients import Coefficients
from survplan.steps.output import Output
from survplan.steps.shared.design_matrix import Design, Term

FIXED_SCALE = NE("the exponential distribution fixes the scale at 1")


def parameter_keys(distribution: Distribution) -> list[str]:
    """Return the keys that the table `coefficients` has for the intercept, scale and shape."""
    return ["intercept", *(PARAMETERS[distribution] or ["scale"])]


@dataclass(frozen=True)
class Effects:
    """Coefficients, with the tail in which the group's are tested."""

    coefficients: Coefficients
    tail: Tail


@dataclass(frozen=True)
class TermRows:
    """The maker of a model's table rows, which also records their numbers."""

    design: Design
    group: str | None
    level: float
    out: Output

    def coefficients(self, distribution: Distribution, effects: Effects) -> list[Row]:
        fitted, out = effects.coefficients, self.out

        def column_cells(term: Term, column: int) -> list[Cell]:
            key = self.design.columns[column].key
            results = out.record("coefficients", *self._wald(effects, term, column), term=key)
            return [*_estimate_cells(results), cell(Style.P_VALUE, results["p"])]

        def joint_cells(term: Term) -> list[Cell]:
            test = fitted.wald_test(self.design.positions(term))
            p = out.record("effects", test, term=term.key)["p"]
            return ["", "", "", cell(Style.P_VALUE, p)]

        rows = self.design.table_rows(column_cells, joint_cells)
        for column, name in enumerate(parameter_keys(distribution), len(self.design.columns)):
            if column == len(fitted.estimates):
                fixed = Estimate(1.0, FIXED_SCALE, FIXED_SCALE, FIXED_SCALE)
                results = out.record("coefficients", fixed, term=name, note=FIXED_SCALE.reason)
                cells = [cell(Style.COEFFICIENT, results["estimate"]), "", ""]
            else:
                estimate = fitted.combination(fitted.unit(column), self.level)
                estimate = estimate.exponentiated() if name == "scale" else estimate
                cells = _estimate_cells(out.record("coefficients", estimate, term=name))
            rows.append(Row(name.capitalize(), [*cells, ""]))
        return rows

    def ratios(self, tables: Mapping[str, Effects]) -> list[Row]:
        """Return rows that have a ratio, its limits and its p-value for each of these tables."""

        def column_cells(term: Term, column: int) -> list[Cell]:
            cells, key = [], self.design.columns[column].key
            for table, effects in tables.items():
                estimate, test = self._wald(effects, term, column)
                results = self.out.record(table, estimate.exponentiated(), {"p": test.p}, term=key)
                cells += [interval(Style.RATIO, results), cell(Style.P_VALUE, results["p"])]
            return cells

        return self.design.table_rows(column_cells, lambda _: [""] * 2 * len(tables))

    def _wald(self, effects: Effects, term: Term, column: int) -> tuple[Estimate, ChiSquare]:
        fitted = effects.coefficients
        tail = effects.tail if term.key == self.group else "both"
        unit = fitted.unit(column)
        return fitted.combination(unit, self.level), ChiSquare.of_z(fitted.z(unit), tail)


def _estimate_cells(results: Mapping[str, Result]) -> list[Cell]:
    estimate, se = (cell(Style.COEFFICIENT, results[name]) for name in ("estimate", "se"))
    return [estimate, se, limits(Style.COEFFICIENT, results)]
