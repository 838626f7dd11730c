"""What each row adds to a Cox model's score and cumulative hazard. Weights and counts included."""

import numpy as np

from survplan.stats.core.values import Floats
from survplan.stats.cox.fine_gray_weights import CensoringCurve
from survplan.stats.cox.likelihood import Risks


def schoenfeld_residuals(risks: Risks) -> Floats:
    """For each episode that ends in an event, its covariates less their expectation."""
    spans = risks.episodes.spans
    events = np.flatnonzero(spans.is_event)
    return risks.episodes.at(events, spans.last[events]) - risks.event_mean[spans.last[events]]


def score_influence(risks: Risks, censoring: CensoringCurve | None = None) -> Floats:
    """∫ (x - mean) dM for each row, with M its martingale under the ties method."""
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
    """On Σ factors·(baseline increments), a column for each of `factors`, with β held fixed."""
    episodes, spans = risks.episodes, risks.episodes.spans
    squared = risks.second / risks.total[:, None] ** 2
    per_event = factors * risks.hazard[:, :1] / risks.failed[:, None]
    diluted = risks.accrued(factors * squared[:, :1], factors * squared[:, 1:2])
    influence = episodes.by_row(spans.is_event[:, None] * per_event[spans.last] - diluted)
    if censoring:
        influence += censoring.influence(risks, episodes.columns[:, :1], factors * squared[:, :1])
    return influence
