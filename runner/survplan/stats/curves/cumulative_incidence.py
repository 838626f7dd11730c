"""Cumulative incidence under competing risks, and its conditional probability."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from survplan.stats.core.group_contrasts import Measure
from survplan.stats.core.risk_table import EVENT, Counts
from survplan.stats.core.values import NE, NO_SUBJECTS, Floats, Value, quotient
from survplan.stats.curves.kaplan_meier import PAST_FOLLOW_UP

IncidenceVariance = Literal["aalen", "delta"]

ALMOST_ONE = 1 - 1e-12
AT_ONE = NE("the incidence has reached 1, where it has no variance")


def is_one(incidence: Value) -> bool:
    return not isinstance(incidence, NE) and incidence >= ALMOST_ONE


@dataclass(frozen=True)
class IncidenceCurve:
    """A step function that starts at 0, at the times of `counts`. NaN marks no estimate."""

    counts: Counts
    estimate: Floats
    se: Floats
    is_complete: bool
    """Whether everyone has had some event, so that the curve holds past follow-up."""

    def at(self, time: float) -> Measure:
        if not len(self.estimate):
            return Measure.none(NO_SUBJECTS)
        if self.counts.is_past_end(time) and not self.is_complete:
            return Measure.none(PAST_FOLLOW_UP)
        if (index := self.counts.position(time)) < 0:
            return Measure(0.0, 0.0)
        why = NE("nobody remains free of every event")
        estimate, se = float(self.estimate[index]), float(self.se[index])
        return Measure(why if math.isnan(estimate) else estimate, why if math.isnan(se) else se)


class CompetingRisks:
    """The Aalen-Johansen estimator [1] of one cause's incidence, with all others competing.

        F(t) = Σ S(s-)·d_cause/Y, over the times s <= t

    S is survival from every cause. Both F and the conditional probability are functions of each
    time's two hazards, d_cause/Y and d_other/Y. The `delta` variance gives these their multinomial
    covariance. The `aalen` variance [2] takes them as independent, each with variance (x/Y²)(Y -
    x)/(Y - 1) for x events, where the last factor is 1 when x is 1. The curves' arrays have shape
    (times,).

    References:
    [1] Aalen and Johansen (1978). Scandinavian Journal of Statistics 5, 141–150.
    [2] Aalen (1978). Annals of Statistics 6, 534–545.
    """

    def __init__(self, counts: Counts, status: int, variance: IncidenceVariance) -> None:
        self._counts = counts
        at_risk, cause = counts.at_risk, counts.exits[:, status]
        other = counts.exits[:, EVENT:].sum(axis=1) - cause
        remaining = 1 - quotient(counts.exits[:, EVENT:].sum(axis=1), at_risk)
        self._survival = np.cumprod(remaining)
        self._before = np.append(1, self._survival[:-1])[: len(remaining)]
        self._incidence = np.minimum(np.cumsum(quotient(self._before * cause, at_risk)), 1)
        self._growth = quotient(np.ones_like(remaining), remaining)

        def hazard_variance(events: Floats) -> Floats:
            if variance == "delta":
                return quotient(events * (at_risk - events), at_risk**3)
            ties = np.where(events > 1, quotient(at_risk - events, at_risk - 1), 1)
            return np.asarray(quotient(events, at_risk**2) * ties)

        self._variances = hazard_variance(cause), hazard_variance(other)
        self._covariance = quotient(-cause * other, at_risk**3) * (variance == "delta")

    def _summed(self, left: tuple[Floats, Floats], right: tuple[Floats, Floats]) -> Floats:
        """Return the running covariance of two sums, given their slopes in the two hazards."""
        same = sum(a * b * v for a, b, v in zip(left, right, self._variances, strict=True))
        crossed = (left[0] * right[1] + left[1] * right[0]) * self._covariance
        return np.cumsum(same + crossed, dtype=float)

    def _curve(self, estimate: Floats, variance: Floats) -> IncidenceCurve:
        is_complete = bool(len(estimate)) and self._survival[-1] == 0
        return IncidenceCurve(self._counts, estimate, np.sqrt(variance), is_complete)

    def incidence(self) -> IncidenceCurve:
        """Return the cumulative incidence F with its standard error.

        F(t) has the slope S(t_j-) - u in the cause's hazard at t_j, and -u in the other causes'
        hazard, where u = (F(t) - F(t_j))/(1 - d/Y). Since u is linear in F(t), running sums give
        the variance at every t.
        """
        incidence, growth = self._incidence, self._growth
        fixed, moving = (self._before + incidence * growth, incidence * growth), (growth, growth)
        size = self._summed(fixed, fixed)
        variance = size - incidence * (
            2 * self._summed(fixed, moving) - incidence * self._summed(moving, moving)
        )
        return self._curve(incidence, np.where(variance > 1e-13 * size, variance, 0))

    def conditional(self) -> IncidenceCurve:
        """Return F/(F + S), the chance of the cause by t given no other event by then [1].

        Its slopes in the two hazards at t_j are S/(F + S)² times (S_j + F_j)/(1 - d/Y) and F_j/(1 -
        d/Y).

        References:
        [1] Pepe and Mori (1993). Statistics in Medicine 12, 737–751.
        """
        incidence, survival = self._incidence, self._survival
        slopes = (survival + incidence) * self._growth, incidence * self._growth
        free = np.where(incidence + survival > 0, incidence + survival, np.nan)
        variance = (survival / free**2) ** 2 * np.maximum(self._summed(slopes, slopes), 0)
        return self._curve(incidence / free, np.where(survival > 0, variance, np.nan))
