"""A term applies the basis that was fitted to the rows to any profile too."""

import numpy as np

from survplan.data.samples.covariates import Continuous, Factor, Level
from survplan.steps.shared.bases import BasisFunction
from survplan.steps.shared.design_matrix import Design, variable_term

AGE = Continuous("age", "Age", np.array([40.0, 50, 60, 90]))
ARM = Factor("arm", "Arm", tuple(Level(name, name) for name in "ABC"), np.array([0, 1, 2, 0]), 1)


def broken_line(variable):
    """A line that bends at the median of the rows, which is 55."""
    knot = np.median(variable.values)
    return [
        BasisFunction(variable, "age", "Age", lambda age: age - knot),
        BasisFunction(variable, "age'", "Age past the knot", lambda age: np.maximum(age - knot, 0)),
    ]


def test_rows_and_profiles_pass_through_the_same_fitted_basis():
    bases = {"age": broken_line(AGE)}
    design = Design([variable_term(each, bases=bases) for each in ([AGE], [ARM, AGE])], 4)
    keys = ["age", "age'", "arm=A:age", "arm=A:age'", "arm=C:age", "arm=C:age'"]
    assert [column.key for column in design.columns] == keys
    for row, age, arm in zip(design.covariates.matrix, AGE.values, ARM.codes, strict=True):
        assert np.array_equal(design.row_for({"age": age, "arm": arm}), row)
    assert design.row_for({"age": 70, "arm": 2}).tolist() == [15, 15, 0, 0, 15, 15]
    assert design.row_for({}).tolist() == [-55, 0, 0, 0, 0, 0]
