"""The options, ticks and table of numbers at risk that figures over time share."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter

from survplan.data.samples.covariates import Level
from survplan.plan.base import PlanModel
from survplan.plan.fields import BY_SHAPE, MAP, PLAIN, Many, Time, increasing
from survplan.results.displays import Floats, Series
from survplan.results.result import Result
from survplan.stats.core.risk_table import Counts
from survplan.steps.output import Output
from survplan.steps.shared.ticks import round_ticks
from survplan.steps.shared.wording import percent

CountName = Literal["at_risk", "events", "censored"]

_COUNT_HEADINGS: dict[CountName, str] = {
    "at_risk": "Number at risk",
    "events": "Cumulative events",
    "censored": "Cumulative censored",
}

Ticks = Annotated[Many[Time], AfterValidator(increasing), Field(min_length=2, max_length=25)]


class FigureOptions(PlanModel):
    ticks: Ticks | None = None
    """The times to mark on the time axis, which ends at the last of them. By default they are round
    numbers that suit the unit."""
    counts: Many[CountName] = ["at_risk"]
    """The counts to print under the time axis: subjects at risk, cumulative events, or cumulative
    censorings."""
    limits: bool = False
    """Whether to shade the pointwise confidence limits."""

    def ticks_for(self, groups: Mapping[Level, Counts], unit: str | None) -> Sequence[float]:
        end = max((counts.time[-1] for counts in groups.values() if len(counts.time)), default=0)
        return self.ticks or round_ticks(float(end), unit)

    def footnote(self, level: float) -> str:
        shading = f" Shading shows pointwise {percent(level)} limits." if self.limits else ""
        return f"Marks show censored times.{shading}"

    def record_counts(
        self, groups: Mapping[Level, Counts], ticks: Sequence[float], out: Output
    ) -> list[tuple[str, list[list[Result]]]]:
        """Record the counts under the axis, and return each heading with a row for each group."""

        def row(name: CountName, level: Level, counts: Counts) -> list[Result]:
            values = ({str(name): _count_at(name, counts, tick)} for tick in ticks)
            return [
                out.record("figure", value, group=level.value, at=tick)[name]
                for tick, value in zip(ticks, values, strict=True)
            ]

        return [
            (_COUNT_HEADINGS[name], [row(name, *group) for group in groups.items()])
            for name in self.counts
        ]


def _true_as_defaults(value: object) -> object:
    """Read `figure: true` as the figure with its default options."""
    if isinstance(value, dict | PlanModel):
        return value
    return {} if TypeAdapter(bool).validate_python(value) else False


FigureModel = TypeVar("FigureModel", bound=FigureOptions)
OptionalFigure = Annotated[
    Annotated[Annotated[FigureModel, MAP] | Annotated[bool, PLAIN], BY_SHAPE],
    BeforeValidator(_true_as_defaults),
]


def _count_at(name: CountName, counts: Counts, time: float) -> float:
    if name == "at_risk":
        return counts.at_risk_at(time)
    exits = counts.events if name == "events" else counts.censored
    return float(exits[: counts.position(time) + 1].sum())


def step_series(
    level: Level,
    counts: Counts,
    start: float,
    y: Floats,
    band: tuple[Floats, Floats] | None,
    censored: Floats | None = None,
) -> Series:
    """Return a step function that begins at (0, start), marked where someone is censored."""
    n_first = min(len(y), 1)  # An empty group has no curve.

    def prefixed(values: Floats, first: float) -> Floats:
        return np.concatenate([np.full(n_first, first), values])

    return Series(
        level.value,
        level.label,
        prefixed(counts.time, 0),
        prefixed(y, start),
        prefixed(counts.censored if censored is None else censored, 0) > 0,
        band and (prefixed(band[0], start), prefixed(band[1], start)),
    )
