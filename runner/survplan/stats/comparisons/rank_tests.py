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
    """Y^power · S(t-)^p · (1 - S(t-))^q, or one of Peto's two weights.

    Y is the number at risk and S the Kaplan-Meier curve, both pooled over the stratum's groups.
    `plain` Peto is ∏ (1 - d/(Y + 1)) including the current time; `modified` is that by Y/(Y + 1).
    """

    power: float = 0
    p: float = 0
    q: float = 0
    peto: Literal["plain", "modified"] | None = None

    def at(self, at_risk: Floats, events: Floats, stratum: Ints) -> Floats:
        strata = Segments(stratum)
        if self.peto:
            weight = strata.accumulate(np.multiply, 1 - events / (at_risk + 1))
            return weight if self.peto == "plain" else weight * at_risk / (at_risk + 1)
        before = strata.previous(strata.accumulate(np.multiply, 1 - quotient(events, at_risk)), 1.0)
        return np.asarray(at_risk**self.power * before**self.p * (1 - before) ** self.q)


@dataclass(frozen=True)
class RankScores:
    """By group: weighted sums of observed and expected events, and the scores' covariance."""

    observed: Floats
    expected: Floats
    covariance: Floats
    has_events: bool

    @property
    def score(self) -> Floats:
        return self.observed - self.expected

    def test(self) -> ChiSquare:
        """v'V⁻v, on as many degrees of freedom as V has rank."""
        free = independent_groups(self.covariance)
        if not free.any():
            return ChiSquare.none(self._why_none())
        score = self.score[free]
        solved = np.linalg.solve(self.covariance[np.ix_(free, free)], score)
        return ChiSquare.of(score @ solved, int(free.sum()))

    def z(self, contrast: Floats, correction: float = 0) -> Value:
        """a'v/√(a'Va), with `correction` taken from the numerator's size first."""
        # Summed over the links between groups, so that a variance of 0 is exactly 0.
        variance = -np.sum(self.covariance * np.subtract.outer(contrast, contrast) ** 2) / 2
        if variance <= 0:
            return self._why_none()
        total = float(contrast @ self.score)
        return math.copysign(max(abs(total) - correction, 0), total) / math.sqrt(variance)

    def _why_none(self) -> NE:
        return NO_CONTRAST if self.has_events else NO_EVENTS


@dataclass(frozen=True)
class EventTimes:
    """The risk table's cells that have an event: at each, a table of groups by outcome."""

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
        """Y_j/Y."""
        return np.asarray(self.at_risk / self.at_risk.sum(axis=1, keepdims=True))

    @cached_property
    def expected(self) -> Floats:
        """d·Y_j/Y."""
        return np.asarray(self.share * self.events.sum(axis=1, keepdims=True))

    @cached_property
    def spread(self) -> Floats:
        """d·(Y - d)/(Y - 1): times share·(1 - share), a group's hypergeometric variance."""
        at_risk, events = self.at_risk.sum(axis=1), self.events.sum(axis=1)
        return quotient(events * (at_risk - events), at_risk - 1)

    def variance(self, group: int) -> Floats:
        return self.spread * self.share[:, group] * (1 - self.share[:, group])


def rank_scores(times: EventTimes, weight: RankWeight) -> RankScores:
    """v_j = Σ w(d_j - d·Y_j/Y) and V_jl = Σ w²·d·(Y - d)/(Y - 1)·(Y_j/Y)(δ_jl - Y_l/Y)."""
    weights = times.weights(weight)
    links = times.share.T @ (times.share * (weights**2 * times.spread)[:, None])
    np.fill_diagonal(links, 0)
    # Rows of V sum to 0, so its diagonal needs no subtraction and its zeros are exact.
    covariance = np.diag(links.sum(axis=1)) - links
    return RankScores(
        weights @ times.events, weights @ times.expected, covariance, len(weights) > 0
    )


def independent_groups(covariance: Floats) -> Bools:
    """All groups but one from each set that shares risk sets: V is invertible on these.

    V is a graph's Laplacian, so its rank follows from which groups are linked, with no tolerance.
    """
    linked = (covariance != 0) | np.eye(len(covariance), dtype=bool)
    while not np.array_equal(wider := linked @ linked, linked):
        linked = wider
    return np.asarray(linked.argmax(axis=1) != np.arange(len(covariance)))
