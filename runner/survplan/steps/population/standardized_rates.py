"""The `standardized_rates` step. Like a plugin, it imports only the public names."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from survplan.stats.core.poisson_rates import (
    direct_rate,
    log_normal_ratio,
    mortality_ratio,
    poisson_rate,
    poisson_ratio,
    scaled,
)
from survplan.stats.core.values import Bools, Estimate, Floats, Ints, Value
from survplan.steps import (
    NE,
    Cell,
    Conflict,
    Figure,
    Input,
    IntervalOptions,
    Output,
    Quantity,
    ResultTable,
    Row,
    Sample,
    Series,
    Setting,
    Step,
    Style,
    Table,
    Text,
    Traits,
    cell,
    enclosing_ticks,
    interval,
    listed,
    percent,
)
from survplan.steps.population._counts import (
    amount_faults,
    population_faults,
    row_conflicts,
    totals,
)

POOLED = "pooled"
MAX_SHOWN_BANDS = 40

NO_POPULATION = NE("there is no population")
NO_STANDARD = NE("the standard has no population")
NO_STANDARD_RATE = NE("a band of the standard has no population to give it a rate")
AMBIGUOUS = NE("the standard differs between rows of one band")

_ESTIMATE = ("estimate", "se", "lower", "upper")
_RATES = {
    "crude": "Crude",
    "standardized": "Directly standardised",
    "indirect": "Indirectly standardised",
}


class StandardizedRatesOptions(IntervalOptions):
    traits = Traits(needs="dataset", strata="stratifies")

    events: Text
    """The column of counts of events."""
    population: Text
    """The column of people, or of person-time."""
    standard: Text = POOLED
    """The standard population: pooled, for all groups together, or a column of sizes or shares."""
    standard_rates: Text = POOLED
    """For the indirect method: pooled, or a column of events per unit of population."""
    per: Annotated[int, Field(ge=1, le=10**9)] = 1
    """Rates are per this much population, in the report and in the results."""
    figure: bool = True
    """Whether to draw each band's rate."""

    @property
    def standard_columns(self) -> dict[str, str]:
        named = {"standard": self.standard, "standard_rates": self.standard_rates}
        return {key: name for key, name in named.items() if name != POOLED}

    def inputs(self) -> Iterator[Input]:
        yield Input("events", self.events, "count")
        yield Input("population", self.population, "number")
        yield from (Input(key, name, "number") for key, name in self.standard_columns.items())

    def conflicts(self, setting: Setting) -> Iterator[Conflict]:
        if not (self.strata if "strata" in self.model_fields_set else setting.strata):
            yield Conflict("step", "rates are standardised over bands; name their column in strata")


def _by_band(values: Floats, bands: Ints) -> tuple[Floats, Bools]:
    """Each band's first value, and the rows that differ from it."""
    firsts = values[np.unique(bands, return_index=True)[1]]
    return firsts, np.abs(values - firsts[bands]) > 1e-9 * np.abs(values)


