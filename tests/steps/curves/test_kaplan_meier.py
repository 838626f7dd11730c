"""Tiny curves, worked by hand."""

import math

import pytest
from pytest import approx

from survplan.stats.curves.bands import equal_precision_value, hall_wellner_value
from survplan.steps.shared.ticks import round_ticks
from tests.support import estimate, note, values

Z = 1.959963984540054


def curve(work, time, status, convention="r", endpoint=None, columns=None, **options):
    return work.run(
        {"step": "kaplan_meier", **options},
        {"time": time, "status": status, **(columns or {})},
        endpoint=endpoint,
        top={"convention": convention},
        group=None,
    )


def test_tied_and_unsorted(work):
    results = curve(work, [6, 1, 9, 6, 1, 8], [1, 1, 1, 1, 0, 0], times=[0.5, 1, 6, 8.5, 9, 20])
    assert values(results, "estimate", table="survival") == approx([1, 5 / 6, 5 / 12, 5 / 12, 0, 0])
    assert values(results, "at_risk", table="survival") == [6, 6, 4, 1, 1, 0]
    assert results.value(at=6, statistic="se") == approx(5 / 12 * math.sqrt(1 / 30 + 2 / 8))
    assert "reached 0" in note(results, at=9, statistic="lower")


@pytest.mark.parametrize(
    ("ci", "lower"),
    [
        ("linear", 0.5 - Z / 4),
        ("log", 0.5 * math.exp(-Z / 2)),
        ("log-log", 0.5 ** math.exp(Z / 2 / math.log(2))),
        ("logit", 1 / (1 + math.exp(Z))),
        ("arcsine", math.sin(math.pi / 4 - Z / 4) ** 2),
    ],
)
def test_limits_when_s_is_a_half_and_se_a_quarter(work, ci, lower):
    results = curve(work, [1, 2, 3, 4], [1, 1, 0, 0], ci=ci, times=[2])
    assert results.value(table="survival", statistic="lower") == approx(lower)


def test_an_event_at_time_zero_counts(work):
    results = curve(work, [0, 0, 3, 5], [1, 0, 1, 0], times=[0])
    assert results.value(table="survival", statistic="estimate") == 0.75
    assert results.value(table="survival", statistic="at_risk") == 4


def test_past_follow_up_is_ne(work):
    results = curve(work, [1, 2, 3], [1, 0, 0], times=[3, 3.5])
    assert results.value(at=3, statistic="estimate") == approx(2 / 3)
    assert "past the end of follow-up" in note(results, at=3.5, statistic="estimate")
    assert "not reached" in note(results, table="quantiles", at=0.5, statistic="estimate")


@pytest.mark.parametrize("n", [2, 6, 10, 12, 50, 98])
def test_median_without_censoring_is_the_usual_one(work, n):
    results = curve(work, list(range(1, n + 1)), [1] * n)
    assert results.value(table="quantiles", at=0.5, statistic="estimate") == (n + 1) / 2


@pytest.mark.parametrize(
    ("convention", "options", "median"),
    [("sas", {}, None), ("r", {}, 6), ("sas", {"plateau": "midpoint"}, 6)],
)
def test_plateau_to_the_end(work, convention, options, median):
    results = curve(work, [1, 2, 7, 10], [1, 1, 0, 0], convention, **options)
    assert estimate(results, table="quantiles", at=0.5)[0] == median


def test_quantile_se_is_the_curves_over_its_slope(work):
    results = curve(work, list(range(2, 42, 2)), [1] * 20)
    se = results.value(table="quantiles", at=0.5, statistic="se")
    assert se == approx(math.sqrt(0.25 / 20) / (0.05 / 2))


def test_delayed_entry_is_at_risk_only_after_entry(work):
    results = curve(
        work,
        [3, 4, 5, 5, 6, 6, 6, 7, 7, 9, 9],
        [1, 1, 1, 0, 1, 1, 0, 1, 1, 1, 0],
        endpoint={"entry": "entry"},
        columns={"entry": [1, 1, 2, 4, 4.5, 5.5, 5.6, 2, 3.5, 7.5, 4.5]},
        times=[3, 4, 5, 5.5, 6],
    )
    assert values(results, "at_risk", table="survival") == [4, 4, 6, 4, 6]
    expected = [3 / 4, 9 / 16, 15 / 32, 15 / 32, 5 / 16]
    assert values(results, "estimate", table="survival") == approx(expected)


def test_an_empty_risk_set_draws_a_warning(work):
    entry = {"endpoint": {"entry": "entry"}, "columns": {"entry": [0, 5, 5]}}
    warnings = "\n".join(curve(work, [2, 8, 9], [1, 1, 0], **entry).warnings)
    assert "nobody is at risk from 2 to 5" in warnings
    assert "falls to 0 at 2" in warnings


def test_near_ties_merge_with_each_other_and_with_landmarks(work):
    results = curve(work, [0.1 + 0.2, 0.3, 1], [1, 0, 0], times=[0.3])
    assert results.value(table="survival", statistic="estimate") == approx(2 / 3)


