"""Tiny median tests, solved by algebra."""

import math

import pytest
from pytest import approx

from tests.support import note, values

ORDERED = {"variables": {"arm": {"levels": ["A", "B"]}}}
# The pooled curve is 4/7 at 3 and 3/7 at 5, so the median is 4.
TINY = {"time": [1, 3, 5, 2, 6, 7, 8], "status": [1] * 7, "arm": list("AAABBBB")}
# A is halfway from 1/3 to 0, and B halfway from 3/4 to 1/2. Without censoring the covariance of
# S(s) and a later S(t) is S(t)·(1 - S(s))/n.
SURVIVAL = [1 / 6, 5 / 8]
VARIANCE = [(2 / 27) / 4, (3 / 64 + 2 / 32 + 1 / 16) / 4]
Z = (SURVIVAL[0] - SURVIVAL[1]) / math.sqrt(sum(VARIANCE))


def test_two_groups(work):
    results = work.run("median_test", TINY)
    assert results.value(statistic="median") == approx(4)
    assert values(results, "estimate") == approx(SURVIVAL)
    assert [se**2 for se in values(results, "se")] == approx(VARIANCE)
    assert results.value(statistic="z") == approx(Z)


def test_one_sided_tails_and_the_reference(work):
    lower = math.erfc(-Z / math.sqrt(2)) / 2
    for alternative, p in {"lower_hazard": lower, "higher_hazard": 1 - lower}.items():
        results = work.run({"step": "median_test", "alternative": alternative}, TINY, top=ORDERED)
        assert results.value(statistic="p") == approx(p)
    results = work.run("median_test", TINY, top={"variables": {"arm": {"reference": "B"}}})
    assert results.value(statistic="z") == approx(-Z)


def test_three_groups(work):
    """By time 1, 1, 2 and 3 of 4 have failed: the variances are 3/64, 4/64 and 3/64."""
    status = [1, 0, 0, 0, 1, 1, 0, 0, 1, 1, 1, 0]
    data = {"time": [2 - event for event in status], "status": status, "arm": list("AAAABBBBCCCC")}
    results = work.run("median_test", data)
    chisq = 2 * (1 / 4) ** 2 / (3 / 64)
    assert results.value(statistic="median") == 1
    assert results.value(statistic="chisq") == approx(chisq)
    assert results.value(statistic="p") == approx(math.exp(-chisq / 2))


def test_an_empty_group_costs_a_degree_of_freedom(work):
    results = work.run("median_test", TINY, top={"variables": {"arm": {"levels": list("ACB")}}})
    assert values(results, "df") == [1]
    assert results.value(statistic="chisq") == approx(Z**2)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"status": [1, 0, 0, 1, 0, 0, 0]}, "not reached"),
        ({"status": [1, 0, 0, 1, 1, 1, 1]}, "follow-up ends before"),
        ({"time": [1, 2, 3, 5, 6, 7, 8]}, "no variance"),
        ({"entry": [0, 2, 2, 0, 0, 0, 0]}, "gap in follow-up"),
        ({"entry": [8, 8, 8, 0, 0, 0, 0], "time": [9, 9, 9, 2, 6, 7, 8]}, "nobody at risk until"),
    ],
)
def test_reasons_for_no_test(work, change, reason):
    results = work.run("median_test", {**TINY, "entry": 0, **change}, endpoint={"entry": "entry"})
    assert reason in note(results, statistic="p")


def test_refusals(work):
    assert "strata: []" in work.refusal("median_test", strata=["site"])
    three = {"variables": {"arm": {"levels": list("ABC")}}}
    one_sided = {"step": "median_test", "alternative": "lower_hazard"}
    assert "needs two groups" in work.refusal(one_sided, top=three)
