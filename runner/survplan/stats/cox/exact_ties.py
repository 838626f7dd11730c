"""The two exact partial likelihoods for tied events. Neither enumerates subsets or orders."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from survplan.stats.core.values import Bools, Floats
from survplan.stats.cox.episodes import Episodes
from survplan.stats.cox.likelihood import CoxLikelihood
from survplan.stats.regression.newton import Point

Contribution = tuple[float, Floats, Floats]
"""The log-likelihood, gradient and information that one event time adds."""
Rule = Callable[[Floats, Floats, Floats, Bools], Contribution]

_NEGLIGIBLE = 42.0
"""A term this far below the largest, on the log scale, is lost in rounding."""
_NODES = 401
_BLOCK_SIZE = 1 << 20


class ExactLikelihood:
    """A partial likelihood that treats tied times by `rule`, and the others in the usual way."""

    def __init__(self, episodes: Episodes, rule: Rule) -> None:
        spans, self._episodes, self._rule = episodes.spans, episodes, rule
        is_tied = np.bincount(spans.last, episodes.count * spans.is_event, len(episodes.times)) > 1
        alone = replace(spans, is_event=spans.is_event & ~is_tied[spans.last])
        self._untied = CoxLikelihood(replace(episodes, spans=alone), efron=False)
        self.predictor_range = self._untied.predictor_range
        self._tied = np.flatnonzero(is_tied)
        self._order = np.argsort(spans.last, kind="stable")
        stratum, last = episodes.times.stratum, spans.last[self._order]
        ends = np.searchsorted(stratum, stratum[self._tied], side="right")
        self._from, self._to = np.searchsorted(last, self._tied), np.searchsorted(last, ends)

    @np.errstate(all="ignore")
    def at(self, coefficients: Floats) -> Point:
        point, episodes, spans = self._untied.at(coefficients), self._episodes, self._episodes.spans
        loglik, gradient, information = point.loglik, point.gradient, point.information
        for cell, start, end in zip(self._tied.tolist(), self._from, self._to, strict=True):
            rows = self._order[start:end]
            rows = rows[spans.first[rows] <= cell]
            fails = spans.is_event[rows] & (spans.last[rows] == cell)
            # If everyone at risk fails, that has probability 1 and adds nothing.
            if not fails.all() and np.isfinite(loglik):
                x = episodes.at(rows, cell)
                part = self._rule(x, x @ coefficients, episodes.count[rows], fails)
                loglik, gradient = loglik + part[0], gradient + part[1]
                information = information + part[2]
        return Point(coefficients, loglik, gradient, information)


def discrete(x: Floats, predictor: Floats, count: Floats, fails: Bools) -> Contribution:
    """Return what one tied time adds to Cox's discrete (conditional logistic) likelihood.

    With r = exp(x'β), it is the chance of these d failures, given that there are d [1]:

        ∏ r_j over the failures / Σ ∏ r_j over every subset of d rows at risk

    `x` has shape (rows at risk, covariates), and the other arrays have shape (rows at risk,).

    To compute it, let the rows fail independently with odds λr, and so with probabilities p. For
    any λ, the chance is P(these fail)/P(N = d), where N counts the failures. P(N = d) is a Fourier
    coefficient of ∏(1 - p + p·e^{iθ}). With λ set so that N has mean d, a few angles θ give it and
    its derivatives to rounding error.

    References:
    [1] Cox (1972). Journal of the Royal Statistical Society B 34, 187–220.
    """
    from scipy.optimize import brentq

    d = count @ fails
    margin = np.log(count.sum()) + 1
    offset = brentq(
        lambda offset: count @ special.expit(predictor + offset) - d,
        -predictor.max() - margin,
        -predictor.min() + margin,
        xtol=1e-3 / np.sqrt(d),
    )
    log_odds = predictor + offset
    p, q = special.expit(log_odds), special.expit(-log_odds)
    variance = count @ (p * q)
    n_angles = 2 * int(5 * np.sqrt(variance) + 10) + 1
    angles = 2 * np.pi * np.arange(n_angles // 2 + 1) / n_angles
    angles = angles[variance * (1 - np.cos(angles)) < _NEGLIGIBLE]

    mass, mean = 0.0, np.zeros(x.shape[1])
    squares, spreads = np.zeros((x.shape[1], x.shape[1])), np.zeros(len(x))
    for block in np.array_split(angles, min(len(angles), 1 + len(x) * len(angles) // _BLOCK_SIZE)):
        turn = np.exp(1j * block)[:, None]
        factor = q + p * turn
        # Every angle but 0 counts twice, since its negative gives the complex conjugate.
        weight = np.exp(np.log(factor) @ count - 1j * d * block) * (1 + (block > 0))
        spread = count * p * q / factor
        moved = ((turn - 1) * spread) @ x
        mass += weight.real.sum()
        mean += (weight @ moved).real
        squares += (moved.T @ (moved * weight[:, None])).real
        spreads += (weight @ (spread * turn / factor)).real
    mean /= mass
    independent = count @ special.log_expit(np.where(fails, log_odds, -log_odds))
    return (
        float(independent - np.log(mass / n_angles)),
        (count * np.where(fails, q, -p)) @ x - mean,
        (squares + x.T @ (x * spreads[:, None])) / mass - np.outer(mean, mean),
    )


def marginal(x: Floats, predictor: Floats, count: Floats, fails: Bools) -> Contribution:
    """Return what one tied time adds to the exact marginal likelihood.

    It is the chance that these rows fail before all the others at risk, in any order [1]:

        ∫ ∏ (1 - exp(-t·r_j/R))·exp(-t) dt, from 0 to infinity

    The product is over the failures, r = exp(x'β), and R is the sum of r over the rest of the risk
    set. The shapes are as in `discrete`. The integrand is smooth and log-concave in log t, so the
    trapezoid rule on that scale is exact to rounding error.

    References:
    [1] DeLong, Guirguis and So (1994). Biometrika 81, 607–611.
    """
    log_rest = special.logsumexp(predictor[~fails], b=count[~fails])
    shares = count[~fails] * np.exp(predictor[~fails] - log_rest)
    x = x - shares @ x[~fails]
    rest_variance = x[~fails].T @ (x[~fails] * shares[:, None])
    z, log_ratio, count = x[fails], predictor[fails] - log_rest, count[fails]

    low, high = -_NEGLIGIBLE, np.log(2 * count.sum() + 2 * _NEGLIGIBLE)
    while True:
        nodes, gap = np.linspace(low, high, _NODES, retstep=True)
        y = np.exp(np.clip(nodes[:, None] + log_ratio, -700, 6))
        height = nodes - np.exp(nodes) + np.log(-np.expm1(-y)) @ count
        matters = np.flatnonzero(height > height.max() - _NEGLIGIBLE)
        if 2 * len(matters) > _NODES or not len(matters):
            break
        low, high = nodes[matters[0]] - gap, nodes[matters[-1]] + gap

    log_sum = special.logsumexp(height)
    posterior = np.exp(height - log_sum)
    slope = y / np.expm1(y)
    scores = (slope * count) @ z
    gradient = posterior @ scores
    scores -= gradient
    bend = count * (posterior @ (slope * (1 - y - slope)))
    hessian = scores.T @ (scores * posterior[:, None]) + z.T @ (z * bend[:, None])
    return (
        float(log_sum + np.log(gap)),
        gradient,
        posterior @ slope @ count * rest_variance - hessian,
    )
