"""Tiny smoothed hazards solved by algebra, and large ones against the plain sum."""

import math

import numpy as np
import pytest
from pytest import approx

from survplan.stats.curves.smoothed_hazard import choose_bandwidth, smoothed_hazard
from tests.simulations.harness import simulated_table
from tests.support import estimate, note

# The increments are 1/5 at 1, 2/4 at 5 and 1/2 at 9. Follow-up runs from 0 to 10.
TINY = {"time": [1, 5, 5, 9, 10], "status": [1, 1, 1, 1, 0], "arm": ["A"] * 5}


def hazard(work, time, data=TINY, endpoint=None, **options):
    step = {"step": "hazard", "times": [time], "bandwidth": 2, **options}
    return work.run(step, data, endpoint=endpoint)


def uncensored(times):
    return simulated_table(times, np.full(len(times), np.inf)).group(0)


@pytest.mark.parametrize(
    ("kernel", "at_half"), [("uniform", 1 / 2), ("epanechnikov", 9 / 16), ("biweight", 135 / 256)]
)
def test_inside_follow_up(work, kernel, at_half):
    results = hazard(work, 4, kernel=kernel, level=0.9)
    rate, factor = at_half / 2 * 2 / 4, math.exp(1.6448536 / math.sqrt(2))
    assert estimate(results) == approx([rate, rate / factor, rate * factor])
    assert results.value(statistic="se") == approx(at_half / 2 * math.sqrt(2 / 16))


@pytest.mark.parametrize(
    ("kernel", "on_half_window"),
    [
        ("uniform", lambda x: 4 - 6 * x),
        ("epanechnikov", lambda x: 12 / 19 * (8 - 15 * x) * (1 - x**2)),
        ("biweight", lambda x: 5 / 27 * (32 - 70 * x) * (1 - x**2) ** 2),
    ],
)
def test_boundary_kernels_at_both_ends(work, kernel, on_half_window):
    for time, increment in {0: 1 / 5, 10: 1 / 2}.items():
        results = hazard(work, time, kernel=kernel, bandwidth=3)
        assert results.value(statistic="estimate") == approx(on_half_window(1 / 3) / 3 * increment)


def test_a_negative_estimate_is_set_to_zero_and_says_so(work):
    results = hazard(work, 0, kernel="uniform", bandwidth=1.25)  # 4 - 6·0.8 is negative
    (row,) = results.select(statistic="estimate")
    assert row.value == 0
    assert "set to 0" in row.note
    assert "set to 0" in note(results, statistic="upper")


def test_an_empty_window_has_no_limits(work):
    results = hazard(work, 3)  # the events at 1 and 5 are on its edges
    assert estimate(results) == [0, None, None]
    assert "no event within" in note(results, statistic="se")
    closed = hazard(work, 3, kernel="uniform")
    assert closed.value(statistic="estimate") == approx((1 / 5 + 2 / 4) / 4)


def test_follow_up_is_smoothed_apart_on_each_side_of_a_gap(work):
    data = {"entry": [1, 1, 6, 6], "time": [3, 5, 7, 12], "status": [1, 0, 1, 0], "arm": ["A"] * 4}

    def at(time):
        return hazard(work, time, data, {"entry": "entry"}, kernel="uniform", bandwidth=4)

    assert at(6).value(statistic="estimate") == approx((4 - 6 / 4) / 4 / 2)
    assert at(5).value(statistic="estimate") == approx((4 - 6 / 2) / 4 / 2)
    assert "nobody is at risk" in note(at(5.5), statistic="estimate")
    assert "nobody is at risk" in note(at(0.5), statistic="estimate")


@pytest.mark.parametrize(
    ("time", "options", "reason"),
    [
        (11, {}, "past the end"),
        (5, {"bandwidth": 11}, "shorter than the bandwidth"),
        (5, {"bandwidth": 1e-300}, "too small"),
        (5, {"bandwidth": "auto", "data": {**TINY, "status": [0, 1, 1, 1, 0]}}, "too few distinct"),
        (5, {"data": {**TINY, "status": [0] * 5}}, "no events"),
    ],
)
def test_reasons_for_no_estimate(work, time, options, reason):
    assert reason in note(hazard(work, time, **options), statistic="estimate")


@pytest.mark.parametrize("bandwidth", [0, -1, "wide", "inf"])
def test_a_bad_bandwidth_is_refused(work, bandwidth):
    message = work.refusal({"step": "hazard", "bandwidth": bandwidth})
    assert message.count("a time above 0, or auto") == 1


def test_the_reported_bandwidth_is_the_one_used(work):
    chosen = hazard(work, 5, bandwidth="auto")
    given = hazard(work, 5, bandwidth=chosen.value(statistic="bandwidth"))
    assert None not in estimate(chosen)
    assert estimate(given) == approx(estimate(chosen))


def test_running_sums_keep_their_digits_with_many_times():
    n, width, times = 200_000, 0.003, np.linspace(0.1, 3, 40)
    counts = uncensored(np.random.default_rng(1).exponential(size=n))
    curve = smoothed_hazard(counts, times, "biweight", width, 0.95)
    for time, rate, se in zip(times, curve.hazard, curve.se, strict=True):
        x = np.minimum(abs(counts.time - time) / width, 1)
        weights = 15 / 16 * (1 - x**2) ** 2 / width / counts.at_risk
        assert rate == approx(weights @ counts.events, rel=1e-9)
        assert se**2 == approx(weights**2 @ counts.events, rel=1e-9)


def test_the_chosen_bandwidth_is_near_the_theoretical_best():
    """For h = 1 + sin(8t)/2 on (0, 3), b⁵ = ∫K²·∫h / ((∫x²K)²·∫Y·h''²) asymptotically."""
    n, t = 20_000, np.linspace(0, 3, 3001)
    cumulative = t + (1 - np.cos(8 * t)) / 16
    roughness = np.mean(n * np.exp(-cumulative) * (32 * np.sin(8 * t)) ** 2) * 3
    best = (0.6 * cumulative[-1] / (0.2**2 * roughness)) ** 0.2
    times = np.interp(np.random.default_rng(1).exponential(size=n), cumulative, t, right=4)
    chosen = choose_bandwidth(simulated_table(times, np.full(n, 3.0)).group(0), "epanechnikov")
    assert best / 1.5 < chosen < best * 1.5


def test_rounded_times_do_not_shrink_the_window_onto_the_ties():
    days = np.ceil(np.random.default_rng(1).exponential(10, size=100_000))
    assert choose_bandwidth(uncensored(days), "epanechnikov") > 1.9
