"""Sums and checks for the steps whose rows hold counts of events and of population."""

from collections.abc import Iterator, Mapping

import numpy as np

from survplan.stats.core.values import Bools, Floats, Ints
from survplan.steps import (
    Conflict,
    Sample,
)

_SMALLEST, _LARGEST = 1e-9, 1e15


def totals(sample: Sample, bands: Ints, n_bands: int, values: Floats) -> Floats:
    """Return the sum of the values in each group and band, with shape (groups, bands)."""
    n_groups = len(sample.group.levels)
    sums = np.bincount(sample.group.codes * n_bands + bands, values, n_groups * n_bands)
    return sums.reshape(n_groups, n_bands).astype(float)


def row_conflicts(sample: Sample, faults: Mapping[tuple[str, str], Bools]) -> Iterator[Conflict]:
    """Yield a conflict for each fault that some rows have. A shell's made-up rows have none.

    `faults` maps an option and a message to the rows at fault.
    """
    for (key, message), rows in faults.items():
        if sample.row is not None and rows.any():
            first = sample.identifying_columns()["row"][rows][0]
            yield Conflict(
                key, f"{message} (rows: {rows.sum()}; the first is the data's row {first})"
            )


def amount_faults(sample: Sample, key: str, name: str) -> dict[tuple[str, str], Bools]:
    """Return the rows whose amount is negative or extreme, in the form `row_conflicts` takes."""
    values = sample.numbers(name)
    is_extreme = (values > _LARGEST) | ((values > 0) & (values < _SMALLEST))
    return {
        (key, f"{name} must not be negative"): values < 0,
        (key, f"{name} must be 0, or from {_SMALLEST:g} to {_LARGEST:g}"): is_extreme,
    }


def population_faults(sample: Sample, events: str, name: str) -> dict[tuple[str, str], Bools]:
    """Return the rows whose population is impossible, in the form `row_conflicts` takes."""
    is_impossible = (sample.numbers(name) == 0) & (sample.numbers(events, "count") > 0)
    return {
        **amount_faults(sample, "population", name),
        ("population", f"{name} is 0 where {events} is not"): is_impossible,
    }
