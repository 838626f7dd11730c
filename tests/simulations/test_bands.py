"""How often a band holds the whole true curve: 200 exponential subjects, a third censored."""

import numpy as np
import pytest

from survplan.stats.curves.bands import confidence_band
from survplan.stats.curves.kaplan_meier import kaplan_meier
from survplan.stats.curves.nelson_aalen import nelson_aalen
from tests.simulations.harness import check_rate, simulated_table

pytestmark = pytest.mark.simulation

N, N_TRIALS, SPAN = 200, 2000, (0.1, 1.5)
ESTIMATORS = {
    "kaplan_meier": lambda counts: kaplan_meier(counts, "log-log", 0.95),
    "nelson_aalen": lambda counts: nelson_aalen(counts, "log-log", 0.95, tie_correction=False),
}


def holds(band, curve):
    """The truth falls across each step, so its start tests the upper limit, its end the lower."""
    inside = ~np.isnan(band.limits[0])
    edges = np.clip(curve.counts.time[inside], band.start, band.end)
    lower, upper = (limit[inside] for limit in band.limits)
    return (np.exp(-edges) <= upper).all() and (
        np.exp(-np.append(edges[1:], band.end)) >= lower
    ).all()


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("kind", ["equal_precision", "hall_wellner"])
def test_coverage(kind, estimator):
    rng, outcomes = np.random.default_rng(1), []
    for _ in range(N_TRIALS):
        curve = ESTIMATORS[estimator](
            simulated_table(rng.exponential(1, N), rng.uniform(0, 3, N)).group(0)
        )
        outcomes.append(holds(confidence_band(curve, N, kind, SPAN), curve))
    check_rate(f"{estimator}, {kind}", outcomes, 0.95)
