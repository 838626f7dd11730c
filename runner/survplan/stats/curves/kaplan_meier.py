"""The product-limit estimate of survival."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from survplan.stats.core.ci_transforms import TransformName, probability, probability_limits
from survplan.stats.core.influence import HazardInfluence
from survplan.stats.core.risk_table import CENSORED, CONTINUES, EVENT, Counts
from survplan.stats.core.sandwich import Clusters
from survplan.stats.core.values import NE, NO_SUBJECTS, Estimate, Floats, critical_z, quotient

PAST_FOLLOW_UP = NE("the time is past the end of follow-up")
AT_ZERO = NE("the curve has reached 0, where it has no standard error or limits")


Variance = Literal["greenwood", "peto"]
TailRule = Literal["not_estimable", "carry_forward", "exponential", "zero"]


@dataclass(frozen=True)
class SurvivalCurve:
    """A right-continuous step function at the times of `counts`. NaN marks no estimate."""

    counts: Counts
    survival: Floats
    log_variance: Floats
    """The variance of log S."""
    transform: TransformName
    level: float
    is_peto: bool = False

    @cached_property
    def se(self) -> Floats:
        return self.survival * np.sqrt(self.log_variance)

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        return probability_limits(self.survival, critical_z(self.level) * self.se, self.transform)

    def at(self, time: float, tail: TailRule = "not_estimable") -> Estimate:
        """Return S(time) with its limits. `tail` says what S is past the end of follow-up."""
        if not len(self.survival):
            return Estimate.none(NO_SUBJECTS)
        index = self.counts.position(time)
        if index < 0:
            return Estimate(1.0, 0.0, 1.0, 1.0)
        survival, variance = float(self.survival[index]), float(self.log_variance[index])
        if survival == 0:
            return Estimate(0.0, AT_ZERO, AT_ZERO, AT_ZERO)
        if self.counts.is_past_end(time):
            end = float(self.counts.time[-1])
            if tail == "zero":
                return Estimate(0.0, AT_ZERO, AT_ZERO, AT_ZERO)
            if tail == "not_estimable" or (tail == "exponential" and end == 0):
                return Estimate.none(PAST_FOLLOW_UP)
            power = time / end if tail == "exponential" else 1
            survival, variance = survival**power, variance * power**2
        # Unlike Greenwood's variance, Peto's changes between events, as subjects are censored.
        elif self.is_peto:
            variance = (1 - survival) / self.counts.at_risk_at(time)
        return probability(survival, survival * math.sqrt(variance), self.transform, self.level)


def product_limit(counts: Counts) -> Floats:
    """Return S(t) = ∏ (1 - d/Y) over the times up to and including t, with shape (times,)."""
    return np.cumprod(1 - counts.hazard, dtype=float)


def greenwood_sum(counts: Counts) -> Floats:
    """Return Σ d/(Y(Y - d)), the variance of log S. It is NaN from the time that S reaches 0."""
    at_risk, events = counts.at_risk, counts.events
    terms = quotient(events, at_risk * (at_risk - events))
    return np.cumsum(np.where((events > 0) & (events == at_risk), np.nan, terms))


def kaplan_meier(
    counts: Counts, transform: TransformName, level: float, variance: Variance = "greenwood"
) -> SurvivalCurve:
    """Return the Kaplan-Meier curve [1], whose arrays have shape (times,).

        S(t) = ∏ (1 - d/Y), over the times up to and including t

    Its variance is Greenwood's S²·Σ d/(Y(Y - d)) [2], or Peto's S²(1 - S)/Y.

    References:
    [1] Kaplan and Meier (1958). Journal of the American Statistical Association 53, 457–481.
    [2] Greenwood (1926). Reports on Public Health and Medical Subjects 33, 1–26.
    """
    survival = product_limit(counts)
    if variance == "greenwood":
        return SurvivalCurve(counts, survival, greenwood_sum(counts), transform, level)
    log_variance = np.where(survival > 0, quotient(1 - survival, counts.at_risk), np.nan)
    return SurvivalCurve(counts, survival, log_variance, transform, level, is_peto=True)


def robust_kaplan_meier(
    counts: Counts, clusters: Clusters, transform: TransformName, level: float
) -> SurvivalCurve:
    """Return the product-limit curve with its infinitesimal-jackknife variance.

    Under case weights, Y and d are sums of weights [1]. The slope of -log S in each hazard
    increment λ is 1/(1 - λ), so var(log S) is the sum over units of (Σ w·dM/(Y - d))².

    References:
    [1] Xie and Liu (2005). Statistics in Medicine 24, 3089–3110.
    """
    survival, influence = product_limit(counts), HazardInfluence(counts, clusters)
    slopes = {EVENT: quotient(np.ones(len(survival)), 1 - counts.hazard)}
    variance = influence.running_variance((1, influence.running(slopes)))
    return SurvivalCurve(
        counts, survival, np.where(survival > 0, variance, np.nan), transform, level
    )


def reversed_counts(counts: Counts) -> Counts:
    """Return the counts of the reverse Kaplan-Meier curve, which measures follow-up [1].

    Censoring becomes the event, and an event of any cause becomes censoring.

    References:
    [1] Schemper and Smith (1996). Controlled Clinical Trials 17, 343–346.
    """
    censored = counts.exits[:, CENSORED]
    exits = np.column_stack([counts.exits.sum(axis=1) - censored, censored])
    status = counts.rows.status
    status = np.where(status == CONTINUES, CONTINUES, np.where(status == CENSORED, EVENT, CENSORED))
    return replace(counts, exits=exits, rows=replace(counts.rows, status=status))
