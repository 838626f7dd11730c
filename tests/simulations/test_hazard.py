"""Coverage of the smoothed hazard's pointwise limits."""

import numpy as np
import pytest

from survplan.stats.curves.smoothed_hazard import choose_bandwidth, smoothed_hazard
from tests.simulations.harness import N_TRIALS, check_rate, simulated_table

pytestmark = pytest.mark.simulation


def check_coverage(name, kernel, bandwidth, times, n_trials):
    """The hazard is 0.5 + 0.5t. Follow-up ends at 1.5, with some loss before."""
    rng, times, covered = np.random.default_rng(1), np.array(times), []
    truth = 0.5 + 0.5 * times
    for _ in range(n_trials):
        event_time = np.sqrt(1 + 4 * rng.exponential(size=200)) - 1
        counts = simulated_table(event_time, np.minimum(rng.exponential(5, 200), 1.5)).group(0)
        width = bandwidth or choose_bandwidth(counts, kernel)
        curve = smoothed_hazard(counts, times, kernel, width, 0.95)
        covered.append((curve.lower <= truth) & (truth <= curve.upper))
    for time, outcomes in zip(times, np.transpose(covered), strict=True):
        check_rate(f"hazard, {name}, t = {time}", outcomes, 0.95)


@pytest.mark.parametrize("kernel", ["epanechnikov", "uniform", "biweight"])
def test_coverage_inside_and_near_both_ends(kernel):
    check_coverage(f"{kernel}, bandwidth 0.4", kernel, 0.4, [0.1, 0.75, 1.3], N_TRIALS)


def test_coverage_with_a_chosen_bandwidth():
    check_coverage("chosen bandwidth", "epanechnikov", None, [0.1, 0.75, 1.3], 1000)
