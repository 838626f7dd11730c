"""The coverage of adjusted survival's and predicted incidence's limits."""

import math

import numpy as np
import pytest

from survplan.stats.core.risk_table import Observations
from survplan.stats.core.sandwich import Clusters
from survplan.stats.cox.curves import AdjustedCurve, ProfileHazard
from survplan.stats.cox.fit import CoxData, CoxModel
from survplan.stats.regression.covariates import Covariates
from tests.simulations.harness import check_rate

pytestmark = pytest.mark.simulation

N, N_TRIALS = 300, 2000


def fit(rng, time, cause, x, strata, **more):
    n = len(time)
    censoring = rng.uniform(0, 4, n)
    status = np.where(time <= censoring, cause, 0)
    rows = Observations(np.minimum(time, censoring), status, None, np.ones(n), np.zeros(n, bool), 2)
    data = CoxData(rows, strata, Covariates.fixed(x[:, None], [0]), **more)
    return CoxModel(data, "breslow", "likelihood").fit()


def test_adjusted_difference_under_confounding():
    rng, covered = np.random.default_rng(1), []
    for _ in range(N_TRIALS):
        x = rng.normal(size=N)
        arm = (rng.random(N) < 1 / (1 + np.exp(-x))).astype(int)
        model = fit(rng, rng.exponential(np.exp(0.5 * arm - 0.8 * x)), 1, x, arm)
        control, treated = (
            AdjustedCurve(model, x[:, None], np.ones(N), np.full(N, arm)).at(1) for arm in (0, 1)
        )
        truth = np.mean(np.exp(-np.exp(0.8 * x - 0.5)) - np.exp(-np.exp(0.8 * x)))
        gap = treated.minus(control)
        covered.append(abs(gap.estimate - truth) < 1.96 * gap.se(model))
    check_rate("adjusted survival, difference", covered, 0.95)


def incidence_is_covered(n, n_trials):
    """F(t | x) = 1 - (1 - 0.5·(1 - exp(-t)))^exp(0.5x), which is Fine and Gray's model."""
    rng, covered = np.random.default_rng(1), []
    truth = -math.exp(0.5) * math.log(1 - 0.5 * (1 - math.exp(-1)))
    for _ in range(n_trials):
        x = rng.normal(size=n)
        share = 2 * (1 - rng.random(n) ** np.exp(-0.5 * x))
        occurs = share < 1
        time = np.where(occurs, -np.log1p(-share * occurs), rng.exponential(size=n))
        robust = {"clusters": Clusters.named(np.arange(n)), "is_subdistribution": True}
        model = fit(rng, time, 2 - occurs, x, np.zeros(n, int), **robust)
        hazard = ProfileHazard(model, np.ones(1), 0).at(1)
        covered.append(abs(hazard.estimate - truth) < 1.96 * hazard.se(model))
    return covered


def test_predicted_incidence():
    check_rate("Fine-Gray, predicted incidence", incidence_is_covered(1500, N_TRIALS), 0.95)


def test_predicted_incidence_is_covered_less_in_a_modest_sample():
    """The manual warns of this, with the rate that is printed here."""
    print(f"Fine-Gray, 300 subjects: {(rate := np.mean(incidence_is_covered(300, 12_000))):.4f}")
    assert rate < 0.95
