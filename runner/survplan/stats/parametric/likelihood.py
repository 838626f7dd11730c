"""The full likelihood of exact, censored and left-truncated times."""

import numpy as np

from survplan.stats.core.censored_intervals import Intervals
from survplan.stats.core.values import Bools, Floats
from survplan.stats.parametric.derivatives import Jet
from survplan.stats.parametric.families import FAMILIES, PARAMETERS, Distribution
from survplan.stats.parametric.generalized_gamma import MAX_SHAPE
from survplan.stats.regression.newton import Point


class ParametricLikelihood:
    """The log-likelihood of exact, censored and left-truncated times [1].

        l = Σ w·log(P/S(entry))

    P is the density f(t) for an exact time, and otherwise S(left) - S(right). `columns` has shape
    (rows, p). The coefficients are those of its p columns, and then the family's own parameters.

    References:
    [1] Kalbfleisch and Prentice (2002). The Statistical Analysis of Failure Time Data. Wiley.
    """

    def __init__(self, distribution: Distribution, data: Intervals, columns: Floats) -> None:
        self._distribution, self._family = distribution, FAMILIES[distribution]
        self._data, self._columns = data, columns
        self._n_columns = columns.shape[1]

    def predictor_range(self, coefficients: Floats) -> float:
        slopes, own = np.split(coefficients, [self._n_columns])
        return float(np.abs(self._columns @ slopes).max() + np.abs(own).sum())

    # A step that is too long gives NaN, which makes the optimiser shorten it.
    @np.errstate(all="ignore")
    def at(self, coefficients: Floats) -> Point:
        size, p = len(coefficients), self._n_columns
        information = np.zeros((size, size))
        if self._distribution == "generalized_gamma" and abs(coefficients[-1]) > MAX_SHAPE:
            return Point(coefficients, -np.inf, np.zeros(size), information)
        rows, x, weight = self._rows(coefficients), self._columns, self._data.weight
        gradient = np.concatenate([(weight * rows.gradient[0]) @ x, rows.gradient[1:] @ weight])
        information[:p, :p] = -(x.T * (weight * rows.hessian[0, 0])) @ x
        information[p:, :p] = -(weight * rows.hessian[0, 1:]) @ x
        information[:p, p:] = information[p:, :p].T
        information[p:, p:] = -rows.hessian[1:, 1:] @ weight
        return Point(coefficients, float(weight @ rows.value), gradient, information)

    @np.errstate(all="ignore")
    def scores(self, coefficients: Floats) -> Floats:
        """Return each row's weighted part of the gradient, with shape (rows, coefficients)."""
        gradient = self._rows(coefficients).gradient * self._data.weight
        return np.column_stack([self._columns * gradient[0][:, None], *gradient[1:]])

    def _rows(self, coefficients: Floats) -> Jet:
        """Return each row's unweighted log-likelihood, with its derivatives."""
        data, family = self._data, self._family
        slopes, own = np.split(coefficients, [self._n_columns])
        predictor, exact = self._columns @ slopes, data.is_exact

        def log_survival(times: Floats, rows: Bools) -> Jet:
            return family.log_survival(times[rows], predictor[rows], own)

        jet = Jet.zeros(1 + len(PARAMETERS[self._distribution]), len(predictor))
        jet.put(exact, family.log_density(data.left[exact], predictor[exact], own))
        survived = ~exact & (data.left > 0)
        jet.put(survived, log_survival(data.left, survived))
        # Writing S(left) - S(right) as S(left)·(1 - S(right)/S(left)) avoids cancellation in both
        # tails.
        bounded = ~exact & data.has_event
        before = jet.take(bounded)
        jet.put(bounded, before + (log_survival(data.right, bounded) - before).complement())
        delayed = data.entry > 0
        jet.put(delayed, jet.take(delayed) - log_survival(data.entry, delayed))
        return jet
