"""One-sample tests worked by hand, and their integrals against quadrature."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate

from survplan.stats.comparisons.one_sample import weight_integrals
from tests.support import note, values

TINY = {"time": [1, 2, 5], "status": [1, 1, 0], "entry": [0, 1, 3], "arm": list("AAB")}


def run(work, expected, data=TINY, endpoint=None, group=None, **options):
    step = {"step": "one_sample_test", "expected": expected, **options}
    return work.run(step, data, endpoint=endpoint, group=group)


def test_a_constant_hazard_and_each_tail(work):
    lower = math.erfc(1 / math.sqrt(2)) / 2  # O = 2 and E = 4, so z = -1
    for side, p in {
        "two_sided": 2 * lower,
        "lower_hazard": lower,
        "higher_hazard": 1 - lower,
    }.items():
        results = run(work, {"hazard": 0.5}, alternative=side)
        assert results.value(statistic="z") == approx(-1)
        assert results.value(statistic="p") == approx(p)


def test_a_median_by_group_with_delayed_entry(work):
    results = run(work, {"median": 4}, endpoint={"entry": "entry"}, group="arm")
    assert values(results, "observed") == [2, 0]
    assert values(results, "expected") == approx([math.log(2) / 2] * 2)


def test_a_curve_is_log_linear_between_its_points(work):
    # In units of ln 2, H is 1/2 at time 1, 1 at time 2, and 3 at time 5.
    results = run(work, {"survival": {8: 1 / 32, 2: 1 / 2}})
    assert results.value(statistic="expected") == approx(4.5 * math.log(2))


@pytest.mark.parametrize(
    ("test", "observed", "expected", "variance"),
    [
        # S is 1/2, 1/4 and 1/32 at the exits, and 3, 2 and 1 are at risk up to them.
        ({"fleming_harrington": [1, 0]}, 3 / 4, 3 - 25 / 32, (3 - 321 / 1024) / 2),
        ("gehan", 5, (9 + 4 + 3) * math.log(2), (27 + 8 + 3) * math.log(2)),
    ],
)
def test_weights(work, test, observed, expected, variance):
    results = run(work, {"median": 1}, tests=[test])
    assert results.value(statistic="expected") == approx(expected)
    assert results.value(statistic="z") == approx((observed - expected) / math.sqrt(variance))


@pytest.mark.parametrize("p", [0, 0.01, 1, 20])
@pytest.mark.parametrize("q", [0, 0.3, 1, 20])
def test_the_integrals_keep_their_digits_in_both_tails(p, q):
    hazard = np.array([0, 1e-6, 0.01, 0.7, 3, 20, 45, 60, 1000])

    def weight(h):
        return math.exp(-p * h) * (-math.expm1(-h)) ** q

    expected = [
        integrate.quad(weight, *ends, epsabs=0, epsrel=1e-11, limit=200)[0]
        for ends in itertools.pairwise(hazard)
    ]
    assert weight_integrals(hazard, p, q) == approx(expected, rel=1e-9, abs=0)


def test_nothing_is_tested_where_nothing_is_expected(work):
    results = run(work, {"survival": {5: 1, 10: 0.5}})
    assert "no events are expected" in note(results, statistic="p")


def test_follow_up_may_be_cut_at_the_curves_end(work):
    step = {"step": "one_sample_test", "expected": {"survival": {2: 0.5}}}
    assert "ends at time 2, but follow-up runs to 5" in work.refusal(step, TINY)
    results = run(work, step["expected"], endpoint={"censor_at": [2]})
    assert results.value(statistic="expected") == approx(2.5 * math.log(2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"expected": {}}, "give one of hazard, median, survival and rates"),
        ({"expected": {"hazard": 1, "median": 2}}, "give one of"),
        ({"expected": {"hazard": 0}}, "greater than 0"),
        ({"expected": {"survival": {}}}, "must fall below 1"),
        ({"expected": {"survival": {9: 0.5, 20: 0.6}}}, "must not rise"),
        ({"expected": {"survival": {0: 0.9, 20: 0.6}}}, "time 0 must be 1"),
        ({"expected": {"survival": {20: 0}}}, "greater than 0"),
        ({"expected": {"survival": {"20": 0.5, "20.0": 0.4}}}, "time 20 is listed twice"),
        ({"expected": {"survival": {"late": 0.5}}}, "expected a number"),
        ({"expected": {"hazard": 1}, "tests": ["peto"]}, "no one-sample form"),
        ({"expected": {"hazard": 1}, "strata": ["site"]}, "cannot stratify"),
    ],
)
def test_refusals(work, options, message):
    assert message in work.refusal({"step": "one_sample_test", **options})
