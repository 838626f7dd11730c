"""Tiny rank tests, worked by hand."""

import math

import numpy as np
import pytest
from pytest import approx

from survplan.stats.comparisons.pairwise import PairwiseTests
from survplan.stats.comparisons.rank_tests import EventTimes, RankWeight
from tests.support import TRIAL, example, note, values

ORDERED = {"variables": {"arm": {"levels": ["A", "B"]}}}
# Risk sets (A, B): (2, 2), (1, 2), (1, 1); the events fall in A, B, A.
TINY = {"time": [1, 3, 2, 4], "status": [1, 1, 1, 0], "arm": list("AABB")}


@pytest.mark.parametrize(
    ("test", "weights"),
    [
        ("logrank", [1, 1, 1]),
        ("gehan", [4, 3, 2]),
        ("tarone_ware", [2, math.sqrt(3), math.sqrt(2)]),
        ("peto", [4 / 5, 3 / 5, 2 / 5]),
        ("modified_peto", [16 / 25, 9 / 20, 4 / 15]),
        ({"fleming_harrington": [1, 0]}, [1, 3 / 4, 1 / 2]),
        ({"fleming_harrington": [0, 1]}, [0, 1 / 4, 1 / 2]),
        ({"tarone_ware": 2}, [16, 9, 4]),
    ],
)
def test_each_weight(work, test, weights):
    score = sum(w * x for w, x in zip(weights, [-1 / 2, 1 / 3, -1 / 2], strict=True))
    variance = sum(w * w * v for w, v in zip(weights, [1 / 4, 2 / 9, 1 / 4], strict=True))
    results = work.run({"step": "rank_test", "tests": [test]}, TINY)
    assert results.value(statistic="z") == approx(score / math.sqrt(variance))


def test_one_sided_tails(work):
    z = (-2 / 3) / math.sqrt(13 / 18)
    lower = math.erfc(-z / math.sqrt(2)) / 2
    for alternative, p in {
        "two_sided": 2 * lower,
        "lower_hazard": lower,
        "higher_hazard": 1 - lower,
    }.items():
        results = work.run({"step": "rank_test", "alternative": alternative}, TINY, top=ORDERED)
        assert results.value(statistic="p") == approx(p)


def test_the_reference_sets_the_sign(work):
    results = work.run("rank_test", TINY, top={"variables": {"arm": {"reference": "B"}}})
    assert results.value(statistic="z") == approx((2 / 3) / math.sqrt(13 / 18))


def test_one_sided_needs_a_declared_reference_and_two_groups(work):
    step = {"step": "rank_test", "alternative": "lower_hazard"}
    assert "needs to know the reference of arm" in work.refusal(step)
    three = {"variables": {"arm": {"levels": ["A", "B", "C"]}}}
    assert "compare: each_vs_reference" in work.refusal(step, top=three)


def test_a_group_never_at_risk_costs_a_degree_of_freedom(work):
    data = {"time": [*TINY["time"], 0.5], "status": [*TINY["status"], 0], "arm": list("AABBC")}
    results = work.run("rank_test", data)
    assert results.value(statistic="df") == 1
    assert results.value(statistic="chisq") == approx(8 / 13)
    assert any("degrees of freedom are 1, not 2" in text for text in results.warnings)


def test_strata_that_each_hold_one_group_leave_nothing_to_test(work):
    results = work.run("rank_test", {**TRIAL, "site": TRIAL["arm"]}, strata=["site"])
    assert "no variance" in note(results, statistic="p")


def test_wilcoxon_is_refused_with_both_meanings(work):
    message = work.refusal({"step": "rank_test", "tests": ["wilcoxon"]})
    assert "gehan" in message
    assert "peto" in message


THREE = {**TRIAL, "arm": list("ABC") * 4}
THREE_LEVELS = {"variables": {"arm": {"levels": ["A", "B", "C"]}}}


def test_continuity_takes_a_half_once(work):
    results = work.run({"step": "rank_test", "continuity": True}, TINY)
    assert results.value(statistic="z") == approx((-2 / 3 + 1 / 2) / math.sqrt(13 / 18))


def test_matched_pairs_as_strata_give_the_sign_test(work):
    results = work.run("rank_test", example("leukemia"), strata=["pair"])
    assert results.value(statistic="chisq") == approx((18 - 3) ** 2 / 21)


