"""The partial likelihoods against their definitions, and their derivatives against differences."""

import itertools
import math
import time
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from survplan.stats.core.risk_table import Observations
from survplan.stats.core.sandwich import Clusters
from survplan.stats.cox.curves import AdjustedCurve, ProfileHazard
from survplan.stats.cox.fit import CoxData, CoxModel
from survplan.stats.regression.covariates import TIME_FUNCTIONS, Covariates, Period, Switch
from survplan.stats.regression.firth import FirthLikelihood

TIES = ["breslow", "efron", "exact_discrete", "exact_marginal"]


def sample(n=40, *, timed=False, entry=True, counts=False, times=6, seed=0):
    rng = np.random.default_rng(seed)
    exits = rng.integers(1, times + 1, n).astype(float)
    observations = Observations(
        exits,
        rng.choice(3, n, p=[0.25, 0.55, 0.2]),
        np.floor(rng.random(n) ** 3 * exits) if entry else None,
        rng.integers(1, 4 if counts else 2, n).astype(float),
        np.zeros(n, bool),
        2,
    )
    matrix = np.column_stack([rng.random(n) < 0.5, rng.normal(size=n), rng.normal(size=n)])
    effects = [(), (), ()]
    if timed:
        switch = Switch(rng.integers(0, 9, n).astype(float))
        effects = [(TIME_FUNCTIONS["log"],), (Period(2, 4), TIME_FUNCTIONS["sqrt"]), (switch,)]
    return CoxData(observations, rng.integers(0, 2, n), Covariates(matrix, [0, 1, 2], effects))


def differences(function, at, step=1e-5):
    moves = step * np.eye(len(at))
    return np.array([(function(at + move) - function(at - move)) / (2 * step) for move in moves])


def check_derivatives(likelihood):
    beta = np.array([0.4, -0.7, 0.2])
    point = likelihood.at(beta)
    assert point.gradient == approx(differences(lambda b: likelihood.at(b).loglik, beta), abs=1e-7)
    assert -point.information == approx(
        differences(lambda b: likelihood.at(b).gradient, beta), abs=1e-7
    )


@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize(("timed", "n"), [(False, 40), (True, 40), (True, 200)])
def test_derivatives(ties, timed, n):
    check_derivatives(CoxModel(sample(n, timed=timed, counts=True), ties, "likelihood").likelihood)


def test_fine_gray_derivatives():
    data = replace(sample(entry=False, counts=True), is_subdistribution=True)
    check_derivatives(CoxModel(data, "breslow", "likelihood").likelihood)


def test_the_penalised_gradient():
    penalised = FirthLikelihood(
        CoxModel(sample(), "efron", "likelihood").likelihood, np.ones(3, bool)
    )
    beta = np.array([0.4, -0.7, 0.2])
    expected = differences(lambda b: penalised.at(b).loglik, beta)
    assert penalised.at(beta).gradient == approx(expected, abs=1e-7)


def by_enumeration(ties, failing, rest):
    if ties == "exact_discrete":
        subsets = itertools.combinations([*failing, *rest], len(failing))
        return math.prod(failing) / sum(map(math.prod, subsets))
    return sum(
        math.prod(risk / (sum(order[k:]) + sum(rest)) for k, risk in enumerate(order))
        for order in itertools.permutations(failing)
    )


@pytest.mark.parametrize("ties", TIES[2:])
@pytest.mark.parametrize("size", [0, 1, 6])
def test_exact_likelihoods_against_enumeration(ties, size):
    data = sample(30, seed=4)
    rows, beta = data.observations, size * np.array([0.4, -0.7, 0.2])
    risk, expected = np.exp(data.covariates.matrix @ beta), 0
    for stratum, t in itertools.product((0, 1), range(1, 7)):
        at_risk = (data.strata == stratum) & (rows.entry < t) & (t <= rows.exit)
        fails = at_risk & (rows.exit == t) & (rows.status == 1)
        expected += math.log(by_enumeration(ties, risk[fails], risk[at_risk & ~fails]))
    model = CoxModel(data, ties, "likelihood")
    assert model.likelihood.at(beta * model.episodes.scale).loglik == approx(expected, rel=1e-11)