class StandardizedRates(Step[StandardizedRatesOptions]):
    """Crude, directly and indirectly standardised rates by group, and their ratios."""

    name = "standardized_rates"
    title = "Standardised rates"
    options_model = StandardizedRatesOptions
    tables = {
        "counts": ResultTable(
            "The totals over all bands.", ("group",), ("events", "population", "expected")
        ),
        "crude": ResultTable(
            "The events over the population.",
            ("group",),
            _ESTIMATE,
            Quantity("Crude rate", Style.RATE, "log"),
        ),
        "standardized": ResultTable(
            "The rate by the direct method.",
            ("group",),
            _ESTIMATE,
            Quantity("Directly standardised rate", Style.RATE, "log"),
        ),
        "indirect": ResultTable(
            "The rate by the indirect method.",
            ("group",),
            _ESTIMATE,
            Quantity("Indirectly standardised rate", Style.RATE, "log"),
        ),
        "smr": ResultTable(
            "The observed events over those expected.",
            ("group",),
            _ESTIMATE,
            Quantity("Observed over expected", Style.RATIO, "log"),
        ),
        "ratio": ResultTable(
            "The ratio of rates. The terms are `crude`, `standardized` and `indirect`.",
            ("group", "versus", "term"),
            _ESTIMATE,
            Quantity("Rate ratio", Style.RATIO, "log"),
        ),
        "bands": ResultTable(
            "Each band, which is the term. Its share of the standard has no group.",
            ("group", "term"),
            ("events", "population", "rate", "share"),
        ),
    }

    def conflicts(self, sample: Sample) -> Iterator[Conflict]:
        options = self.options
        faults = population_faults(sample, options.events, options.population)
        # Subsets may have standards of their own.
        bands = sample.strata(list(sample.factors))
        for key, name in options.standard_columns.items():
            faults |= amount_faults(sample, key, name)
            differs = _by_band(sample.numbers(name), bands)[1]
            faults[key, f"{name} must be the same in every row of a band"] = differs
        return row_conflicts(sample, faults)

    def run(self, sample: Sample, out: Output) -> None:
        options = self.options
        bands, names = sample.strata(options.strata), sample.stratum_names(options.strata)
        events = totals(sample, bands, len(names), sample.numbers(options.events, "count"))
        people = totals(sample, bands, len(names), sample.numbers(options.population))
        sizes = self._standard(sample, options.standard, bands, people.sum(axis=0))
        pooled = _rates(events.sum(axis=0), people.sum(axis=0))
        rates = self._standard(sample, options.standard_rates, bands, pooled)
        shares = (
            sizes if isinstance(sizes, NE) else sizes / sizes.sum() if sizes.any() else NO_STANDARD
        )
        n_possible = math.prod(len(sample.factors[stratum].levels) for stratum in options.strata)
        if options.standard != POOLED and 0 < len(names) < n_possible:
            out.warn(
                f"Only {len(names)} of {n_possible} bands have rows; the standard is cut to those."
            )
        self._show_rates(sample, events, people, shares, rates, out)
        self._show_bands(sample, names, events, people, shares, out)
        if options.figure:
            self._show_figure(sample, names, _rates(events, people) * options.per, out)

    def _standard(self, sample: Sample, name: str, bands: Ints, pooled: Floats) -> Floats | NE:
        if name == POOLED:
            return pooled
        values, differs = _by_band(sample.numbers(name), bands)
        return AMBIGUOUS if differs.any() else values

    def _estimates(
        self, events: Floats, people: Floats, shares: Floats | NE, rates: Floats | NE
    ) -> tuple[Value, dict[str, Estimate]]:
        """One group's expected events, and its estimates by table."""
        level, total = self.options.level, float(events.sum())
        expected = rates if isinstance(rates, NE) else float(np.nansum(people * rates))
        if not people.any():
            return expected, dict.fromkeys([*_RATES, "smr"], Estimate.none(NO_POPULATION))
        smr = (
            Estimate.none(expected)
            if isinstance(expected, NE)
            else mortality_ratio(total, expected, level)
        )
        if isinstance(shares, NE):
            direct = indirect = Estimate.none(shares)
        else:
            direct, indirect = direct_rate(events, people, shares, level), smr
            if not isinstance(rates, NE):
                overall = float(shares[shares > 0] @ rates[shares > 0])
                indirect = (
                    Estimate.none(NO_STANDARD_RATE) if math.isnan(overall) else scaled(smr, overall)
                )
        found = (poisson_rate(total, float(people.sum()), level), direct, indirect)
        per = self.options.per
        return expected, {
            **{k: scaled(rate, per) for k, rate in zip(_RATES, found, strict=True)},
            "smr": smr,
        }

    def _show_rates(
        self,
        sample: Sample,
        events: Floats,
        people: Floats,
        shares: Floats | NE,
        rates: Floats | NE,
        out: Output,
    ) -> None:
        group, columns = sample.group, []
        found = [
            self._estimates(*counts, shares, rates) for counts in zip(events, people, strict=True)
        ]
        for at, (level, (expected, estimates)) in enumerate(zip(group.levels, found, strict=True)):
            sums = {
                "events": events[at].sum(),
                "population": people[at].sum(),
                "expected": expected,
            }
            counts = out.record("counts", sums, group=level.value)
            results = {
                k: out.record(k, estimate, group=level.value) for k, estimate in estimates.items()
            }
            columns.append(
                [
                    cell(Style.COUNT, counts["events"]),
                    cell(Style.COUNT, counts["population"]),
                    cell(Style.STATISTIC, counts["expected"]),
                    interval(Style.RATIO, results["smr"]),
                    *(interval(Style.RATE, results[name]) for name in _RATES),
                ]
            )
        ci = f"({percent(self.options.level)} CI)"
        labels = [
            "Events",
            "Population",
            "Expected events",
            f"Observed over expected {ci}",
            *_RATES.values(),
        ]
        rows = [
            Row(label, cells, int(label in _RATES.values()))
            for label, *cells in zip(labels, *columns, strict=True)
        ]
        rows.insert(-len(_RATES), Row(f"{self._rate_label} {ci}"))
        if group.others:
            rows.append(Row(f"Rate ratio against {group.levels[group.reference].label} {ci}"))
            rows += self._ratio_rows(sample, events.sum(axis=1), people.sum(axis=1), found, out)
        headings = [level.label for level in group.levels]
        out.show(Table(self.heading, headings, rows, footnotes=[self._standard_note]))

    def _ratio_rows(
        self,
        sample: Sample,
        events: Floats,
        people: Floats,
        found: Sequence[tuple[Value, Mapping[str, Estimate]]],
        out: Output,
    ) -> list[Row]:
        group, level, base = sample.group, self.options.level, sample.group.reference
        cells: dict[str, list[Cell]] = {term: [""] * len(group.levels) for term in _RATES}
        for at in group.others:
            pair, (mine, own), (theirs, other) = (events[at], events[base]), found[at], found[base]
            ratios = {
                "crude": poisson_ratio(pair, (people[at], people[base]), level),
                "standardized": log_normal_ratio(own["standardized"], other["standardized"], level),
                "indirect": Estimate.none(AMBIGUOUS)
                if isinstance(mine, NE) or isinstance(theirs, NE)
                else poisson_ratio(pair, (mine, theirs), level),
            }
            value, versus = group.levels[at].value, group.levels[base].value
            for term, ratio in ratios.items():
                results = out.record("ratio", ratio, group=value, versus=versus, term=term)
                cells[term][at] = interval(Style.RATIO, results)
        return [Row(label, cells[term], 1) for term, label in _RATES.items()]

    def _show_bands(
        self,
        sample: Sample,
        names: Sequence[tuple[str, str]],
        events: Floats,
        people: Floats,
        shares: Floats | NE,
        out: Output,
    ) -> None:
        levels, rates, rows = sample.group.levels, _rates(events, people) * self.options.per, []
        if len(names) > MAX_SHOWN_BANDS:
            keys = np.array([key for key, _ in names], dtype=object)
            weights = np.full(len(names), np.nan) if isinstance(shares, NE) else shares
            for at, level in enumerate(levels):
                columns = {"events": events[at], "population": people[at], "rate": rates[at]}
                out.listing("bands", {"band": keys, "share": weights, **columns}, group=level.value)
            rows.append(Row(f"The bands are too many to show; they are in {out.file_of('bands')}."))
            names = []
        for band, (key, label) in enumerate(names):
            share = {"share": shares if isinstance(shares, NE) else shares[band]}
            cells = [cell(Style.PROBABILITY, out.record("bands", share, term=key)["share"])]
            for at, level in enumerate(levels):
                rate = rates[at, band] if people[at, band] else NO_POPULATION
                sums = {"events": events[at, band], "population": people[at, band], "rate": rate}
                results = out.record("bands", sums, group=level.value, term=key)
                styles = (Style.COUNT, Style.COUNT, Style.RATE)
                cells += map(cell, styles, results.values())
            rows.append(Row(label, cells))
        headings = [
            f"{level.label}\n{part}"
            for level in levels
            for part in ("events", "population", "rate")
        ]
        footnote = f"Rates are per {self.options.per:,} of population. {self._standard_note}"
        if rows:
            out.show(
                Table(
                    f"{self.heading}: by band",
                    ["Share of\nstandard", *headings],
                    rows,
                    "Band",
                    [footnote],
                )
            )

    def _show_figure(
        self, sample: Sample, names: Sequence[tuple[str, str]], rates: Floats, out: Output
    ) -> None:
        places = np.arange(1.0, len(names) + 1)
        series = [
            Series(level.value, level.label, places, group_rates, shape="line")
            for level, group_rates in zip(sample.group.levels, rates, strict=True)
        ]
        title, ticks = f"{self.heading}: rates by band", enclosing_ticks(1, max(len(names), 2))
        figure = Figure(title, "Band", self._rate_label, series, ticks, (0, None))
        if len(names) > MAX_SHOWN_BANDS:
            out.show(replace(figure, footnotes=[f"Bands: the order of {out.file_of('bands')}."]))
            return
        strata = self.options.strata
        x_label = self.setting.label(strata[0]) if len(strata) == 1 else "Band"
        labels = [label.removeprefix(f"{x_label}: ") for _, label in names]
        labels += [""] * (2 - len(labels))  # an axis needs two ends
        ticks = [float(index + 1) for index in range(len(labels))]
        out.show(replace(figure, x_label=x_label, ticks=ticks, tick_names=labels))

    @property
    def _rate_label(self) -> str:
        return f"Rate per {self.options.per:,}" if self.options.per > 1 else "Rate"

    @property
    def _standard_note(self) -> str:
        options, label = self.options, self.setting.label
        population, rates = (
            "of all groups together" if standard == POOLED else f"in {label(standard)}"
            for standard in (options.standard, options.standard_rates)
        )
        return (
            f"Standardised over the bands of {listed(map(label, options.strata))}, to the "
            f"population {population}. Expected events follow the rates {rates}."
        )

    def method(self) -> str:
        return (
            f"{self._standard_note} The directly standardised rate weights each band's rate by its "
            "share of the standard population, and has Fay and Feuer's gamma limits. The "
            "indirectly standardised rate is observed over expected events, times the standard's "
            "overall rate; it and the crude rate have exact Poisson limits. Ratios of directly "
            "standardised rates have normal limits on the log scale, and the other ratios exact "
            "limits given the total of events. Limits are two-sided, at "
            f"{percent(self.options.level)}, and take the standard as known."
        )


def _rates(events: Floats, people: Floats) -> Floats:
    return np.asarray(events / np.where(people > 0, people, np.nan))
