"""Tests of whether a hazard ratio differs between the levels of a factor."""

from collections.abc import Sequence

from survplan.stats.core.values import NE, ChiSquare
from survplan.stats.cox.fit import CoxFit

TOO_FEW_LEVELS = NE("the groups can be compared in fewer than two of the levels")


def likelihood_ratio_interaction(full: CoxFit, additive: CoxFit) -> ChiSquare:
    """Return the likelihood-ratio test of the product terms.

    The statistic is 2·(loglik of `full` - loglik of `additive`). Its degrees of freedom are the
    rank that the product terms add.
    """
    if isinstance(full.loglik, NE):
        return ChiSquare.none(full.loglik)
    if isinstance(additive.loglik, NE):
        return ChiSquare.none(additive.loglik)
    if full.df <= additive.df:
        return ChiSquare.none(TOO_FEW_LEVELS)
    return ChiSquare.of(2 * (full.loglik - additive.loglik), full.df - additive.df)


def wald_interaction(full: CoxFit, products: Sequence[int]) -> ChiSquare:
    """Return the Wald test β'V⁻¹β of the product terms, whose columns are `products`.

    These columns come last, so the ones that are not aliased are exactly those that add to the
    rank.
    """
    if isinstance(full.loglik, NE):
        return ChiSquare.none(full.loglik)
    if not any(full.coefficients.covariance[column, column] > 0 for column in products):
        return ChiSquare.none(TOO_FEW_LEVELS)
    return full.coefficients.wald_test(products)
