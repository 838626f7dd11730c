"""The balance of a covariate between two groups, before and after weighting or matching."""

import math
from dataclasses import dataclass

import numpy as np

from survplan.stats.core.values import NE, NO_SUBJECTS, Bools, Floats, Value

_NO_SPREAD = NE("it does not vary within the groups")


@dataclass(frozen=True)
class Moments:
    mean: Value
    variance: Value


def moments(values: Floats, count: Floats, weight: Floats, *, is_binary: bool) -> Moments:
    """Return the weighted mean and variance of a covariate. The arrays have shape (rows,).

    The variance is p(1 - p) for an indicator. Otherwise it is Σw(x - mean)²/(Σw - Σw²/Σw), which is
    the usual s² when the weights are equal [1].

    References:
    [1] Austin and Stuart (2015). Statistics in Medicine 34, 3661–3679.
    """
    total = count @ weight
    if not total:
        return Moments(NO_SUBJECTS, NO_SUBJECTS)
    used = values[weight > 0]
    mean = float(used[0]) if np.ptp(used) == 0 else float((count * weight) @ values / total)
    if is_binary:
        return Moments(mean, mean * (1 - mean))
    if (spare := total - count @ weight**2 / total) <= 1e-12 * total:
        return Moments(mean, NE("a variance needs two subjects"))
    return Moments(mean, float((count * weight) @ (values - mean) ** 2 / spare))


def pooled_sd(first: Moments, second: Moments) -> Value:
    """Return the pooled standard deviation of two groups, √((v₁ + v₂)/2)."""
    if isinstance(first.variance, NE) or isinstance(second.variance, NE):
        return first.variance if isinstance(first.variance, NE) else second.variance
    return math.sqrt((first.variance + second.variance) / 2)


def standardised_difference(treated: Moments, control: Moments, sd: Value) -> Value:
    """Return the treated mean less the control mean, divided by `sd` [1].

    References:
    [1] Rosenbaum and Rubin (1985). American Statistician 39, 33–38.
    """
    if isinstance(treated.mean, NE) or isinstance(control.mean, NE):
        return NO_SUBJECTS
    return sd if isinstance(sd, NE) else (treated.mean - control.mean) / sd if sd else _NO_SPREAD


def variance_ratio(treated: Moments, control: Moments) -> Value:
    if isinstance(treated.variance, NE) or isinstance(control.variance, NE):
        return treated.variance if isinstance(treated.variance, NE) else control.variance
    return treated.variance / control.variance if control.variance else _NO_SPREAD


def effective_size(count: Floats, weight: Floats, members: Bools) -> float:
    """Return the effective sample size of these members, (Σw)²/Σw²."""
    squares = count[members] @ weight[members] ** 2
    return float((count[members] @ weight[members]) ** 2 / squares) if squares else 0.0
