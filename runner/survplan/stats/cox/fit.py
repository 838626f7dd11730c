"""The fit of Cox's proportional hazards model, and inference from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from survplan.stats.core.risk_table import Observations
from survplan.stats.core.sandwich import Clusters
from survplan.stats.core.values import (
    NE,
    NO_EVENTS,
    NO_SUBJECTS,
    ChiSquare,
    Estimate,
    Floats,
    Ints,
    Value,
)
from survplan.stats.cox import exact_ties
from survplan.stats.cox.concordance import concordance
from survplan.stats.cox.episodes import episodes_of
from survplan.stats.cox.fine_gray_weights import CensoringCurve
from survplan.stats.cox.influence import score_influence
from survplan.stats.cox.likelihood import CoxLikelihood, Risks
from survplan.stats.regression.coefficients import (
    ABSORBED,
    CONSTANT,
    INFINITE,
    NOT_CONVERGED,
    Coefficients,
    absorbing_margins,
    score_test,
    why_not_estimable,
)
from survplan.stats.regression.covariates import Covariates
from survplan.stats.regression.firth import FirthLikelihood
from survplan.stats.regression.newton import Likelihood, Stopping, find_aliases, maximise
from survplan.stats.regression.profile_limits import profile_limits

Ties = Literal["breslow", "efron", "exact_discrete", "exact_marginal"]
ApproximateTies = Literal["breslow", "efron"]

WEIGHTED = NE("a weighted likelihood does not support this")

_EXACT_RULES = {"exact_discrete": exact_ties.discrete, "exact_marginal": exact_ties.marginal}
_VANISHED = 1e-4
"""A robust variance below this share of the model-based one means that clusters do not vary."""
_ROUNDING = 1e-10


@dataclass(frozen=True)
class CoxData:
    """The data of a Cox model. Each array has an element for each row."""

    observations: Observations
    strata: Ints
    covariates: Covariates
    weight: Floats | None = None
    clusters: Clusters | None = None
    """The independent units. If they are given, the variances are robust."""
    is_subdistribution: bool = False
    """Whether the model is Fine and Gray's, of the subdistribution hazard."""


class CoxModel:
    """The model h(t | x) = h₀(t)·exp(x'β), with a baseline h₀ for each stratum [1].

    It can be fitted with all of its columns or with some. Start-stop rows are at risk as in [2].
    `likelihood` is the one that is maximised. Curves and residuals come from `approximate`, which
    is the same unless the ties are exact, and then is Breslow's.

    References:
    [1] Cox (1972). Journal of the Royal Statistical Society B 34, 187–220.
    [2] Andersen and Gill (1982). Annals of Statistics 10, 1100–1120.
    """

    def __init__(self, data: CoxData, ties: Ties, stopping: Stopping, *, firth: bool = False):
        self.data, self.ties, self.stopping, self.firth = data, ties, stopping, firth
        observations, weight = data.observations, data.weight
        self.censoring = (
            CensoringCurve(observations, data.strata) if data.is_subdistribution else None
        )
        # The weights are rescaled, because the optimiser's thresholds suit weights of about 1.
        self.weight_unit = 1.0
        if weight is not None and weight.any():
            self.weight_unit = 1024.0 ** round(math.log(weight.mean(), 1024))
            weight = weight / self.weight_unit
        uncensored = self.censoring.uncensored if self.censoring else None
        self.episodes = episodes_of(observations, data.strata, data.covariates, weight, uncensored)
        is_event = self.episodes.spans.is_event
        self.events = float(self.episodes.count @ is_event)
        self.event_weight = float(self.episodes.weight @ is_event)
        self.approximate = CoxLikelihood(self.episodes, efron=ties == "efron")
        self.likelihood: Likelihood = self.approximate
        if ties in _EXACT_RULES:
            self.likelihood = exact_ties.ExactLikelihood(self.episodes, _EXACT_RULES[ties])
        self.null = self.likelihood.at(np.zeros(len(data.covariates.terms)))

    def fit(self, columns: Sequence[int] | None = None) -> "CoxFit":
        """Return the fit of these columns, started from 0, with other coefficients held at 0."""
        return CoxFit(self, range(len(self.null.gradient)) if columns is None else columns)

    def aliases(self, columns: Sequence[int]) -> dict[int, list[int]]:
        """Return each of these columns that earlier ones determine, with those that do."""
        found = find_aliases(self.null.information[np.ix_(columns, columns)], self.event_weight)
        return {
            columns[aliased]: [columns[other] for other in others]
            for aliased, others in found.items()
        }


