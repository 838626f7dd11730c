"""Each row's influence on a Cox model's score and cumulative hazard, with weights and counts."""

import numpy as np

from survplan.stats.core.values import Floats
from survplan.stats.cox.fine_gray_weights import CensoringCurve
from survplan.stats.cox.likelihood import Risks


def schoenfeld_residuals(risks: Risks) -> Floats:
    """Return each event's covariates less their expectation, with shape (events, covariates)."""
    spans = risks.episodes.spans
    events = np.flatnonzero(spans.is_event)
    return risks.episodes.at(events, spans.last[events]) - risks.event_mean[spans.last[events]]


def score_influence(risks: Risks, censoring: CensoringCurve | None = None) -> Floats:
    """Return the weighted score residuals, with shape (rows, covariates).

    A row's is w·∫ (x - x̄(t)) dM(t), where x̄ is the risk set's mean and M is the row's martingale
    under the ties method [1]. With `censoring`, it includes the row's influence through the
    censoring curve [2].

    References:
    [1] Lin and Wei (1989). Journal of the American Statistical Association 84, 1074–1078.
    [2] Fine and Gray (1999). Journal of the American Statistical Association 94, 496–509.
    """
    episodes = risks.episodes
    expected = risks.expected(episodes.multipliers)[:, episodes.kinds]
    residuals = risks.accrued(*risks.hazard_mean) - episodes.x * expected
    residuals[episodes.spans.is_event] += schoenfeld_residuals(risks)
    influence = episodes.by_row(residuals)
    if censoring:
        influence += censoring.influence(risks, episodes.x, risks.hazard[:, :1])
        influence -= censoring.influence(risks, episodes.columns[:, :1], risks.hazard_mean[0])
    return influence


def hazard_influence(
    risks: Risks, factors: Floats, censoring: CensoringCurve | None = None
) -> Floats:
    """Return each row's influence on Σ factor(t)·dH₀(t), with the coefficients held fixed.

    dH₀ is the baseline hazard's increment. `factors` has shape (event times, sums), and the result
    has shape (rows, sums).
    """
    episodes, spans = risks.episodes, risks.episodes.spans
    squared = risks.second / risks.total[:, None] ** 2
    per_event = factors * risks.hazard[:, :1] / risks.failed[:, None]
    diluted = risks.accrued(factors * squared[:, :1], factors * squared[:, 1:2])
    influence = episodes.by_row(spans.is_event[:, None] * per_event[spans.last] - diluted)
    if censoring:
        influence += censoring.influence(risks, episodes.columns[:, :1], factors * squared[:, :1])
    return influence
