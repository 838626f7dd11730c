import math

import numpy as np
import pytest

from survplan.stats.core.censored_intervals import Intervals
from survplan.stats.curves import turnbull_npmle
from survplan.stats.curves.turnbull import turnbull
from tests.support import example, note, values

INTERVAL = {"time": None, "event": None, "interval": ["lower", "upper"]}


def run(work, lower, upper, times):
    step, data = {"step": "turnbull", "times": times}, {"lower": lower, "upper": upper}
    return work.run(step, data, endpoint=INTERVAL, group=None)


def test_visits_agree_with_self_consistency_iterations_in_r(work):
    step = {"step": "turnbull", "times": [12, 20, 26, 36]}
    results = work.run(step, example("visits"), endpoint=INTERVAL, group="treat")
    first = [0.7708333333, 0.7708333333, 0.6528404877, 0.5301662323]
    second = [0.8971536538, 0.6716487353, 0.4730914514, 0.2326121694]
    assert values(results, "estimate", group="1") == pytest.approx(first, abs=1e-9)
    assert values(results, "estimate", group="2") == pytest.approx(second, abs=1e-9)


def test_one_inspection_gives_a_binomial_proportion(work):
    results = run(work, [0] * 3 + [5] * 7, [5] * 3 + [None] * 7, [0, 2, 5, 6])
    assert values(results, "estimate") == [1, None, pytest.approx(0.7), None]
    assert results.value(statistic="se", at=5) == pytest.approx(math.sqrt(0.7 * 0.3 / 10))
    assert "between 0 and 5" in note(results, statistic="estimate", at=2)
    assert "past the end of follow-up" in note(results, statistic="estimate", at=6)


def test_a_self_consistent_curve_that_is_no_maximum_is_passed_over(work):
    # The likelihood p1(p1 + p2)(p2 + p3)p3 is highest with no mass in the middle, (2, 3].
    results = run(work, [0, 0, 2, 4], [1, 3, 5, 5], [1, 2.5, 5])
    assert values(results, "estimate") == pytest.approx([0.5, 0.5, 0])
    assert results.value(statistic="se", at=2.5) == pytest.approx(0.25)


def test_ends_that_differ_by_rounding_are_one_time(work):
    results = run(work, [0, 0.3], [0.1 + 0.2, 1], [0.3])
    assert values(results, "estimate") == [0.5]


def test_a_left_censored_event_may_be_at_an_exact_zero(work):
    assert values(run(work, [0, 0, 3], [0, 2, None], [0]), "estimate") == pytest.approx([1 / 3])


def simulated(seed, n, exact_share):
    rng = np.random.default_rng(seed)
    time, visits = rng.weibull(1.5, n), np.cumsum(rng.exponential(0.5, (3, n)), axis=0)
    left = np.where(visits < time, visits, 0).max(axis=0)
    right = np.where(visits >= time, visits, np.inf).min(axis=0)
    left, right = np.where(rng.random(n) < exact_share, time, [left, right])
    return Intervals.of(left, right, None, rng.integers(1, 4, n).astype(float))


def holds(data, times):
    """Rows by times."""
    left, right = data.left[:, None], data.right[:, None]
    return ((left < times) | (left == right)) & (times <= right) & (left <= times)


@pytest.mark.parametrize("exact_share", [0, 0.05, 0.6])
@pytest.mark.parametrize("n", [7, 60, 1500])
def test_the_conditions_for_a_maximum_hold_at_every_time(n, exact_share):
    data = simulated(n, n, exact_share)
    curve = turnbull(data)
    inside = holds(data, curve.right)
    ratio = data.weight / (inside @ -np.diff(curve.survival))
    assert (ratio @ holds(data, np.unique(data.right))).max() < data.weight.sum() * (1 + 1e-8)
    assert ratio @ inside == pytest.approx(data.weight.sum(), rel=1e-8)

    scores = (inside[:, :-1].astype(float) - inside[:, -1:]) * ratio[:, None]
    covariance = np.linalg.inv((scores.T / data.weight) @ scores)
    middle = len(curve.left) // 2
    assert curve.se(middle) ** 2 == pytest.approx(covariance[:middle, :middle].sum(), rel=1e-7)


def test_many_rows_recover_the_true_curve():
    curve = turnbull(simulated(1, 30_000, 0.2))
    assert curve.survival[1:-1] == pytest.approx(np.exp(-(curve.right[:-1] ** 1.5)), abs=0.02)


def test_an_unfinished_search_is_not_reported(work, monkeypatch):
    monkeypatch.setattr(turnbull_npmle, "_MAX_ROUNDS", 1)
    results = run(work, [0, 0, 2, 4], [1, 3, 5, 5], [1])
    assert "did not converge" in note(results, statistic="estimate")


def test_the_whole_curve_is_listed(work):
    work.html("turnbull", {"lower": [0, 5], "upper": [5, None]}, endpoint=INTERVAL, group=None)
    (path,) = (work.folder / "out" / "curves").iterdir()
    assert path.read_text().splitlines()[1:] == [",,0,5,0.5,0.5", ",,5,,0.5,"]


def test_numbers_at_risk_are_refused_for_intervals(work):
    step = {"step": "turnbull", "figure": {"counts": ["at_risk"]}}
    message = work.refusal(step, example("visits"), endpoint=INTERVAL, group="treat")
    assert "counts at a given time are not known" in message
