"""A smooth line through a scatter of residuals."""

import numpy as np

from survplan.stats.core.values import Floats

_KNOTS = (0.05, 0.35, 0.65, 0.95)


def trend_line(x: Floats, y: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Return the weighted least-squares natural cubic spline at each x, and its standard error.

    All arrays have shape (points,). The knots are weighted quantiles of x. With fewer than three
    distinct knots the line is straight.
    """
    x = (x - x.min()) / (np.ptp(x) or 1)
    knots = np.unique(np.quantile(x, _KNOTS, weights=weight, method="inverted_cdf"))
    cubes = np.maximum(x[:, None] - knots, 0) ** 3
    slopes = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    basis = np.column_stack([np.ones(len(x)), x, slopes[:, :-1] - slopes[:, -1:]])
    weight = weight / weight.mean()
    inverse = np.linalg.pinv(basis.T @ (basis * weight[:, None]), hermitian=True)
    line = basis @ (inverse @ (basis.T @ (weight * y)))
    spare = len(x) - basis.shape[1]
    variance = weight @ (y - line) ** 2 / spare if spare > 0 else np.nan
    return line, np.sqrt(variance * np.abs(np.sum((basis @ inverse) * basis, axis=1)))