def test_the_tables_of_each_event_time(work):
    results = work.run({"step": "rank_test", "listing": True}, TINY)
    assert values(results, "at_risk", table="listing", group="A") == [2, 1, 1]
    assert values(results, "expected", table="listing", group="B") == approx([1 / 2, 2 / 3, 1 / 2])
    assert values(results, "variance", table="listing", group="B") == approx([1 / 4, 2 / 9, 1 / 4])
    assert results.value(table="covariance", group="B", versus="A") == approx(-13 / 18)


def test_a_one_sided_trend_among_three_groups(work):
    step = {"step": "rank_test", "trend": [0, 1, 2], "alternative": "lower_hazard"}
    results = work.run(step, THREE, top=THREE_LEVELS)
    z = results.value(table="trend", statistic="z")
    assert results.value(table="trend", statistic="p") == approx(math.erfc(-z / math.sqrt(2)) / 2)
    assert results.value(table="tests", statistic="df") == 2


def test_the_convention_chooses_how_pairs_are_tested(work):
    step = {"step": "rank_test", "pairwise": "reference"}
    refit = work.run(step, THREE, top=THREE_LEVELS)
    alone = work.run("rank_test", THREE, top=THREE_LEVELS, compare="each_vs_reference")
    assert values(refit, "z", table="pairwise") == approx(values(alone, "z", table="tests"))
    assert not refit.warnings
    pooled = work.run(step, THREE, top={**THREE_LEVELS, "convention": "sas"})
    assert "compare: each_vs_reference" in pooled.warnings[0]


def test_refitted_dunnett_has_correlation_a_half_in_equal_groups():
    at_risk, events = np.full((1, 3), 10.0), np.array([[1.0, 2, 3]])
    times = EventTimes(np.zeros(1, int), np.ones(1), at_risk, events)
    covariance = PairwiseTests(times, RankWeight(), [(1, 0), (2, 0)], "refit").covariance()
    assert covariance[0, 1] / covariance[0, 0] == approx(0.5)


@pytest.mark.parametrize("method", ["pooled", "refit"])
@pytest.mark.parametrize("adjust", ["bonferroni", "holm", "sidak", "tukey", "dunnett"])
@pytest.mark.parametrize("status", [0, 1])
def test_a_pair_with_an_empty_group_is_ne(work, method, adjust, status):
    pairs = "reference" if adjust == "dunnett" else "all"
    step = {"step": "rank_test", "pairwise": pairs, "pairwise_method": method, "adjust": adjust}
    results = work.run(step, {**TRIAL, "status": status}, top=THREE_LEVELS)
    assert set(values(results, "p_adjusted", group="C")) == {None}
    assert (results.value(statistic="p_adjusted", group="B") is None) == (status == 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adjust": "holm"}, "add pairwise"),
        ({"adjust": "tukey", "pairwise": "reference"}, "needs pairwise: all"),
        ({"pairwise": "all", "alternative": "lower_hazard"}, "need pairwise: reference"),
        ({"trend": [1, 2]}, "one score for each group compared: A, B and C"),
        ({"trend": [1, 1, 1]}, "must not all be equal"),
        ({"continuity": True}, "needs two groups"),
    ],
)
def test_refusals(work, options, message):
    assert message in work.refusal({"step": "rank_test", **options}, THREE, top=THREE_LEVELS)


@pytest.mark.parametrize(
    ("alternative", "supremum", "time"),
    [("two_sided", 2 / 3, 3), ("lower_hazard", 2 / 3, 3), ("higher_hazard", 0, None)],
)
def test_renyi_takes_the_furthest_point(work, alternative, supremum, time):
    results = work.run({"step": "renyi_test", "alternative": alternative}, TINY, top=ORDERED)
    supremum /= math.sqrt(13 / 18)
    assert results.value(statistic="supremum") == approx(supremum)
    assert results.value(statistic="time") == time
    if alternative != "two_sided":
        assert results.value(statistic="p") == approx(math.erfc(supremum / math.sqrt(2)))


@pytest.mark.parametrize("alternative", ["two_sided", "lower_hazard", "higher_hazard"])
def test_max_combo_of_one_weight_twice_is_that_test(work, alternative):
    step = {"step": "max_combo", "tests": ["gehan", {"tarone_ware": 1}], "alternative": alternative}
    results = work.run(step, top=ORDERED)
    alone = results.value(table="components", term="gehan", statistic="p")
    assert results.value(table="tests", statistic="p") == approx(alone)


@pytest.mark.parametrize("step", ["renyi_test", "max_combo"])
def test_two_group_tests_point_to_compare(work, step):
    assert "compare: each_vs_reference" in work.refusal(step, THREE)
    assert work.run(step, THREE, compare="each_vs_reference").select(group="C", statistic="p")
