"""Sums over risk sets, and their transpose, without subtraction.

The usual running total adds a row at its exit and takes it away at its entry. When risks differ
by many orders of magnitude that leaves only rounding error, so these classes only ever add.
"""

from functools import reduce
from typing import Protocol

import numpy as np

from survplan.arrays import BLOCK_ROWS, in_blocks
from survplan.stats.core.stratum_scans import Segments
from survplan.stats.core.values import Floats, Ints

_SPARSE_ROWS = 30_000


class RiskSums(Protocol):
    def by_cell(self, risk: Floats, values: Floats) -> Floats:
        """Return Σ risk·values over the rows at risk in each cell, with shape (cells, columns).

        `risk` has shape (rows,), and `values` has shape (rows, columns).
        """

    def by_row(self, values: Floats) -> Floats:
        """Return Σ values over the cells where each row is at risk, with shape (rows, columns).

        `values` has shape (cells, columns).
        """


def risk_sums(first: Ints, last: Ints, stratum: Ints) -> RiskSums:
    """Return the sums for rows that are at risk in the cells first[i] to last[i].

    `stratum` gives the stratum of each cell.
    """
    strata = Segments(stratum)
    is_start = np.diff(stratum, prepend=-1) != 0
    if len(stratum) == 0 or is_start[np.minimum(first, len(stratum) - 1)].all():
        return FromStart(last, strata, len(stratum))
    return _Intervals(first, last, len(stratum))


def scatter(cells: Ints, risk: Floats, values: Floats, n_cells: int) -> Floats:
    """Return Σ risk·values over the rows that name each cell, with shape (cells, columns)."""
    if len(cells) < _SPARSE_ROWS or values.shape[1] < 2:
        sums = np.empty((n_cells, values.shape[1]))
        for column in range(values.shape[1]):
            sums[:, column] = np.bincount(cells, risk * values[:, column], n_cells)
        return sums
    from scipy import sparse

    def product(rows: slice) -> Floats:
        own = cells[rows].astype(np.int32)
        matrix = sparse.csc_array(
            (risk[rows], own, np.arange(len(own) + 1, dtype=np.int32)), (n_cells, len(own))
        )
        return np.asarray(matrix @ values[rows])

    # Each block has sums of its own, so it needs many more rows than there are cells.
    return reduce(np.add, in_blocks(product, len(cells), max(16 * n_cells, BLOCK_ROWS)))


class FromStart:
    """Risk sums where every row is at risk from the start of its stratum."""

    def __init__(self, last: Ints, strata: Segments, n_cells: int) -> None:
        self._last, self._strata, self._n_cells = last, strata, n_cells

    def by_cell(self, risk: Floats, values: Floats) -> Floats:
        return self.from_exits(scatter(self._last, risk, values, self._n_cells))

    def from_exits(self, leaving: Floats) -> Floats:
        """Return what `by_cell` does, given the sums over the rows that exit in each cell."""
        return self._strata.accumulate(np.add, leaving, reverse=True)

    def by_row(self, values: Floats) -> Floats:
        return self._strata.accumulate(np.add, values).take(self._last, axis=0)


class _Intervals:
    """Risk sums where some rows enter late.

    An interval splits, at the highest bit in which its ends differ, into the tail of one aligned
    block of cells and the head of the next. Running sums within blocks then cover it exactly.
    """

    def __init__(self, first: Ints, last: Ints, n_cells: int) -> None:
        self._first, self._last, self._n_cells = first, last, n_cells
        self._padded = 1 << n_cells.bit_length()
        bits = np.frexp(first ^ last)[1]
        self._single = np.flatnonzero(bits == 0)
        self._rows_by_block_size = {
            1 << (int(bit) - 1): np.flatnonzero(bits == bit) for bit in np.unique(bits) if bit
        }

    def by_cell(self, risk: Floats, values: Floats) -> Floats:
        def placed(rows: Ints, cells: Ints) -> Floats:
            return scatter(cells[rows], risk[rows], values[rows], self._padded)

        total = placed(self._single, self._last)
        for size, rows in self._rows_by_block_size.items():
            total += _block_sums(placed(rows, self._first), size, reverse=False)
            total += _block_sums(placed(rows, self._last), size, reverse=True)
        return total[: self._n_cells]

    def by_row(self, values: Floats) -> Floats:
        padded = np.zeros((self._padded, *values.shape[1:]))
        padded[: self._n_cells] = values
        total = values[self._last]
        for size, rows in self._rows_by_block_size.items():
            tails = _block_sums(padded, size, reverse=True)[self._first[rows]]
            total[rows] = tails + _block_sums(padded, size, reverse=False)[self._last[rows]]
        return total


def _block_sums(values: Floats, size: int, *, reverse: bool) -> Floats:
    order = slice(None, None, -1 if reverse else 1)
    blocks = values.reshape(len(values) // size, size, -1)
    return np.cumsum(blocks[:, order], axis=1)[:, order].reshape(values.shape)
