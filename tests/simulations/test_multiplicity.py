"""How often refitted Dunnett tests reject anything, among four alike groups of unequal size."""

import numpy as np
import pytest

from survplan.stats.comparisons.pairwise import PairwiseTests
from survplan.stats.comparisons.rank_tests import EventTimes, RankWeight
from survplan.stats.core.max_of_normals import correlation_of, maximum_tail
from tests.simulations.harness import check_rate, simulated_table

pytestmark = pytest.mark.simulation


def test_dunnetts_family_error():
    rng, groups, outcomes = np.random.default_rng(1), np.repeat(range(4), [60, 80, 80, 100]), []
    for _ in range(2000):
        table = simulated_table(rng.exponential(1, 320), rng.uniform(0, 3, 320), groups)
        tests = PairwiseTests(EventTimes.of(table), RankWeight(), [(1, 0), (2, 0), (3, 0)], "refit")
        largest, correlation = np.abs(tests.z()).max(), correlation_of(tests.covariance())
        outcomes.append(
            largest > 1.96 and maximum_tail(largest, correlation, two_sided=True) < 0.05
        )
    check_rate("rank_test, dunnett", outcomes, 0.05)
