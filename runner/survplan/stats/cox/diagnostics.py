"""Checking a Cox model: proportional hazards, and residuals."""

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
    """1 - S(t-) at the model's event times, from the Kaplan-Meier curve of all rows together."""
    observations = fit.model.data.observations
    pooled = np.zeros(len(observations.exit), np.intp)
    counts = RiskTable.of(observations, pooled, 1, pooled).group(0)
    earlier = np.searchsorted(counts.time, fit.model.episodes.times.time - counts.tolerance)
    return np.asarray(1 - np.concatenate([[1.0], product_limit(counts)])[earlier])


def proportional_hazards_tests(fit: CoxFit, terms: Sequence[Sequence[int]]) -> list[ChiSquare]:
    """For each set of columns, the score test for adding them times 1 - S(t-)."""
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
    """β + d·V·residual for each event, in order of time: an estimate of β at that time."""

    time: Floats
    failed_before: Floats
    weight: Floats
    values: Floats


def scaled_schoenfeld(fit: CoxFit) -> ScaledSchoenfeld:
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
    """For each row, and for one of the subjects that it stands for."""

    martingale: Floats
    """Events less expected events, M."""
    deviance: Floats
    """sign(M)·√(-2(M + δ·log(δ - M)))."""
    dfbeta: Floats
    """About how much lower each coefficient would be without it."""


def residuals(fit: CoxFit) -> Residuals:
    episodes, observations = fit.model.episodes, fit.model.data.observations
    by_episode = fit.risks.expected(episodes.multipliers[:, :1])[:, 0]
    expected = np.bincount(episodes.spans.row, by_episode, len(observations.exit)).astype(float)
    is_event = observations.status == EVENT
    martingale = is_event - expected
    squared = np.maximum(-2 * (martingale + special.xlogy(is_event, expected)), 0)
    dfbeta = fit.influence / episodes.scale / observations.count[:, None]
    return Residuals(martingale, np.sign(martingale) * np.sqrt(squared), dfbeta)
