import pytest
from pytest import approx

from tests.support import TRIAL, values


def changed(**first_values):
    return {
        **TRIAL,
        **{name: [*new, *TRIAL[name][len(new) :]] for name, new in first_values.items()},
    }


def accounting(results):
    return {(row.term, row.statistic): row.value for row in results.select(table="accounting")}


def test_every_faulty_column_is_named_with_its_value_and_subjects(work):
    data = {**changed(time=[-2], status=[1, 2], arm=["A", "A", "C"]), "USUBJID": range(101, 113)}
    message = work.refusal("summary", data, top={"variables": {"arm": {"levels": ["A", "B"]}}})
    assert "time is -2 in row 1 of data.csv (subject 101)" in message
    assert "status is 2 in row 2 of data.csv (subject 102)" in message
    assert "arm is C in row 3 of data.csv (subject 103)" in message


@pytest.mark.parametrize("column", ["time", "status", "arm", "site"])
def test_a_missing_value_is_refused_or_counted(work, column):
    data = changed(**{column: [None, None]})
    assert f"{column} is missing in rows 1, 2" in work.refusal("rank_test", data, strata=["site"])
    results = work.run("rank_test", data, strata=["site"], missing="exclude")
    assert accounting(results) == {
        ("read", "rows"): 12,
        (f"missing:{column}", "rows"): 2,
        ("analysed", "rows"): 10,
    }


def test_a_steps_own_missing_stratum_affects_that_step_alone(work):
    steps, data = ["summary", {"step": "rank_test", "strata": ["site"]}], changed(site=[None])
    assert "site is missing" in work.refusal(steps, data)
    results = work.run(steps, data, missing="exclude")
    assert values(results, "n", table="counts") == [6, 6]
    assert results.value(step="rank_test", table="excluded", statistic="rows") == 1


@pytest.mark.parametrize(
    ("step", "analysis"), [({"step": "cox", "terms": ["age"]}, {}), ("cox", {"weight": "age"})]
)
def test_numbers_whose_squares_would_overflow_or_vanish_are_refused(work, step, analysis):
    assert "must reach 1e-30 in size" in work.refusal(step, changed(age=[1e-160] * 12), **analysis)
    message = work.refusal(step, changed(age=[1e308]), **analysis)
    assert "age is 1e+308 in row 1 of data.csv: it must be at most 1e+30 in size" in message


def test_bad_values_in_other_rows_do_not_matter(work):
    results = work.run("summary", changed(time=["n/a"]), where="age != 61")
    assert values(results, "n", table="counts") == [5, 6]


def test_adam_censoring_codes(work):
    endpoint = {"event": None, "censor": "status"}
    results = work.run("summary", changed(status=[2, 3]), endpoint=endpoint)
    assert values(results, "events", table="counts") == [2, 3]
    assert "status is 0.5" in work.refusal("summary", changed(status=[0.5]), endpoint=endpoint)


def test_text_codes_and_competing_events(work):
    data = {**TRIAL, "status": ["relapse", "death", "alive"] * 4}
    codes = {
        "column": "status",
        "occurred": ["relapse"],
        "competing": ["death"],
        "censored": ["alive"],
    }
    results = work.run("summary", data, endpoint={"event": codes}, group=None)
    assert [results.value(statistic=name) for name in ("events", "competing", "censored")] == [
        4,
        4,
        4,
    ]
    assert "counts as censored" in work.html("summary", data, endpoint={"event": codes})


def test_entry_must_come_before_exit(work):
    data = {**TRIAL, "entry": [2, 4 - 1e-12] + [0] * 10}
    message = work.refusal("summary", data, endpoint={"entry": "entry"})
    assert "in rows 1, 2 of data.csv: it must be before the exit" in message


def test_counts_are_whole_and_zeros_are_accounted_for(work):
    endpoint = {"count": "age"}
    assert "whole number" in work.refusal("summary", changed(age=[1.5]), endpoint=endpoint)
    counted = accounting(work.run("summary", changed(age=[0]), endpoint=endpoint))
    assert counted["zero_count", "rows"] == 1
    assert counted["analysed", "subjects"] == sum(TRIAL["age"][1:])


