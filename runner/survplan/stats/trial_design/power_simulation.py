"""Power as the share of simulated trials in which a rank test rejects."""

import copy
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from survplan.stats.comparisons.rank_tests import EventTimes, RankWeight
from survplan.stats.core.risk_table import Observations, RiskTable
from survplan.stats.core.values import Bools, Floats, Ints, Tail
from survplan.stats.trial_design.planned_trial import PlannedTrial

BATCH_TRIALS = 100
_ROWS_AT_ONCE = 100_000


@dataclass(frozen=True)
class SimulatedDesign:
    """A trial to simulate, with its arms' sizes and the test that it ends in."""

    trial: PlannedTrial
    sizes: tuple[int, int]
    weight: RankWeight
    tail: Tail
    critical: float


@dataclass(frozen=True)
class Batch:
    experiment: SimulatedDesign
    n_trials: int
    random: np.random.Generator


@dataclass(frozen=True)
class Simulation:
    """The number of trials to simulate, their random numbers, and how their batches are run."""

    n_trials: int
    stream: Callable[[int], np.random.Generator]
    """Gives the generator of a numbered batch, so that the batches can run in any order."""
    max_subjects: int
    spread: Callable[[Callable[[Batch], int], Iterable[Batch]], Iterable[int]] = map

    def power(self, experiment: SimulatedDesign) -> float:
        """Return the share of the simulated trials that reject."""
        batches = (
            Batch(experiment, min(BATCH_TRIALS, self.n_trials - start), self.stream(number))
            for number, start in enumerate(range(0, self.n_trials, BATCH_TRIALS))
        )
        return sum(self.spread(rejections, batches)) / self.n_trials


def rejections(batch: Batch) -> int:
    """Return how many of the batch's trials reject.

    It draws from a copy of the batch's generator, so calling it again gives the same answer.
    """
    experiment, random = batch.experiment, copy.deepcopy(batch.random)
    groups = np.repeat([0, 1], experiment.sizes)
    at_once, rejected = max(_ROWS_AT_ONCE // len(groups), 1), 0
    for start in range(0, batch.n_trials, at_once):
        draws = random.random((min(at_once, batch.n_trials - start), 3, len(groups)))
        z = trial_statistics(*_follow(experiment.trial, groups, draws), groups, experiment.weight)
        toward = {"both": np.abs(z), "lower": -z, "upper": z}[experiment.tail]
        rejected += int(np.sum(toward > experiment.critical))
    return rejected


def _follow(trial: PlannedTrial, groups: Ints, draws: Floats) -> tuple[Floats, Bools]:
    """Return the observed times and which are events, each with shape (trials, subjects)."""
    censoring = trial.duration - trial.accrual * draws[:, 0]
    failure = np.empty_like(censoring)
    for index, arm in enumerate(trial.arms):
        own = groups == index
        failure[:, own] = arm.curve.time_of(-np.log1p(-draws[:, 1, own]))
        if arm.loss_rate:
            loss = -np.log1p(-draws[:, 2, own]) / arm.loss_rate
            censoring[:, own] = np.minimum(censoring[:, own], loss)
    return np.minimum(failure, censoring), failure <= censoring


def trial_statistics(time: Floats, is_event: Bools, groups: Ints, weight: RankWeight) -> Floats:
    """Return each trial's rank statistic z for group 1, or NaN where it has no variance.

    `time` and `is_event` have shape (trials, subjects), and `groups` has shape (subjects,). The
    trials are computed together, as the strata of one risk table.
    """
    n_trials, n_subjects = time.shape
    if not is_event.any():
        return np.full(n_trials, np.nan)
    # The times are scaled so that the rule for near ties means the same in any unit.
    exit_time, status = (time / time.mean()).ravel(), is_event.ravel().astype(np.intp)
    rows = Observations(exit_time, status, None, np.ones(time.size), np.zeros(time.size, bool))
    trials = np.repeat(np.arange(n_trials), n_subjects)
    times = EventTimes.of(RiskTable.of(rows, np.tile(groups, n_trials), 2, trials))
    weights = times.weights(weight)
    score = np.bincount(times.stratum, weights * (times.events - times.expected)[:, 1], n_trials)
    variance = np.bincount(times.stratum, weights**2 * times.variance(1), n_trials)
    return np.asarray(score / np.sqrt(np.where(variance > 0, variance, np.nan)))
