"""Turning results computed on made-up data into a shell: the same displays with no numbers."""

import dataclasses
import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from survplan.results.displays import Display, Figure, Forest, Table
from survplan.results.result import Result
from survplan.results.run_results import AnalysisResults

_NUMBER = re.compile(r"(?<![\w.])\d+(\.\d+)?(e[-+]?\d+)?")
_LIKE_ROWS = 3


def masked(results: AnalysisResults, other: AnalysisResults) -> AnalysisResults:
    """`other` is the same analysis of other data. Numbers in text stay only if it has them too."""
    findings = []
    for found, twin in zip(results.findings, other.findings, strict=True):
        planned = {match[0] for text in _texts(twin.displays) for match in _NUMBER.finditer(text)}
        ticks = [list(display.ticks) for display in twin.displays if isinstance(display, Figure)]
        displays = [_emptied(_blanked(display, planned), ticks) for display in found.displays]
        findings.append(replace(found, rows=[], displays=displays, listings=[], warnings=[]))
    return replace(results, findings=findings)


def _parts(tree: Any) -> dict[str, Any]:
    return {field.name: getattr(tree, field.name) for field in dataclasses.fields(tree)}


def _texts(tree: Any) -> Iterator[str]:
    if isinstance(tree, str):
        yield tree
    elif isinstance(tree, list | tuple):
        yield from itertools.chain.from_iterable(map(_texts, tree))
    elif dataclasses.is_dataclass(tree) and not isinstance(tree, Result):
        yield from _texts(list(_parts(tree).values()))


def _blanked(tree: Any, planned: set[str]) -> Any:
    if isinstance(tree, Result):
        return replace(tree, value=math.nan, note="", at=None)
    if isinstance(tree, str):
        return _NUMBER.sub(lambda match: match[0] if match[0] in planned else "xx", tree)
    if isinstance(tree, list | tuple):
        return type(tree)(_blanked(part, planned) for part in tree)
    if isinstance(tree, Mapping):
        return {key: _blanked(part, planned) for key, part in tree.items()}
    if dataclasses.is_dataclass(tree) and not isinstance(tree, type):
        return replace(tree, **_blanked(_parts(tree), planned))
    return tree


def _emptied(display: Display, planned_ticks: list[list[float]]) -> Display:
    if isinstance(display, Table):  # a listing has a row for each made-up time
        runs = (
            list(rows)
            for _, rows in itertools.groupby(display.rows, lambda value: list(_texts(value)))
        )
        return replace(display, rows=[row for run in runs for row in run[:_LIKE_ROWS]])
    if isinstance(display, Forest):
        return replace(display, ticks=(0.25, 0.5, 1, 2, 4))
    nothing = np.empty(0)
    series = [
        replace(curve, x=nothing, y=nothing, marked=None, band=None) for curve in display.series
    ]
    return replace(display, series=series, hides_ticks=list(display.ticks) not in planned_ticks)
