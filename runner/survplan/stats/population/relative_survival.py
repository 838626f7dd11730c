"""Expected survival (Ederer II) and net survival (Pohar Perme), integrated in continuous time."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from survplan.stats.core.risk_table import EVENT, Observations, Timeline
from survplan.stats.core.values import Floats, Ints, quotient
from survplan.stats.population.rate_table import Cohort

# Sums of weights are differences of running totals, which lose digits as the weights spread.
MAX_LOG_WEIGHT = 18.0
_SERIES_ERROR = 1e-16


@dataclass(frozen=True)
class Grid:
    """The times at which the curves are computed, which start at 0.

    Each time is the end of a cell. Row i is at risk in the cells first[i] to last[i].
    """

    time: Floats
    years: Floats
    first: Ints
    last: Ints
    count: Floats
    deaths: Floats
    """The number of deaths that each row stands for."""
    tolerance: float

    @classmethod
    def of(cls, rows: Observations, years_a_unit: float, also: Floats | None = None) -> Self:
        """Return a grid of the rows' own times, and those of `also` that are within follow-up."""
        line = Timeline.of(rows, np.zeros(len(rows.exit), np.intp))
        time = np.union1d(line.time, [0.0] if also is None else [0, *also[also < line.time[-1]]])
        cell = np.searchsorted(time, line.time)
        first = line.first if rows.entry is None else cell[line.first - 1] + 1
        deaths = rows.count * (rows.status == EVENT)
        return cls(
            time, time * years_a_unit, first, cell[line.last], rows.count, deaths, line.tolerance
        )

    @property
    def entry(self) -> Floats:
        return np.asarray(self.years[np.maximum(self.first - 1, 0)])

    @property
    def exit(self) -> Floats:
        return self.years[self.last]

    def position(self, time: float) -> int:
        return int(np.searchsorted(self.time, time + self.tolerance, side="right")) - 1

    def at_exit(self, values: Floats) -> Floats:
        """Return, for each cell, the sum of the values of the rows that exit in it."""
        return np.bincount(self.last, values, len(self.time)).astype(float)

    def at_risk(self) -> Floats:
        return _sum_over_ranges(self.first, self.last + 1, self.count, len(self.time))


def _sum_over_ranges(first: Ints, past: Ints, values: Floats, size: int) -> Floats:
    """Return, for each cell, the sum of the values whose first <= cell < past.

    It runs from the end, so that late, small sums do not carry the rounding of early, large ones.
    """
    changes = np.bincount(past, values, size + 1) - np.bincount(first, values, size + 1)
    return np.cumsum(changes[:0:-1], dtype=float)[::-1]


def expected_hazard(cohort: Cohort, grid: Grid) -> Floats:
    """Return the Ederer II cumulative hazard at the grid's times, with shape (times,).

        H(t) = ∫ Σ Y_i(u)·λ_i(u) / Σ Y_i(u) du, from 0 to t

    λ_i is the population rate of subject i, and Y_i is 1 while it is at risk. Expected survival is
    exp(-H) [1].

    References:
    [1] Ederer and Heise (1959). Instructions to IBM 650 Programmers in Processing Survival
        Computations. Methodological note 10, National Cancer Institute.
    """
    years, size = grid.years, len(grid.years)
    whole, parts = np.zeros(size), np.zeros(size)
    for piece in cohort.walk(grid.entry, grid.exit):
        rate = piece.rate * grid.count[piece.rows]
        first, past = np.searchsorted(years, piece.start), np.searchsorted(years, piece.stop)
        # An interval is first moved to the grid times at or after its ends, so that it covers whole
        # cells. `parts` then corrects for the two moves.
        whole[1:] += _sum_over_ranges(first, past, rate, size - 1)
        parts += np.bincount(first, rate * (years[first] - piece.start), size)
        parts -= np.bincount(past, rate * (years[past] - piece.stop), size)
    deaths, at_risk = np.maximum(whole * np.diff(years, prepend=0) + parts, 0), grid.at_risk()
    return np.cumsum(quotient(deaths, at_risk))


