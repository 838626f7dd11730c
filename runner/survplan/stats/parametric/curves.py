"""A parametric model's survival curve, averaged over some subjects' covariates."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from survplan.stats.core.ci_transforms import probability
from survplan.stats.core.values import NE, NO_SUBJECTS, Estimate, Floats, Ints
from survplan.stats.parametric.families import FAMILIES
from survplan.stats.parametric.fit import Model
from survplan.stats.regression.coefficients import INFINITE, NO_VARIANCE

NOT_REACHED = NE("the fitted curve does not pass through this level")
ROUNDS_OFF = NE("the fitted curve is too close to 0 or 1 to have limits")

_MAX_PROFILES = 400
_LOG_TIME_RANGE = 60.0
_BISECTIONS = 50
_NEWTON_STEPS = 20


@dataclass(frozen=True)
class FittedCurve:
    """The mean of a parametric model's survival curves over some covariate profiles.

        S(t) = Σ share·S(t | profile)

    Its variance is by the delta method, with the profiles held fixed.
    """

    model: Model
    profiles: Floats
    """The profiles in the model's basis, sorted by predictor, with shape (profiles, columns)."""
    shares: Floats

    @classmethod
    def of(cls, model: Model | NE, covariates: Floats, weight: Floats) -> Self | NE:
        covariates, weight = covariates[weight > 0], weight[weight > 0]
        if not len(weight):
            return NO_SUBJECTS
        if isinstance(model, NE):
            return model
        if not model.basis.spans(covariates).all():
            return INFINITE
        profiles = model.basis.columns(covariates)
        predictor = profiles @ model.estimates[: profiles.shape[1]]
        order = np.argsort(predictor, kind="stable")
        curve = cls(model, profiles[order], weight[order] / weight.sum())
        return curve._merged(np.flatnonzero(np.diff(predictor[order], prepend=-np.inf)))

    @cached_property
    def coarse(self) -> "FittedCurve":
        """Return the curve with similar profiles merged, for drawing or for starting a search."""
        below = np.cumsum(self.shares) - self.shares
        if len(below) <= _MAX_PROFILES:
            return self
        return self._merged(np.flatnonzero(np.diff(np.floor(below * _MAX_PROFILES), prepend=-1)))

    def _merged(self, starts: Ints) -> Self:
        shares = np.add.reduceat(self.shares, starts)
        totals = np.add.reduceat(self.profiles * self.shares[:, None], starts)
        return replace(self, profiles=totals / shares[:, None], shares=shares)

    @cached_property
    def _arguments(self) -> tuple[Floats, Floats]:
        slopes, own = np.split(self.model.estimates, [self.profiles.shape[1]])
        return self.profiles @ slopes, own

    def _times(self, time: float) -> Floats:
        return np.full(len(self.shares), time / self.model.time_unit)

    @np.errstate(all="ignore")
    def with_se(self, time: float) -> tuple[float, float]:
        """Return S(time) and its standard error."""
        if time == 0:
            return 1.0, 0.0
        jet = FAMILIES[self.model.distribution].log_survival(self._times(time), *self._arguments)
        parts = self.shares * np.exp(jet.value)
        slopes = np.where(parts > 0, parts * jet.gradient, 0)
        gradient = np.concatenate([slopes[0] @ self.profiles, slopes[1:].sum(axis=1)])
        variance = gradient @ self.model.covariance @ gradient
        return min(float(parts.sum()), 1.0), math.sqrt(max(variance, 0))

    @np.errstate(all="ignore")
    def _log_time_density(self, time: float) -> float:
        """Return -dS/d(log t) at this time."""
        times = self._times(time)
        jet = FAMILIES[self.model.distribution].log_density(times, *self._arguments)
        return float(np.nansum(self.shares * times * np.exp(jet.value)))

    def at(self, time: float, level: float) -> Estimate:
        """Return S(time), with limits on the log-log scale."""
        survival, se = self.with_se(time)
        if time > 0 and (se == 0 or not 0 < survival < 1 - 1e-12):
            why = ROUNDS_OFF if self.model.covariance.any() else NO_VARIANCE
            return Estimate(survival, why, why, why)
        return probability(survival, se, "log-log", level)

    def quantile(self, failed: float, level: float) -> Estimate:
        """Return the time at which S = 1 - `failed`, with limits on the log scale.

        The standard error of the log of that time is se(S)/(-dS/d(log t)).
        """
        target, centre = 1 - failed, math.log(self.model.time_unit)
        low, high = centre - _LOG_TIME_RANGE, centre + _LOG_TIME_RANGE
        for _ in range(_BISECTIONS):
            log_time = (low + high) / 2
            is_early = self.coarse.with_se(math.exp(log_time))[0] > target
            low, high = (log_time, high) if is_early else (low, log_time)
        for _ in range(_NEWTON_STEPS):
            survival, se = self.with_se(math.exp(log_time))
            density = self._log_time_density(math.exp(log_time))
            if not abs(survival - target) < density:
                break
            step = (survival - target) / density
            log_time += step
            if abs(step) < 1e-9 and se == 0:
                return Estimate(math.exp(log_time), NO_VARIANCE, NO_VARIANCE, NO_VARIANCE)
            if abs(step) < 1e-9:
                return Estimate.wald(log_time, se / density, level).exponentiated()
        return Estimate.none(NOT_REACHED)
