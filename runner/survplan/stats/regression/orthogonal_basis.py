"""A regression's columns and intercept, made orthogonal so that units and origins do not matter."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from survplan.stats.core.values import Bools, Floats

# A column is aliased if its residual is this small, relative to its spread and to its size.
_ALIASED, _ROUNDING = 1e-6, 1e-14
# A product's tolerance is smaller, because it is nearly proportional to one factor when the other
# is far from 0.
_ALIASED_PRODUCT = 1e-11


@dataclass(frozen=True)
class Alias:
    """A centred column that the earlier ones determine, to within `tolerance`."""

    slopes: Floats
    tolerance: float
    determinants: list[int]
    needs_intercept: bool


@dataclass(frozen=True)
class Basis:
    """The constant 1, then uncorrelated columns of variance 1 that span the covariates."""

    centre: Floats
    rotation: Floats
    """The matrix from the centred covariates to those columns. An aliased covariate's row is 0."""
    aliases: dict[int, Alias]

    @classmethod
    def of(cls, covariates: Floats, is_product: Bools) -> Self:
        n, p = covariates.shape
        centre = covariates.mean(axis=0)
        # The R of a QR decomposition keeps the columns' lengths and angles. Unlike X'X, it does not
        # square their condition number.
        whole = np.linalg.qr(np.column_stack([np.ones(n), covariates - centre]), mode="r")
        triangle, root = np.asarray(whole)[1:, 1:], math.sqrt(n)
        spread = np.linalg.norm(triangle, axis=0)
        rounding = _ROUNDING * root * np.abs(centre)
        tolerance = np.where(is_product, _ALIASED_PRODUCT, _ALIASED) * spread + rounding
        directions, rotation = np.zeros((len(triangle), p)), np.zeros((p, p))
        aliases = {}
        for column in range(p):
            rest, slopes = triangle[:, column], np.zeros(p)
            # The second pass removes the rounding error of the first.
            for _ in range(2):
                shares = rest @ directions
                rest, slopes = rest - directions @ shares, slopes + rotation @ shares
            if (length := np.linalg.norm(rest)) > tolerance[column]:
                directions[:, column] = rest / length
                rotation[:, column] = (np.eye(1, p, column)[0] - slopes) / length
                continue
            matters = np.abs(slopes) * spread > _ALIASED * spread[column] + rounding[column]
            parts = np.append(slopes[matters] * centre[matters], -centre[column])
            needs_intercept = abs(parts.sum()) > 1e-8 * (np.abs(parts).sum() + spread[column])
            aliases[column] = Alias(
                slopes, tolerance[column], np.flatnonzero(matters).tolist(), bool(needs_intercept)
            )
        return cls(centre, np.delete(rotation, list(aliases), axis=1) * root, aliases)

    def columns(self, covariates: Floats) -> Floats:
        """Return these rows of covariates in the basis, with the constant first."""
        rotated = (covariates - self.centre) @ self.rotation
        return np.column_stack([np.ones(len(covariates)), rotated])

    def spans(self, covariates: Floats) -> Bools:
        """Return, for each row, whether the rows that made the basis determine its predictor."""
        centred, spanned = covariates - self.centre, np.ones(len(covariates), bool)
        for column, alias in self.aliases.items():
            spanned &= np.abs(centred[:, column] - centred @ alias.slopes) <= 2 * alias.tolerance
        return spanned

    @property
    def to_coefficients(self) -> Floats:
        """Return the matrix from the basis's coefficients to the covariates' and the intercept."""
        slopes = np.column_stack([np.zeros(len(self.centre)), self.rotation])
        return np.vstack([slopes, np.append(1, -self.centre @ self.rotation)])
