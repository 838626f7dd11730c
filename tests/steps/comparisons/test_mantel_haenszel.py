"""Sets of 2x2 tables: published answers, and tiny ones worked by hand."""

import math

import pandas as pd
import pytest
from pytest import approx

from tests.support import estimate, note, printed

ORDERED = {"variables": {"arm": {"levels": ["A", "B"]}}}
STEP = {"step": "mantel_haenszel", "outcome": "status == 1", "count": "n"}


def counted(*tables):
    """Each table is B with and without the outcome, then A with and without it."""
    cells = [("B", 1), ("B", 0), ("A", 1), ("A", 0)]
    rows = [
        (site, arm, status, n, 1)
        for site, table in enumerate(tables)
        for (arm, status), n in zip(cells, table, strict=True)
    ]
    return pd.DataFrame(rows, columns=["site", "arm", "status", "n", "time"])


def run(work, *tables, **options):
    return work.run({**STEP, **options}, counted(*tables), strata=["site"], top=ORDERED)


def test_two_cities_as_r_gives_them(work):
    results = run(
        work,
        (110, 54890, 25, 24975),
        (50, 19950, 50, 39950),
        (315, 20685, 200, 19800),
        (650, 3350, 1200, 13800),
    )
    assert results.value(term="mantel_haenszel", statistic="chisq") == printed("262.0685339")
    expected = [printed("1.9980953"), printed("1.8332948"), printed("2.1777103")]
    assert estimate(results, group="B", versus="A") == expected


def test_one_table_gives_pearsons_statistic_and_woolfs_variance(work):
    results = run(work, (3, 1, 2, 4))
    assert results.value(statistic="z") == approx(math.sqrt(9 * 10**2 / (4 * 6 * 5 * 5)))
    assert results.value(statistic="estimate") == approx(6)
    assert results.value(statistic="se") == approx(6 * math.sqrt(1 / 3 + 1 + 1 / 2 + 1 / 4))
    assert "fewer than two strata" in note(results, term="breslow_day", statistic="p")


def test_opposite_tables_cancel_and_breslow_day_sees_it(work):
    # The common ratio is 1, so every fitted cell is 2. The last two strata say nothing.
    results = run(work, (3, 1, 1, 3), (1, 3, 3, 1), (2, 5, 0, 0), (0, 4, 0, 1))
    assert results.value(statistic="z") == 0
    assert results.value(term="breslow_day", statistic="chisq") == approx(4)
    assert results.value(term="breslow_day", statistic="df") == 1
    assert any("2 of 4" in text for text in results.warnings)
    assert results.value(group="B", term="site=2", statistic="no_outcome") == 5


def test_many_matched_pairs_give_mcnemars_test_and_a_listing(work):
    pairs = [(1, 0, 0, 1)] * 20 + [(0, 1, 1, 0)] * 5 + [(1, 0, 1, 0)] * 10
    results = run(work, *pairs)
    assert results.value(term="mantel_haenszel", statistic="chisq") == approx(15**2 / 25)
    assert results.value(statistic="estimate") == approx(4)
    assert "too many to show" in work.html(STEP, counted(*pairs), strata=["site"])
    (path,) = (work.folder / "out" / "curves").iterdir()
    listing = pd.read_csv(path)
    assert listing["stratum"].nunique() == 35
    assert listing.groupby("group")["outcome"].sum().to_dict() == {"A": 15, "B": 30}


@pytest.mark.parametrize(("table", "why"), [((3, 0, 1, 2), "is infinite"), ((0, 3, 2, 1), "is 0")])
def test_an_empty_cell_leaves_the_test_but_no_ratio(work, table, why):
    results = run(work, table)
    assert results.value(term="mantel_haenszel", statistic="chisq") == approx(2.5)
    assert why in note(results, statistic="estimate")


def test_only_the_mantel_haenszel_test_takes_a_side(work):
    results = run(work, (1, 3, 3, 1), (1, 3, 3, 1), alternative="lower_hazard")
    z = -2 / math.sqrt(8 / 7)
    assert results.value(term="mantel_haenszel", statistic="p") == approx(
        math.erfc(-z / 2**0.5) / 2
    )
    assert results.value(term="breslow_day", statistic="p") == approx(1)


def test_the_endpoints_count_serves_but_not_beside_the_steps(work):
    setup = {"data": counted((3, 1, 2, 4)), "endpoint": {"count": "n"}}
    step = {"step": "mantel_haenszel", "outcome": "status == 1"}
    assert work.run([step, "summary"], **setup).value(
        table="odds_ratio", statistic="estimate"
    ) == approx(6)
    assert "already counts by n" in work.refusal([STEP, "summary"], **setup)
    assert "already counts by n" in work.refusal(STEP, endpoint_name="main", **setup)


def test_a_subject_is_not_counted_twice(work):
    data = counted((1, 1, 1, 1), (1, 1, 1, 1)).assign(USUBJID=list("wxyz") * 2)
    assert "several rows" in work.refusal(STEP, data)
    assert work.run(STEP, data, by="site").value(subset="site=1", statistic="estimate") == 1


def test_refusals(work):
    data = counted((3, 1, 2, 4))
    three = {"variables": {"arm": {"levels": ["A", "B", "C"]}}}
    assert "compares two groups" in work.refusal(STEP, data, top=three)
    assert "whole number" in work.refusal(STEP, data.assign(n=1.5))
    assert "missing" in work.refusal(STEP, data.assign(status=[1, 0, None, 0]))
    assert "outcome is required" in work.refusal("mantel_haenszel", data)
