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
    """As the data have it: the key in results."""
    label: str


@dataclass(frozen=True, eq=False)
class Factor:
    """A categorical variable. `codes` index `levels`; -1 is missing."""

    name: str
    label: str
    levels: tuple[Level, ...]
    codes: Ints
    reference: int = 0

    @classmethod
    def everyone(cls, n_rows: int) -> Self:
        """The group of an analysis that has none."""
        return cls("", "", (Level("", "All subjects"),), np.zeros(n_rows, np.intp))

    @property
    def is_missing(self) -> Bools:
        return self.codes < 0

    @property
    def others(self) -> list[int]:
        """The levels that are not the reference."""
        return [index for index in range(len(self.levels)) if index != self.reference]

    def take(self, rows: Selection) -> Self:
        return replace(self, codes=self.codes[rows])


def combination(factors: Sequence[Factor], codes: Sequence[int]) -> tuple[str, str]:
    """A level of each factor, as a key (`sex=1;site=2`) and as a label."""
    levels = [(factor, factor.levels[code]) for factor, code in zip(factors, codes, strict=True)]
    return (
        ";".join(f"{factor.name}={level.value}" for factor, level in levels),
        "; ".join(f"{factor.label}: {level.label}" for factor, level in levels),
    )


@dataclass(frozen=True, eq=False)
class Continuous:
    name: str
    label: str
    values: Floats

    @property
    def is_missing(self) -> Bools:
        return np.isnan(self.values)

    def take(self, rows: Selection) -> Self:
        return replace(self, values=self.values[rows])
