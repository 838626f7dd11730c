"""The Nelson-Aalen estimate of the cumulative hazard."""

import math

import numpy as np
from scipy import special

from survplan.stats.core.ci_transforms import TransformName
from survplan.stats.core.risk_table import Counts
from survplan.stats.core.values import NE, Estimate, Value, quotient
from survplan.stats.curves.kaplan_meier import SurvivalCurve


def nelson_aalen(
    counts: Counts, transform: TransformName, level: float, *, tie_correction: bool
) -> SurvivalCurve:
    """Return the survival curve exp(-H) of the Nelson-Aalen estimate H [1, 2].

        H(t) = Σ d/Y, with variance Σ d/Y², over the times up to and including t

    `tie_correction` takes tied events one by one, so a time adds Σ 1/(Y - k) to H and Σ 1/(Y - k)²
    to the variance, for k from 0 to d - 1. The curve's arrays have shape (times,).

    References:
    [1] Nelson (1972). Technometrics 14, 945–966.
    [2] Aalen (1978). Annals of Statistics 6, 701–726.
    """
    at_risk, events = counts.at_risk, counts.events
    jumps, variances = counts.hazard, quotient(events, at_risk**2)
    if tie_correction:
        tied = events > 1
        top, bottom = at_risk[tied] + 1, at_risk[tied] - events[tied] + 1
        jumps[tied] = special.digamma(top) - special.digamma(bottom)
        variances[tied] = special.polygamma(1, bottom) - special.polygamma(1, top)
    survival = np.exp(-np.cumsum(jumps, dtype=float))
    return SurvivalCurve(counts, survival, np.cumsum(variances, dtype=float), transform, level)


def cumulative_hazard(survival: Estimate) -> Estimate:
    """Return H = -log S, with the standard error se(S)/S and -log of the limits of S."""
    if isinstance(survival.estimate, NE) or isinstance(survival.se, NE):
        return Estimate(minus_log(survival.estimate), survival.se, survival.se, survival.se)
    lower, upper = minus_log(survival.upper), minus_log(survival.lower)
    return Estimate(minus_log(survival.estimate), survival.se / survival.estimate, lower, upper)


def minus_log(probability: Value) -> Value:
    if isinstance(probability, NE):
        return probability
    return 0.0 - math.log(probability) if probability else NE("it is infinite on this scale")
