"""Events per unit of time at risk."""

import math

import numpy as np
from scipy import special

from survplan.stats.core.values import NE, Estimate, Floats


def poisson_rate(events: float, person_time: float, level: float) -> Estimate:
    """d/T with se √d/T and exact limits: gamma quantiles of shapes d and d + 1, over T."""
    if person_time <= 0:
        return Estimate.none(NE("there is no time at risk"))
    tail = (1 - level) / 2
    lower = float(special.gammaincinv(events, tail)) if events else 0.0
    upper = float(special.gammainccinv(events + 1, tail))
    return Estimate(*(x / person_time for x in (events, math.sqrt(events), lower, upper)))


def mortality_ratio(observed: float, expected: float, level: float) -> Estimate:
    """O/E with exact Poisson limits. E is taken as known."""
    if expected <= 0:
        return Estimate.none(NE("no events are expected"))
    return poisson_rate(observed, expected, level)


def direct_rate(events: Floats, population: Floats, shares: Floats, level: float) -> Estimate:
    """Σ share·d/n over bands, with Fay and Feuer's gamma limits."""
    used = shares > 0
    if not used.any() or (population[used] <= 0).any():
        return Estimate.none(NE("the group has no population in a band of the standard"))
    weights, tail = shares[used] / population[used], (1 - level) / 2
    # In units of the largest weight, which the upper limit adds as one more event.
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
    """The first rate over the second, with exact limits given the total of events."""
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
    """Of two independent rates, with limits on the log scale."""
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
