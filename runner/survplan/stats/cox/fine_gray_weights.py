"""The censoring curve that weights Fine and Gray's risk sets, and its part in the variance."""

import numpy as np

from survplan.stats.core.risk_sums import scatter
from survplan.stats.core.risk_table import CENSORED, Observations, Timeline
from survplan.stats.core.stratum_scans import Segments
from survplan.stats.core.values import Floats, Ints
from survplan.stats.cox.likelihood import Risks


class CensoringCurve:
    """The Kaplan-Meier curve of censoring, G, within each stratum.

    After a competing event at s, a row stays in the risk set at t with weight G(t-)/G(s-) [1]. The
    attribute `uncensored` holds G just before each row's exit, with shape (rows,).

    References:
    [1] Fine and Gray (1999). Journal of the American Statistical Association 94, 496–509.
    """

    def __init__(self, observations: Observations, strata: Ints) -> None:
        timeline = Timeline.of(observations, strata)
        self._cell, self._strata = timeline.last, Segments(timeline.stratum)
        self._count, self._is_censored = observations.count, observations.status == CENSORED
        leaving = np.bincount(self._cell, self._count).astype(float)
        self._at_risk = self._strata.accumulate(np.add, leaving, reverse=True)
        self._hazard = np.bincount(self._cell, self._count * self._is_censored) / self._at_risk
        curve = self._strata.accumulate(np.multiply, 1 - self._hazard)
        self.uncensored = self._strata.previous(curve, 1)[self._cell]

    def influence(self, risks: Risks, of_episodes: Floats, of_times: Floats) -> Floats:
        """Return the influence that each row has on a weighted sum by changing the estimate of G.

        The sum is -Σ_t Σ_i weight·risk·a_i·b_t, over the event times t and the episodes i that
        follow a competing event. `of_episodes` is a, with a row for each episode, and `of_times` is
        b, with a row for each event time. The result has a row for each row of the data.

        A row's influence is ∫ q(u)/Y(u) dM(u). M is its censoring martingale, and q(u) is the part
        of the double sum whose competing event is before u and whose event time is at or after u.
        """
        episodes, n_cells = risks.episodes, len(self._hazard)
        assert episodes.uncensored is not None
        risk = episodes.weight * risks.risk * episodes.spans.after_competing_event
        leaving = scatter(self._cell[episodes.spans.row], risk, of_episodes, n_cells)
        before = self._strata.previous(self._strata.accumulate(np.add, leaving), 0)
        at_times = scatter(episodes.times.cells, episodes.uncensored, of_times, n_cells)
        jump = before * self._strata.accumulate(np.add, at_times, reverse=True)
        jump /= self._at_risk[:, None]
        expected = self._strata.accumulate(np.add, jump * self._hazard[:, None])
        own = self._is_censored[:, None] * jump[self._cell] - expected[self._cell]
        return np.asarray(self._count[:, None] * own)
