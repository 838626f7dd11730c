"""The axis of a forest plot."""

from collections.abc import Iterable, Sequence

from survplan.results.displays import ForestRow

_TICKS_ABOVE_ONE: dict[float, tuple[float, ...]] = {
    2: (2,),
    4: (2, 4),
    10: (2, 5, 10),
    100: (10, 100),
}
_WIDEST_FOR_LIMITS = 10


def ratio_ticks(rows: Sequence[ForestRow], axis_limit: float | None) -> list[float]:
    """Return ticks from 1/x to x, where x is `axis_limit` if that is given.

    By default the axis widens to hold confidence limits up to 10, and estimates up to 100.
    """
    if axis_limit is None:
        for_limits = min(_furthest(rows, ("lower", "upper")), _WIDEST_FOR_LIMITS)
        needed = max(for_limits, _furthest(rows, ("estimate",)))
        axis_limit = min((limit for limit in _TICKS_ABOVE_ONE if limit >= needed), default=100)
    above = _TICKS_ABOVE_ONE.get(axis_limit, (axis_limit,))
    return [*(1 / tick for tick in reversed(above)), 1, *above]


def _furthest(rows: Sequence[ForestRow], statistics: Iterable[str]) -> float:
    """Return the largest of these statistics and their inverses."""
    values = (row.ratio[name].value for name in statistics for row in rows)
    return max((max(value, 1 / value) for value in values if value), default=1)
