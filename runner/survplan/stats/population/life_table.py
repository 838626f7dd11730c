"""Chiang's current life table, from deaths and population by age."""

from dataclasses import dataclass

import numpy as np

from survplan.stats.core.values import NE, Estimate, Floats, Value

RADIX = 100_000.0

NO_POPULATION = NE("an age interval has no population")
TOO_MANY_DEATHS = NE(
    "an interval's death rate is too high for its width; split it, or give fraction"
)
NEVER_ENDS = NE("there are no deaths in the last, open interval")


@dataclass(frozen=True)
class AgeInterval:
    rate: Value
    q: Value
    survivors: Value
    person_years: Value
    expectancy: Estimate


def usual_fractions(ages: Floats) -> Floats:
    """Return the share of each interval lived by those who die in it: 0.5, or 0.1 for infants."""
    return np.where((ages == 0) & (np.append(ages[1:], np.inf) == 1), 0.1, 0.5)


def current_life_table(
    ages: Floats, deaths: Floats, population: Floats, fractions: Floats, level: float
) -> list[AgeInterval]:
    """Return the current (period) life table, with a row for each age interval.

    Each array has shape (intervals,). `ages` are the intervals' starts, and the last is open. An
    interval has width n, D deaths and the death rate m, and those who die in it live its fraction
    a. With primes for the next interval, life expectancy e and its variance V are [1]

        q = n·m/(1 + (1 - a)·n·m)
        e = n·(1 - (1 - a)·q) + (1 - q)·e'
        V = ((1 - a)·n + e')²·q²·(1 - q)/D + (1 - q)²·V'

    In the last interval e = 1/m and V = 1/(D·m²). An interval without an estimate makes NE only the
    numbers that depend on it.

    References:
    [1] Chiang (1984). The Life Table and Its Applications. Krieger.
    """
    widths = np.diff(ages, append=ages[-1:])
    with np.errstate(all="ignore"):
        rate = np.where(population > 0, deaths / population, np.nan)
        lost = (1 - fractions) * widths
        q = widths * rate / (1 + lost * rate)
        q[q >= 1] = np.nan
        q_variance = q**2 * (1 - q) / np.maximum(deaths, 1)
        lived = widths - lost * q
        lived[-1:] = np.where(rate[-1:] > 0, 1 / rate[-1:], np.nan)
        q[-1:] = 1
        survivors = RADIX * np.cumprod(np.append(1, 1 - q[:-1]))
        expectancy, variance = lived.copy(), lived**2 / deaths
        for at in reversed(range(len(ages) - 1)):
            later, p = expectancy[at + 1], 1 - q[at]
            expectancy[at] += p * later
            variance[at] = (lost[at] + later) ** 2 * q_variance[at] + p**2 * variance[at + 1]
    faulty = np.flatnonzero(np.isnan(lived))

    def reason(at: int) -> NE:
        if population[at] <= 0:
            return NO_POPULATION
        return NEVER_ENDS if at == len(ages) - 1 else TOO_MANY_DEATHS

    def value(number: float, cause: int) -> Value:
        return reason(cause) if np.isnan(number) else float(number)

    def row(at: int) -> AgeInterval:
        first = int(faulty[0]) if len(faulty) else at
        if len(ahead := faulty[faulty >= at]):
            life = Estimate.none(reason(int(ahead[0])))
        else:
            life = Estimate.wald(float(expectancy[at]), float(np.sqrt(variance[at])), level)
        alive, years = value(survivors[at], first), value(survivors[at] * lived[at], first)
        return AgeInterval(value(rate[at], at), value(q[at], at), alive, years, life)

    return [row(at) for at in range(len(ages))]
