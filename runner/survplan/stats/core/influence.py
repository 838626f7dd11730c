"""Each subject's influence on the hazard increments of a risk table.

The increment of cause k at time t is λ = d/Y. Raising a row's weight w by a share ε moves it by
ε·w·dM/Y, where dM = dN - λ while the row is at risk, and dN is 1 at the row's own event. An
estimator that is a smooth function of the increments therefore needs only its slopes in them.
The chain rule gives each row's influence, and the sum of the units' squared influences is the
infinitesimal-jackknife variance, which holds under case weights and clustering.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from survplan.stats.core.risk_sums import risk_sums
from survplan.stats.core.risk_table import Counts, RiskRows
from survplan.stats.core.sandwich import Clusters
from survplan.stats.core.stratum_scans import Segments
from survplan.stats.core.values import Floats, Ints, quotient

Slopes = Mapping[int, Floats]
"""By the status of a cause, an estimate's derivative in that cause's increment at each time."""

# A variance this small beside the sums that it is the difference of is a rounded 0.
_ROUNDING = 1e-13


def martingale_sums(
    rows: RiskRows, stratum: Ints, status: int, hazard: Floats, values: Floats
) -> Floats:
    """Return w·Σ values·dM over the cells, with shape (rows, columns of `values`).

    `stratum` and `hazard` have an element for each cell, and `values` has a row for each.
    """
    observed = (rows.status == status)[:, None] * values[rows.last]
    expected = risk_sums(rows.first, rows.last, stratum).by_row(hazard[:, None] * values)
    return np.asarray(rows.weight[:, None] * (observed - expected))


@dataclass(frozen=True)
class RunningInfluence:
    """Each unit's influence on a running sum of increments: offset - exposure·expected(t).

    The exposure is the unit's weight at risk. It and the offset change only where one of the
    unit's rows begins or ends, so no unit need be visited at every time.
    """

    expected: Floats
    """By time, the influence that a unit of weight would have lost if always at risk."""
    offset: Floats
    """The unit's offset after each beginning or end of a row."""


class HazardInfluence:
    """The influence of one group's rows on that group's hazard increments."""

    def __init__(self, counts: Counts, clusters: Clusters) -> None:
        """`clusters` gives the independent unit of each row of the whole risk table."""
        self._counts, self._n_rows, whole = counts, len(counts.rows.group), counts.rows
        members = np.flatnonzero(whole.group == counts.group)
        first = np.searchsorted(counts.cells, whole.first[members])
        last = np.searchsorted(counts.cells, whole.last[members], side="right") - 1
        # A row of another stratum is at risk at none of these times.
        is_seen = first <= last
        self._members = members = members[is_seen]
        self._rows = rows = RiskRows(
            first[is_seen],
            last[is_seen],
            whole.group[members],
            whole.status[members],
            whole.weight[members],
        )
        # The rows' beginnings and ends are sorted by unit and time, so that each unit's can be
        # accumulated.
        time, unit = np.append(rows.first, rows.last), np.tile(clusters.codes[members], 2)
        self._order = np.lexsort((time, unit))
        self._time, self._units = time[self._order], Segments(unit[self._order])
        self._per_copy = 1 / clusters.copies[unit[self._order]]
        self._exposure = self._by_unit(rows.weight, -rows.weight)

    def by_row(self, slopes: Slopes) -> Floats:
        """Return the influence on some estimates, with shape (all the table's rows, estimates).

        Each cause's slopes have shape (times, estimates). Groups' influences may be added or
        subtracted, and Clusters.variance turns the result into a covariance matrix.
        """
        counts, one_stratum = self._counts, np.zeros(len(self._counts.time), np.intp)
        own = sum(
            martingale_sums(
                self._rows,
                one_stratum,
                status,
                self._hazard(status),
                quotient(slope, counts.at_risk[:, None]),
            )
            for status, slope in slopes.items()
        )
        influence = np.zeros((self._n_rows, np.shape(own)[1]))
        influence[self._members] = own
        return influence

    def running(self, slopes: Slopes) -> RunningInfluence:
        """Return the influence on Σ slope·λ up to each time. The slopes have shape (times,)."""
        rows, at_risk = self._rows, self._counts.at_risk
        expected, jump = np.zeros(len(at_risk) + 1), np.zeros(len(rows.last))
        for status, slope in slopes.items():
            per_event = quotient(slope, at_risk)
            expected[1:] += np.cumsum(per_event * self._hazard(status))
            jump += (rows.status == status) * per_event[rows.last]
        offset = self._by_unit(
            rows.weight * expected[rows.first], rows.weight * (jump - expected[rows.last + 1])
        )
        return RunningInfluence(expected[1:], offset)

    def running_variance(self, *terms: tuple[Floats | float, RunningInfluence]) -> Floats:
        """Return the variance at every time of Σ factor(t)·sum(t), over (factor, sum) terms.

        It takes time in proportion to the rows, and not to the rows times the times.
        """
        exposure, n_times = self._exposure, len(self._counts.time)
        variance, size = np.zeros(n_times), np.zeros(n_times)
        exposures_squared = self._over_units(exposure * exposure)
        expected = sum(factor * term.expected for factor, term in terms)
        for factor, term in terms:
            variance -= 2 * factor * expected * self._over_units(term.offset * exposure)
        for (factor, term), (other_factor, other) in itertools.combinations_with_replacement(
            terms, 2
        ):
            offsets = factor * other_factor * self._over_units(term.offset * other.offset)
            if term is not other:  # the square has each cross product twice
                offsets *= 2
            variance += offsets
            size += np.abs(offsets)
        common = expected**2 * exposures_squared
        variance += common
        is_real = variance > _ROUNDING * np.maximum.accumulate(size + np.abs(common))
        # The variance moves only at events, so holding it between them keeps rounding out.
        has_event = self._counts.exits[:, 1:].any(axis=1)
        latest = np.maximum.accumulate(np.where(has_event, np.arange(n_times), 0))
        return np.asarray(np.where(is_real, variance, 0)[latest])

    def _hazard(self, status: int) -> Floats:
        return quotient(self._counts.exits[:, status], self._counts.at_risk)

    def _by_unit(self, at_first: Floats, at_last: Floats) -> Floats:
        """Return each unit's running total of what its rows add as they begin and end."""
        return self._units.accumulate(np.add, np.append(at_first, at_last)[self._order])

    def _over_units(self, values: Floats) -> Floats:
        """Return, at every time, the sum over units of each one's latest value."""
        changes = self._per_copy * (values - self._units.previous(values, 0))
        return np.cumsum(np.bincount(self._time, changes, len(self._counts.time)), dtype=float)
