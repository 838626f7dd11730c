"""Seeded trials for checks of size and coverage."""

import math

import numpy as np

from survplan.stats.core.risk_table import Observations, RiskTable

N_TRIALS = 4000


def simulated_table(event_time, censor_time, groups=None):
    n = len(event_time)
    groups = np.zeros(n, int) if groups is None else groups
    status = (event_time <= censor_time).astype(int)
    observations = Observations(
        np.minimum(event_time, censor_time), status, None, np.ones(n), np.zeros(n, bool)
    )
    return RiskTable.of(observations, groups, groups.max() + 1, np.zeros(n, int))


def check_rate(name, outcomes, nominal):
    """Print how often it happened, and require that to be within 3 Monte Carlo errors."""
    rate, error = np.mean(outcomes), math.sqrt(nominal * (1 - nominal) / len(outcomes))
    print(f"{name}: {rate:.4f} in {len(outcomes)} trials; nominal {nominal} ± {error:.4f}")
    assert abs(rate - nominal) <= 3 * error
