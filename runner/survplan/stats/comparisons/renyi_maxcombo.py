"""Two-group tests that keep their power when hazards are not proportional."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from survplan.stats.comparisons.rank_tests import NO_CONTRAST, EventTimes, RankWeight
from survplan.stats.core.max_of_normals import correlation_of, maximum_tail
from survplan.stats.core.values import NE, NO_EVENTS, Floats, Tail, Value, toward


@dataclass(frozen=True)
class Renyi:
    supremum: Value
    time: Value
    """The time at which the supremum is first reached."""
    p: Value


@dataclass(frozen=True)
class MaxCombo:
    z: Value
    """The z of the component that is most extreme."""
    p: Value


def score_path(times: EventTimes, weight: RankWeight, group: int) -> tuple[Floats, Floats] | NE:
    """Return the distinct event times, and the group's standardised score up to each.

    The score is divided by the square root of its final variance.
    """
    weights = times.weights(weight)
    variance = float(weights**2 @ times.variance(group))
    if variance <= 0:
        return NO_CONTRAST if len(weights) else NO_EVENTS
    # The strata share one time axis, so their scores at the same time are added.
    distinct, index = np.unique(times.time, return_inverse=True)
    steps = np.bincount(index, weights * (times.events - times.expected)[:, group])
    return distinct, np.cumsum(steps, dtype=float) / math.sqrt(variance)


def renyi(path: tuple[Floats, Floats] | NE, tail: Tail) -> Renyi:
    """Return the Renyi-type test, whose statistic Q is the furthest point of the path [1].

    Under the null hypothesis the path tends to a Brownian motion W on [0, 1], so the p-values are

        one-sided  P(sup W > Q) = 2Φ(-Q)
        two-sided  P(sup |W| > Q) = 4Σ (-1)^k·Φ(-(2k + 1)Q), for k from 0

    References:
    [1] Fleming, Harrington and O'Sullivan (1987). Journal of the American Statistical Association
        82, 312–320.
    """
    if isinstance(path, NE):
        return Renyi(path, path, path)
    time, score = path
    distance = np.abs(score) if tail == "both" else score * toward(tail, 1)
    supremum = float(distance.max())
    if supremum < 1e-12:
        return Renyi(0.0, NE("the score never moves toward the alternative"), 1.0)
    reached = float(time[np.argmax(distance >= supremum * (1 - 1e-12))])
    if tail != "both":
        return Renyi(supremum, reached, float(2 * special.ndtr(-supremum)))
    # The series converges slowly below 0.1, where its sum is 1 to 50 digits.
    if supremum < 0.1:
        return Renyi(supremum, reached, 1.0)
    k = np.arange(100)
    return Renyi(
        supremum, reached, min(1.0, 4 * float((-1.0) ** k @ special.ndtr(-(2 * k + 1) * supremum)))
    )


def max_combo(
    times: EventTimes, weights: Sequence[RankWeight], group: int, tail: Tail
) -> tuple[list[Value], MaxCombo]:
    """Return each weight's z, and the MaxCombo test of the most extreme of them [1, 2].

    The scores of the weights a and b have the covariance Σ w_a·w_b·V, where V is each event time's
    hypergeometric variance. The p-value comes from their joint normal distribution.

    References:
    [1] Lee (1996). Biometrics 52, 721–725.
    [2] Lin, Lin, Roychoudhury et al. (2020). Statistics in Biopharmaceutical Research 12, 187–198.
    """
    matrix = np.array([times.weights(weight) for weight in weights])
    scores = matrix @ (times.events - times.expected)[:, group]
    covariance = (matrix * times.variance(group)) @ matrix.T
    why = NO_CONTRAST if len(times.time) else NO_EVENTS
    varies = np.diag(covariance) > 0
    z = {int(i): float(scores[i]) / math.sqrt(covariance[i, i]) for i in np.flatnonzero(varies)}
    components = [z.get(index, why) for index in range(len(weights))]
    if not z:
        return components, MaxCombo(why, why)
    # The values are rounded, so that the last bit does not decide between two equal components.
    extreme = max(z.values(), key=lambda value: round(toward(tail, value), 12))
    correlation = correlation_of(covariance[np.ix_(varies, varies)])
    p = maximum_tail(toward(tail, extreme), correlation, two_sided=tail == "both")
    return components, MaxCombo(extreme, p)
