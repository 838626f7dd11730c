"""A Cox model's rows, cut into episodes and placed among its event times.

A row splits only where one of its covariates jumps, so the data never grow to rows times times.
"""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Self

import numpy as np

from survplan.arrays import in_blocks
from survplan.stats.core.risk_sums import scatter
from survplan.stats.core.risk_table import EVENT, Observations, Timeline
from survplan.stats.core.values import Bools, Floats, Ints
from survplan.stats.regression.covariates import Covariates, Period, Switch

_CACHED_ROWS = 4096


@dataclass(frozen=True)
class EventTimes:
    """The cells of a timeline that hold an event."""

    timeline: Timeline
    cells: Ints
    stratum: Ints
    time: Floats

    @classmethod
    def of(cls, timeline: Timeline, is_event: Bools) -> Self:
        cells = np.flatnonzero(np.bincount(timeline.last[is_event], minlength=len(timeline.time)))
        return cls(timeline, cells, timeline.stratum[cells], timeline.time[cells])

    def __len__(self) -> int:
        return len(self.cells)

    @cached_property
    def _search_keys(self) -> tuple[Floats, Ints]:
        """Return the distinct times, and for each cell a key that sorts by stratum and time."""
        distinct, rank = np.unique(self.time, return_inverse=True)
        return distinct, self.stratum * (len(distinct) + 1) + rank

    def first_from(self, strata: Ints, times: Floats | float) -> Ints:
        """Return the index of each stratum's first event time at or after the given time.

        Where there is none, it is the index just past the stratum's last event time.
        """
        distinct, keys = self._search_keys
        # The time is the same for all rows, so one search serves a whole stratum.
        if np.ndim(times) == 0:
            every = np.arange(strata.max(initial=0) + 1)
            return self.first_from(every, np.full(len(every), times))[strata]
        wanted = strata * (len(distinct) + 1) + np.searchsorted(distinct, times)
        return np.asarray(np.searchsorted(keys, wanted))


@dataclass(frozen=True)
class Spans:
    """The event times at which each episode is at risk. Every array has shape (episodes,).

    Episode i is a part of the data's row[i], and is at risk at the event times first[i] to last[i].
    """

    row: Ints
    first: Ints
    last: Ints
    is_event: Bools
    after_competing_event: Bools
    """Whether the episode is the time that Fine and Gray keep a row after a competing event."""

    def take(self, chosen: Ints | Bools) -> "Spans":
        parts = (self.row, self.first, self.last, self.is_event, self.after_competing_event)
        return Spans(*(part[chosen] for part in parts))  # type: ignore[arg-type]

    def split(self, starts: Ints) -> "Spans":
        """Return the spans with each episode cut before its time in `starts`, if that is inside."""
        cut = np.flatnonzero((self.first < starts) & (starts <= self.last))
        n = len(self.row)
        spans = self.take(np.concatenate([np.arange(n), cut]))
        spans.first[n:], spans.last[cut], spans.is_event[cut] = starts[cut], starts[cut] - 1, False
        return spans


