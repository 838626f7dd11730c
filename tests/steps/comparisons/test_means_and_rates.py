"""restricted_mean, fixed_time_test and the competing-risks steps, on samples worked by hand."""

import math

import pytest
from pytest import approx

from tests.support import example, note, printed, values

ORDERED = {"variables": {"arm": {"levels": ["A", "B"]}}}
UNCENSORED = {"time": [1, 2, 6, 3, 5, 10], "status": 1, "arm": list("AAABBB")}
CAUSES = {"event": {"column": "status", "occurred": [1], "competing": [2], "censored": [0]}}


def test_the_corrected_mean_without_censoring_is_the_sample_mean(work):
    step = {"step": "restricted_mean", "tau": "last_event"}
    results = work.run(step, UNCENSORED, top={"convention": "sas"})
    assert values(results, "estimate", table="means") == approx([3, 6])
    assert values(results, "se", table="means") == approx([math.sqrt(7 / 3), math.sqrt(13 / 3)])
    assert "different times" in note(results, table="difference", statistic="estimate")
    plain = work.run(step, UNCENSORED)
    assert plain.value(table="means", group="A", statistic="se") == approx(math.sqrt(14 / 9))


def test_mean_residual_life(work):
    results = work.run({"step": "restricted_mean", "tau": 9, "after": 2}, UNCENSORED)
    assert values(results, "estimate", table="means") == approx([4, (1 + 3 + 7) / 3])


def test_tau_past_an_arms_follow_up(work):
    results = work.run(
        {"step": "restricted_mean", "tau": 8}, {**UNCENSORED, "status": [1, 1, 0, 1, 1, 0]}
    )
    assert "past the end of follow-up" in note(
        results, table="means", group="A", statistic="estimate"
    )
    assert results.value(table="means", group="B", statistic="estimate") == approx(16 / 3)
    assert "past the end of follow-up" in note(results, table="ratio", statistic="p")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "the key tau is required"),
        ({"tau": "last"}, "tau: last is not a choice"),
        ({"tau": 0}, "greater than 0"),
        ({"tau": 2, "after": 2}, "before tau"),
        ({"tau": "last_event", "strata": ["site"]}, "strata end at different events"),
    ],
)
def test_restricted_mean_refusals(work, options, message):
    assert message in work.refusal({"step": "restricted_mean", **options})


@pytest.mark.parametrize(
    ("step", "endpoint"),
    [
        ({"step": "restricted_mean", "tau": 5}, {}),
        ({"step": "fixed_time_test", "times": [4]}, {}),
        ({"step": "fixed_time_test", "times": [4], "transform": "log-log"}, {}),
        ({"step": "fixed_time_test", "times": [4]}, CAUSES),
        ({"step": "gray_test"}, CAUSES),
    ],
)
def test_lower_hazard_favours_the_arm_that_does_better(work, step, endpoint):
    both, lower, higher = (
        values(
            work.run(
                {**step, "alternative": alternative}, UNCENSORED, endpoint=endpoint, top=ORDERED
            ),
            "p",
        )[0]
        for alternative in ("two_sided", "lower_hazard", "higher_hazard")
    )
    assert [lower, higher] == approx([both / 2, 1 - both / 2])


def test_the_leukemia_rates_at_twelve_weeks(work):
    top = {"variables": {"arm": {"reference": "Control"}}}
    results = work.run({"step": "fixed_time_test", "times": [12]}, example("leukemia"), top=top)
    assert results.value(statistic="z") == printed("4.36")


@pytest.mark.parametrize(
    ("transform", "z"),
    [
        ("linear", (1 / 3) / math.sqrt(4 / 27)),
        ("logit", 2 * math.log(2) / math.sqrt(3)),
        ("log", math.log(2) / math.sqrt(5 / 6)),
    ],
)
def test_fixed_time_scales(work, transform, z):
    results = work.run(
        {"step": "fixed_time_test", "times": [4], "transform": transform}, UNCENSORED
    )
    assert results.value(statistic="z") == approx(z)
    assert results.value(table="difference", statistic="estimate") == approx(1 / 3)


def test_fixed_time_rates_are_averaged_by_stratum_size(work):
    data = {
        "time": [1, 9, 9, 9, 1, 1, 9, 1, 9],
        "status": 0,
        "arm": list("AABBAAABB"),
        "site": list("nnnnsssss"),
    }
    data["status"] = [int(time == 1) for time in data["time"]]
    results = work.run({"step": "fixed_time_test", "times": [5]}, data, strata=["site"])
    expected = [4 / 9 * 1 / 2 + 5 / 9 * 1 / 3, 4 / 9 + 5 / 9 * 1 / 2]
    assert values(results, "estimate", table="estimates") == approx(expected)


def test_incidence_without_censoring_is_a_binomial_proportion(work):
    data = {"time": [1, 1, 1, 2, 2, 3, 9, 9], "status": [1, 2, 1, 2, 1, 2, 1, 2]}
    step = {"step": "cumulative_incidence", "variance": "delta", "times": [2, 99]}
    results = work.run(step, data, endpoint=CAUSES, group=None)
    key = {"table": "incidence", "term": "1"}
    assert values(results, "estimate", **key) == approx([3 / 8, 1 / 2])
    assert values(results, "se", **key) == approx([math.sqrt(15 / 512), math.sqrt(1 / 32)])
    key = {"table": "conditional", "term": "1", "at": 2}
    assert results.value(statistic="estimate", **key) == approx(3 / 6)
    assert results.value(statistic="se", **key) == approx(math.sqrt(0.25 / 6))