def test_counts_under_the_figure(work):
    figure = {"ticks": [0, 2, 4], "counts": ["at_risk", "events", "censored"]}
    results = curve(work, [1, 2, 2, 3], [1, 1, 0, 0], figure=figure)
    assert values(results, "at_risk", table="figure") == [4, 3, 0]
    assert values(results, "events", table="figure") == [0, 2, 2]
    assert values(results, "censored", table="figure") == [0, 1, 2]
    assert not curve(work, [1], [1], figure=False).select(table="figure")
    assert curve(work, [1], [1], figure=True).select(table="figure")


@pytest.mark.parametrize(
    ("end", "unit", "step"),
    [(25, "months", 3), (50, "months", 6), (100, "months", 12), (35, "weeks", 4), (0.9, None, 0.1)],
)
def test_ticks_suit_the_unit(end, unit, step):
    ticks = round_ticks(end, unit)
    assert ticks[:2] == [0, step]
    assert ticks[-2] < end <= ticks[-1]


def test_petos_variance_follows_the_number_at_risk(work):
    results = curve(work, [1, 2, 3, 4, 5], [1, 0, 0, 1, 0], variance="peto", times=[1, 2.5])
    expected = [0.8 * math.sqrt(0.2 / 5), 0.8 * math.sqrt(0.2 / 3)]
    assert values(results, "se", table="survival") == approx(expected)


def test_delta_limits_and_the_semi_interquartile_range(work):
    options = {"quantile_ci": "delta", "semi_interquartile": True}
    results = curve(work, list(range(2, 42, 2)), [1] * 20, **options)
    margin = Z * math.sqrt(0.25 / 20) * 40
    assert estimate(results, table="quantiles", at=0.5) == approx([21, 21 - margin, 21 + margin])
    assert results.value(table="spread") == (31 - 11) / 2


def test_interpolated_quantiles(work):
    results = curve(work, [2, 10, 12], [1, 1, 0], interpolate=True)
    assert values(results, "estimate", table="quantiles")[:2] == approx([1.5, 6])
    assert "not reached" in note(results, table="quantiles", at=0.75, statistic="estimate")


@pytest.mark.parametrize(
    ("tail", "survival", "median"),
    [
        ("not_estimable", None, None),
        ("carry_forward", 0.75, None),
        ("zero", 0, 10),
        ("exponential", approx(0.75**2), approx(10 * math.log(0.5) / math.log(0.75))),
    ],
)
def test_tail_rules(work, tail, survival, median):
    results = curve(work, [1, 5, 8, 10], [1, 0, 0, 0], tail=tail, times=[20])
    (landmark,) = results.select(table="survival", statistic="estimate")
    assert landmark.value == survival
    assert "past the" in landmark.note
    assert results.value(table="quantiles", at=0.5, statistic="estimate") == median


@pytest.mark.parametrize("band", ["equal_precision", "hall_wellner"])
def test_a_bands_half_width(work, band):
    options = {"band": band, "band_range": [2, 8], "ci": "linear", "times": [1, 5]}
    results = curve(work, list(range(1, 11)), [1] * 10, **options)
    critical = results.value(statistic="critical_value")
    # Without censoring, a = 1 - S and 1 + nv = 1/S.
    exact = {"equal_precision": equal_precision_value, "hall_wellner": hall_wellner_value}[band]
    assert critical == approx(exact(0.2, 0.8, 0.95))
    half_width = critical * (0.5 if band == "equal_precision" else 1) / math.sqrt(10)
    assert results.value(at=5, statistic="band_lower") == approx(0.5 - half_width)
    assert "outside the band" in note(results, at=1, statistic="band_upper")


@pytest.mark.parametrize(
    ("options", "warns"),
    [
        ({"ci": "log-log"}, True),
        ({"ci": "log", "band_range": [10, 20]}, True),
        ({"ci": "log-log", "band_range": [10, 20]}, False),
        ({"ci": "arcsine"}, False),
        ({"band": "hall_wellner"}, False),
    ],
)
def test_a_band_that_undercovers_draws_a_warning(work, options, warns):
    step = {"step": "kaplan_meier", "band": "equal_precision", "figure": False, **options}
    html = work.html(step, {"time": range(1, 31), "status": 1}, group=None)
    assert ("can cover well under" in html) == warns


def test_the_listing_has_every_time_and_says_when_it_stops(work):
    results = curve(work, [1, 2, 2, 3], [1, 1, 0, 0], listing=True)
    assert values(results, "estimate", table="listing") == approx([0.75, 0.5, 0.5])
    assert values(results, "censored", table="listing") == [0, 1, 1]
    step = {"step": "kaplan_meier", "listing": True, "figure": False}
    assert "first 300 of 400" in work.html(step, {"time": range(400), "status": 1}, group=None)
    (whole,) = (work.folder / "out" / "curves").iterdir()
    assert len(whole.read_text().splitlines()) == 401


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band_range": [1, 2]}, "there is no band"),
        ({"band": "hall_wellner", "band_range": [2, 1]}, "must increase"),
        ({"band": "hall_wellner", "variance": "peto"}, "needs Greenwood's"),
        ({"band": "hall_wellner", "figure": {"limits": True}}, "cannot shade limits too"),
        ({"quantile_ci": "delta", "quantiles": []}, "there are no quantiles"),
    ],
)
def test_refusals(work, options, message):
    assert message in work.refusal({"step": "kaplan_meier", **options})