@dataclass(frozen=True)
class Episodes:
    """A Cox model's data: intervals at risk, within which no covariate jumps.

    At event time c, covariate j of episode i is x[i, j]·multipliers[c, kinds[j]]. The covariates
    are centred and scaled, so their coefficients must be divided by `scale` to be in the data's
    units.
    """

    times: EventTimes
    spans: Spans
    count: Floats
    weight: Floats
    """The count times any case weight."""
    columns: Floats
    """A column of ones and then x, with shape (episodes, 1 + covariates)."""
    centre: Floats
    """What was subtracted from each covariate, with shape (strata, covariates)."""
    spread: Floats
    """What each centred covariate was divided by."""
    scale: Floats
    """`spread` times what the covariate's function of time was divided by."""
    multipliers: Floats
    """The functions of time, with shape (event times, functions). The first is the constant 1."""
    kinds: Ints
    """The index of each covariate's function of time."""
    uncensored: Floats | None = None
    """G(t-) at each event time, which multiplies an episode's weight after a competing event."""

    @property
    def x(self) -> Floats:
        return self.columns[:, 1:]

    @property
    def is_fixed(self) -> bool:
        """Return whether every covariate is constant within each episode."""
        return len(self.multipliers.T) == 1

    def at(self, episodes: Ints, cells: Ints | int) -> Floats:
        """Return the covariates of these episodes at these event times."""
        return np.asarray(self.x[episodes] * self.multipliers[cells][..., self.kinds])

    def predictor(self, coefficients: Floats) -> Floats:
        """Return each episode's linear predictor x'β, without the functions of time."""
        padded = np.append(0, coefficients)
        predictor = np.empty(len(self.columns))
        in_blocks(
            lambda block: np.dot(self.columns[block], padded, out=predictor[block]), len(predictor)
        )
        return predictor

    def products(self, weights: Floats) -> Floats:
        """Return Σ weight·cc' over the rows c of `columns`, without making a copy of them all."""

        def of_block(block: slice) -> Floats:
            total = np.zeros((self.columns.shape[1],) * 2)
            columns, own = self.columns[block], weights[block]
            for start in range(0, len(own), _CACHED_ROWS):
                part = columns[start : start + _CACHED_ROWS]
                # Unlike @, dot lets other threads run even when its result is small.
                total += np.dot(part.T, part * own[start : start + _CACHED_ROWS, None])
            return total

        return reduce(np.add, in_blocks(of_block, len(weights)))

    def by_row(self, values: Floats) -> Floats:
        """Return Σ weight·values over the episodes of each row of the data."""
        return scatter(self.spans.row, self.weight, values, len(self.times.timeline.last))

    def crossed_with(self, function: Floats) -> "Episodes":
        """Return the episodes with a copy of each covariate, times this function of time."""
        return replace(
            self,
            columns=np.column_stack([self.columns, self.x]),
            multipliers=np.column_stack([self.multipliers, self.multipliers * function[:, None]]),
            kinds=np.concatenate([self.kinds, self.kinds + self.multipliers.shape[1]]),
        )


def episodes_of(
    observations: Observations,
    strata: Ints,
    covariates: Covariates,
    weight: Floats | None = None,
    uncensored: Floats | None = None,
) -> Episodes:
    """Return the episodes of these rows, with their covariates centred and scaled.

    `uncensored` is the censoring curve G just before each row's exit. If it is given, a row stays
    at risk after a competing event, as in Fine and Gray's model.
    """
    weight = observations.count if weight is None else observations.count * weight
    is_event = (observations.status == EVENT) & (weight > 0)
    times = EventTimes.of(Timeline.of(observations, strata), is_event)
    spans = _whole_rows(times, is_event)
    if uncensored is not None:
        spans = _with_competing_episodes(spans, times, strata, observations.status > EVENT)
    # A row in no event's risk set adds nothing, and must not set the covariates' scale.
    spans = spans.take((spans.first <= spans.last) & (weight > 0)[spans.row])
    spans, columns = _stepwise_columns(spans, times, strata, covariates)

    count, weight, at_events = observations.count[spans.row], weight[spans.row], None
    if uncensored is not None:
        weight = np.where(spans.after_competing_event, weight / uncensored[spans.row], weight)
        at_events = np.ones(len(times))
        at_events[spans.last[spans.is_event]] = uncensored[spans.row[spans.is_event]]
    multipliers, kinds = _functions_of_time(covariates, times.time)
    sizes = np.sqrt(np.sum(multipliers**2, axis=0) / max(len(times), 1))
    sizes[sizes == 0] = 1
    n_strata = int(strata.max(initial=0)) + 1
    centre, spread = _standardise(columns, strata[spans.row], n_strata, count, kinds > 0)
    return Episodes(
        times,
        spans,
        count,
        weight,
        columns,
        centre,
        spread,
        spread * sizes[kinds],
        multipliers / sizes,
        kinds,
        at_events,
    )