def test_a_subject_has_one_row_or_disjoint_ones(work):
    data = {
        "USUBJID": ["s", "s"],
        "entry": [0, 2],
        "time": [2, 5],
        "status": [0, 1],
        "arm": ["A", "A"],
    }
    assert "USUBJID is s in rows 1, 2" in work.refusal("summary", data)
    results = work.run("summary", data, endpoint={"entry": "entry"})
    counts = [
        results.value(table="counts", statistic=name) for name in ("n", "censored", "person_time")
    ]
    assert counts == [1, 0, 5]
    assert "overlap" in work.refusal(
        "summary", {**data, "entry": [0, 1]}, endpoint={"entry": "entry"}
    )


DATED = """\
START,END,status,SWITCH,WHY
2020-01-01,2020-01-10,1,,Death
2020-01-01,2020-01-31,1,,Death
2020-01-01,2020-02-01,1,,Death
2020-01-01,2020-03-01,1,2020-01-05,Death
2020-01-01,2020-03-01,0,2020-02-15,Alive
"""
SPAN = {"time": {"from": "START", "to": "END", "plus": 1}}
CUT_OFF = {"study": {"data_cutoff": "2020-01-31"}}


@pytest.mark.parametrize("cut", ["data_cutoff", "2020-01-31", "31 days"])
def test_censor_at_takes_the_earliest_and_counts_the_lost_events(work, cut):
    endpoint = {**SPAN, "censor_at": [cut, "SWITCH"], "reason": "WHY", "report_in": "months"}
    results = work.run("summary", DATED, endpoint=endpoint, top=CUT_OFF, group=None)
    assert results.value(statistic="person_time") == approx((10 + 31 + 31 + 5 + 31) / 30.4375)
    assert results.value(table="counts", statistic="events") == 2
    assert accounting(results)["censor_at", "events"] == 2
    assert accounting(results)["censor_at", "subjects"] == 3
    reasons = {row.term: row.value for row in results.select(table="reasons", statistic="censored")}
    assert reasons == {f"censor_at={cut}": 2, "censor_at=SWITCH": 1}


@pytest.mark.parametrize(
    ("endpoint", "message"),
    [
        (
            SPAN,
            "END is 2020-02-01, 2020-03-01 in rows 3, 4, 5 of data.csv: it is past the data",
        ),
        ({"time": {"from": "END", "to": "START"}}, "must not be before END"),
        ({**SPAN, "censor_at": ["2019-12-31"]}, "must not be after 2019-12-31"),
        ({"time": "status", "censor_at": ["SWITCH"]}, "SWITCH holds dates"),
        ({"time": {"from": "START", "to": "WHY"}}, "must be a date"),
    ],
)
def test_faulty_dates(work, endpoint, message):
    assert message in work.refusal("summary", DATED, endpoint=endpoint, top=CUT_OFF, group=None)


def test_day_and_month_are_never_guessed(work):
    data = "START,END,status\n01/02/2020,03/02/2020,1\n"
    options = {"endpoint": SPAN, "group": None}
    assert "date_format" in work.refusal("summary", data, **options)
    results = work.run("summary", data, dataset={"date_format": "%d/%m/%Y"}, **options)
    assert results.value(statistic="person_time") == 3


ADTTE = "USUBJID,PARAMCD,time,status,AGE\n1,OS,5,1,50\n2,OS,6,0,61\n1,PFS,2,1,50\n3,PFS,1,1,70\n"
ADSL = "USUBJID,arm,FL,AGE\n3,B,N,70\n2,B,Y,60\n1,A,Y,50\n"


@pytest.fixture
def joined(work):
    def plan(adsl=ADSL, **analysis):
        work.data(adsl, "adsl.csv")
        datasets = {"data": {"path": "data.csv", "join": "adsl"}, "adsl": {"path": "adsl.csv"}}
        endpoint = {"dataset": "data", "where": 'PARAMCD == "OS"'}
        return {"data": ADTTE, "endpoint": endpoint, "top": {"datasets": datasets}, **analysis}

    return plan


