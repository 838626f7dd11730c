"""Work on arrays of millions of rows quickly, with the same bits on any number of cores."""

import itertools
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

BLOCK_ROWS = 1 << 16

_FEW_ROWS = 5000
_MAX_THREADS = 8


def coded(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """Return the sorted distinct values, and each value's index among them.

    Small integers are counted, which needs no sort.
    """
    if len(values) > _FEW_ROWS and values.min() >= 0 and values.max() < 4 * len(values):
        integers = values.astype(np.intp, copy=False)
        if integers is values or np.array_equal(integers, values):
            is_present = np.zeros(integers.max() + 1, bool)
            is_present[integers] = True
            distinct = np.flatnonzero(is_present).astype(values.dtype)
            return distinct, (np.cumsum(is_present) - 1)[integers]
    return np.unique(values, return_inverse=True)


def in_threads(function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """Apply a function to each item in threads, and return the results in order.

    This pays only if the function spends its time outside Python.
    """
    items, n_threads = list(items), min(os.cpu_count() or 1, _MAX_THREADS)
    if len(items) < 2 or n_threads < 2:
        return list(map(function, items))
    errors = np.geterr()

    def with_errors(item: Item) -> Outcome:
        with np.errstate(**errors):
            return function(item)

    with ThreadPoolExecutor(n_threads) as pool:
        return list(pool.map(with_errors, items))


def in_blocks(
    function: Callable[[slice], Outcome], n_rows: int, most_rows: int = BLOCK_ROWS
) -> list[Outcome]:
    """Apply a function to equal slices of the rows, in threads, and return the results in order.

    There is at least one slice, and their bounds do not depend on the machine.
    """
    n_blocks = max(-(-n_rows // most_rows), 1)
    n_blocks += n_blocks % 2 * (n_blocks > 1)  # An even number keeps two cores equally busy.
    bounds = [n_rows * block // n_blocks for block in range(n_blocks + 1)]
    return in_threads(function, itertools.starmap(slice, itertools.pairwise(bounds)))
