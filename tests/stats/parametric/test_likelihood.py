import numpy as np
import pytest
from scipy import special, stats

from survplan.stats.core.censored_intervals import Intervals
from survplan.stats.parametric import generalized_gamma
from survplan.stats.parametric.families import PARAMETERS
from survplan.stats.parametric.likelihood import ParametricLikelihood
from survplan.stats.regression.newton import Point, maximise

OWN = [
    *((name, [0.2] * len(own)) for name, own in PARAMETERS.items()),
    *(("gompertz", [shape]) for shape in (0, 1e-9, -1.5)),
    *(("generalized_gamma", [0.3, shape]) for shape in (0, 1e-7, 0.25, -0.7, 2.5)),
]


@pytest.mark.parametrize(("distribution", "own"), OWN)
def test_derivatives_match_differences(distribution, own):
    rng, n = np.random.default_rng(1), 40
    left, kind = rng.uniform(0.1, 3, n), np.arange(n) % 4
    right = np.choose(kind, [left, left + rng.uniform(0.1, 2, n), np.inf, left])
    left = np.where(kind == 3, 0, left)
    data = Intervals.of(left, right, left * rng.choice([0, 0.5], n), rng.uniform(0.5, 2, n))
    columns = np.column_stack([np.ones(n), rng.normal(size=n)])
    likelihood, at = ParametricLikelihood(distribution, data, columns), np.array([0.3, -0.4, *own])
    point, pairs = (
        likelihood.at(at),
        [(likelihood.at(at + step), likelihood.at(at - step)) for step in 1e-5 * np.eye(len(at))],
    )
    gradient = [(up.loglik - down.loglik) / 2e-5 for up, down in pairs]
    information = np.array([(down.gradient - up.gradient) / 2e-5 for up, down in pairs])
    assert point.gradient == pytest.approx(gradient, rel=1e-7)
    assert point.information == pytest.approx(information, rel=1e-7)
    assert likelihood.scores(at).sum(axis=0) == pytest.approx(gradient, rel=1e-7)


@pytest.mark.parametrize("shape", [-10, -4, -1, -0.2, 0.05, 0.26, 1, 2, 6, 10])
def test_the_log_gamma_error_is_the_incomplete_gamma_function(shape):
    z, k = np.linspace(-12, 12, 481), shape**-2
    gamma = k * np.exp(shape * z)
    survival, failure = special.gammaincc(k, gamma), special.gammainc(k, gamma)
    survival, failure = (survival, failure) if shape > 0 else (failure, survival)
    held = np.minimum(survival, failure) > 1e-200
    with np.errstate(all="ignore"):
        found = generalized_gamma.log_survival(z[held], shape).value
    assert np.exp(found) == pytest.approx(survival[held], rel=1e-10, abs=0)
    assert -np.expm1(found) == pytest.approx(failure[held], rel=1e-10, abs=0)
    density = stats.gamma.logpdf(gamma, k) + np.log(abs(shape) * gamma)
    assert generalized_gamma.log_density(z, shape).value == pytest.approx(density, rel=1e-10)


def test_a_shape_of_zero_is_normal():
    z = np.linspace(-30, 30, 61)
    with np.errstate(all="ignore"):
        found = generalized_gamma.log_survival(z, 0.0).value
    assert found == pytest.approx(stats.norm.logsf(z), rel=1e-10, abs=0)


class TwoHumps:
    """-(b² - 1)², which curves upward around its minimum at 0."""

    def at(self, b):
        return Point(b, -(float(b @ b - 1) ** 2), 4 * b * (1 - b * b), np.diag(12 * b * b - 4))

    def predictor_range(self, b):
        return abs(b[0])


def test_the_optimiser_leaves_a_hollow_and_never_reports_one():
    def climb(start):
        start, free = TwoHumps().at(np.array([start])), np.array([True])
        return maximise(TwoHumps(), start, free, "exact", is_concave=False)

    assert climb(0.1).point.coefficients == pytest.approx([1])
    assert climb(0.1).covariance == pytest.approx(np.array([[1 / 8]]))
    assert not climb(0.0).converged
