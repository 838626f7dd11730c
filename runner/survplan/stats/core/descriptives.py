"""The mean, spread and quartiles of a sample in which a value may stand for several subjects."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from survplan.stats.core.values import NE, Floats, Value

Quartiles = Literal["averaged", "interpolated"]


@dataclass(frozen=True)
class Description:
    mean: Value
    sd: Value
    median: Value
    q1: Value
    q3: Value
    min: Value
    max: Value

    @classmethod
    def none(cls, why: NE) -> "Description":
        return cls(why, why, why, why, why, why, why)


def describe(values: Floats, counts: Floats, quartiles: Quartiles) -> Description:
    """Return the mean, standard deviation, quartiles and range of at least one value.

    Both arrays have shape (rows,). The variance is Σ (x - mean)²/(n - 1). With x(1) ≤ ... ≤ x(n),
    the `averaged` p-quantile is x(⌈np⌉), or the mean of x(np) and x(np + 1) where np is whole. The
    `interpolated` one is linear in the rank, at 1 + (n - 1)p. These are types 2 and 7 of [1].

    References:
    [1] Hyndman and Fan (1996). American Statistician 50, 361–365.
    """
    distinct, codes = np.unique(values, return_inverse=True)
    frequencies = np.bincount(codes, counts)
    last_ranks = np.cumsum(frequencies)
    n = float(last_ranks[-1])

    def ranked(rank: int) -> float:
        return float(distinct[np.searchsorted(last_ranks, rank)])

    def quantile(p: float) -> float:
        if quartiles == "averaged":
            return (ranked(math.ceil(n * p)) + ranked(math.floor(n * p) + 1)) / 2
        rank = 1 + (n - 1) * p
        below, above = ranked(math.floor(rank)), ranked(math.ceil(rank))
        return below + (rank % 1) * (above - below)

    # A constant's mean must be exact, or its SD would be rounding error in place of 0.
    mean = float(frequencies @ distinct / n if len(distinct) > 1 else distinct[0])
    squares = float(frequencies @ (distinct - mean) ** 2)
    sd = math.sqrt(squares / (n - 1)) if n > 1 else NE("there is only one value")
    low, high = float(distinct[0]), float(distinct[-1])
    return Description(mean, sd, quantile(0.5), quantile(0.25), quantile(0.75), low, high)
