"""Long tables, which are written whole under curves/ and may be cut short in the report."""

from collections.abc import Mapping

import numpy as np

from survplan.stats.core.risk_table import Counts
from survplan.stats.core.values import Floats
from survplan.steps.output import Output

MAX_ROWS = 300


def truncation_note(n_rows: int, out: Output, listing: str) -> list[str]:
    """Return the footnote for a table that is cut short, or none if it is whole."""
    if n_rows <= MAX_ROWS:
        return []
    return [
        f"Only the first {MAX_ROWS} of {n_rows} times are shown; "
        f"{out.listing_path(listing)} has all."
    ]


def list_curve(
    out: Output, name: str, counts: Counts, columns: Mapping[str, Floats], **keys: str
) -> None:
    """Write a curve's columns and numbers at risk under curves/, at each time of an exit."""
    all_columns = {"time": counts.time, "at_risk": counts.at_risk, **columns}
    has_exit = np.asarray(counts.exits.any(axis=1))
    out.listing(name, {key: column[has_exit] for key, column in all_columns.items()}, **keys)
