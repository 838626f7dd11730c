"""Robust variances from each row's influence."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survplan.arrays import coded
from survplan.stats.core.risk_sums import scatter
from survplan.stats.core.values import Floats, Ints


@dataclass(frozen=True)
class Clusters:
    """The independent units of a robust variance.

    `codes` gives each row's unit. With counts, a unit's rows stand for `copies` identical units.
    """

    codes: Ints
    copies: Floats

    @classmethod
    def named(cls, labels: Ints) -> Self:
        """Return the clusters that these labels name. All copies of a row are in its cluster."""
        distinct, codes = coded(labels)
        return cls(codes, np.ones(len(distinct)))

    @classmethod
    def of_subjects(cls, subject: Ints | None, count: Floats) -> Self:
        """Return a unit for each subject. The copies of a counted row are different subjects."""
        if subject is None:
            return cls(np.arange(len(count)), count)
        distinct, codes = coded(subject)
        copies = np.zeros(len(distinct))
        np.maximum.at(copies, codes, count)
        return cls(codes, copies)

    @property
    def number(self) -> float:
        return float(self.copies.sum())

    def variance(self, influence: Floats) -> Floats:
        """Return the covariance Σ uu' over the units, where u is the sum of a unit's influences.

        `influence` has shape (rows, estimates), and already includes each row's count.
        """
        totals = scatter(self.codes, np.ones(len(self.codes)), influence, len(self.copies))
        return totals.T @ (totals / self.copies[:, None])

    def n_constant_within(self, columns: Floats) -> int:
        """Return how many of the columns have only one value within each unit."""
        first = np.unique(self.codes, return_index=True)[1]
        return int((columns == columns[first][self.codes]).all(axis=0).sum())