def test_a_join_goes_by_subject_and_this_dataset_wins(work, joined):
    results = work.run(**joined(where='FL == "Y" and AGE != 60'))
    assert values(results, "person_time") == [5, 6]
    assert any("AGE differs between data and adsl in 1 row" in text for text in results.warnings)


def test_a_subject_without_a_row_for_the_endpoint_is_missing(work, joined):
    assert (
        "endpoint main is missing for 1 subject, in row 1 of adsl.csv (subject 3)"
        in work.refusal(**joined())
    )
    assert accounting(work.run(**joined(missing="exclude")))["no_endpoint_row", "subjects"] == 1


def test_a_subject_whose_membership_is_unknown_draws_a_warning(work, joined):
    results = work.run(**joined(where="time > 1"))
    assert any("may belong to the analysis" in text for text in results.warnings)


def test_a_join_that_loses_or_multiplies_subjects_says_which(work, joined):
    lost = work.refusal(**joined(ADSL.replace("2,B,Y,60\n", ""), where='FL == "Y"'))
    assert "adsl is missing the subject of row 2 of data.csv (subject 2)" in lost
    assert "USUBJID is 1 in rows 3, 4 of adsl.csv" in work.refusal(**joined(ADSL + "1,B,Y,50\n"))


def test_a_parameter_chosen_in_the_analysis_still_reveals_absent_subjects(work, joined):
    plan = joined(where='PARAMCD == "PFS"') | {"endpoint": {"dataset": "data"}}
    assert "is missing for 1 subject, in row 2 of adsl.csv" in work.refusal(**plan)


def test_an_id_that_passed_through_floating_point_still_joins(work, joined):
    results = work.run(**joined(ADSL.replace("\n1,", "\n1.0,"), where='FL == "Y"'))
    assert values(results, "person_time") == [5, 6]


def test_censor_at_ends_all_of_a_subjects_rows(work):
    data = "USUBJID,entry,time,status,cut\n1,0,5,0,3\n1,5,9,1,\n2,0,7,0,\n"
    results = work.run("summary", data, endpoint={"entry": "entry", "censor_at": "cut"}, group=None)
    assert results.value(statistic="person_time") == 10
    assert accounting(results)["censor_at", "events"] == 1


def test_censor_at_is_never_in_a_guessed_unit(work):
    units = {"unit": "days", "report_in": "weeks"}
    assert "1 days or 1 weeks" in work.refusal(endpoint={**units, "censor_at": [1]})
    results = work.run(endpoint={**units, "censor_at": ["1 weeks"]})
    assert values(results, "events", table="counts") == [3, 1]


def test_dates_that_look_like_numbers(work):
    data = "START,END,CUT,status\n20200101,20200301,20200201,1\n"
    options = {"endpoint": {**SPAN, "censor_at": "CUT"}, "group": None}
    results = work.run("summary", data, dataset={"date_format": "%Y%m%d"}, **options)
    assert results.value(statistic="person_time") == 32
    serial = "START,END,CUT,status\n2020-01-01,2020-03-01,43862,1\n"
    assert "CUT is 43862" in work.refusal("summary", serial, **options)


def test_a_time_of_day_is_not_dropped(work):
    data = "START,END,status\n2020-01-01 09:00,2020-01-01 14:00,1\n"
    dataset = {"date_format": "%Y-%m-%d %H:%M"}
    assert "add days: calendar" in work.refusal(
        "summary", data, dataset=dataset, endpoint=SPAN, group=None
    )


def test_excluded_rows_are_also_counted_as_subjects(work):
    results = work.run(data=changed(time=[None]), endpoint={"count": "age"}, missing="exclude")
    assert accounting(results)["missing:time", "subjects"] == 61


def test_text_that_matches_nothing_draws_a_warning(work):
    warnings = work.run(where='site != "N"').warnings
    assert 'main: No row has site == "N"; its values are n, s.' in warnings
