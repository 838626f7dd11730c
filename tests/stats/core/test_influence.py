"""Weighted risk tables, and the influence of their rows against numerical derivatives."""

import numpy as np
import pytest
from pytest import approx

from survplan.stats.core.influence import HazardInfluence
from survplan.stats.core.risk_table import EVENT, Observations, RiskTable
from survplan.stats.core.sandwich import Clusters
from survplan.stats.core.values import quotient
from survplan.stats.curves.cumulative_incidence import CompetingRisks
from survplan.stats.curves.kaplan_meier import product_limit, reversed_counts, robust_kaplan_meier
from survplan.stats.curves.mean_cumulative import mean_cumulative
from survplan.stats.curves.nelson_aalen import nelson_aalen
from survplan.stats.curves.restricted_mean import restricted_mean

N, TAU, COMPETING = 120, 6.5, 2
ESTIMATORS = {
    "kaplan_meier": lambda counts: product_limit(counts)[counts.position(TAU)],
    "follow_up": lambda counts: product_limit(reversed_counts(counts))[counts.position(TAU)],
    "nelson_aalen": lambda counts: (
        nelson_aalen(counts, "log", 0.95, tie_correction=False).at(TAU).estimate
    ),
    "restricted_mean": lambda counts: restricted_mean(counts, TAU).estimate,
    "incidence": lambda counts: CompetingRisks(counts, EVENT, "delta").incidence().at(TAU).estimate,
}


class Trial:
    """Tied times, late entry, two causes, two strata, and clusters that span the two groups."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        exits, entries = rng.integers(2, 12, N) * 1.0, rng.integers(0, 2, N) * 1.5
        self.rows = Observations(
            exits, rng.integers(0, 3, N), entries, np.ones(N), np.zeros(N, bool), 2
        )
        self.groups, self.strata = rng.integers(0, 2, (2, N))
        self.weight, self.clusters = rng.uniform(0.1, 1, N), Clusters.named(np.arange(N) // 3)

    def counts(self, weight, group=0):
        return RiskTable.of(self.rows, self.groups, 2, np.zeros(N, int), weight).group(group)

    def jackknife(self, estimator):
        """The sum of the clusters' squared derivatives, by central differences."""
        nudges = [1e-6 * (self.clusters.codes == unit) for unit in range(N // 3)]
        slopes = [
            estimator(self.weight * (1 + nudge)) - estimator(self.weight * (1 - nudge))
            for nudge in nudges
        ]
        return np.sum((np.array(slopes) / 2e-6) ** 2, axis=0)


@pytest.fixture(params=range(3))
def trial(request):
    return Trial(request.param)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_small_constant_weights_change_no_estimate(trial, name):
    estimator = ESTIMATORS[name]
    assert estimator(trial.counts(np.full(N, 1e-3))) == approx(estimator(trial.counts(None)))


def test_whole_weights_are_counts_and_the_table_keeps_the_subjects(trial):
    weight, rows = np.ceil(4 * trial.weight), trial.rows
    counted = Observations(rows.exit, rows.status, rows.entry, weight, rows.continues, 2)
    weighted, expected, plain = (
        RiskTable.of(each, trial.groups, 2, trial.strata, given)
        for each, given in ((rows, weight), (counted, None), (rows, None))
    )
    for found, wanted in ((weighted, expected), (weighted.unweighted, plain)):
        assert np.array_equal(found.at_risk, wanted.at_risk)
        assert np.array_equal(found.exits, wanted.exits)


def test_a_weighted_curve_reaches_exactly_zero():
    weight, zeros = np.random.default_rng(1).random(200), np.zeros(200, int)
    entry = np.arange(200) / 100
    rows = Observations(np.full(200, 3.0), zeros + 1, entry, np.ones(200), zeros > 0)
    assert product_limit(RiskTable.of(rows, zeros, 1, zeros, weight).group(0))[-1] == 0


@pytest.mark.parametrize("turn", [lambda counts: counts, reversed_counts])
def test_a_curves_variance_at_every_time(trial, turn):
    curve = robust_kaplan_meier(turn(trial.counts(trial.weight)), trial.clusters, "log", 0.95)
    expected = trial.jackknife(lambda weight: product_limit(turn(trial.counts(weight))))
    assert np.nan_to_num(curve.se**2) == approx(expected, rel=1e-6, abs=1e-12)


def test_a_mean_counts_variance_at_every_time(trial):
    def curve(weight):
        return mean_cumulative(trial.counts(weight), trial.clusters, has_terminal=True)

    expected = trial.jackknife(lambda weight: curve(weight).mean)
    assert curve(trial.weight).se ** 2 == approx(expected, rel=1e-6, abs=1e-12)


def area_influence(counts, clusters):
    """The area's slope in an increment is minus the later area, over 1 - λ."""
    edges = np.minimum(np.append(counts.time, np.inf), TAU)
    later = np.cumsum((product_limit(counts) * np.diff(edges))[::-1])[::-1]
    slopes = -later / np.where(counts.hazard < 1, 1 - counts.hazard, 1)
    return HazardInfluence(counts, clusters).by_row({EVENT: slopes[:, None]})


def test_slopes_give_the_variance_of_a_difference_between_groups_that_share_clusters(trial):
    def difference(weight):
        first, second = (ESTIMATORS["restricted_mean"](trial.counts(weight, g)) for g in (0, 1))
        return first - second

    first, second = (area_influence(trial.counts(trial.weight, g), trial.clusters) for g in (0, 1))
    assert trial.clusters.variance(first - second)[0, 0] == approx(trial.jackknife(difference))


def test_slopes_give_the_variance_within_a_stratum(trial):
    def counts(weight):
        return RiskTable.of(trial.rows, trial.groups, 2, trial.strata, weight).group_by_stratum(0)[
            1
        ]

    found = trial.clusters.variance(area_influence(counts(trial.weight), trial.clusters))
    expected = trial.jackknife(lambda weight: ESTIMATORS["restricted_mean"](counts(weight)))
    assert found[0, 0] == approx(expected)


def test_slopes_in_two_causes_give_the_variance_of_an_incidence(trial):
    counts = trial.counts(trial.weight)
    incidence = CompetingRisks(counts, EVENT, "delta").incidence()
    remaining = 1 - quotient(counts.exits[:, EVENT:].sum(axis=1), counts.at_risk)
    is_inside, before = counts.time <= TAU, np.append(1, np.cumprod(remaining)[:-1])
    lost = (incidence.at(TAU).estimate - incidence.estimate) / np.where(is_inside, remaining, 1)
    slopes = {
        EVENT: (is_inside * (before - lost))[:, None],
        COMPETING: (-lost * is_inside)[:, None],
    }
    found = trial.clusters.variance(HazardInfluence(counts, trial.clusters).by_row(slopes))
    expected = trial.jackknife(lambda weight: ESTIMATORS["incidence"](trial.counts(weight)))
    assert found[0, 0] == approx(expected)
