"""Robust variances from each row's influence."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survplan.arrays import coded
from survplan.stats.core.risk_sums import scatter
from survplan.stats.core.values import Floats, Ints


@dataclass(frozen=True)
class Clusters:
    """The independent units. With counts, one unit's rows stand for `copies` of it."""

    codes: Ints
    copies: Floats

    @classmethod
    def named(cls, labels: Ints) -> Self:
        """The copies of a counted row all belong to its cluster."""
        distinct, codes = coded(labels)
        return cls(codes, np.ones(len(distinct)))

    @classmethod
    def of_subjects(cls, subject: Ints | None, count: Floats) -> Self:
        """The copies of a counted row are different subjects."""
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
        """Σ over units of uu', with u the sum of the unit's rows. Those include their counts."""
        totals = scatter(self.codes, np.ones(len(self.codes)), influence, len(self.copies))
        return totals.T @ (totals / self.copies[:, None])

    def n_constant_within(self, columns: Floats) -> int:
        """How many of the columns have one value in each unit."""
        first = np.unique(self.codes, return_index=True)[1]
        return int((columns == columns[first][self.codes]).all(axis=0).sum())