def _weight_sums(cohort: Cohort, grid: Grid) -> tuple[Floats, Floats, Floats]:
    """Return Σ exp(H) over those at risk at each time, and each row's H at entry and at exit.

    H is the row's cumulative population hazard. Within a year, exp(H) over an interval of constant
    rate is a power series in time. Running sums of its coefficients give every time's total at
    once, with no array of subjects by times.
    """
    years, entry, exit_ = grid.years, grid.entry, grid.exit
    at_entry = cohort.cumulative_hazard(np.zeros(len(entry)), entry)
    hazard, sums = at_entry.copy(), np.zeros(len(years))
    sums[0] = grid.count[grid.first == 0].sum()
    for year in range(math.ceil(years[-1])):
        low, high = np.searchsorted(years, [year, year + 1], side="right")
        times = years[low:high]
        for piece in cohort.walk(np.maximum(entry, year), np.minimum(exit_, year + 1)):
            before = hazard[piece.rows]
            hazard[piece.rows] = before + piece.rate * (piece.stop - piece.start)
            first = np.searchsorted(times, piece.start, side="right")
            past = np.searchsorted(times, piece.stop, side="right")
            # Times past the cap are never reported. The cap only keeps their weights from swamping
            # the digits of other times.
            level = np.minimum(before, MAX_LOG_WEIGHT) - piece.rate * (piece.start - year)
            term = grid.count[piece.rows] * np.exp(level) * (first < past)
            order, bound, power, highest = 0, 1.0, np.ones(len(times)), piece.rate.max()
            while bound > _SERIES_ERROR:
                sums[low:high] += _sum_over_ranges(first, past, term, len(times)) * power
                order += 1
                term *= piece.rate
                power *= (times - year) / order
                bound *= highest / order
    return sums, at_entry, hazard


def net_survival(cohort: Cohort, grid: Grid) -> tuple[Floats, Floats]:
    """Return Pohar Perme's net survival and the variance of its log, each with shape (times,).

    A subject has the weight w = exp(H), where H is its cumulative population hazard, and W is the
    sum of the weights at risk. With sums over the deaths at each time, the estimator is [1]

        S(t) = ∏ (1 - Σw/W) · exp(∫ the w-weighted mean population rate of those at risk)
        var(log S(t)) = Σ w²/W², over all deaths up to t

    Between changes of the risk set that mean rate is d(log W)/dt, so it is integrated exactly. Both
    results are NaN once a weight passes exp(MAX_LOG_WEIGHT).

    References:
    [1] Pohar Perme, Stare and Estève (2012). Biometrics 68, 113–120.
    """
    sums, at_entry, at_exit = _weight_sums(cohort, grid)
    size, at_risk = len(sums), grid.at_risk()
    entering, leaving = (
        np.exp(np.minimum(log_weight, MAX_LOG_WEIGHT)) for log_weight in (at_entry, at_exit)
    )
    is_followed, is_empty = grid.first <= grid.last, at_risk == 0
    opening = np.bincount(grid.first, grid.count * entering * is_followed, size + 1)[:size].astype(
        float
    )
    opening[1:] += (sums - grid.at_exit(grid.count * leaving * is_followed))[:-1]
    sums[is_empty] = opening[is_empty] = 1
    with np.errstate(all="ignore"):
        surviving = np.maximum(1 - grid.at_exit(grid.deaths * leaving) / sums, 0)
        surviving[(grid.at_exit(grid.deaths) >= at_risk) & ~is_empty] = 0
        curve = np.cumprod(surviving * sums / opening)
        variance = np.cumsum(grid.at_exit(grid.deaths * leaving**2) / sums**2)
    is_lost = grid.years > _time_of_cap(cohort, grid, np.flatnonzero(at_exit > MAX_LOG_WEIGHT))
    return np.where(is_lost, np.nan, curve), np.where(is_lost, np.nan, variance)


def _time_of_cap(cohort: Cohort, grid: Grid, rows: Ints) -> float:
    """Return the first time at which one of these rows is at risk with a weight past the cap."""
    hazard, entry, earliest = np.zeros(len(rows)), grid.entry[rows], math.inf
    for piece in cohort.take(rows).walk(np.zeros(len(rows)), grid.exit[rows]):
        room = MAX_LOG_WEIGHT - hazard[piece.rows]
        gain = piece.rate * (piece.stop - piece.start)
        hazard[piece.rows] += gain
        passes = (room >= 0) & (gain > room)
        times = piece.start[passes] + room[passes] / piece.rate[passes]
        earliest = np.maximum(times, entry[piece.rows[passes]]).min(initial=earliest)
    return earliest
