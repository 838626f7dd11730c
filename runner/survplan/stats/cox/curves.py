"""Curves from a Cox model: a profile's cumulative hazard, and directly adjusted survival."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survplan.arrays import in_threads
from survplan.stats.core.risk_sums import scatter
from survplan.stats.core.stratum_scans import Segments
from survplan.stats.core.values import NE, Floats, Ints, Value
from survplan.stats.cox.fit import CoxFit
from survplan.stats.cox.influence import hazard_influence
from survplan.stats.curves.kaplan_meier import PAST_FOLLOW_UP
from survplan.stats.regression.coefficients import CONSTANT, NO_VARIANCE, UNIDENTIFIED

_OUT_OF_RANGE = NE("the profile is too far from the data for its risk to be computed")


@dataclass(frozen=True)
class EstimateWithGradient:
    """An estimate, with its derivatives in the baseline's increments and in the coefficients."""

    estimate: float
    by_increment: Floats
    """The derivatives in the baseline hazard's increments, with shape (event times,)."""
    by_coefficient: Floats
    """The derivatives in the scaled coefficients, with shape (covariates,)."""

    def minus(self, other: "EstimateWithGradient") -> "EstimateWithGradient":
        return EstimateWithGradient(
            self.estimate - other.estimate,
            self.by_increment - other.by_increment,
            self.by_coefficient - other.by_coefficient,
        )

    def se(self, fit: CoxFit) -> Value:
        """Return the standard error by the delta method, √(Σ a²·d/R² + q'Vq).

        Here a is `by_increment`, q is `by_coefficient`, R the risk set's total risk and V the
        coefficients' covariance. Under Efron's ties, d/R² is summed over the reduced risk sets. A
        robust fit gives the infinitesimal jackknife's standard error instead [1].

        References:
        [1] Therneau and Grambsch (2000). Modeling Survival Data: Extending the Cox Model. Springer.
        """
        risks, slope = fit.risks, self.by_coefficient
        if (clusters := fit.model.data.clusters) is None:
            of_baseline = (self.by_increment / risks.total) ** 2 @ risks.second[:, 0]
            return math.sqrt(of_baseline + slope @ fit.covariance @ slope)
        if clusters.number < 2 or (fit.df and not fit.covariance.any()):
            return NO_VARIANCE
        influence = hazard_influence(risks, self.by_increment[:, None], fit.model.censoring)
        return math.sqrt(clusters.variance(influence + fit.influence @ slope[:, None])[0, 0])


def follow_up_ends(fit: CoxFit) -> Floats:
    """Return each stratum's last time, or -infinity for a stratum without rows."""
    timeline = fit.model.episodes.times.timeline
    ends = np.full(len(fit.model.episodes.centre), -np.inf)
    np.maximum.at(ends, timeline.stratum, timeline.time)
    return ends


def _unsupported(fit: CoxFit, x: Floats) -> NE | None:
    """Return why the fit cannot predict for the covariates `x`, or None if it can.

    A column without a coefficient does no harm if `x` relates it to the other columns as the data
    do.
    """
    is_like_data = (np.abs(x @ fit.aliased_directions.T) < 1e-7).all()
    for column, ne_reason in enumerate(fit.coefficients.ne_reasons):
        if is_like_data and ne_reason in UNIDENTIFIED:
            continue
        if ne_reason and (ne_reason != CONSTANT or (np.abs(x[:, column]) > 1e-9).any()):
            return ne_reason
    return None


