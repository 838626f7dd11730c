"""Cox's partial likelihood, with Breslow's or Efron's treatment of ties."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survplan.arrays import in_blocks
from survplan.stats.core.risk_sums import FromStart, RiskSums, risk_sums, scatter
from survplan.stats.core.values import Floats, Ints
from survplan.stats.cox.efron_ties import EfronTies
from survplan.stats.cox.episodes import Episodes
from survplan.stats.cox.time_varying_sums import TimeVaryingRiskSums
from survplan.stats.regression.newton import Point

_SAFE_PREDICTOR = 50
"""While the predictors are within this of 0, not even a squared risk overflows unshifted."""


@dataclass(frozen=True)
class Risks:
    """The sums over the risk sets at given coefficients, from which all else is computed.

    An episode's risk is exp(x'β). At each event time, risks are divided by exp(shift) so that none
    overflows. R is the sum of w·risk over the risk set, and D is that sum over its d events, whose
    mean weight is v. For k from 0 to d - 1, f_k is k/d under Efron's ties and 0 under Breslow's.
    """

    episodes: Episodes
    sums: RiskSums
    risk: Floats
    """Each episode's risk, without the part that varies in time, which `sums` supplies."""
    at_failure: Floats
    """Each episode's whole risk at its event, or 0 if it has none."""
    shift: Floats
    failed: Floats
    """The total weight of the events at each event time."""
    total: Floats
    """R at each event time."""
    mean: Floats
    """Σ w·risk·x/R over the risk set, with shape (event times, covariates)."""
    share: Floats
    """The same sum over the events alone, or 0 where Efron's method is not in use."""
    first: Floats
    """Σ_k v·f_k^m/(1 - f_k·D/R) in column m, with shape (event times, 2)."""
    second: Floats
    """Σ_k v·f_k^m/(1 - f_k·D/R)² in column m, with shape (event times, 3)."""
    loglik: float

    @cached_property
    def hazard(self) -> Floats:
        """Return the baseline hazard increments, with shape (event times, 2).

        Column 0 applies to every row at risk. Column 1 is subtracted for a row that has its event
        at that time, and is 0 under Breslow's ties.
        """
        return self.first / self.total[:, None]

    @cached_property
    def hazard_mean(self) -> tuple[Floats, Floats]:
        """Return the two columns of `hazard`, each times the risk set's mean covariates.

        Each has shape (event times, covariates). Efron's method has a mean for each k.
        """
        b = self.second / self.total[:, None]
        return (
            b[:, :1] * self.mean - b[:, 1:2] * self.share,
            b[:, 1:2] * self.mean - b[:, 2:] * self.share,
        )

    @cached_property
    def event_mean(self) -> Floats:
        """Return the expected covariates of an event, with shape (event times, covariates)."""
        weighted = self.first[:, :1] * self.mean - self.first[:, 1:] * self.share
        return np.asarray(weighted / self.failed[:, None])

    def accrued(self, increments: Floats, spared: Floats) -> Floats:
        """Return each episode's Σ risk·increments over the event times at which it is at risk.

        For an episode that ends in an event, risk·`spared` at that time is subtracted, as Efron's
        method needs. Both arguments have shape (event times, columns).
        """
        accrued = self.sums.by_row(increments)
        last, is_spared = self.episodes.spans.last, spared.any()

        def finish(rows: slice) -> None:
            accrued[rows] *= self.risk[rows, None]
            if is_spared:
                accrued[rows] -= self.at_failure[rows, None] * spared.take(last[rows], axis=0)

        in_blocks(finish, len(accrued))
        return accrued

    def expected(self, functions: Floats) -> Floats:
        """Return each episode's expected events, weighted by each column's function of time."""
        return self.accrued(self.hazard[:, :1] * functions, self.hazard[:, 1:] * functions)


