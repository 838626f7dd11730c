"""Logistic regression."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from survplan.stats.core.values import Bools, ChiSquare, Floats
from survplan.stats.regression.coefficients import (
    ABSORBED,
    INFINITE,
    Coefficients,
    absorbing_margins,
    score_test,
    why_not_estimable,
)
from survplan.stats.regression.covariates import Covariates
from survplan.stats.regression.newton import Point, find_aliases, maximise

# A search for an infinite estimate ends once less than 1e-9 is to be gained. By then the separated
# rows' logits are past 20.
_CERTAIN = 18
_NEVER = 800
"""A logit that gives a probability of exactly 0 or 1, and keeps arithmetic finite."""


class LogisticModel:
    """The log-likelihood of a logistic regression, which gives the propensity score [1].

        l(β) = Σ count·(y·x'β - log(1 + exp(x'β)))

    `outcome` is y. It and `count` have shape (rows,), and there must be a row with each outcome.
    The intercept is the last coefficient.

    References:
    [1] Rosenbaum and Rubin (1983). Biometrika 70, 41–55.
    """

    def __init__(self, covariates: Covariates, outcome: Bools, count: Floats) -> None:
        self.covariates, self._outcome, self._count = covariates, outcome, count
        self.centre = count @ covariates.matrix / count.sum()
        x = covariates.matrix - self.centre
        spread = np.sqrt(count @ x**2 / count.sum())
        is_constant = spread <= 1e-14 * np.abs(self.centre)
        self.scale = np.where(is_constant, 1, spread)
        self.x = np.column_stack([x / self.scale * ~is_constant, np.ones(len(x))])
        self.null = self.at(np.zeros(self.x.shape[1]))

    def predictor_range(self, coefficients: Floats) -> float:
        return float(np.abs(self.x @ coefficients).max())

    def at(self, coefficients: Floats) -> Point:
        sign = np.where(self._outcome, 1, -1)
        fit = sign * (self.x @ coefficients)
        miss = self._count * special.expit(-fit)
        information = self.x.T @ (self.x * (miss * special.expit(fit))[:, None])
        loglik = float(self._count @ special.log_expit(fit))
        return Point(coefficients, loglik, (sign * miss) @ self.x, information)

    def aliases(self, columns: Sequence[int]) -> dict[int, list[int]]:
        information = self.null.information
        found = find_aliases(information[np.ix_(columns, columns)], information[-1, -1])
        return {
            columns[aliased]: [columns[other] for other in others]
            for aliased, others in found.items()
        }

    def fit(self, columns: Sequence[int] | None = None) -> "LogisticFit":
        return LogisticFit(self, range(len(self.scale)) if columns is None else columns)


class LogisticFit:
    """A logistic regression on some of its columns, at the maximum of its likelihood."""

    def __init__(self, model: LogisticModel, columns: Sequence[int]) -> None:
        self._model, self._aliases = model, model.aliases(columns)
        self._fitted = [
            len(model.scale),
            *(column for column in columns if column not in self._aliases),
        ]
        free = np.isin(np.arange(len(model.scale) + 1), self._fitted)
        self._maximum = maximise(model, model.null, free, "exact")

    @property
    def has_finite_maximum(self) -> bool:
        return self._maximum.converged and not self._maximum.infinite.any()

    @cached_property
    def separated(self) -> Bools:
        """Return which rows have an outcome that an infinite coefficient predicts for certain."""
        if self.has_finite_maximum or not self._maximum.converged:
            return np.zeros(len(self._model.x), bool)
        return np.abs(self._model.x @ self._maximum.point.coefficients) > _CERTAIN

    @cached_property
    def coefficients(self) -> Coefficients:
        model, maximum, covariates = self._model, self._maximum, self._model.covariates
        unscale = np.diag(np.append(1 / model.scale, 1))
        unscale[-1, :-1] = -model.centre / model.scale
        ne_reasons = why_not_estimable(maximum, self._aliases, [*covariates.terms, -1])
        for column in absorbing_margins(self._aliases, covariates.terms, covariates.margins):
            ne_reasons[column] = ne_reasons[column] or ABSORBED
        ne_reasons[-1] = ne_reasons[-1] or (None if self.has_finite_maximum else INFINITE)
        return Coefficients(
            unscale @ maximum.point.coefficients,
            unscale @ maximum.covariance @ unscale.T,
            ne_reasons,
        )

    def logits(self) -> Floats:
        """Return each row's logit, rounded so that ties in exact arithmetic are ties here too."""
        total = np.zeros(len(self._model.x))
        for column, coefficient in zip(
            self._model.x.T, self._maximum.point.coefficients, strict=True
        ):
            total += column * coefficient
        return np.where(self.separated, np.sign(total) * _NEVER, total.round(10))

    def entry_test(self, columns: Sequence[int]) -> ChiSquare:
        """Return the score test for adding these columns."""
        aliases = self._model.aliases([*self._fitted[1:], *columns])
        added = [column for column in columns if column not in aliases]
        return score_test(self._maximum.point, self._fitted, added)
