"""Comparisons of independent groups on one measure, such as a mean or a rate at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from survplan.stats.core.ci_transforms import TRANSFORMS, TransformName
from survplan.stats.core.values import NE, ChiSquare, Estimate, Floats, Value

NO_VARIANCE = NE("the estimates have no variance")
NOT_ENTERED = NE("nobody in the group is at risk until later")


@dataclass(frozen=True)
class Measure:
    """An estimate with its standard error."""

    estimate: Value
    se: Value

    @classmethod
    def none(cls, why: NE) -> Self:
        return cls(why, why)

    def with_limits(self, level: float) -> Estimate:
        if isinstance(self.estimate, NE) or isinstance(self.se, NE):
            return Estimate(self.estimate, self.se, self.se, self.se)
        if self.se == 0:
            return Estimate(self.estimate, 0.0, NO_VARIANCE, NO_VARIANCE)
        return Estimate.wald(self.estimate, self.se, level)

    @property
    def z(self) -> Value:
        if isinstance(self.estimate, NE) or isinstance(self.se, NE):
            return self.se
        return self.estimate / self.se if self.se else NO_VARIANCE

    def on_scale(self, transform: TransformName) -> "Measure":
        """Return g(estimate) for this transform g, with the delta method's standard error."""
        if isinstance(self.estimate, NE):
            return self
        scale, estimate = TRANSFORMS[transform], np.array(self.estimate)
        with np.errstate(all="ignore"):
            value, slope = float(scale.forward(estimate)), float(scale.slope(estimate))
        if not math.isfinite(value + slope):
            return Measure.none(NE(f"an estimate is at the edge of the {transform} scale"))
        return Measure(value, self.se if isinstance(self.se, NE) else slope * self.se)


def combined(measures: Sequence[Measure], weights: Sequence[float] | Floats) -> Measure:
    """Return Σ weight·estimate over independent measures, with variance Σ weight²·se²."""
    estimates, errors = (
        [measure.estimate for measure in measures],
        [measure.se for measure in measures],
    )
    if why := _first_ne(estimates):
        return Measure.none(why)
    estimate = float(np.array(estimates) @ weights)
    return Measure(estimate, _first_ne(errors) or float(np.linalg.norm(np.array(errors) * weights)))


def difference(measure: Measure, reference: Measure) -> Measure:
    return combined([measure, reference], [1, -1])


def homogeneity(measures: Sequence[Measure]) -> ChiSquare:
    """Return the Wald test that K independent measures are equal, on K - 1 degrees of freedom.

    The statistic is v'V⁻¹v, where v holds their differences from the first, and V is its
    covariance. For survival rates at one time, this is the test of [1].

    References:
    [1] Klein, Logan, Harhoff and Andersen (2007). Statistics in Medicine 26, 4505–4519.
    """
    if why := _first_ne([measure.se for measure in measures]):
        return ChiSquare.none(why)
    estimates = np.array([measure.estimate for measure in measures], dtype=float)
    variances = np.array([measure.se for measure in measures], dtype=float) ** 2
    if len(measures) < 2 or np.count_nonzero(variances == 0) > 1:
        return ChiSquare.none(NO_VARIANCE if len(measures) > 1 else NE("there is only one group"))
    gaps = estimates[1:] - estimates[0]
    solved = np.linalg.solve(np.diag(variances[1:]) + variances[0], gaps)
    return ChiSquare.of(gaps @ solved, len(gaps))


def _first_ne(values: Sequence[Value]) -> NE | None:
    return next((value for value in values if isinstance(value, NE)), None)
