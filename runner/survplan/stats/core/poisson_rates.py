"""Events per unit of time at risk."""

import math

import numpy as np
from scipy import special

from survplan.stats.core.values import NE, Estimate, Floats


def poisson_rate(events: float, person_time: float, level: float) -> Estimate:
    """Return the rate d/T, with the standard error √d/T and exact Poisson limits [1].

    The lower and upper limits are quantiles of the gamma distributions with shapes d and d + 1,
    divided by T.

    References:
    [1] Garwood (1936). Biometrika 28, 437–442.
    """
    if person_time <= 0:
        return Estimate.none(NE("there is no time at risk"))
    tail = (1 - level) / 2
    lower = float(special.gammaincinv(events, tail)) if events else 0.0
    upper = float(special.gammainccinv(events + 1, tail))
    return Estimate(*(x / person_time for x in (events, math.sqrt(events), lower, upper)))


def mortality_ratio(observed: float, expected: float, level: float) -> Estimate:
    """Return observed over expected events, with exact Poisson limits [1].

    The expected number is taken as known.

    References:
    [1] Berry (1983). Biometrics 39, 173–184.
    """
    if expected <= 0:
        return Estimate.none(NE("no events are expected"))
    return poisson_rate(observed, expected, level)


def direct_rate(events: Floats, population: Floats, shares: Floats, level: float) -> Estimate:
    """Return the directly standardised rate, with Fay and Feuer's gamma limits [1].

    Each array has shape (bands,). With w = share/population, the rate is Σ w·d and its variance is
    Σ w²·d. The lower limit is a quantile of the gamma distribution with that mean and variance. For
    the upper limit, one more event is added at the largest w.

    References:
    [1] Fay and Feuer (1997). Statistics in Medicine 16, 791–801.
    """
    used = shares > 0
    if not used.any() or (population[used] <= 0).any():
        return Estimate.none(NE("the group has no population in a band of the standard"))
    weights, tail = shares[used] / population[used], (1 - level) / 2
    # The sums are in units of the largest weight, so the upper limit's extra event adds 1 to each.
    unit = float(weights.max())
    mean, variance = (float((weights / unit) ** power @ events[used]) for power in (1, 2))
    lower = special.gammaincinv(mean**2 / variance, tail) * variance / mean if variance else 0
    shape, scale = (mean + 1) ** 2 / (variance + 1), (variance + 1) / (mean + 1)
    upper = special.gammainccinv(shape, tail) * scale
    return Estimate(*(float(number * unit) for number in (mean, np.sqrt(variance), lower, upper)))


def scaled(found: Estimate, factor: float) -> Estimate:
    values = (found.estimate, found.se, found.lower, found.upper)
    return Estimate(*(value if isinstance(value, NE) else value * factor for value in values))


NO_REFERENCE_EVENTS = NE("the reference group has no events")
NO_LOGARITHM = NE("the ratio is 0, which has no logarithm")


def poisson_ratio(
    events: tuple[float, float], exposure: tuple[float, float], level: float
) -> Estimate:
    """Return the first rate over the second, with exact limits given the total of events.

    Given a + b events, the first group's a is binomial. Each Clopper-Pearson limit p of its share
    [1] gives the limit p/(1 - p)·exposure[1]/exposure[0].

    References:
    [1] Clopper and Pearson (1934). Biometrika 26, 404–413.
    """
    (a, b), tail = events, (1 - level) / 2
    if min(exposure) <= 0:
        return Estimate.none(NE("a group has no population, or no expected events"))
    if not b:
        return Estimate.none(NO_REFERENCE_EVENTS)
    lower = special.betaincinv(a, b + 1, tail) if a else 0.0
    upper = special.betaincinv(b, a + 1, tail)
    se = a / b * math.sqrt(1 / a + 1 / b) if a else NO_LOGARITHM
    odds = Estimate(a / b, se, float(lower / (1 - lower)), float((1 - upper) / upper))
    return scaled(odds, exposure[1] / exposure[0])


def log_normal_ratio(top: Estimate, bottom: Estimate, level: float) -> Estimate:
    """Return the ratio a/b of two independent rates, with Wald limits on the log scale.

    The variance of its log is (se(a)/a)² + (se(b)/b)².
    """
    values = (top.estimate, top.se, bottom.estimate, bottom.se)
    for why in (value for value in values if isinstance(value, NE)):
        return Estimate.none(why)
    a, a_se, b, b_se = (value for value in values if not isinstance(value, NE))
    if not b:
        return Estimate.none(NO_REFERENCE_EVENTS)
    if not a:
        return Estimate(0.0, NO_LOGARITHM, NO_LOGARITHM, NO_LOGARITHM)
    se = math.hypot(a_se / a, b_se / b)
    return Estimate.wald(math.log(a) - math.log(b), se, level).exponentiated()
