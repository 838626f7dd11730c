"""Rates, life tables and rate tables, by algebra and by brute force. R's answers are in qualify."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate

import survplan
from tests.support import SPECS, example, note, values

RATES = {
    "dataset": "table",
    "rate": "rate",
    "table_age": "band",
    "table_year": "year",
    "factors": ["sex"],
    "age": "age",
    "date": "began",
}
TABLE = pd.DataFrame(
    itertools.product("FM", range(60, 66), range(2000, 2005)), columns=["sex", "band", "year"]
).assign(rate=np.random.default_rng(1).uniform(0, 1.5, 60).round(3))
ONE = {"time": [400], "status": [1], "sex": ["F"], "age": [60.5], "began": ["2000-12-01"]}
TOP = {"datasets": {"data": {"path": "data.csv"}, "table": {"path": "table.csv"}}}


def plan(work, data=ONE, table=TABLE, times=(), endpoint=None, **rates):
    work.data(table, "table.csv")
    rates = {key: value for key, value in (RATES | rates).items() if value}
    steps = [
        {"step": "relative_survival", "rates": rates, "times": list(times)},
        {"step": "one_sample_test", "expected": {"rates": rates}},
    ]
    endpoint = {"dataset": "data", "unit": "days", **(endpoint or {})}
    return {"steps": steps, "data": data, "endpoint": endpoint, "top": TOP, "group": None}


def rate(sex, band, year):
    return TABLE.set_index(["sex", "band", "year"]).rate[sex, band, year]


def test_the_year_turns_on_1_january_and_age_after_365_and_a_quarter_days(work):
    days = {(60, 2000): 31, (60, 2001): 182.625 - 31, (61, 2001): 396 - 182.625, (61, 2002): 4}
    expected = sum(n * rate("F", *cell) for cell, n in days.items()) / 365.25
    assert values(work.run(**plan(work)), "expected") == approx([expected] * 2, rel=1e-12)


def test_probabilities_without_years_carried_past_the_last_age(work):
    table = {"band": [0, 1, 5, 10], "q": [0.1, 0.2, 0.3, 0.5]}
    keys = dict.fromkeys(["rate", "table_year", "date", "factors"])
    options = plan(work, table=table, probability="q", carry_forward=["age"], **keys)
    assert values(work.run(**options), "expected") == approx([math.log(2) * 400 / 365.25] * 2)
    assert "ends at age 15. Subjects who are followed past that" in work.html(**options)


def test_the_curves_with_delayed_entry_match_quadrature(work):
    rng, n, end = np.random.default_rng(2), 25, 700
    entry = rng.integers(0, 400, n) * (rng.random(n) < 0.5)
    time, status = entry + 50 * rng.integers(1, 15, n), rng.integers(0, 2, n)
    # Ages on quarter days put every change of rate on the grid below.
    age_days, sex = 60 * 365.25 + rng.integers(0, 600, n), rng.integers(0, 2, n)
    began = np.datetime64("2000-01-01") + rng.integers(0, 500, n)
    middles = np.arange(0, end, 0.25)[:, None] + 0.125
    years = (began + middles.astype(int)).astype("datetime64[Y]").astype(int) - 30
    bands = ((age_days + middles) // 365.25).astype(int) - 60
    rates = TABLE.rate.to_numpy().reshape(2, 6, 5)[sex, bands, years] / 365.25
    hazards, at_risk = np.cumsum(rates / 4, axis=0), (entry < middles) & (middles < time)

    def weighted_rate(back):
        weights = at_risk * np.exp(hazards - back * rates)
        return ((weights * rates).sum(axis=1) / weights.sum(axis=1)).sum()

    weights = (at_risk * np.exp(hazards))[3::4]
    dying = (
        weights * status * (time == np.arange(1, end + 1)[:, None]) / weights.sum(axis=1)[:, None]
    )
    net = np.prod(1 - dying.sum(axis=1)) * math.exp(integrate.quad(weighted_rate, 0, 0.25)[0])
    expected = math.exp(-((at_risk * rates).sum(axis=1) / at_risk.sum(axis=1)).sum() / 4)
    data = {"time": time, "entry": entry, "status": status, "age": age_days / 365.25}
    data |= {"sex": np.array(["F", "M"])[sex], "began": began.astype(str)}
    results = work.run(**plan(work, data, times=[end], endpoint={"entry": "entry"}))
    assert values(results, "estimate", table="expected") == approx([expected], rel=1e-10)
    assert values(results, "estimate", table="net") == approx([net], rel=1e-10)
    assert values(results, "se", table="net") == approx([net * np.linalg.norm(dying)], rel=1e-10)


def test_net_survival_is_ne_once_a_weight_is_absurd(work):
    data = {**ONE, "time": [1000], "status": [0]}
    results = work.run(**plan(work, data, TABLE.assign(rate=9), times=[365.25, 800, 1001]))
    assert results.value(table="net", at=365.25, statistic="estimate") == approx(math.exp(9))
    assert "expected survival is below" in note(results, table="net", at=800, statistic="estimate")
    assert "past the end" in note(results, table="net", at=1001, statistic="estimate")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"table": TABLE.drop(7)}, "no row is for sex = F, band = 61, year = 2002"),
        ({"table": TABLE[TABLE.band != 63]}, "band goes from 62 to 64"),
        ({"table": TABLE[TABLE.year != 2003]}, "year goes from 2002 to 2004"),
        ({"table": pd.concat([TABLE, TABLE[:1]])}, "rows 1 and 61 are both for sex = F"),
        ({"table": TABLE[TABLE.sex == "M"]}, "sex = F, but the rate table has only M"),
        ({"table": TABLE[TABLE.band > 60]}, "starts at age 61"),
        ({"table": TABLE[TABLE.year > 2000]}, "starts in 2001"),
        ({"table": TABLE[TABLE.band == 60]}, "ends at age 61"),
        ({"table": TABLE[TABLE.year < 2002]}, "ends with 2001"),
        ({"table": TABLE.assign(rate=250)}, "deaths per person-year"),
        ({"table": TABLE.assign(rate=1), "rate": None, "probability": "rate"}, "closing row"),
        ({"data": {**ONE, "age": [22000]}, "carry_forward": ["age"]}, "past age 150"),
        ({"endpoint": {"unit": None}}, "needs the endpoint's unit"),
        ({"date": None}, "both table_year and date"),
        ({"dataset": "tabel"}, "tabel is not under datasets"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(work, change, message):
    assert message in work.refusal(**plan(work, **change))


def test_the_cities_show_simpsons_paradox():
    results = survplan.run(SPECS / "cities.yaml")
    assert values(results, "estimate", table="crude") == approx([14.75, 11.25])
    assert values(results, "estimate", table="standardized") == approx([10.425, 20.0625])


def test_an_outside_standard_and_a_band_that_a_group_lacks(work):
    step = {"step": "standardized_rates", "events": "deaths", "population": "people"}
    step |= {"standard": "size", "standard_rates": "usual"}
    data = example("cities").assign(size=[1, 1, 1, 2] * 2, usual=0.01)
    layout = {"group": "city", "strata": ["age"]}
    results = work.run(step, data[:-1], top={"endpoints": None}, **layout)
    sunny = {"group": "Sunny", "statistic": "estimate"}
    assert results.value(table="standardized", **sunny) == approx(0.17225 / 5)
    assert results.value(table="smr", **sunny) == approx(1.475)
    assert results.value(table="indirect", **sunny) == approx(0.01475)
    assert "no population" in note(results, table="standardized", group="Happy", statistic="se")
    for column, message in {"size": "same in every row", "people": "is 0 where"}.items():
        assert message in work.refusal(step, data.assign(**{column: range(8)}), **layout)
    assert "name their column in strata" in work.refusal(step, data, group="city")


def test_an_incomplete_row_does_not_hand_its_ages_to_the_interval_before(work):
    step = {"step": "population_life_table", "age": "age", "events": "d", "population": "n"}
    data = {"age": [0, 10, 20, None], "d": [2, None, 4, 1], "n": 100}
    results = work.run(step, data, group=None, missing="exclude")
    assert values(results, "estimate") == [None, None, approx(25)]
    assert results.value(statistic="q", at=0) == approx(0.2 / 1.1)
    assert values(results, "rows", table="excluded") == [1, 1]


def test_the_open_interval_needs_no_fraction(work):
    step = {"step": "population_life_table", "age": "age", "events": "d", "population": "n"}
    data = {"age": [0, 10], "d": [2, 4], "n": 100, "a": [0.5, None]}
    results = work.run({**step, "fraction": "a"}, data, group=None, missing="exclude")
    q = 0.2 / 1.1
    assert values(results, "estimate") == approx([5 * q + 35 * (1 - q), 25])


def test_a_constant_rate_gives_its_inverse_as_life_expectancy_at_every_age(work):
    step = {"step": "population_life_table", "age": "age", "events": "d", "population": "n"}
    data = {"age": [0, 1, 5, 10], "d": [2, 4, 6, 8], "n": [100, 200, 300, 400]}
    results = work.run(step, data, group=None)
    assert values(results, "estimate") == approx([50] * 4)
    assert values(results, "q")[:2] == approx([0.02 / 1.018, 0.08 / 1.04])
    results = work.run({**step, "fraction": "a"}, {**data, "a": [0.25] * 4}, group=None)
    assert values(results, "q")[1] == approx(0.08 / 1.06)
    results = work.run(step, {**data, "d": [2, 150, 6, 8]}, group=None)
    assert values(results, "estimate") == [None, None, approx(50), approx(50)]
    assert "too high" in note(results, statistic="survivors", at=5)


def banded(work, bands, age):
    """Two years of follow-up, at rates of 0.1, 0.2 and 0.3 in the three bands."""
    table = {"band": bands, "rate": [0.1, 0.2, 0.3]}
    data = ONE | {"time": [730.5], "age": [age]}
    return plan(work, data, table, table_year=None, date=None, factors=None)


@pytest.mark.parametrize(
    ("bands", "age", "expected"),
    [
        (["0", "1-4", "5+"], 4, 0.5),
        (["<1", "1 to 14 years", "15-19"], 0.5, 0.35),
        (["0-5", "5-10", "10 and over"], 100, 0.6),
        (["108", "109", "110+"], 109.5, 0.55),
    ],
)
def test_ages_may_be_written_as_bands(work, bands, age, expected):
    found = work.run(**banded(work, bands, age))
    assert found.value(table="smr", statistic="expected", step="relative_survival") == approx(
        expected
    )


@pytest.mark.parametrize(
    ("bands", "message"),
    [
        (["0", "1-4", "10+"], "ends at 4, and the next starts at 10"),
        (["0", "1+", "5+"], "only the last band"),
        (["0", "1-4", "Total"], "a band such as 1-4"),
        (["0", "1-2", "3-4"], "ends at age 5"),
    ],
)
def test_bands_that_do_not_cover_the_follow_up_are_refused(work, bands, message):
    assert message in work.refusal(**banded(work, bands, 4))


def test_a_life_table_takes_bands_too(work):
    def expectancies(ages):
        work.data({"age": ages, "deaths": [5, 2, 30], "people": [500, 2000, 900]})
        step = {"step": "population_life_table", "age": "age", "events": "deaths"}
        top = {"endpoints": None}
        found = work.run(step | {"population": "people"}, None, top=top, group=None)
        return [row.value for row in found]

    assert expectancies(["<1", "1-4", "5+"]) == expectancies([0, 1, 5])
