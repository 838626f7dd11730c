"""Check an endpoint's unit against the one that ADaM's AVALU column states."""

import numpy as np

from survplan.data.tables.columns import folded
from survplan.data.tables.dataset import DataError
from survplan.data.tables.joined_rows import Frame
from survplan.errors import first_few
from survplan.plan.definitions import Endpoint

VALUE, UNIT = "AVAL", "AVALU"

_SPELLINGS = {
    "hours": ("hour", "hr", "h"),
    "days": ("day", "d"),
    "weeks": ("week", "wk", "w"),
    "months": ("month", "mon", "mo", "mth"),
    "years": ("year", "yr", "y", "a"),
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings}


def _unit(text: str) -> str | None:
    return _UNITS.get(folded(text).removesuffix("(s)").removesuffix("s"))


def check_stated_unit(frame: Frame, endpoint: Endpoint) -> None:
    """Refuse an AVALU that has several units or contradicts the endpoint's unit.

    This applies only if the time is AVAL itself, since a time derived from it may be in any unit.
    """
    if not isinstance(time := endpoint.time, str) or time.upper() != VALUE:
        return
    holder = next((part for part in frame.parts if time in part.table), None)
    name = holder and next(
        (column for column in holder.table.names_read if column.upper() == UNIT), None
    )
    if not holder or not name:
        return
    values = holder.values(name)
    found = values.sorted_texts()
    units = [_unit(text) for text in found.texts]
    if len(set(filter(None, units))) > 1:
        raise DataError(
            f"{name} has several units in these rows, {first_few(found.texts)}; choose the rows "
            "with where, or derive a time in one unit"
        )
    planned = _unit(endpoint.unit or "")
    for code, stated in enumerate(units):
        if planned and stated and stated != planned:
            fault = f"contradicts the endpoint's unit, {endpoint.unit}; say unit: {stated}"
            values.refuse(np.equal(found.codes, code), fault)
