"""What analyses refer to by name: datasets, variables, populations and endpoints."""

import codecs
import itertools
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from survplan.errors import suggest
from survplan.plan.base import ImpliesValues, PlanModel, mistake
from survplan.plan.expressions import names, parse
from survplan.plan.fields import (
    BY_SHAPE,
    MAP,
    PLAIN,
    Expression,
    Many,
    Text,
    as_number,
    declared_in,
    increasing,
    without_repeats,
)
from survplan.plan.source.encodings import python_name

DAYS_IN = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 30.4375, "years": 365.25}
DATA_CUTOFF = "data_cutoff"
DEFAULT_SUBJECT = "USUBJID"

DatasetName = Annotated[Text, declared_in("datasets")]


def has_short_year(date_format: str) -> bool:
    return not {"%y", "%x"}.isdisjoint(re.findall("%.", date_format))


class Dataset(PlanModel, ImpliesValues):
    path: Text
    """The file, relative to the plan: its ending says its format. Or a folder of Parquet parts."""
    subject: Text | None = None
    """The column that identifies a subject. USUBJID, if there is one."""
    join: DatasetName | None = None
    """Another dataset, whose columns are added by subject."""
    sha256: Text | None = None
    """The hash that the file must have."""
    encoding: Text | None = None
    """Such as cp1252 or SAS's wlatin1, where the file does not show it."""
    delimiter: Text | None = None
    """One character, or `tab`. By default, the one in the header."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of numbers written as text, where they do not show it."""
    sheet: Text | None = None
    """A workbook's sheet. Needed if several hold the plan's columns."""
    missing: Many[Text] = []
    """More cell values that mean missing."""
    date_format: Text | None = None
    """A strptime pattern such as %d/%m/%Y. Needed where day and month fit either order."""
    year_cutoff: Annotated[int, Field(ge=1000, le=2100)] | None = None
    """For years of two digits, the first of the hundred years that they stand for."""

    @model_validator(mode="after")
    def _has_years_to_settle(self) -> Self:
        if self.year_cutoff and not has_short_year(self.date_format or ""):
            raise mistake("it needs a date_format with %y; add one, or remove this", "year_cutoff")
        return self

    def implied_values(self, *, is_weighted: bool) -> dict[str, object]:
        return {"subject": DEFAULT_SUBJECT}

    @field_validator("sha256")
    @classmethod
    def _is_hash(cls, text: str | None) -> str | None:
        if text and not re.fullmatch("[0-9a-fA-F]{64}", text):
            raise ValueError("a SHA-256 hash is 64 hexadecimal digits")
        return text and text.lower()

    @field_validator("encoding")
    @classmethod
    def _is_encoding(cls, name: str | None) -> str | None:
        name = name and python_name(name)
        try:
            "a".encode(codecs.lookup(name or "utf-8").name)
        except (LookupError, ValueError):
            raise ValueError(f"{name} is not an encoding such as utf-8 or cp1252") from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _is_delimiter(cls, text: str | None) -> str | None:
        if text and text != "tab" and (len(text) != 1 or not text.isascii() or text in '"\r\n'):
            raise ValueError("a delimiter is one character, or the word tab")
        return text


Levels = Annotated[
    Annotated[list[Text], AfterValidator(without_repeats), Field(min_length=1), PLAIN]
    | Annotated[dict[str, Text], Field(min_length=1), MAP],
    BY_SHAPE,
]