@pytest.mark.parametrize("ties", TIES[2:])
def test_a_hundred_ties_among_two_thousand(ties):
    rng = np.random.default_rng(1)
    exits = np.where(np.arange(2000) < 100, 0.5, np.arange(2000.0))
    rows = Observations(exits, np.ones(2000, int), None, np.ones(2000), np.zeros(2000, bool))
    covariates = Covariates.fixed(rng.normal(size=(2000, 5)), range(5))
    started = time.process_time()
    fit = CoxModel(CoxData(rows, np.zeros(2000, int), covariates), ties, "likelihood").fit()
    assert time.process_time() - started < 5
    assert not fit.why_incomplete
    # With equal risks, every set of 100 and every order of the others is as likely.
    assert fit.loglik_null == approx(-math.log(math.comb(2000, 100)) - math.lgamma(1901), rel=1e-12)


def test_a_continuous_time_interaction_keeps_to_its_definition():
    data = sample(300, timed=True, times=40)
    rows, (arm, x, z), beta = (
        data.observations,
        data.covariates.matrix.T,
        np.array([0.2, -0.1, 0.3]),
    )
    expected = 0
    for i in np.flatnonzero(rows.status == 1):
        t, switched = rows.exit[i], rows.exit[i] >= data.covariates.effects[2][0].times
        predictor = beta @ [arm * math.log(t), x * (2 < t <= 4) * math.sqrt(t), z * switched]
        at_risk = (data.strata == data.strata[i]) & (rows.entry < t) & (t <= rows.exit)
        expected += predictor[i] - math.log(np.exp(predictor[at_risk]).sum())
    model = CoxModel(data, "breslow", "likelihood")
    assert model.likelihood.at(beta * model.episodes.scale).loglik == approx(expected, rel=1e-12)


@pytest.mark.parametrize("ties", TIES[:2])
@pytest.mark.parametrize("timed", [False, True])
def test_robust_errors_of_curves_are_the_infinitesimal_jackknife(ties, timed):
    data = sample(timed=timed)
    weight = np.random.default_rng(2).uniform(0.5, 2, 40)
    data = replace(data, clusters=Clusters.named(np.arange(40) // 2))

    def curve(log_factors):
        weighted = replace(data, weight=weight * np.exp(np.repeat(log_factors, 2)))
        fit = CoxModel(weighted, ties, "likelihood").fit()
        if timed:
            return fit, ProfileHazard(fit, np.array([1, 0.5, 0]), 1).at(4)
        return fit, AdjustedCurve(fit, data.covariates.matrix, weight, np.ones(40, int)).at(4)

    fit, found = curve(np.zeros(20))
    influence = differences(lambda factors: curve(factors)[1].estimate, np.zeros(20), 1e-4)
    assert found.se(fit) == approx(np.linalg.norm(influence), rel=1e-6)


def test_predicted_incidence_allows_for_the_censoring_weights():
    """The jackknife differs from the formula by terms in 1/Y, so the sample is large."""
    data = sample(1000, entry=False, times=10**6, seed=3)
    data = replace(data, is_subdistribution=True, clusters=Clusters.named(np.arange(1000) // 50))

    def curve(log_factors):
        rows = replace(data.observations, count=np.exp(np.repeat(log_factors, 50)))
        fit = CoxModel(replace(data, observations=rows), "breslow", "likelihood").fit()
        return fit, ProfileHazard(fit, np.array([1, 0.5, 0]), 1).at(7e5)

    fit, found = curve(np.zeros(20))
    influence = differences(lambda factors: curve(factors)[1].estimate, np.zeros(20), 1e-4)
    assert found.se(fit) == approx(np.linalg.norm(influence), rel=2e-4)
    fit.model.censoring = None
    del fit.score_influence, fit.influence
    assert found.se(fit) != approx(np.linalg.norm(influence), rel=2e-4)
