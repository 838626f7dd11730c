"""Reading numbers as people write them: with either decimal mark, and with thousands grouped."""

from typing import Any, Literal

import pyarrow as pa
import pyarrow.compute as pc

from survplan.arrow import nulled

Mark = Literal[".", ","]

MARKS: tuple[Mark, Mark] = (".", ",")

_SPACERS = " \u00a0\u202f\u2009'’"


def _pattern(mark: Mark) -> str:
    grouper = "," if mark == "." else "."
    grouped = "|".join(rf"[1-9]\d{{0,2}}([{mark}]\d{{3}})+" for mark in (grouper, _SPACERS))
    return rf"^[-+−]?((\d+|{grouped})([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$"


def fits(cells: Any, mark: Mark) -> Any:
    return pc.match_substring_regex(cells, _pattern(mark))


def marks_shown(cells: Any) -> set[Mark]:
    """The marks that some cell needs, as 1,5 and 1.234,5 need a comma. 1,234 needs neither."""
    point, comma = (fits(cells, mark) for mark in MARKS)
    alone = (pc.and_not(point, comma), pc.and_not(comma, point))
    return {mark for mark, fits in zip(MARKS, alone, strict=True) if pc.any(fits).as_py()}


def reads_two_ways(cells: Any, separators: str) -> Any:
    return pc.match_substring_regex(cells, rf"^[-+−]?[1-9]\d{{0,2}}[{separators}]\d{{3}}([eE].*)?$")


def as_floats(cells: Any, mark: Mark) -> Any:
    """Null where a cell is no number."""
    cells = nulled(cells, pc.invert(fits(cells, mark)))
    cells = pc.replace_substring_regex(cells, f"[{_SPACERS}{',' if mark == '.' else '.'}]", "")
    return pc.replace_substring(pc.replace_substring(cells, ",", "."), "−", "-").cast(pa.float64())
