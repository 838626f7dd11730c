"""A population's death rates by age and calendar time, and subjects' paths through them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from survplan.stats.core.values import Floats, Ints

YEAR = 365.25
"""The length of a year in days."""


@dataclass(frozen=True)
class RateTable:
    """Death rates per year, by age band and period. The last band and period have no end."""

    ages: Floats
    """The age in years at which each band starts."""
    periods: Floats
    """The start of each period, in years from 1 January 1970."""
    rates: Floats
    """The rates, with shape (combinations of levels, age bands, periods)."""


@dataclass(frozen=True)
class ConstantRateIntervals:
    """One interval of follow-up for each of `rows`, over which that row's rate is constant."""

    rows: Ints
    start: Floats
    stop: Floats
    rate: Floats


@dataclass(frozen=True)
class Cohort:
    """Each row's combination of levels, age and date in a rate table, at time 0."""

    table: RateTable
    levels: Ints
    age: Floats
    date: Floats

    def take(self, rows: Ints) -> "Cohort":
        return Cohort(self.table, self.levels[rows], self.age[rows], self.date[rows])

    def walk(self, start: Floats, stop: Floats) -> Iterator[ConstantRateIntervals]:
        """Yield every row's first interval of constant rate, then the second ones, and so on."""
        table, rows = self.table, np.flatnonzero(start < stop)
        age_ends, period_ends = (
            np.append(starts[1:], np.inf) for starts in (table.ages, table.periods)
        )
        now = start[rows]
        band = np.searchsorted(age_ends, self.age[rows] + now, side="right")
        period = np.searchsorted(period_ends, self.date[rows] + now, side="right")
        while len(rows):
            ages_at, turns_at = (
                age_ends[band] - self.age[rows],
                period_ends[period] - self.date[rows],
            )
            last = stop[rows]
            until = np.clip(np.minimum(ages_at, turns_at), now, last)
            yield ConstantRateIntervals(
                rows, now, until, table.rates[self.levels[rows], band, period]
            )
            # The indices are stepped, because a new search could stall on an edge through rounding.
            going = until < last
            band, period = (band + (ages_at <= until))[going], (period + (turns_at <= until))[going]
            rows, now = rows[going], until[going]

    def cumulative_hazard(self, start: Floats, stop: Floats) -> Floats:
        """Return the integral of each row's population rate from `start` to `stop`, in years."""
        hazard = np.zeros(len(start))
        for piece in self.walk(start, stop):
            hazard[piece.rows] += piece.rate * (piece.stop - piece.start)
        return hazard
