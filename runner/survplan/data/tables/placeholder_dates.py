"""Dates that stand for "unknown" or "ongoing", and would give centuries of follow-up."""

import numpy as np
from numpy.typing import NDArray

from survplan.data.tables.date_parser import parse_date

_EARLIEST, _LATEST = parse_date("1000-01-01"), parse_date("2199-12-31")
# Day zero of common software, and common ends of time. Each can also be a real date.
_SUSPECTS = [
    parse_date(text)
    for text in (
        *("1582-10-14", "1753-01-01", "1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01"),
        *("1904-01-01", "1960-01-01", "1970-01-01", "2099-01-01", "2099-09-09", "2099-12-31"),
        "2100-01-01",
    )
]
_FAR_APART = 20 * 365


def are_placeholders(days: NDArray[np.float64]) -> NDArray[np.bool_]:
    """A suspect date counts only if it lies decades outside all the others."""
    is_impossible = (days < _EARLIEST) | (days > _LATEST)
    is_suspect = np.isin(days, _SUSPECTS)
    others = days[~(is_impossible | is_suspect | np.isnan(days))] if is_suspect.any() else days[:0]
    if not len(others):
        return is_impossible
    is_apart = (days < others.min() - _FAR_APART) | (days > others.max() + _FAR_APART)
    return np.asarray(is_impossible | (is_suspect & is_apart))
