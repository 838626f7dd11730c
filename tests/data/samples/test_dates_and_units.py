"""Dates and units that would give a wrong time, and blanks that have a meaning."""

import pandas as pd
import pytest

import survplan
from tests.support import TRIAL, values

SPAN = {"time": {"from": "start", "to": "end"}}


def person_time(work, data, endpoint=SPAN, **options):
    results = work.run("summary", data, endpoint=endpoint, group=None, **options)
    return values(results, "person_time", table="counts")[0]


def span(**keys):
    return {"time": SPAN["time"] | keys}


NIGHT = {"start": ["2020-01-01 18:00", "2020-01-01T06:00:00"], "status": [1, 1]}
NIGHT["end"] = ["2020-01-02 06:00", "02JAN2020:18:00:00"]


@pytest.mark.parametrize(
    ("keys", "days"),
    [({}, 2), ({"days": "elapsed"}, 2), ({"days": "calendar", "plus": 1}, 4)],
)
def test_timestamps_give_elapsed_or_calendar_days(work, keys, days):
    assert person_time(work, NIGHT, span(**keys)) == days
    warnings = survplan.check(work.path)
    assert any("times of day" in warning for warning in warnings) == (not keys)


def test_typed_timestamps_and_twelve_hour_clocks(work):
    data = {"start": ["13/01/2020 12:30 AM"], "end": ["13/01/2020 3:30 PM"], "status": [1]}
    assert person_time(work, data, SPAN | {"report_in": "hours"}) == pytest.approx(15)
    frame = pd.DataFrame(data).assign(
        start=pd.Timestamp("2020-01-13 00:30"), end=pd.Timestamp("2020-01-13 06:30")
    )
    found = survplan.run(work.path, datasets={"data": frame})
    assert values(found, "person_time", table="counts") == [6]


def test_a_date_that_limits_timestamps_lasts_to_the_end_of_its_day(work):
    data = {"start": ["2020-01-01 12:00"] * 2, "end": ["2020-01-02 23:00", "2020-01-03 01:00"]}
    data |= {"status": [1, 1], "cut": ["2020-01-02"] * 2}
    for limit in ("cut", "data_cutoff"):
        options = {"top": {"study": {"data_cutoff": "2020-01-02"}}, "group": None}
        found = work.run("summary", data, endpoint=SPAN | {"censor_at": limit}, **options)
        assert values(found, "events", table="counts") == [1]


def test_a_time_of_day_at_one_end_needs_a_choice(work):
    data = NIGHT | {"end": ["2020-01-02"] * 2}
    assert "add days: calendar" in work.refusal("summary", data, endpoint=SPAN, group=None)


def dated(start, end):
    return {"start": [start, "2020-01-01"], "end": [end, "2020-01-11"], "status": [0, 1]}


@pytest.mark.parametrize(
    ("start", "end", "column"),
    [
        ("2020-01-01", "9999-09-09", "end"),
        ("2020-01-01", "2099-12-31", "end"),
        ("1900-01-01", "2020-01-05", "start"),
        ("1960-01-01", "2020-01-05", "start"),
    ],
)
def test_stand_in_dates_are_refused(work, start, end, column):
    derived = {"variables": {"time": {"derive": "end - start"}}}
    for options in ({"endpoint": SPAN}, {"top": derived}):
        text = work.refusal("summary", dated(start, end), group=None, **options)
        assert f"{column} is {dated(start, end)[column][0]} in row 1" in text
        assert "under the dataset's missing" in text


def test_a_stand_in_date_that_is_dealt_with_and_a_real_new_years_day_pass(work):
    ongoing = dated("2020-01-01", "9999-12-31")
    assert person_time(work, ongoing, SPAN | {"censor_at": "2020-01-21"}) == 30
    early = {"start": ["1970-01-01", "1975-01-01"], "end": ["1970-01-02", "1975-01-03"]}
    assert person_time(work, early | {"status": [1, 1]}) == 3


def test_years_of_two_digits(work):
    data = {
        "start": ["01-Jan-61", "01-Jan-99"],
        "end": ["01-Jan-62", "01-Jan-00"],
        "status": [1, 1],
    }
    dataset, top = {"date_format": "%d-%b-%y"}, {"study": {"data_cutoff": "2018-12-31"}}
    text = work.refusal("summary", data, dataset=dataset, endpoint=SPAN, top=top, group=None)
    assert "start is 01-Jan-61 in row 1" in text
    assert "year_cutoff" in text
    assert person_time(work, data, dataset=dataset | {"year_cutoff": 1925}, top=top) == 730
    recent = {name: column[1:] for name, column in data.items()}
    assert person_time(work, recent, dataset=dataset) == 365
    assert "needs a date_format with %y" in work.refusal(dataset={"year_cutoff": 1925})


@pytest.mark.parametrize(
    ("stated", "unit", "message"),
    [
        (["MONTHS", "Months"], "days", "AVALU is MONTHS in row 1"),
        (["mo", "mo"], "Days", "say unit: months"),
        (["DAYS", "MONTHS"], None, "AVALU has several units"),
    ],
)
def test_a_unit_that_the_data_contradict_is_refused(work, stated, unit, message):
    data = {"AVAL": [1, 2], "AVALU": stated, "status": [1, 1]}
    assert message in work.refusal(
        "summary", data, endpoint={"time": "AVAL", "unit": unit}, group=None
    )


def test_the_unit_is_checked_in_every_format_and_only_in_the_rows_used(work):
    data = {"AVAL": [1, 2], "avalu": ["DAYS", "MONTHS"], "status": [1, 1]}
    endpoint = {"time": "AVAL", "unit": "days"}
    assert person_time(work, data, endpoint, where="AVAL == 1") == 1
    pd.DataFrame(data).to_parquet(work.folder / "data.parquet")
    options = {"dataset": {"path": "data.parquet"}, "group": None, "where": "AVAL == 2"}
    assert "say unit: months" in work.refusal("summary", None, endpoint=endpoint, **options)


def blank_where(name, status):
    pairs = zip(TRIAL[name], TRIAL["status"], strict=True)
    return TRIAL | {name: [None if row_status == status else value for value, row_status in pairs]}


@pytest.mark.parametrize(
    ("data", "options", "advice"),
    [
        (blank_where("time", 0), {}, "blank for most censored rows"),
        (blank_where("status", 0), {}, "a blank may mean censored"),
        (TRIAL | {"e": [None, *[1] * 11]}, {"endpoint": {"entry": "e"}}, "at risk from the start"),
        (
            TRIAL | {"other": [None, *[8] * 11]},
            {
                "endpoint": {"time": "t"},
                "top": {"variables": {"t": {"derive": "min(time, other)"}}},
            },
            "min() in t is missing wherever",
        ),
    ],
)
def test_exclusion_is_not_offered_where_it_would_bias(work, data, options, advice):
    text = work.refusal("summary", data, **options)
    assert advice in text
    assert "missing: exclude" not in text
    warnings = work.run("summary", data, missing="exclude", **options).warnings
    assert any("may bias" in warning and advice in warning for warning in warnings)


def test_exclusion_is_offered_for_a_stray_blank(work):
    assert "missing: exclude" in work.refusal(data=TRIAL | {"time": [None, *TRIAL["time"][1:]]})
