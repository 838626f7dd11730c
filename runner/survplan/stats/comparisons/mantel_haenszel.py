"""Two groups' odds of an outcome, over a set of 2x2 tables."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from survplan.stats.core.values import NE, Bools, ChiSquare, Estimate, Floats, Ints, Value

NO_CONTRAST = NE("no stratum holds both groups and both outcomes")
ONE_TABLE = NE("fewer than two strata hold both groups and both outcomes")
ZERO_RATIO = NE("the common odds ratio is 0, so its logarithm is infinite")
INFINITE_RATIO = NE("the common odds ratio is infinite")


@dataclass(frozen=True)
class FourfoldTables:
    """A 2x2 table for each stratum. Every array has shape (strata,).

    In the compared group, a have the outcome and b do not. In the reference, c have it and d do
    not.
    """

    a: Floats
    b: Floats
    c: Floats
    d: Floats

    @classmethod
    def of(cls, is_reference: Bools, has_outcome: Bools, strata: Ints, count: Floats) -> Self:
        cells = 4 * strata + 2 * is_reference + ~has_outcome
        totals = np.bincount(cells, count, 4 * (strata.max(initial=-1) + 1))
        return cls(*totals.reshape(-1, 4).T.astype(float))

    @property
    def is_informative(self) -> Bools:
        """Return which tables have no empty row or column.

        Any other table is fixed by its margins, and adds to no sum.
        """
        a, b, c, d = self.a, self.b, self.c, self.d
        return (a + b > 0) & (c + d > 0) & (a + c > 0) & (b + d > 0)

    def informative_cells(self) -> tuple[Floats, Floats, Floats, Floats]:
        used = self.is_informative
        return self.a[used], self.b[used], self.c[used], self.d[used]


def mantel_haenszel_z(tables: FourfoldTables) -> Value:
    """Return the Mantel-Haenszel statistic [1], with no continuity correction.

        z = Σ (ad - bc)/n / √(Σ (a + b)(c + d)(a + c)(b + d)/(n²(n - 1)))

    References:
    [1] Mantel and Haenszel (1959). Journal of the National Cancer Institute 22, 719–748.
    """
    a, b, c, d = tables.informative_cells()
    if not len(a):
        return NO_CONTRAST
    n = a + b + c + d
    variance = (a + b) * (c + d) * (a + c) * (b + d) / (n**2 * (n - 1))
    return float(np.sum((a * d - b * c) / n) / np.sqrt(variance.sum()))


def common_odds_ratio(tables: FourfoldTables, level: float) -> Estimate:
    """Return the Mantel-Haenszel odds ratio [1], with limits on the log scale.

    It is ΣR/ΣS, where R = ad/n and S = bc/n. With P = (a + d)/n and Q = 1 - P, the variance of its
    logarithm is [2]

        ΣPR/(2(ΣR)²) + Σ(PS + QR)/(2·ΣR·ΣS) + ΣQS/(2(ΣS)²)

    References:
    [1] Mantel and Haenszel (1959). Journal of the National Cancer Institute 22, 719–748.
    [2] Robins, Breslow and Greenland (1986). Biometrics 42, 311–323.
    """
    if isinstance(ratio := _ratio(tables), NE):
        return Estimate.none(ratio)
    a, b, c, d = tables.informative_cells()
    n = a + b + c + d
    r, s = a * d / n, b * c / n
    # The variance's three sums share a factor, so one product gives them all.
    variance = (r / r.sum() + s / s.sum()) @ (((a + d) / r.sum() + (b + c) / s.sum()) / n) / 2
    return Estimate.wald(math.log(ratio), math.sqrt(variance), level).exponentiated()


def breslow_day(tables: FourfoldTables) -> ChiSquare:
    """Return the Breslow-Day test that the strata have the same odds ratio [1].

    The statistic is Σ (a - A)²(1/A + 1/B + 1/C + 1/D), without Tarone's adjustment. A to D are the
    cells that have the table's margins and the Mantel-Haenszel odds ratio. It has one degree of
    freedom fewer than there are informative tables.

    References:
    [1] Breslow and Day (1980). Statistical Methods in Cancer Research, Volume I: The Analysis of
        Case-Control Studies. IARC.
    """
    a, b, c, d = tables.informative_cells()
    if len(a) < 2:
        return ChiSquare.none(ONE_TABLE)
    if isinstance(ratio := _ratio(tables), NE):
        return ChiSquare.none(ratio)
    # x = a - A solves (a - x)(d - x) = ratio·(b + x)(c + x). This form of the root holds at a
    # ratio of 1, and its denominator is a sum of positive terms.
    cross = (a + d) * (b + c) + 2 * (a * d + b * c)
    discriminant = (a - d) ** 2 + (ratio * (b - c)) ** 2 + 2 * ratio * cross
    x = 2 * (a * d - ratio * b * c) / (a + d + ratio * (b + c) + np.sqrt(discriminant))
    precision = 1 / (a - x) + 1 / (b + x) + 1 / (c + x) + 1 / (d - x)
    return ChiSquare.of(x**2 @ precision, len(a) - 1)


def _ratio(tables: FourfoldTables) -> Value:
    a, b, c, d = tables.informative_cells()
    if not len(a):
        return NO_CONTRAST
    n = a + b + c + d
    above, below = float(np.sum(a * d / n)), float(np.sum(b * c / n))
    if not above or not below:
        return INFINITE_RATIO if above else ZERO_RATIO
    return above / below
