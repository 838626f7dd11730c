"""The median test's size."""

import numpy as np
import pytest

from survplan.stats.comparisons.median_test import median_test
from survplan.stats.core.values import normal_p
from tests.simulations.harness import N_TRIALS, check_rate, simulated_table

pytestmark = pytest.mark.simulation


def trials(sizes, censoring_means):
    rng, groups = np.random.default_rng(1), np.repeat(np.arange(len(sizes)), sizes)
    for _ in range(N_TRIALS):
        censor_time = rng.exponential(np.repeat(censoring_means, sizes))
        table = simulated_table(rng.exponential(size=len(groups)), censor_time, groups)
        yield median_test([table.group(index) for index in range(len(sizes))])


@pytest.mark.parametrize(
    ("sizes", "censoring_means"),
    [((100, 100), (3, 3)), ((130, 70), (1.5, 6)), ((70, 70, 70), (2, 3, 6))],
)
def test_size(sizes, censoring_means):
    rejected = [trial.test().p < 0.05 for trial in trials(sizes, censoring_means)]
    check_rate(f"median test, n {sizes}, censoring means {censoring_means}", rejected, 0.05)


def test_one_sided_size():
    rejected = [normal_p(trial.z(1), "lower") < 0.025 for trial in trials((100, 100), (1.5, 6))]
    check_rate("median test, one-sided, censoring means (1.5, 6)", rejected, 0.025)