def test_grays_test_refuses_delayed_entry(work):
    assert "cannot honour entry" in work.refusal("gray_test", endpoint={"entry": "age"})


def test_nelson_aalen_with_and_without_the_tie_correction(work):
    data = {"time": [1, 1, 2, 3], "status": [1, 1, 1, 0]}
    for corrected, hazard, variance in [(False, 1, 3 / 8), (True, 13 / 12, 1 / 16 + 1 / 9 + 1 / 4)]:
        step = {"step": "nelson_aalen", "times": [2], "tie_correction": corrected}
        results = work.run(step, data, group=None)
        assert results.value(table="cumulative_hazard", statistic="estimate") == approx(hazard)
        assert results.value(table="cumulative_hazard", statistic="se") == approx(
            math.sqrt(variance)
        )
        assert results.value(table="survival", statistic="estimate") == approx(math.exp(-hazard))


ENTRY = {"entry": "entry"}
LATE_ARM = {
    "entry": [0, 0, 0, 0, 10, 10, 10],
    "time": [1, 2, 3, 9, 12, 13, 14],
    "status": [1, 1, 1, 0, 1, 0, 1],
    "arm": list("AAAABBB"),
}


@pytest.mark.parametrize(
    ("step", "endpoint"),
    [
        ({"step": "restricted_mean", "tau": 8}, {}),
        ({"step": "restricted_mean", "tau": 8, "after": 2}, {}),
        ({"step": "fixed_time_test", "times": [8]}, {}),
        ({"step": "fixed_time_test", "times": [8]}, CAUSES),
    ],
)
def test_an_arm_that_has_not_yet_entered_is_not_compared(work, step, endpoint):
    results = work.run(step, LATE_ARM, endpoint=ENTRY | endpoint)
    assert "at risk until later" in note(results, table="difference", statistic="p")


def test_time_before_the_first_entry_draws_a_warning(work):
    step = {"step": "restricted_mean", "tau": 14}
    assert "nobody is at risk from 0 to 10" in work.html(step, LATE_ARM, endpoint=ENTRY)
    assert "nobody is at risk from" not in work.html(
        {**step, "after": 10}, LATE_ARM, endpoint=ENTRY
    )


def test_residual_life_ignores_an_earlier_fall_to_zero(work):
    """Past 4 the times are an uncensored 1, 3 and 5."""
    data = {"entry": [0, 3, 3, 3], "time": [2, 5, 7, 9], "status": 1}
    step = {"step": "restricted_mean", "tau": 10, "after": 4}
    results = work.run(step, data, endpoint=ENTRY, group=None)
    assert values(results, "estimate") == approx([3])
    assert values(results, "se") == approx([math.sqrt(8 / 9)])
    assert "falls to 0" not in work.html(step, data, endpoint=ENTRY, group=None)
    censored = work.run(step, {**data, "status": [1, 1, 1, 0]}, endpoint=ENTRY, group=None)
    assert "past the end" in note(censored, statistic="estimate")


def test_one_death_gives_a_difference_in_means_but_no_test(work):
    data = {"time": [3, 5, 10, 1], "status": 1, "arm": list("AAAB")}
    results = work.run({"step": "restricted_mean", "tau": 10}, data)
    assert results.value(table="difference", statistic="estimate") == approx(1 - 6)
    for table in ("difference", "ratio"):
        assert "from 1 to 0 at once" in note(results, table=table, statistic="p")


@pytest.mark.parametrize(
    "step", [{"step": "restricted_mean", "tau": 2.5}, {"step": "fixed_time_test", "times": [2.5]}]
)
def test_comparing_an_arm_without_events_draws_a_warning(work, step):
    assert "B: an estimate has a standard error of 0" in work.html(step, UNCENSORED)


def test_an_incidence_of_one_has_no_limits_or_test(work):
    data = {**UNCENSORED, "time": [2, 2, 2, 3, 5, 10]}
    steps = [{"step": name, "times": [4]} for name in ("cumulative_incidence", "fixed_time_test")]
    results = work.run(steps, data, endpoint=CAUSES)
    assert "reached 1" in note(results, table="incidence", group="A", term="1", statistic="lower")
    assert results.value(table="difference", statistic="estimate") == approx(1 / 3 - 1)
    assert "reached 1" in note(results, table="tests", statistic="p")


def test_the_band_of_the_cumulative_hazard(work):
    """A range of one time has the pointwise critical value."""
    step = {"step": "nelson_aalen", "times": [2], "ci": "log-log", "band": "equal_precision"}
    data = {"time": [1, 1, 2, 3], "status": [1, 1, 1, 0]}
    results = work.run({**step, "band_range": [2, 2.5]}, data, group=None)
    factor = math.exp(1.959964 * math.sqrt(3 / 8))
    for name, limit in {"band_lower": 1 / factor, "band_upper": factor}.items():
        assert results.value(table="cumulative_hazard", statistic=name) == approx(limit)
