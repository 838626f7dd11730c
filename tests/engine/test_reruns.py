import pytest

from tests.support import TRIAL

STEPS = ["summary", "rank_test", {"step": "cox", "terms": ["age"]}]


def by_key(rows):
    return {
        (r.step, r.table, r.term, r.at, r.statistic, r.group): r.value
        for r in rows
        if r.step != "sample"
    }


def test_by_is_a_filter_for_each_level(work):
    results = work.run(STEPS, by="site")
    for site in "ns":
        alone = work.run(STEPS, where=f'site == "{site}"')
        assert by_key(results.select(subset=f"site={site}")) == by_key(alone)


def test_by_crosses_several_variables(work):
    results = work.run("summary", by=["site", "arm"], group=None)
    counts = {row.subset: row.value for row in results.select(table="counts", statistic="n")}
    assert counts == {f"site={site};arm={arm}": 3 for site in "ns" for arm in "AB"}


@pytest.mark.parametrize("arm", "AC")
def test_each_vs_reference_is_a_filter_for_each_pair(work, arm):
    data, top = {**TRIAL, "arm": list("ABC") * 4}, {"variables": {"arm": {"reference": "B"}}}
    results = work.run(STEPS, data, top=top, compare="each_vs_reference")
    assert len({row.key for row in results}) == len(results)
    assert len(results.select(step="summary", table="counts", statistic="n", versus="")) == 3
    for row in work.run(STEPS[1:], data, top=top, where=f'arm in ["B", "{arm}"]'):
        if row.step != "sample" and row.table != "covariance":
            sides = (
                {"group": "B", "versus": arm} if row.group == "B" else {"group": arm, "versus": "B"}
            )
            key = {
                "step": row.step,
                "table": row.table,
                "term": row.term,
                "statistic": row.statistic,
            }
            assert results.value(**key, **sides) == pytest.approx(row.value)


def test_a_steps_strata_override_the_analysiss(work):
    pooled = work.run({"step": "rank_test", "strata": []}, strata=["site"])
    assert by_key(pooled) == by_key(work.run("rank_test"))
    assert by_key(pooled) != by_key(work.run("rank_test", strata=["site"]))
    assert "Pooled over the strata of site." in work.html("summary", strata=["site"])