class CoxLikelihood:
    """Cox's log partial likelihood [1], with Breslow's [2] or Efron's [3] treatment of ties.

        l(β) = Σ_events w·x'β - Σ_times v·Σ_{k<d} log(R - f_k·D)

    R is the sum of w·exp(x'β) over the risk set, and D is that sum over its d events, whose mean
    weight is v. Breslow's method has f_k = 0, and Efron's has f_k = k/d. The coefficients have
    shape (covariates,).

    References:
    [1] Cox (1972). Journal of the Royal Statistical Society B 34, 187–220.
    [2] Breslow (1974). Biometrics 30, 89–99.
    [3] Efron (1977). Journal of the American Statistical Association 72, 557–565.
    """

    def __init__(self, episodes: Episodes, *, efron: bool) -> None:
        self.episodes, spans, n_times = episodes, episodes.spans, len(episodes.times)
        self._sums = risk_sums(spans.first, spans.last, episodes.times.stratum)
        self._time_varying_sums: dict[tuple[int, ...], TimeVaryingRiskSums] = {}
        self._event_weight = episodes.weight * spans.is_event
        observed = scatter(spans.last, self._event_weight, episodes.columns, n_times)
        self._failed = observed[:, 0].copy()
        self._observed = np.sum(observed[:, 1:] * episodes.multipliers[:, episodes.kinds], axis=0)
        tied = np.bincount(spans.last, episodes.count * spans.is_event, n_times).astype(float)
        self._mean_weight = self._failed / np.maximum(tied, 1)
        self._efron = EfronTies(tied) if efron and (tied > 1).any() else None

    def predictor_range(self, coefficients: Floats) -> float:
        episodes = self.episodes
        if not len(episodes.times):
            return 0.0
        time = episodes.times.time
        ends = episodes.multipliers[[0] if episodes.is_fixed else [time.argmin(), time.argmax()]]
        return max(
            float(np.ptp(episodes.predictor(coefficients * end[episodes.kinds]))) for end in ends
        )

    # A step that is too long gives NaN, which makes the optimiser shorten it.
    @np.errstate(all="ignore")
    def risks(self, coefficients: Floats) -> Risks:
        episodes, spans = self.episodes, self.episodes.spans
        predictor = episodes.predictor(coefficients * (episodes.kinds == 0))
        highest = np.zeros(len(episodes.centre))
        if max(predictor.max(initial=0), -predictor.min(initial=0)) > _SAFE_PREDICTOR:
            highest[:], stratum = -np.inf, episodes.times.stratum[spans.last]
            np.maximum.at(highest, stratum, predictor)
            predictor -= highest[stratum]
        sums, shift, at_last = self._with_time_varying_risks(coefficients)
        loglik = self._event_weight @ (predictor if at_last is None else predictor + at_last)
        risk = np.exp(predictor, out=predictor)
        at_failure = (risk if at_last is None else risk * np.exp(at_last)) * spans.is_event

        totals, failing = self._totals(sums, risk, at_failure)
        total, multipliers = totals[:, 0], episodes.multipliers[:, episodes.kinds]
        failing /= total[:, None]
        loglik -= self._failed @ np.log(total)
        first, second = np.zeros((len(total), 2)), np.zeros((len(total), 3))
        first[:, 0] = second[:, 0] = self._failed
        if self._efron is not None:
            cells = self._efron.cells
            logs, once, twice = self._efron.sums(failing[cells, 0])
            mean_weight = self._mean_weight[cells, None]
            loglik += mean_weight[:, 0] @ logs
            first[cells], second[cells] = mean_weight * once, mean_weight * twice
        return Risks(
            episodes,
            sums,
            risk,
            at_failure,
            shift + highest[episodes.times.stratum],
            self._failed,
            total,
            totals[:, 1:] / total[:, None] * multipliers,
            failing[:, 1:] * multipliers,
            first,
            second,
            float(loglik),
        )

    def _totals(self, sums: RiskSums, risk: Floats, at_failure: Floats) -> tuple[Floats, Floats]:
        """Return Σ w·risk·columns over each risk set and over its events (0 under Breslow's)."""
        episodes, n_times = self.episodes, len(self.episodes.times)
        weighted, columns = episodes.weight * risk, episodes.columns
        if self._efron is None:
            return (totals := sums.by_cell(weighted, columns)), np.zeros_like(totals)
        # Without delayed entry, one pass over the rows gives both sums.
        if isinstance(sums, FromStart):
            exits = scatter(self._exit_kinds, weighted, columns, 2 * n_times)
            return sums.from_exits(exits[0::2] + exits[1::2]), exits[1::2]
        failing = scatter(episodes.spans.last, episodes.weight * at_failure, columns, n_times)
        return sums.by_cell(weighted, columns), failing

    @cached_property
    def _exit_kinds(self) -> Ints:
        return 2 * self.episodes.spans.last + self.episodes.spans.is_event

    def _with_time_varying_risks(
        self, coefficients: Floats
    ) -> tuple[RiskSums, Floats, Floats | None]:
        """Return the risk sums that include the part of each risk that varies in time.

        With them come each event time's shift, and the log of that part at each episode's last
        event time, which is None if nothing varies.
        """
        episodes, spans = self.episodes, self.episodes.spans
        varying = np.flatnonzero((episodes.kinds > 0) & (coefficients != 0))
        if not len(varying) and episodes.uncensored is None:
            return self._sums, np.zeros(len(episodes.times)), None
        exponents = coefficients[varying] * episodes.multipliers[:, episodes.kinds[varying]]
        loadings = episodes.x[:, varying]
        if episodes.uncensored is not None:
            exponents = np.column_stack([exponents, np.log(episodes.uncensored)])
            loadings = np.column_stack([loadings, spans.after_competing_event])
        if (key := tuple(varying.tolist())) not in self._time_varying_sums:
            self._time_varying_sums[key] = TimeVaryingRiskSums(
                spans.first, spans.last, episodes.times.stratum, loadings
            )
        sums, shift = self._time_varying_sums[key].sums(exponents)
        return sums, shift, np.sum(loadings * exponents[spans.last], axis=1) - shift[spans.last]

    @np.errstate(all="ignore")
    def at(self, coefficients: Floats) -> Point:
        risks, episodes = self.risks(coefficients), self.episodes
        functions, kinds = episodes.multipliers, episodes.kinds
        gradient, information = self._observed.copy(), np.empty((len(kinds), len(kinds)))
        for a, b in itertools.combinations_with_replacement(range(functions.shape[1]), 2):
            expected = risks.expected(functions[:, a, None] * functions[:, b, None])[:, 0]
            products = episodes.products(np.multiply(expected, episodes.weight, out=expected))
            in_a, in_b = kinds == a, kinds == b
            block = products[1:, 1:][np.ix_(in_a, in_b)]
            information[np.ix_(in_a, in_b)], information[np.ix_(in_b, in_a)] = block, block.T
            if a == 0:
                gradient[in_b] -= products[0, 1:][in_b]

        mean, share, second = risks.mean, risks.share, risks.second
        information -= mean.T @ (mean * second[:, :1])
        if self._efron is not None:
            cross = mean.T @ (share * second[:, 1:2])
            information += cross + cross.T - share.T @ (share * second[:, 2:])
        return Point(coefficients, risks.loglik, gradient, information)
