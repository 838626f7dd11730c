"""A population's death rates by age and calendar time, and subjects' paths through them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from survplan.stats.core.values import Floats, Ints

YEAR = 365.25
"""In days."""


@dataclass(frozen=True)
class RateTable:
    """Everything is in years. The last age band and the last period never end."""

    ages: Floats
    periods: Floats
    """When each starts, from 1 January 1970."""
    rates: Floats
    """Combinations of levels, by age bands, by periods."""


@dataclass(frozen=True)
class Stretches:
    """For each of `rows`, a stretch of follow-up over which its rate is constant."""

    rows: Ints
    start: Floats
    stop: Floats
    rate: Floats


@dataclass(frozen=True)
class Cohort:
    """Where each row stands in a rate table at time 0."""

    table: RateTable
    levels: Ints
    age: Floats
    date: Floats

    def take(self, rows: Ints) -> "Cohort":
        return Cohort(self.table, self.levels[rows], self.age[rows], self.date[rows])

    def walk(self, start: Floats, stop: Floats) -> Iterator[Stretches]:
        """Every row's first stretch, then the second of those that have one, and so on."""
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
            yield Stretches(rows, now, until, table.rates[self.levels[rows], band, period])
            # Stepping the indices, not searching again, keeps rounding from stalling on an edge.
            going = until < last
            band, period = (band + (ages_at <= until))[going], (period + (turns_at <= until))[going]
            rows, now = rows[going], until[going]

    def cumulative_hazard(self, start: Floats, stop: Floats) -> Floats:
        hazard = np.zeros(len(start))
        for piece in self.walk(start, stop):
            hazard[piece.rows] += piece.rate * (piece.stop - piece.start)
        return hazard
