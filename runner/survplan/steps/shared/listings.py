"""Long tables: whole under curves/, and in the report as far as is practical."""

from collections.abc import Mapping

import numpy as np

from survplan.stats.core.risk_table import Counts
from survplan.stats.core.values import Floats
from survplan.steps.output import Output

MAX_ROWS = 300


def cap_note(n_rows: int, out: Output, listing: str) -> list[str]:
    """The footnote of a table that had to stop early."""
    if n_rows <= MAX_ROWS:
        return []
    return [
        f"Only the first {MAX_ROWS} of {n_rows} times are shown; {out.file_of(listing)} has all."
    ]


def list_curve(
    out: Output, name: str, counts: Counts, columns: Mapping[str, Floats], **keys: str
) -> None:
    """A curve's columns beside its risk sets, at each time when someone leaves."""
    whole = {"time": counts.time, "at_risk": counts.at_risk, **columns}
    leaves = np.asarray(counts.exits.any(axis=1))
    out.listing(name, {key: column[leaves] for key, column in whole.items()}, **keys)
