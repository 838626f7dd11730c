"""Who is at risk when. Near ties, delayed entry and counts are handled here and nowhere else."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from survplan.arrays import coded
from survplan.stats.core.values import Bools, Floats, Ints

CENSORED = 0
EVENT = 1

NEAR_TIE = float(np.sqrt(np.finfo(float).eps))


@dataclass(frozen=True)
class Observations:
    """Rows of follow-up. A status above EVENT is a competing cause."""

    exit: Floats
    status: Ints
    entry: Floats | None
    count: Floats
    continues: Bools
    """Whether the subject has a later row, so that this exit is no censoring."""
    n_causes: int = 1


@dataclass(frozen=True)
class Timeline:
    """The distinct times of each stratum, called cells, in order of stratum and time.

    Row i is at risk in cells first[i] to last[i]: those with entry < t <= exit. Without entry
    times it is at risk from its stratum's first cell, even if that is at time 0.
    """

    stratum: Ints
    time: Floats
    first: Ints
    last: Ints
    tolerance: float

    @classmethod
    def of(cls, observations: Observations, strata: Ints) -> Self:
        n = len(observations.exit)
        times, owners = observations.exit, strata
        if observations.entry is not None:
            times = np.concatenate([times, observations.entry])
            owners = np.concatenate([strata, strata])
        distinct, rank, tolerance = _merge_near_ties(times)
        width = max(len(distinct), 1)
        keys, cell = coded(owners * width + rank)
        stratum = keys // width
        starts = np.searchsorted(stratum, np.arange(strata.max(initial=0) + 1))
        first = starts[strata] if observations.entry is None else cell[n:] + 1
        return cls(stratum, distinct[keys % width], first, cell[:n], tolerance)


def _merge_near_ties(times: Floats) -> tuple[Floats, Ints, float]:
    """Neighbours within NEAR_TIE, absolutely or relative to the mean, become the smallest."""
    distinct, rank = coded(times)
    tolerance = NEAR_TIE * max(1.0, float(distinct.mean()) if len(distinct) else 0.0)
    is_new = np.diff(distinct, prepend=-np.inf) > tolerance
    return distinct[is_new], (np.cumsum(is_new) - 1)[rank], tolerance


@dataclass(frozen=True)
class Counts:
    """One group's risk set at each time when it changes."""

    time: Floats
    at_risk: Floats
    exits: Floats
    """Times by status."""
    tolerance: float

    @property
    def events(self) -> Floats:
        return self.exits[:, EVENT]

    @property
    def censored(self) -> Floats:
        """Exits without the event, so competing events too."""
        return np.asarray(self.exits.sum(axis=1) - self.events)

    def position(self, time: float) -> int:
        """The index of the last time at or before `time`, or -1."""
        return int(np.searchsorted(self.time, time + self.tolerance, side="right")) - 1

    def at_risk_at(self, time: float) -> float:
        index = np.searchsorted(self.time, time - self.tolerance)
        return float(self.at_risk[index]) if index < len(self.time) else 0.0

    def is_past_end(self, time: float) -> bool:
        return bool(time > self.time[-1] + self.tolerance)

    def is_observed(self, until: float, after: float | None = None) -> bool:
        """Whether anyone is at risk at some time up to `until`, and later than `after`."""
        first = 0 if after is None else self.position(after) + 1
        last = int(np.searchsorted(self.time, until - self.tolerance))
        return bool(self.at_risk[first : last + 1].any())

    def gaps(self) -> list[tuple[float, float]]:
        """The intervals inside follow-up in which nobody is at risk."""
        empty = np.flatnonzero(self.at_risk[1:] == 0)
        return [(float(self.time[i]), float(self.time[i + 1])) for i in empty]


@dataclass(frozen=True)
class RiskTable:
    """Numbers at risk (cells by groups) and exits (cells by groups by status)."""

    stratum: Ints
    time: Floats
    at_risk: Floats
    exits: Floats
    tolerance: float

    @classmethod
    def of(cls, observations: Observations, groups: Ints, n_groups: int, strata: Ints) -> Self:
        timeline = Timeline.of(observations, strata)
        n_cells, n_statuses = len(timeline.time), observations.n_causes + 1

        def tally(cells: Ints) -> Floats:
            index = cells * n_groups + groups
            totals = np.bincount(index, observations.count, (n_cells + 1) * n_groups)
            return totals.reshape(n_cells + 1, n_groups).astype(float)

        # Counts are whole numbers, so these running differences are exact.
        at_risk = np.cumsum(tally(timeline.first) - tally(timeline.last + 1), axis=0)[:-1]
        is_exit = ~observations.continues | (observations.status != CENSORED)
        exits = np.bincount(
            (timeline.last * n_groups + groups) * n_statuses + observations.status,
            observations.count * is_exit,
            n_cells * n_groups * n_statuses,
        )
        by_status = exits.reshape(n_cells, n_groups, n_statuses).astype(float)
        return cls(timeline.stratum, timeline.time, at_risk, by_status, timeline.tolerance)

    @property
    def events(self) -> Floats:
        return self.exits[:, :, EVENT]

    def by_stratum(self) -> Iterator["RiskTable"]:
        """An unstratified table for each stratum that has rows, in order."""
        starts = np.flatnonzero(np.diff(self.stratum, prepend=-1))
        for cells in map(slice, starts, [*starts[1:], None]):
            time = self.time[cells]
            pooled = np.zeros(len(time), np.intp)
            yield RiskTable(pooled, time, self.at_risk[cells], self.exits[cells], self.tolerance)

    def group(self, index: int) -> Counts:
        """One group of an unstratified table."""
        if self.stratum.any():
            raise ValueError("a group's counts need an unstratified risk table")
        at_risk, exits = self.at_risk[:, index], self.exits[:, index]
        changes = exits.any(axis=1) | (np.diff(at_risk, append=0) != 0)
        return Counts(self.time[changes], at_risk[changes], exits[changes], self.tolerance)
