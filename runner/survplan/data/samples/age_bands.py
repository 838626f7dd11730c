"""Read ages as population tables write them: 5, 1-4, <1 or 110+."""

import math
import re

import numpy as np

from survplan.data.tables.columns import Floats
from survplan.data.tables.rows import Values

UNSTATED = -1.0
"""The last age that is given to a band written as a single number."""

_AGE = r"(\d+(?:\.\d+)?)"
_SINGLE = re.compile(_AGE)
_CLOSED = re.compile(rf"\[?{_AGE}(?:-|–|to|,){_AGE}[)\]]?")
_FIRST = re.compile(rf"(?:<|under){_AGE}")
_OPEN = re.compile(rf"{_AGE}(?:\+|plus|(?:and|or|&)(?:over|older|above|up))|(?:>=|≥){_AGE}")


def _band(text: str) -> tuple[float, float]:
    """Return a band's first and last ages, or NaNs if the text is not a band."""
    text = re.sub(r"\s|years?|yrs?", "", text.lower())
    if found := _SINGLE.fullmatch(text):
        return float(found[1]), UNSTATED
    if found := _CLOSED.fullmatch(text):
        return float(found[1]), float(found[2])
    if found := _FIRST.fullmatch(text):
        return 0, float(found[1])
    if found := _OPEN.fullmatch(text):
        return float(found[1] or found[2]), math.inf
    return math.nan, math.nan


def read_bands(values: Values) -> tuple[Floats, Floats]:
    """Return each row's first and last ages as written. An open band's last age is infinite."""
    if not values.column.numbers.bad.any() or values.kind not in ("text", "mixed"):
        return values.numbers(), np.full(len(values.index), UNSTATED)
    written = values.written()
    starts, ends = np.array([*map(_band, written.texts), (math.nan, math.nan)])[written.codes].T
    is_faulty = (np.isnan(starts) & ~values.is_missing()) | ((ends >= 0) & (ends < starts))
    values.refuse(is_faulty, "must be an age, or a band such as 1-4, <1 or 110+")
    return starts, ends