def _whole_rows(times: EventTimes, is_event: Bools) -> Spans:
    timeline = times.timeline
    earlier = np.searchsorted(times.cells, np.arange(len(timeline.time) + 1))
    first, last = earlier[timeline.first], earlier[timeline.last + 1] - 1
    return Spans(np.arange(len(first)), first, last, is_event, np.zeros(len(first), bool))


def _with_competing_episodes(
    spans: Spans, times: EventTimes, strata: Ints, competes: Bools
) -> Spans:
    """Add an episode from each competing event to its stratum's last event time."""
    n, rows = len(spans.row), np.flatnonzero(competes)
    longer = spans.take(np.concatenate([spans.row, rows]))
    longer.first[n:] = spans.last[rows] + 1
    longer.last[n:] = times.first_from(strata[rows], np.inf) - 1
    longer.after_competing_event[n:] = True
    return longer


def _stepwise_columns(
    spans: Spans, times: EventTimes, strata: Ints, covariates: Covariates
) -> tuple[Spans, Floats]:
    """Return the spans, split where a period or switch changes a covariate, and their columns."""
    tolerance = times.timeline.tolerance
    effects = dict.fromkeys(effect for own in covariates.effects for effect in own)
    for effect in effects:
        if isinstance(effect, Period):
            for cut in (effect.start, effect.end):
                spans = spans.split(times.first_from(strata[spans.row], cut + tolerance))
        elif isinstance(effect, Switch):
            moments = effect.times[spans.row] - tolerance
            spans = spans.split(times.first_from(strata[spans.row], moments))
    columns = np.empty((len(spans.row), 1 + len(covariates.effects)))

    def fill(block: slice) -> None:
        columns[block, 0], columns[block, 1:] = 1, covariates.matrix[spans.row[block]]

    in_blocks(fill, len(columns))
    for column, own in enumerate(covariates.effects, 1):
        for effect in own:
            if isinstance(effect, Period):
                columns[:, column] *= effect.holds(times.time[spans.first], tolerance)
            elif isinstance(effect, Switch):
                columns[:, column] *= times.time[spans.first] >= effect.times[spans.row] - tolerance
    return spans, columns


def _functions_of_time(covariates: Covariates, times: Floats) -> tuple[Floats, Ints]:
    own = [covariates.function(column) for column in range(len(covariates.effects))]
    functions = list(dict.fromkeys([None, *own]))
    values = [effect.function(times) if effect else np.ones(len(times)) for effect in functions]
    return np.column_stack(values), np.array(
        [functions.index(function) for function in own], np.intp
    )


def _standardise(
    columns: Floats, stratum: Ints, n_strata: int, count: Floats, varies: Bools
) -> tuple[Floats, Floats]:
    """Centre the columns within strata and scale them, in place; return the centres and scales."""
    sums = scatter(stratum, count, columns, n_strata)
    total = max(count.sum(), 1)
    centre = sums[:, 1:] / np.maximum(sums[:, :1], 1)
    # A time-varying column has one centre for all strata. That keeps its distinct values few, and
    # so its risk sums quick.
    centre[:, varies] = sums[:, 1:][:, varies].sum(axis=0) / total
    with_ones = np.column_stack([np.zeros(n_strata), centre])

    def centred(block: slice) -> Floats:
        columns[block] -= with_ones[stratum[block]]
        return np.asarray(np.dot(count[block], columns[block] ** 2))

    spread = np.sqrt(sum(in_blocks(centred, len(columns)), np.zeros(columns.shape[1]))[1:] / total)
    # A column that holds 0.1 + 0.2 and 0.3 is constant, so its rounding error must not be scaled
    # up.
    is_constant = spread <= 1e-14 * np.abs(centre).max(axis=0)
    spread[is_constant] = 1
    factors = np.append(1, ~is_constant / spread)
    in_blocks(lambda block: np.multiply(columns[block], factors, out=columns[block]), len(columns))
    return centre, spread
