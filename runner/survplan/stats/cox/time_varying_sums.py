"""Sums over risk sets in which each row's risk changes with time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from survplan.stats.core.risk_sums import RiskSums, risk_sums
from survplan.stats.core.values import Floats, Ints

_MAX_PATTERNS = 64
_BLOCK_SIZE = 1 << 20


class TimeVaryingRiskSums:
    """Risk sums in which row i's risk at cell c is multiplied by exp(z_i'e_c).

    `loadings` holds the z, with shape (rows, terms). If it has few distinct rows, the time and
    memory of the sums grow only linearly.
    """

    def __init__(self, first: Ints, last: Ints, stratum: Ints, loadings: Floats) -> None:
        self._first, self._last, self.loadings = first, last, loadings
        pattern = np.zeros(len(first), np.intp)
        for column in loadings.T:
            codes = np.unique(column, return_inverse=True)[1]
            pattern = np.unique(pattern * len(first) + codes, return_inverse=True)[1]
        self._patterns: list[tuple[Ints, RiskSums]] = []
        if (n_patterns := pattern.max(initial=0) + 1) <= _MAX_PATTERNS and len(first):
            members = (np.flatnonzero(pattern == code) for code in range(n_patterns))
            self._patterns = [
                (member, risk_sums(first[member], last[member], stratum)) for member in members
            ]

    def sums(self, exponents: Floats) -> tuple[RiskSums, Floats]:
        """Return the risk sums at these exponents e, and each cell's shift.

        `exponents` has shape (cells, terms). A cell's sums are divided by exp(shift), so that none
        overflows.
        """
        low, high = self.loadings.min(axis=0, initial=0), self.loadings.max(axis=0, initial=0)
        shift = np.maximum(exponents * low, exponents * high).sum(axis=1)
        if not self._patterns:
            return _InBlocks(self._first, self._last, self.loadings, exponents, shift), shift
        parts = [
            (rows, sums, np.exp(exponents @ self.loadings[rows[0]] - shift)[:, None])
            for rows, sums in self._patterns
        ]
        return _ByPattern(parts, len(self._first)), shift


@dataclass(frozen=True)
class _ByPattern:
    """Sums over the few sets of rows that share their loadings, and so their factors."""

    parts: list[tuple[Ints, RiskSums, Floats]]
    n_rows: int

    def by_cell(self, risk: Floats, values: Floats) -> Floats:
        return np.asarray(
            sum(
                factor * sums.by_cell(risk[rows], values[rows]) for rows, sums, factor in self.parts
            )
        )

    def by_row(self, values: Floats) -> Floats:
        totals = np.empty((self.n_rows, values.shape[1]))
        for rows, sums, factor in self.parts:
            totals[rows] = sums.by_row(factor * values)
        return totals


@dataclass(frozen=True)
class _InBlocks:
    """Sums over a few cells at a time, so only the work grows as rows times cells, not memory."""

    first: Ints
    last: Ints
    loadings: Floats
    exponents: Floats
    shift: Floats

    def _blocks(self) -> Iterator[tuple[Ints, Ints, Floats]]:
        n_cells, size = len(self.shift), max(1, _BLOCK_SIZE // max(len(self.first), 1))
        for start in range(0, n_cells, size):
            cells = np.arange(start, min(start + size, n_cells))
            rows = np.flatnonzero((self.first <= cells[-1]) & (self.last >= start))
            factors = np.exp(self.loadings[rows] @ self.exponents[cells].T - self.shift[cells])
            factors *= (self.first[rows, None] <= cells) & (cells <= self.last[rows, None])
            yield rows, cells, factors

    def by_cell(self, risk: Floats, values: Floats) -> Floats:
        totals = np.empty((len(self.shift), values.shape[1]))
        weighted = risk[:, None] * values
        for rows, cells, factors in self._blocks():
            totals[cells] = factors.T @ weighted[rows]
        return totals

    def by_row(self, values: Floats) -> Floats:
        totals = np.zeros((len(self.first), values.shape[1]))
        for rows, cells, factors in self._blocks():
            totals[rows] += factors @ values[cells]
        return totals