class ProfileHazard:
    """The cumulative hazard that a Cox model predicts for one covariate profile.

        H(t) = Σ exp(x(s)'β)·dH₀(s)

    The sum is over the stratum's event times s <= t, and dH₀ is the baseline's increment [1]. `row`
    has shape (covariates,), in the units of the data.

    References:
    [1] Breslow (1974). Biometrics 30, 89–99.
    """

    def __init__(self, fit: CoxFit, row: Floats, stratum: int) -> None:
        self._fit, episodes = fit, fit.model.episodes
        times = episodes.times
        self._tolerance = times.timeline.tolerance
        self._cells = np.arange(*np.searchsorted(times.stratum, [stratum, stratum + 1]))
        self.time, self.end = times.time[self._cells], float(follow_up_ends(fit)[stratum])
        path = fit.model.data.covariates.in_periods(row, self.time, self._tolerance)
        self._x = (path - episodes.centre[stratum]) / episodes.spread
        self._x *= episodes.multipliers[self._cells][:, episodes.kinds]
        self.ne_reason = fit.why_incomplete or _unsupported(fit, self._x)
        self._risk = np.zeros(len(self._cells))
        if not self.ne_reason:
            predictor = self._x @ fit.maximum.point.coefficients - fit.risks.shift[self._cells]
            if (np.abs(predictor) > 300).any():
                self.ne_reason = _OUT_OF_RANGE
            else:
                self._risk = np.exp(predictor)

    @property
    def cumulative(self) -> Floats:
        """Return H at each of the stratum's event times."""
        return np.cumsum(self._risk * self._fit.risks.hazard[self._cells, 0])

    def at(self, time: float) -> EstimateWithGradient | NE:
        """Return H(time) with its derivatives."""
        if self.ne_reason or time > self.end + self._tolerance:
            return self.ne_reason or PAST_FOLLOW_UP
        risks, cells = self._fit.risks, self._cells
        risk = self._risk * (self.time <= time + self._tolerance)
        by_increment = np.zeros(len(risks.total))
        by_increment[cells] = risk
        increments = risk * risks.hazard[cells, 0]
        slope = increments @ self._x - risk @ risks.hazard_mean[0][cells]
        return EstimateWithGradient(float(increments.sum()), by_increment, slope)


class AdjustedCurve:
    """The directly adjusted survival curve, which averages the subjects' predicted curves.

        S(t) = Σ w_i·exp(-H_i(t)) / Σ w_i

    H_i is the cumulative hazard of subject i when put in the stratum `strata[i]` [1]. `matrix` has
    shape (subjects, covariates), and `weight` and `strata` have shape (subjects,). The variance
    takes the subjects' covariates as fixed.

    References:
    [1] Zhang, Loberiza, Klein and Zhang (2007). Computer Methods and Programs in Biomedicine 88,
        95–101.
    """

    def __init__(self, fit: CoxFit, matrix: Floats, weight: Floats, strata: Ints) -> None:
        self._fit, self._strata, episodes = fit, strata, fit.model.episodes
        self._times, self._share = episodes.times, weight / weight.sum()
        self.end = float(follow_up_ends(fit)[strata].min())
        has_events = np.isin(strata, self._times.stratum)
        self._x = (matrix - episodes.centre[strata]) / episodes.spread * has_events[:, None]
        self.ne_reason = fit.why_incomplete or _unsupported(fit, self._x)
        if self.ne_reason:
            return
        shift = np.zeros(len(episodes.centre))
        shift[self._times.stratum] = fit.risks.shift
        predictor = self._x @ fit.maximum.point.coefficients - shift[strata]
        self._risk = np.exp(np.minimum(predictor, 300))
        self._baseline = Segments(self._times.stratum).accumulate(np.add, fit.risks.hazard[:, 0])

    def _hazards(self, time: float) -> Floats:
        """Return each subject's cumulative hazard at this time."""
        times, every = self._times, np.arange(len(self._fit.model.episodes.centre))
        after = times.first_from(every, time + times.timeline.tolerance)
        has_begun = after > np.searchsorted(times.stratum, every)
        return np.asarray((self._baseline[after - 1] * has_begun)[self._strata] * self._risk)

    def event_times(self) -> Floats:
        own = np.isin(self._times.stratum, self._strata) & (self._times.time <= self.end)
        return np.unique(self._times.time[own])

    def survival(self, times: Sequence[float]) -> Floats:
        return np.array(in_threads(lambda time: self._share @ np.exp(-self._hazards(time)), times))

    def at(self, time: float) -> EstimateWithGradient | NE:
        """Return S(time) with its derivatives."""
        tolerance = self._times.timeline.tolerance
        if self.ne_reason or time > self.end + tolerance:
            return self.ne_reason or PAST_FOLLOW_UP
        hazards = self._hazards(time)
        parts = self._share * np.exp(-hazards)
        n_strata = len(self._fit.model.episodes.centre)
        by_stratum = scatter(self._strata, parts, self._risk[:, None], n_strata)[:, 0]
        by_increment = -by_stratum[self._times.stratum] * (self._times.time <= time + tolerance)
        slope = -(parts * hazards) @ self._x - by_increment @ self._fit.risks.hazard_mean[0]
        # This form makes the estimate exactly 1 before the first event.
        return EstimateWithGradient(
            1 + float(self._share @ np.expm1(-hazards)), by_increment, slope
        )
