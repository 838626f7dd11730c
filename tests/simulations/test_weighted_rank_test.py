"""The size of the weighted log-rank test, on confounded data with no effect."""

import math

import numpy as np
import pytest
from scipy import special

from survplan.stats.comparisons.rank_tests import RankWeight
from survplan.stats.comparisons.robust_scores import robust_rank_scores
from survplan.stats.core.risk_table import Observations, RiskTable
from survplan.stats.core.sandwich import Clusters
from survplan.stats.regression.covariates import Covariates
from survplan.stats.regression.logistic import LogisticModel
from tests.simulations.harness import N_TRIALS, check_rate

pytestmark = pytest.mark.simulation

N = 400


def test_size():
    rng, rejected = np.random.default_rng(1), {"true": [], "fitted": [], "no": []}
    for _ in range(N_TRIALS):
        x = rng.normal(size=N)
        arm = (rng.random(N) < special.expit(0.6 * x)).astype(int)
        time, censoring = rng.exponential(np.exp(-0.6 * x)), rng.uniform(0, 4, N)
        rows = Observations(
            np.minimum(time, censoring),
            1 * (time <= censoring),
            None,
            np.ones(N),
            np.zeros(N, bool),
        )
        fitted = (
            LogisticModel(Covariates.fixed(x[:, None], [0]), arm == 1, rows.count).fit().logits()
        )
        for name, logit in (("true", 0.6 * x), ("fitted", fitted), ("no", 0 * x)):
            weight = 1 + np.exp(np.where(arm, -logit, logit))
            table = RiskTable.of(rows, arm, 2, np.zeros(N, int), weight)
            scores = robust_rank_scores(table, Clusters.named(np.arange(N)), RankWeight())
            rejected[name].append(scores.test().p < 0.05)
    check_rate("weighted log-rank test, true weights", rejected["true"], 0.05)
    print({name: float(np.mean(rejections)) for name, rejections in rejected.items()})
    assert np.mean(rejected["fitted"]) < 0.05 + 3 * math.sqrt(0.05 * 0.95 / N_TRIALS)
    assert np.mean(rejected["no"]) > 0.5
