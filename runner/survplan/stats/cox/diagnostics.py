"""Checks of a Cox model: the test of proportional hazards, and residuals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from survplan.stats.core.risk_table import EVENT, RiskTable
from survplan.stats.core.values import NE, ChiSquare, Floats
from survplan.stats.cox.fit import CoxFit
from survplan.stats.cox.influence import schoenfeld_residuals, score_influence
from survplan.stats.cox.likelihood import CoxLikelihood
from survplan.stats.curves.kaplan_meier import product_limit
from survplan.stats.regression.coefficients import score_test

_TOO_FEW_TIMES = NE("too few event times compare this term to show a change over time")


def failed_before(fit: CoxFit) -> Floats:
    """Return 1 - S(t-) at the model's event times, from the Kaplan-Meier curve of all rows."""
    observations = fit.model.data.observations
    pooled = np.zeros(len(observations.exit), np.intp)
    counts = RiskTable.of(observations, pooled, 1, pooled).group(0)
    earlier = np.searchsorted(counts.time, fit.model.episodes.times.time - counts.tolerance)
    return np.asarray(1 - np.concatenate([[1.0], product_limit(counts)])[earlier])


def proportional_hazards_tests(fit: CoxFit, terms: Sequence[Sequence[int]]) -> list[ChiSquare]:
    """Return a test of proportional hazards for each set of columns in `terms`.

    It is the score test of θ = 0 in β(t) = β + θ·g(t), with g(t) = 1 - S(t-), at the fitted β [1].
    With case weights it uses the robust variance of the score.

    References:
    [1] Grambsch and Therneau (1994). Biometrika 81, 515–526.
    """
    if fit.why_incomplete:
        return [ChiSquare.none(fit.why_incomplete)] * len(terms)
    model, estimates = fit.model, fit.maximum.point.coefficients
    scale = failed_before(fit)
    crossed = model.episodes.crossed_with(scale - scale.mean())
    likelihood = CoxLikelihood(crossed, efron=model.ties == "efron")
    coefficients = np.concatenate([estimates, np.zeros_like(estimates)])
    point, variance = likelihood.at(coefficients), None
    if model.data.weight is not None and model.data.clusters:
        variance = model.data.clusters.variance(score_influence(likelihood.risks(coefficients)))

    def test(columns: Sequence[int]) -> ChiSquare:
        tested = [len(estimates) + column for column in columns if fit.free[column]]
        found = score_test(point, fit.fitted, tested, variance)
        return ChiSquare.none(_TOO_FEW_TIMES) if tested and isinstance(found.p, NE) else found

    return [test(columns) for columns in terms]


@dataclass(frozen=True)
class ScaledSchoenfeld:
    """Estimates of the coefficients at each event, in order of time."""

    time: Floats
    failed_before: Floats
    weight: Floats
    values: Floats
    """The estimates in the units of the data, with shape (events, covariates)."""


def scaled_schoenfeld(fit: CoxFit) -> ScaledSchoenfeld:
    """Return the scaled Schoenfeld residuals, β + d·V·r.

    Here r is an event's Schoenfeld residual [1], d the total weight of the events and V the inverse
    information. Their trend in time estimates β(t) [2].

    References:
    [1] Schoenfeld (1982). Biometrika 69, 239–241.
    [2] Grambsch and Therneau (1994). Biometrika 81, 515–526.
    """
    episodes, maximum = fit.model.episodes, fit.maximum
    steps = fit.model.event_weight * schoenfeld_residuals(fit.risks) @ maximum.covariance
    cells = episodes.spans.last[episodes.spans.is_event]
    order = np.argsort(episodes.times.time[cells], kind="stable")
    return ScaledSchoenfeld(
        episodes.times.time[cells[order]],
        failed_before(fit)[cells[order]],
        episodes.weight[episodes.spans.is_event][order],
        (maximum.point.coefficients + steps[order]) / episodes.scale,
    )


@dataclass(frozen=True)
class Residuals:
    """Each row's residuals. For a row with a count, they are those of one of its subjects."""

    martingale: Floats
    """The observed less the expected events, M, with shape (rows,)."""
    deviance: Floats
    """sign(M)·√(-2(M + δ·log(δ - M))), where δ is 1 for an event, with shape (rows,)."""
    dfbeta: Floats
    """About how much lower β would be without the subject, with shape (rows, covariates)."""


def residuals(fit: CoxFit) -> Residuals:
    """Return the martingale, deviance and dfbeta residuals of each row [1].

    References:
    [1] Therneau, Grambsch and Fleming (1990). Biometrika 77, 147–160.
    """
    episodes, observations = fit.model.episodes, fit.model.data.observations
    by_episode = fit.risks.expected(episodes.multipliers[:, :1])[:, 0]
    expected = np.bincount(episodes.spans.row, by_episode, len(observations.exit)).astype(float)
    is_event = observations.status == EVENT
    martingale = is_event - expected
    squared = np.maximum(-2 * (martingale + special.xlogy(is_event, expected)), 0)
    dfbeta = fit.influence / episodes.scale / observations.count[:, None]
    return Residuals(martingale, np.sign(martingale) * np.sqrt(squared), dfbeta)
