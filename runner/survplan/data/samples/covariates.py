"""The checked values of one variable: a factor's codes, or numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from survplan.data.tables.columns import Bools, Floats, Ints

Selection = Bools | Ints
"""A mask of rows, or their indices in any order and with any repeats."""


@dataclass(frozen=True)
class Level:
    value: str
    """The value as the data have it, which is the level's key in the results."""
    label: str


@dataclass(frozen=True, eq=False)
class Factor:
    """A categorical variable. `codes` index `levels`, and a code of -1 means missing."""

    name: str
    label: str
    levels: tuple[Level, ...]
    codes: Ints
    reference: int = 0

    @classmethod
    def single_group(cls, n_rows: int) -> Self:
        """Return a factor with the one level "All subjects", for an analysis without a group."""
        return cls("", "", (Level("", "All subjects"),), np.zeros(n_rows, np.intp))

    @property
    def is_missing(self) -> Bools:
        return self.codes < 0

    @property
    def others(self) -> list[int]:
        """Return the indices of the levels other than the reference."""
        return [index for index in range(len(self.levels)) if index != self.reference]

    def take(self, rows: Selection) -> Self:
        return replace(self, codes=self.codes[rows])


def combination(factors: Sequence[Factor], codes: Sequence[int]) -> tuple[str, str]:
    """Return the key, such as `sex=1;site=2`, and the label of one level of each factor."""
    levels = [(factor, factor.levels[code]) for factor, code in zip(factors, codes, strict=True)]
    return (
        ";".join(f"{factor.name}={level.value}" for factor, level in levels),
        "; ".join(f"{factor.label}: {level.label}" for factor, level in levels),
    )


@dataclass(frozen=True, eq=False)
class Continuous:
    """A numeric variable, in which NaN means missing."""

    name: str
    label: str
    values: Floats

    @property
    def is_missing(self) -> Bools:
        return np.isnan(self.values)

    def take(self, rows: Selection) -> Self:
        return replace(self, values=self.values[rows])
