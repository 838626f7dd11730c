"""The life table against SAS's printed output, and tiny tables worked by hand."""

import math

import pytest
from pytest import approx

import survplan
from tests.support import SPECS, note, printed, values

SAS_COLUMNS = (
    "at events censored effective q q_se survival failure survival_se "
    "median_residual median_residual_se density density_se hazard hazard_se"
)
SAS_ANGINA = """
0 456 0 2418.0 .1886 .00796 1.0000 0.0000 0.0000 5.3313 .1749 .1886 .00796 .208219 .009698
1 226 39 1942.5 .1163 .00728 .8114 .1886 .00796 6.2499 .2001 .0944 .00598 .123531 .008201
2 152 22 1686.0 .0902 .00698 .7170 .2830 .00918 6.3432 .2361 .0646 .00507 .09441 .007649
3 171 23 1511.5 .1131 .00815 .6524 .3476 .00973 6.2262 .2361 .0738 .00543 .119916 .009154
4 135 24 1317.0 .1025 .00836 .5786 .4214 .0101 6.2185 .1853 .0593 .00495 .108043 .009285
5 125 107 1116.5 .1120 .00944 .5193 .4807 .0103 5.9077 .1806 .0581 .00503 .118596 .010589
6 83 133 871.5 .0952 .00994 .4611 .5389 .0104 5.5962 .1855 .0439 .00469 .100000 .010963
7 74 102 671.0 .1103 .0121 .4172 .5828 .0105 5.1671 .2713 .0460 .00518 .116719 .013545
"""


def run(work, time, status, **options):
    return work.run({"step": "life_table", **options}, {"time": time, "status": status}, group=None)


def test_angina_as_sas_prints_it():
    results = survplan.run(SPECS / "angina.yaml")
    for line in SAS_ANGINA.strip().splitlines():
        row = dict(zip(SAS_COLUMNS.split(), line.split(), strict=True))
        at = float(row.pop("at"))
        for name, text in row.items():
            assert results.value(at=at, statistic=name) == printed(text), (at, name)
    assert "does not fall below half" in note(results, at=11, statistic="median_residual")
    assert "has no end" in note(results, at=15, statistic="hazard")


def test_unequal_intervals_closed_on_the_left(work):
    # [0, 2): 5 enter, 1 fails, 1 is censored. [2, 6): 3 enter, 2 fail. [6, ∞): 1 is censored.
    results = run(work, [0, 1, 2, 5, 6], [1, 0, 1, 1, 0], breaks=[2, 6])
    assert values(results, "effective") == [4.5, 3, 0.5]
    assert values(results, "survival") == approx([1, 7 / 9, 7 / 27])
    assert values(results, "density") == approx([1 / 9, 7 / 54, None])
    assert values(results, "hazard") == approx([1 / 8, 1 / 4, None])
    assert values(results, "median_residual") == approx([2 + 15 / 7, 3, None])
    assert results.value(at=2, statistic="median_residual_se") == approx(math.sqrt(3))


def test_width_puts_a_time_on_a_break_in_the_later_interval(work):
    results = run(work, [0.1, 0.3, 0.7 - 0.4], [1, 1, 0], width=0.1)
    assert [row.at for row in results.select(statistic="events")] == [0, 0.1, 0.2, 0.3]
    assert values(results, "events") == [0, 1, 0, 1]
    assert values(results, "censored") == [0, 0, 0, 1]
    assert "no events" in note(results, at=0, statistic="hazard_se")


def test_past_the_last_subject_survival_is_known_only_if_it_is_zero(work):
    failed = run(work, [1, 3], [1, 1], breaks=[0, 2, 4, 6])
    assert values(failed, "survival") == [1, 0.5, 0, 0]
    assert "reached 0" in note(failed, at=6, statistic="survival_se")
    censored = run(work, [1, 3], [1, 0], breaks=[0, 2, 4, 6])
    assert values(censored, "survival") == [1, 0.5, 0.5, None]
    assert "nobody enters" in note(censored, at=4, statistic="q")


def test_a_plateau_at_exactly_half_gives_its_end_or_nothing(work):
    assert values(run(work, [1, 5], [1, 1], breaks=[0, 2, 4, 6]), "median_residual")[0] == 4
    assert values(run(work, [1, 5], [1, 0], breaks=[0, 2, 4, 6]), "median_residual")[0] is None


def test_figures_can_be_turned_off(work):
    assert work.html({"step": "life_table", "width": 5}).count("<img") == 2
    assert "<img" not in work.html({"step": "life_table", "width": 5, "figure": False})
    assert "no curve to draw" in work.html({"step": "life_table", "width": 50})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give one of breaks"),
        ({"breaks": [0, 5], "width": 5}, "give one of breaks"),
        ({"breaks": [5, 2]}, "must increase"),
        ({"width": 0}, "greater than 0"),
        ({"width": 0.001}, "more than 500 intervals"),
    ],
)
def test_faulty_intervals_are_refused(work, options, message):
    assert message in work.refusal({"step": "life_table", **options})


def test_delayed_entry_is_refused(work):
    step = {"step": "life_table", "width": 5}
    assert "cannot honour entry" in work.refusal(step, endpoint={"entry": "age"})