class CoxFit:
    """A Cox model at the maximum of its partial likelihood.

    If a coefficient is infinite, the others and the log-likelihood take their limiting values.
    """

    def __init__(self, model: CoxModel, columns: Sequence[int]) -> None:
        self.model, self._aliases = model, model.aliases(columns)
        self.fitted = [column for column in columns if column not in self._aliases]
        self.df = len(self.fitted)
        self.free = np.isin(np.arange(len(model.null.gradient)), self.fitted)
        self._objective, self._start = model.likelihood, model.null
        if model.firth:
            self._objective = penalised = FirthLikelihood(model.likelihood, self.free)
            self._start = penalised.at(model.null.coefficients)
            self.maximum = penalised.maximum(self._start, model.stopping)
        else:
            self.maximum = maximise(model.likelihood, model.null, self.free, model.stopping)

    @property
    def failure(self) -> NE | None:
        """Return why there is no fit at all, or None."""
        if not self.model.events:
            return NO_EVENTS if len(self.model.data.strata) else NO_SUBJECTS
        return None if self.maximum.converged else NOT_CONVERGED

    @property
    def why_incomplete(self) -> NE | None:
        """Return why results that need every coefficient cannot be given, or None."""
        return self.failure or (INFINITE if self.maximum.infinite.any() else None)

    @cached_property
    def risks(self) -> Risks:
        return self.model.approximate.risks(self.maximum.point.coefficients)

    @cached_property
    def score_influence(self) -> Floats:
        return score_influence(self.risks, self.model.censoring)

    @cached_property
    def influence(self) -> Floats:
        """Return each row's influence on the scaled coefficients, with shape (rows, columns)."""
        return self.score_influence @ self.maximum.covariance

    @cached_property
    def covariance(self) -> Floats:
        """Return the covariance of the scaled coefficients.

        It is the inverse information V or, with clusters, the sandwich V(Σ UU')V over the clusters'
        score residuals U [1]. It is all 0 if the clusters cannot give one.

        References:
        [1] Lin and Wei (1989). Journal of the American Statistical Association 84, 1074–1078.
        """
        model, plain = self.model, self.maximum.covariance
        if (clusters := model.data.clusters) is None or self.failure:
            return plain
        robust, finite = clusters.variance(self.influence), ~self.maximum.infinite
        typical = model.event_weight / model.events
        has_vanished = np.diag(robust) < _VANISHED * typical * np.diag(plain)
        is_ample = clusters.number > self.df + 1 and not has_vanished[finite].any()
        if is_ample or clusters.number <= self.df:
            return robust * is_ample
        # With a coefficient for each cluster, nothing is left to vary between them.
        n_between = clusters.n_constant_within(model.data.covariates.matrix[:, self.free])
        return robust * (clusters.number > n_between + 1 and self._has_full_rank(robust))

    def _has_full_rank(self, robust: Floats) -> bool:
        """Return whether in every direction it exceeds what incomplete convergence would leave."""
        model, maximum = self.model, self.maximum
        kept = np.flatnonzero(self.free & ~maximum.infinite)
        if not len(kept):
            return False
        root = np.linalg.inv(np.linalg.cholesky(maximum.covariance[np.ix_(kept, kept)]))
        smallest = np.linalg.eigvalsh(root @ robust[np.ix_(kept, kept)] @ root.T)[0]
        shortfall = maximum.point.gradient @ maximum.covariance @ maximum.point.gradient
        return bool(smallest > max(_ROUNDING * model.event_weight / model.events, 100 * shortfall))

    @cached_property
    def aliased_directions(self) -> Floats:
        """Return, for each aliased column, a change of scaled coefficients that alters no fit."""
        information = self.model.null.information
        directions = np.zeros((len(self._aliases), len(information)))
        for direction, (column, others) in zip(directions, self._aliases.items(), strict=True):
            direction[column] = 1
            direction[others] = -np.linalg.solve(
                information[np.ix_(others, others)], information[others, column]
            )
        return directions

    @cached_property
    def coefficients(self) -> Coefficients:
        """Return the coefficients in the units of the data, with the reason for any that is NE."""
        model, scale = self.model, self.model.episodes.scale
        if self.failure and not model.events:
            return Coefficients.none(len(scale), self.failure)
        covariates = model.data.covariates
        ne_reasons = why_not_estimable(self.maximum, self._aliases, covariates.terms)
        absorbed = absorbing_margins(self._aliases, covariates.terms, covariates.margins)
        for column in absorbed:
            ne_reasons[column] = ne_reasons[column] or ABSORBED
        return Coefficients(
            self.maximum.point.coefficients / scale,
            self.covariance / np.outer(scale, scale),
            ne_reasons,
            self.aliased_directions / scale,
            absorbed,
        )

    def profiled(self, contrast: Floats, level: float) -> Estimate:
        """Return the estimate of contrast'β with profile-likelihood limits."""
        wald, ne_reason = (
            self.coefficients.combination(contrast, level),
            self.coefficients.ne_reason(contrast),
        )
        if not contrast.any() or (
            ne_reason and (ne_reason != INFINITE or np.count_nonzero(contrast) > 1)
        ):
            return wald
        if ne_reason and contrast[list(self.coefficients.absorbed)].any():
            return wald
        scaled = contrast * self.free / self.model.episodes.scale
        lower, upper = profile_limits(self._objective, self.maximum, self.free, scaled, level)
        return replace(wald, lower=lower, upper=upper)

    def _unscaled(self, loglik: float) -> float:
        model = self.model
        # Firth's penalty depends on the covariates' units, so their scaling is undone here.
        if model.firth:
            loglik += float(np.log(model.episodes.scale[self.free]).sum())
        return model.weight_unit * (loglik - model.event_weight * math.log(model.weight_unit))

    @property
    def loglik(self) -> Value:
        return self.failure or self._unscaled(self.maximum.point.loglik)

    @property
    def loglik_null(self) -> Value:
        return self._unscaled(self._start.loglik) if self.model.events else self.loglik

    def _deviance(self) -> Value:
        if isinstance(loglik := self.loglik, NE):
            return loglik
        return -2 * loglik if self.model.data.weight is None else WEIGHTED

    @property
    def aic(self) -> Value:
        deviance = self._deviance()
        return deviance if isinstance(deviance, NE) else deviance + 2 * self.df

    @property
    def bic(self) -> Value:
        """Return -2·loglik + df·log(events)."""
        deviance = self._deviance()
        if isinstance(deviance, NE):
            return deviance
        return deviance + self.df * math.log(self.model.events)

    @property
    def concordance(self) -> Value:
        return self.why_incomplete or concordance(
            self.model.episodes, self.maximum.point.coefficients
        )

    def likelihood_ratio_test(self) -> ChiSquare:
        """Return the test that every coefficient is 0, by 2·(l(β) - l(0))."""
        if isinstance(deviance := self._deviance(), NE):
            return ChiSquare.none(deviance)
        gain = self.maximum.point.loglik - self._start.loglik
        return ChiSquare.of(2 * gain, self.df) if self.df else ChiSquare.none(CONSTANT)

    def score_test(self, *, robust: bool = False) -> ChiSquare:
        """Return the test that every coefficient is 0, by U'I⁻¹U at β = 0.

        U is the score and I the information. With `robust`, the clusters' variance of U replaces I.
        """
        model, clusters, variance = self.model, self.model.data.clusters, None
        if self.failure and not model.events:
            return ChiSquare.none(self.failure)
        if robust and clusters:
            risks = model.approximate.risks(model.null.coefficients)
            variance = clusters.variance(score_influence(risks, model.censoring))
        elif model.data.weight is not None:
            return ChiSquare.none(WEIGHTED)
        start = replace(self._start, information=model.null.information)
        return score_test(start, [], self.fitted, variance)

    def entry_test(self, columns: Sequence[int]) -> ChiSquare:
        """Return the score test for adding these columns, which is robust if the variance is."""
        if self.failure:
            return ChiSquare.none(self.failure)
        aliases, clusters = self.model.aliases([*self.fitted, *columns]), self.model.data.clusters
        added = [column for column in columns if column not in aliases]
        variance = clusters.variance(self.score_influence) if clusters else None
        return score_test(self.maximum.point, self.fitted, added, variance)
