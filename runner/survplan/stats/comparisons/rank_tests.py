"""Weighted log-rank tests for any number of groups, within strata."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from survplan.stats.core.risk_table import RiskTable
from survplan.stats.core.stratum_scans import Segments
from survplan.stats.core.values import (
    NE,
    NO_EVENTS,
    Bools,
    ChiSquare,
    Floats,
    Ints,
    Value,
    quotient,
)

NO_CONTRAST = NE("the scores have no variance: no event time sets one group against another")


@dataclass(frozen=True)
class RankWeight:
    """The weight that a rank test gives each event time.

    It is Y^power·S(t-)^p·(1 - S(t-))^q, where Y and the Kaplan-Meier curve S are pooled over the
    stratum's groups. A power of 1 is Gehan's weight [1], and a power of 1/2 is Tarone and Ware's
    [2]. The exponent p gives the family of Harrington and Fleming [3], which q extends.

    With `peto` it is instead ∏ (1 - d/(Y + 1)) up to and including the current time [4]. The
    `modified` form multiplies that by Y/(Y + 1).

    References:
    [1] Gehan (1965). Biometrika 52, 203–223.
    [2] Tarone and Ware (1977). Biometrika 64, 156–160.
    [3] Harrington and Fleming (1982). Biometrika 69, 553–566.
    [4] Peto and Peto (1972). Journal of the Royal Statistical Society A 135, 185–207.
    """

    power: float = 0
    p: float = 0
    q: float = 0
    peto: Literal["plain", "modified"] | None = None

    def at(self, at_risk: Floats, events: Floats, stratum: Ints) -> Floats:
        """Return the weight at each event time. Every array has shape (event times,)."""
        strata = Segments(stratum)
        if self.peto:
            weight = strata.accumulate(np.multiply, 1 - events / (at_risk + 1))
            return weight if self.peto == "plain" else weight * at_risk / (at_risk + 1)
        before = strata.previous(strata.accumulate(np.multiply, 1 - quotient(events, at_risk)), 1.0)
        return np.asarray(at_risk**self.power * before**self.p * (1 - before) ** self.q)


@dataclass(frozen=True)
class RankScores:
    """The weighted observed and expected events, with shape (groups,), and their covariance.

    The covariance is that of the scores, which are the observed less the expected events.
    """

    observed: Floats
    expected: Floats
    covariance: Floats
    has_events: bool

    @property
    def score(self) -> Floats:
        return self.observed - self.expected

    def test(self) -> ChiSquare:
        """Return the test v'V⁻v, on as many degrees of freedom as the covariance V has rank."""
        free = independent_groups(self.covariance)
        if not free.any():
            return ChiSquare.none(self._why_none())
        score = self.score[free]
        solved = np.linalg.solve(self.covariance[np.ix_(free, free)], score)
        return ChiSquare.of(score @ solved, int(free.sum()))

    def z(self, contrast: Floats, correction: float = 0) -> Value:
        """Return a'v/√(a'Va) for the contrast a, with shape (groups,).

        With a score for each group as the contrast, this is the test for trend [1]. The continuity
        `correction` is first taken from the size of the numerator.

        References:
        [1] Tarone (1975). Biometrika 62, 679–682.
        """
        # The variance is summed over pairs of groups, so that a variance of 0 is exactly 0.
        variance = -np.sum(self.covariance * np.subtract.outer(contrast, contrast) ** 2) / 2
        if variance <= 0:
            return self._why_none()
        total = float(contrast @ self.score)
        return math.copysign(max(abs(total) - correction, 0), total) / math.sqrt(variance)

    def _why_none(self) -> NE:
        return NO_CONTRAST if self.has_events else NO_EVENTS


@dataclass(frozen=True)
class EventTimes:
    """The cells of a risk table that have an event.

    `at_risk` and `events` have shape (event times, groups).
    """

    stratum: Ints
    time: Floats
    at_risk: Floats
    events: Floats
    mean_weight: float = 1

    @classmethod
    def of(cls, table: RiskTable) -> Self:
        cells = table.events.any(axis=1)
        return cls(
            table.stratum[cells],
            table.time[cells],
            table.at_risk[cells],
            table.events[cells],
            table.mean_weight,
        )

    def pair(self, first: int, second: int) -> "EventTimes":
        """Return the event times of these two groups alone."""
        at_risk, events = self.at_risk[:, [first, second]], self.events[:, [first, second]]
        cells = events.any(axis=1)
        return replace(
            self,
            stratum=self.stratum[cells],
            time=self.time[cells],
            at_risk=at_risk[cells],
            events=events[cells],
        )

    def weights(self, weight: RankWeight) -> Floats:
        # Peto's weights add 1 to a number at risk, so case weights are scaled to average 1.
        at_risk, events = self.at_risk.sum(axis=1), self.events.sum(axis=1)
        return weight.at(at_risk / self.mean_weight, events / self.mean_weight, self.stratum)

    @cached_property
    def share(self) -> Floats:
        """Return each group's share of the risk set, Y_j/Y."""
        return np.asarray(self.at_risk / self.at_risk.sum(axis=1, keepdims=True))

    @cached_property
    def expected(self) -> Floats:
        """Return each group's expected events, d·Y_j/Y."""
        return np.asarray(self.share * self.events.sum(axis=1, keepdims=True))

    @cached_property
    def variance_factor(self) -> Floats:
        """Return d·(Y - d)/(Y - 1), the factor that all groups' variances share at each time."""
        at_risk, events = self.at_risk.sum(axis=1), self.events.sum(axis=1)
        return quotient(events * (at_risk - events), at_risk - 1)

    def variance(self, group: int) -> Floats:
        """Return the hypergeometric variance of this group's events at each time."""
        return self.variance_factor * self.share[:, group] * (1 - self.share[:, group])


def rank_scores(times: EventTimes, weight: RankWeight) -> RankScores:
    """Return the scores of the weighted log-rank test [1], and their covariance.

    With the weight w, and sums over the event times of every stratum,

        v_j = Σ w·(d_j - d·Y_j/Y)
        V_jl = Σ w²·d·(Y - d)/(Y - 1)·(Y_j/Y)·(δ_jl - Y_l/Y)

    References:
    [1] Mantel (1966). Cancer Chemotherapy Reports 50, 163–170.
    """
    weights = times.weights(weight)
    links = times.share.T @ (times.share * (weights**2 * times.variance_factor)[:, None])
    np.fill_diagonal(links, 0)
    # Rows of V sum to 0, so its diagonal needs no subtraction and its zeros are exact.
    covariance = np.diag(links.sum(axis=1)) - links
    return RankScores(
        weights @ times.events, weights @ times.expected, covariance, len(weights) > 0
    )


def independent_groups(covariance: Floats) -> Bools:
    """Return a mask of the groups on which the scores' covariance V is invertible.

    It leaves out one group from each set that shares risk sets. V is the Laplacian of a graph, so
    its rank follows from which groups are linked, and needs no tolerance.
    """
    linked = (covariance != 0) | np.eye(len(covariance), dtype=bool)
    while not np.array_equal(wider := linked @ linked, linked):
        linked = wider
    return np.asarray(linked.argmax(axis=1) != np.arange(len(covariance)))
