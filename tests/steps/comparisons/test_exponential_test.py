"""The exponential test against SAS's -2Log(LR), and tiny cases worked by hand."""

import math

import pytest
from pytest import approx

from tests.support import example, note, printed, values

ORDERED = {"variables": {"arm": {"levels": ["A", "B"]}}}
# A has 2 events in a time of 4, and B has 1 in 6.
TINY = {"time": [1, 3, 2, 4], "status": [1, 1, 1, 0], "arm": list("AABB")}
TINY_CHISQ = 6 * math.log(10 / 3) - 4 * math.log(2) - 2 * math.log(6)


@pytest.mark.parametrize(
    ("name", "endpoint", "group", "chisq"),
    [
        ("leukemia", {}, "arm", "16.4852"),
        ("ovarian", {"time": "futime", "event": "fustat"}, "rx", "1.1149"),
    ],
)
def test_as_sas_prints_it(work, name, endpoint, group, chisq):
    results = work.run("exponential_test", example(name), endpoint=endpoint, group=group)
    assert results.value(statistic="chisq") == printed(chisq)


def test_the_signed_root_and_the_rates(work):
    step = {"step": "exponential_test", "alternative": "lower_hazard"}
    results = work.run(step, TINY, top=ORDERED)
    assert results.value(statistic="z") == approx(-math.sqrt(TINY_CHISQ))
    assert results.value(statistic="p") == approx(math.erfc(math.sqrt(TINY_CHISQ / 2)) / 2)
    assert values(results, "estimate") == approx([1 / 2, 1 / 6])


def test_strata_that_differ_only_in_their_rate_add_up(work):
    data = {key: column * 2 for key, column in TINY.items()}
    data |= {"time": [1, 3, 2, 4, 10, 30, 20, 40], "site": list("nnnnssss")}
    results = work.run("exponential_test", data, strata=["site"])
    assert results.value(statistic="chisq") == approx(2 * TINY_CHISQ)


@pytest.mark.parametrize("strata", [[], ["site"]])
def test_a_group_without_events_still_has_a_test(work, strata):
    data = {**TINY, "time": [1, 2, 3, 6], "status": [1, 1, 0, 0], "site": list("nsns")}
    results = work.run("exponential_test", data, strata=strata)
    assert results.value(statistic="chisq") == approx(4 * math.log(4))


def test_a_group_never_at_risk_costs_a_degree_of_freedom(work):
    three = {"variables": {"arm": {"levels": ["A", "B", "C"]}}}
    results = work.run("exponential_test", TINY, top=three)
    assert results.value(statistic="chisq") == approx(TINY_CHISQ)
    assert results.value(statistic="df") == 1
    assert any("degrees of freedom are 1, not 2" in text for text in results.warnings)
    step = {"step": "exponential_test", "alternative": "lower_hazard"}
    assert "needs two groups" in work.refusal(step, TINY, top=three)


def test_what_cannot_be_tested(work):
    at_zero = work.run("exponential_test", {**TINY, "time": [0, 0, 2, 4]})
    assert "no time at risk" in note(at_zero, statistic="p")
    apart = work.run("exponential_test", {**TINY, "site": TINY["arm"]}, strata=["site"])
    assert "against another's" in note(apart, statistic="p")
