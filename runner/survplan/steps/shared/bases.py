"""How one variable becomes a model's columns.

A basis is fitted once, to the analysed rows. It then turns the rows and any profile into columns
by the same functions, so a prediction cannot use other levels or knots than the fit did.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from survplan.data.samples.covariates import Continuous, Factor, Level
from survplan.stats.core.values import Floats

Variable = Factor | Continuous


@dataclass(frozen=True)
class BasisFunction:
    """One of the columns that a variable contributes to a model."""

    variable: Variable
    key: str
    """Its part of a term's key in the results, such as `age` or `cell=adeno`."""
    label: str
    function: Callable[[Floats], Floats]
    """The map from numbers, or from the indices of a factor's levels, to the column's values."""
    level: Level | None = None
    """The level that it marks, if it is an indicator."""

    def of_rows(self) -> Floats:
        """Return the column's value in each analysed row."""
        variable = self.variable
        return self.function(
            variable.codes.astype(float) if isinstance(variable, Factor) else variable.values
        )

    def of_value(self, value: float | None) -> float:
        """Return the column at one value. None stands for the reference level, or for 0."""
        if value is None:
            value = self.variable.reference if isinstance(self.variable, Factor) else 0
        return float(self.function(np.array([value], float))[0])


Basis = Sequence[BasisFunction]


def indicator(factor: Factor, code: int) -> BasisFunction:
    """Return the basis function that is 1 at one level of a factor, and 0 at the others."""
    level = factor.levels[code]
    key = f"{factor.name}={level.value}"
    return BasisFunction(factor, key, level.label, partial(_is_level, code), level)


def usual_basis(variable: Variable) -> Basis:
    """Return an indicator for each of a factor's levels but the reference, or a number as it is."""
    if isinstance(variable, Factor):
        return [indicator(variable, code) for code in variable.others]
    return [BasisFunction(variable, variable.name, variable.label, np.asarray)]


def _is_level(code: int, codes: Floats) -> Floats:
    return np.asarray(codes == code, float)
