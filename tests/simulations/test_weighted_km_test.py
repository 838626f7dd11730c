"""The weighted Kaplan-Meier test's size."""

import numpy as np
import pytest

from survplan.stats.comparisons.pepe_fleming import weighted_area
from survplan.stats.core.risk_table import Observations, RiskTable
from survplan.stats.core.values import critical_z
from tests.simulations.harness import N_TRIALS, check_rate

pytestmark = pytest.mark.simulation


def null_z(sizes, censoring_means, n_strata):
    """Exponential times, with means from 1 to 2 over the strata. Follow-up ends at 3."""
    rng, groups = np.random.default_rng(1), np.repeat([0, 1], sizes)
    n = len(groups)
    strata = np.arange(n) % n_strata
    for _ in range(N_TRIALS):
        event_time = rng.exponential(np.linspace(1, 2, n_strata)[strata])
        censor_time = np.minimum(rng.exponential(np.repeat(censoring_means, sizes)), 3)
        time, status = np.minimum(event_time, censor_time), (event_time <= censor_time).astype(int)
        observations = Observations(time, status, None, np.ones(n), np.zeros(n, bool))
        yield weighted_area(RiskTable.of(observations, groups, 2, strata), 1).z


@pytest.mark.parametrize(
    ("sizes", "censoring_means", "n_strata"),
    [
        ((100, 100), (3, 3), 1),
        ((100, 100), (1.5, 6), 1),
        ((130, 70), (1.5, 6), 1),
        ((100, 100), (1.5, 6), 4),
    ],
)
def test_size(sizes, censoring_means, n_strata):
    z, bound = np.array(list(null_z(sizes, censoring_means, n_strata))), critical_z(0.95)
    name = f"weighted KM, n {sizes}, censoring means {censoring_means}, {n_strata} strata"
    check_rate(f"{name}, two-sided", abs(z) > bound, 0.05)
    check_rate(f"{name}, lower hazard", z < -bound, 0.025)
    check_rate(f"{name}, higher hazard", z > bound, 0.025)


def test_many_strata_with_unequal_censoring_raise_the_size():
    """The manual warns of this, with the rate that is printed here."""
    z = np.array(list(null_z((100, 100), (1.5, 6), 7)))
    print(f"weighted KM, 7 strata, lower hazard: {(rate := np.mean(z < -critical_z(0.95))):.4f}")
    assert rate > 0.025
