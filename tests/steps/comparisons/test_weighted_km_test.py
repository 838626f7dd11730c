"""Tiny weighted Kaplan-Meier tests, solved by algebra."""

import math

import numpy as np
from pytest import approx

from tests.support import TRIAL, note

STEP = "weighted_km_test"
ORDERED = {"variables": {"arm": {"levels": ["A", "B"]}}}
# From 2, half of A is censored and w is 5·(1/2)/(3/2 + 2) = 5/7. B's follow-up ends at 5.
# S_B - S_A is 1/3 on (1, 3), -1/6 on (3, 4) and 1/2 on (4, 5).
# The pooled curve is 4/5 from 1, 8/15 from 3 and 4/15 from 4.
TINY = {"time": [1, 2, 4, 3, 5], "status": [1, 0, 1, 1, 0], "arm": list("AAABB")}
W = 5 / 7
AREA = 1 / 3 + W * (1 / 3 - 1 / 6 + 1 / 2)
VARIANCE = (5 / 6) * (
    (4 / 5 + W * 24 / 15) ** 2 * (5 / 4 - 1)
    + (W * 12 / 15) ** 2 * (15 / 8 - 5 / 4) / W
    + (W * 4 / 15) ** 2 * (15 / 4 - 15 / 8) / W
)
Z = -AREA / math.sqrt(VARIANCE)


def test_with_censoring(work):
    results = work.run(STEP, TINY)
    assert results.value(statistic="estimate", group="B", versus="A") == approx(AREA)
    assert results.value(statistic="z") == approx(Z)


def test_without_censoring_it_compares_means(work):
    time = np.array(TRIAL["time"])
    results = work.run(STEP, {**TRIAL, "status": 1})
    assert results.value(statistic="estimate") == approx(time[6:].mean() - time[:6].mean())
    assert results.value(statistic="se") == approx(math.sqrt(time.var() * (1 / 6 + 1 / 6)))


def test_uncensored_pairs_have_the_permutation_variance(work):
    data = {"time": [1, 4, 3, 2, 5, 7, 9], "status": 1, "arm": list("ABABABA")}
    results = work.run(STEP, {**data, "pair": list("ppqqrrs")}, strata=["pair"])
    assert results.value(statistic="z") == approx(-(3 - 1 + 2) / math.sqrt(9 + 1 + 4))


def test_small_censored_strata_give_no_test(work):
    assert "strata are too many" in note(work.run(STEP, strata=["site"]), statistic="p")


def test_one_sided_tails_and_the_reference(work):
    lower = math.erfc(-Z / math.sqrt(2)) / 2
    for alternative, p in {"lower_hazard": lower, "higher_hazard": 1 - lower}.items():
        results = work.run({"step": STEP, "alternative": alternative}, TINY, top=ORDERED)
        assert results.value(statistic="p") == approx(p)
    results = work.run(STEP, TINY, top={"variables": {"arm": {"reference": "B"}}})
    assert results.value(statistic="z") == approx(-Z)


def test_events_after_one_group_has_left_give_no_test(work):
    data = {"time": [1, 2, 3, 4], "status": [0, 0, 1, 1], "arm": list("AABB")}
    assert "no variance" in note(work.run(STEP, data), statistic="p")


def test_refusals(work):
    three = {"variables": {"arm": {"levels": list("ABC")}}}
    assert "compares two groups" in work.refusal(STEP, top=three)
    message = work.refusal(STEP, {**TRIAL, "start": 1}, endpoint={"entry": "start"})
    assert STEP in message
    assert "entry" in message