class Variable(PlanModel):
    label: Text | None = None
    """How reports name it."""
    levels: Levels | None = None
    """A list of values, or a map of value to label. Makes it categorical and gives the order."""
    reference: Text | None = None
    """The level that others are compared with. The first, by default."""
    continuous: bool | None = None
    """true confirms that a model term with a few whole values is meant as a number."""
    derive: Expression | None = None
    """An expression that computes it."""
    source: Text | None = Field(default=None, alias="from")
    """The number column that `cut` divides."""
    cut: Annotated[Many[float], AfterValidator(increasing), Field(min_length=1)] | None = None
    """Cut points; intervals are closed on the left. `levels`, if given, names the intervals."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.source is None) != (self.cut is None):
            raise mistake("from and cut go together; add the other")
        if self.continuous is not None and self.continuous == self.fixes_reference:
            fix = "remove its levels" if self.continuous else "give its levels instead"
            raise mistake(f"a variable is categorical when it has levels; {fix}", "continuous")
        if self.derive and self.source:
            raise mistake("give either derive, or from with cut", "derive")
        if self.cut and self.levels and len(self.levels) != len(self.cut) + 1:
            raise mistake(f"this cut makes {len(self.cut) + 1} intervals; name each", "levels")
        values = self.labels()
        if values and self.reference and not any(same_value(self.reference, v) for v in values):
            fix = suggest(self.reference, values, "levels")
            raise mistake(f"{self.reference} is not a level: {fix}", "reference")
        return self

    def labels(self) -> dict[str, str]:
        """The declared levels in order, each with its label; empty if none are declared."""
        if self.levels:
            return self.levels if isinstance(self.levels, dict) else {v: v for v in self.levels}
        if not self.cut:
            return {}
        points = [f"{point:.15g}" for point in self.cut]
        between = itertools.pairwise(points)
        return {
            f"(-inf,{points[0]})": f"< {points[0]}",
            **{f"[{low},{high})": f"{low} to < {high}" for low, high in between},
            f"[{points[-1]},inf)": f"≥ {points[-1]}",
        }

    def inputs(self) -> list[str]:
        """The names that it is computed from."""
        if self.derive:
            return list(names(parse(self.derive)))
        return [self.source] if self.source else []

    @property
    def is_derived(self) -> bool:
        return bool(self.derive or self.source)

    @property
    def fixes_reference(self) -> bool:
        return bool(self.levels or self.reference or self.cut)


def same_value(left: str, right: str) -> bool:
    return left == right or (as_number(left) is not None and as_number(left) == as_number(right))


class Population(PlanModel):
    label: Text | None = None
    """How reports name it."""
    where: Expression | None = None
    """Who belongs to it. Everyone, by default."""


class DateSpan(PlanModel):
    start: Text = Field(alias="from")
    """The date column at which time starts."""
    end: Text = Field(alias="to")
    """The date column of the event or censoring."""
    plus: Annotated[float, Field(ge=0)] = 0
    """Days added to the difference. ADaM usually adds 1."""
    days: Literal["calendar", "elapsed"] | None = None
    """Where the columns have times of day: whole days by the dates, or the time by the clock."""


class EventCodes(PlanModel):
    column: Text
    """The status column."""
    occurred: Annotated[Many[Text], Field(min_length=1)]
    """The values that mean the event."""
    censored: Many[Text] = []
    """The values that mean censored."""
    competing: Many[Text] = []
    """The values that mean a competing event."""

    @model_validator(mode="after")
    def _codes_are_distinct(self) -> Self:
        seen: list[str] = []
        for key in ("occurred", "censored", "competing"):
            for index, code in enumerate(getattr(self, key)):
                if any(same_value(code, other) for other in seen):
                    raise mistake(f"{code} has two meanings; list it once", key, index)
                seen.append(code)
        return self


_NOT_WITH_INTERVAL = {
    **dict.fromkeys(("time", "event", "censor"), "the interval takes its place"),
    "censor_at": "an interval that spans the limit could be on either side of it",
    "reason": "no step that takes intervals reports reasons",
}


class Endpoint(PlanModel, ImpliesValues):
    label: Text | None = None
    """How reports name it."""
    dataset: DatasetName | None = None
    """May be left out when the plan has one dataset."""
    where: Expression | None = None
    """The rows that hold this endpoint."""
    time: Annotated[Annotated[Text, PLAIN] | Annotated[DateSpan, MAP], BY_SHAPE] | None = None
    """A column, or the days between two date columns."""
    interval: list[Text] | None = None
    """In place of time and event: the two columns between which the event happened."""
    event: Annotated[Annotated[Text, PLAIN] | Annotated[EventCodes, MAP], BY_SHAPE] | None = None
    """A column in which 1 is the event and 0 is censored, or the long form."""
    censor: Text | None = None
    """A column in which 0 is the event and a positive integer is censored, as in ADaM."""
    entry: Text | None = None
    """The column of delayed entry times."""
    censor_at: Many[Text] = []
    """Dates, columns, data_cutoff, or times such as `24 months`. The earliest censors."""
    count: Text | None = None
    """The column that says how many subjects a row stands for."""
    reason: Text | None = None
    """The column that describes the event or censoring."""
    unit: Text | None = None
    """The unit of the data's times. Days, when time comes from dates."""
    report_in: Literal["hours", "days", "weeks", "months", "years"] | None = None
    """The unit of every time in the steps' options and results."""

    @field_validator("event")
    @classmethod
    def _is_not_adam_censor(cls, event: str | EventCodes | None) -> str | EventCodes | None:
        if isinstance(event, str) and event.upper() == "CNSR":
            raise ValueError(f"in {event}, 0 is the event: did you mean censor: {event}?")
        return event

    @field_validator("interval")
    @classmethod
    def _has_two_ends(cls, ends: list[str] | None) -> list[str] | None:
        if ends is not None and (len(ends) != 2 or ends[0] == ends[1]):
            raise ValueError("name two different columns, as in [left, right]")
        return ends

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.interval:
            for key, why in _NOT_WITH_INTERVAL.items():
                if getattr(self, key):
                    raise mistake(f"it cannot go with interval, as {why}; remove it", key)
        elif self.time is None:
            raise mistake("the key time is required here, or else interval: [left, right]")
        elif (self.event is None) == (self.censor is None):
            raise mistake("give one of event (1 is the event) and censor (0 is the event)")
        if isinstance(self.time, DateSpan) and self.data_unit != "days":
            raise mistake(f"dates give days: did you mean report_in: {self.unit}?", "unit")
        if self.report_in and self.data_unit not in DAYS_IN:
            fix = suggest(self.unit or "", DAYS_IN, "units")
            raise mistake(f"converting needs the data's unit, under unit: {fix}", "report_in")
        for index, item in enumerate(self.censor_at):
            if as_number(item) is not None and self.data_unit != self.report_unit:
                choices = f"{item} {self.data_unit} or {item} {self.report_unit}"
                raise mistake(f"say which unit is meant: {choices}", "censor_at", index)
            if (time := self.fixed_time(item)) is not None and time <= 0:
                raise mistake(f"{item} must be above 0", "censor_at", index)
        return self

    def implied_values(self, *, is_weighted: bool) -> dict[str, object]:
        return {"report_in": self.data_unit} if self.data_unit in DAYS_IN else {}

    def fixed_time(self, item: str) -> float | None:
        """The time, in the data's unit, that an item of censor_at spells; if it spells one."""
        amount, _, unit = item.partition(" ")
        time = as_number(amount)
        if time is None or unit in ("", self.data_unit):
            return time
        if unit in DAYS_IN and self.data_unit in DAYS_IN:
            return time * DAYS_IN[unit] / DAYS_IN[self.data_unit]
        return None

    @property
    def data_unit(self) -> str | None:
        return self.unit or ("days" if isinstance(self.time, DateSpan) else None)

    @property
    def report_unit(self) -> str | None:
        return self.report_in or self.data_unit

    @property
    def unit_lengths(self) -> tuple[float, float]:
        """Of the data's unit and the report's, in a common measure."""
        source, target = self.data_unit, self.report_unit
        return (1, 1) if source == target else (DAYS_IN[str(source)], DAYS_IN[str(target)])

    @property
    def status_column(self) -> str:
        return (
            self.event.column
            if isinstance(self.event, EventCodes)
            else str(self.event or self.censor)
        )

    @property
    def competing_codes(self) -> list[str]:
        return self.event.competing if isinstance(self.event, EventCodes) else []
