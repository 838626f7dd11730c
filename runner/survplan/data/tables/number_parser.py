"""Parse numbers as people write them: with either decimal mark, and with thousands grouped."""

from typing import Any, Literal

import pyarrow as pa
import pyarrow.compute as pc

from survplan.arrow import nulled

Mark = Literal[".", ","]

MARKS: tuple[Mark, Mark] = (".", ",")

_SPACERS = " \u00a0\u202f\u2009'’"


def _pattern(mark: Mark) -> str:
    grouper = "," if mark == "." else "."
    grouped = "|".join(rf"[1-9]\d{{0,2}}([{chars}]\d{{3}})+" for chars in (grouper, _SPACERS))
    return rf"^[-+−]?((\d+|{grouped})([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$"


def fits(cells: Any, mark: Mark) -> Any:
    return pc.match_substring_regex(cells, _pattern(mark))


def evident_marks(cells: Any) -> set[Mark]:
    """Return the decimal marks that some cell needs: 1,5 needs a comma, but 1,234 needs neither."""
    point, comma = (fits(cells, mark) for mark in MARKS)
    alone = (pc.and_not(point, comma), pc.and_not(comma, point))
    return {mark for mark, needs in zip(MARKS, alone, strict=True) if pc.any(needs).as_py()}


def is_ambiguous_number(cells: Any, separators: str) -> Any:
    """Flag the cells, such as 1,234, whose mark could be decimal or could group thousands."""
    return pc.match_substring_regex(cells, rf"^[-+−]?[1-9]\d{{0,2}}[{separators}]\d{{3}}([eE].*)?$")


def as_floats(cells: Any, mark: Mark) -> Any:
    """Parse the cells with this decimal mark, giving null where a cell is not a number."""
    cells = nulled(cells, pc.invert(fits(cells, mark)))
    cells = pc.replace_substring_regex(cells, f"[{_SPACERS}{',' if mark == '.' else '.'}]", "")
    return pc.replace_substring(pc.replace_substring(cells, ",", "."), "−", "-").cast(pa.float64())
