import pytest

from survplan.plan.expressions import ExpressionError, parse

DATA = """\
id,time,status,AGE,FLAG,REGION,SITE,ph.ecog,odd name,DAY
a,1,1,70,Y,EU,007,0,1,2026-03-01
b,2,1,40,,NA,7,1,2,02JAN2026
c,3,1,,N,US,010,2,3,
d,4,1,0,Y,EU,010,.,4,2026-12-31
"""


def kept(work, where, **kwargs):
    results = work.run("summary", DATA, group="id", where=where, **kwargs)
    return "".join(row.group for row in results.select(table="counts", statistic="n"))


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ('AGE >= 65 and REGION in ["EU", "US"]', "a"),
        ('FLAG != "Y"', "bc"),
        ('FLAG == ""', "b"),
        ("missing(FLAG) or missing(AGE) or missing(ph.ecog)", "bcd"),
        ("missing(DAY)", "c"),
        ('REGION == "NA"', "b"),
        ("SITE == '007'", "a"),
        ("SITE == 7", "ab"),
        ('REGION not in ["EU"]', "bc"),
        ("not AGE > 50", "bd"),
        ("AGE > 50 or time == 3", "ac"),
        ("not (AGE > 50 and time == 1)", "bcd"),
        ("not AGE in [70, 0]", "b"),
        ("time == 1 or time == 2 and time == 3", "a"),
        ("`odd name` * 2 - 1 == -time + 2 ** 3", "c"),
        ("-2 ** 2 == -4 and 8 / 4 / 2 == time", "a"),
        ("AGE > 0 and log(AGE) > 4", "a"),
        ("ifelse(AGE > 0, 80 / AGE, 2) == 2", "bd"),
        ('ifelse(time < 3, REGION, "none") in ["NA", "none"]', "bcd"),
        ("min(time, 2) == max(sqrt(4), abs(-1))", "bcd"),
        ('DAY > date("2026-02-28")', "ad"),
        ('DAY + 1 - date("2026-01-01") == 2', "b"),
    ],
)
def test_filters(work, where, expected):
    assert kept(work, where) == expected


def test_an_undecided_row_is_left_out_and_counted(work):
    results = work.run("summary", DATA, group=None, where="AGE > 50")
    counts = {row.term: row.value for row in results.select(table="accounting")}
    assert counts == {"read": 4, "analysis_false": 2, "analysis_unknown": 1, "analysed": 1}


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("AEG > 1", "there is no column AEG in data.csv"),
        ("AGE", "AGE is not a condition"),
        ("log(AGE) > 1", "AGE is 0 in row 4 of data.csv: it leaves log(AGE) undefined"),
        ('AGE == "old"', '"old" is text, but here AGE needs a number'),
        ("REGION > 1", "REGION is EU, US in rows"),
        ("DAY > 20260101", "is not a date"),
        ('REGION == "eu"', "REGION has 3 values: EU, NA, US"),
    ],
)
def test_refusals(work, where, message):
    assert message in work.refusal("summary", DATA, group=None, where=where)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a == 1 & b == 2", "did you mean and"),
        ("a == 1 AND b == 2", "did you mean and"),
        ("1 < a < 2", "do not chain"),
        ("a == “Y”", "curly quote"),
        ('a == "Y', "never closed"),
        ("a in (1, 2)", r"expected \["),
        ("lgo(a)", "unknown function lgo"),
        ("ifelse(a, b)", "takes 3"),
        ('date("2026-02-30")', "real date"),
        ('__import__("os")', "unknown function"),
        ("a ==", "the end of the expression"),
        ("(" * 500 + "a", "operations deep"),
        ("a" + "+a" * 500, "operations deep"),
    ],
)
def test_syntax_errors(text, message):
    with pytest.raises(ExpressionError, match=message):
        parse(text)


def test_derived_variables_and_cuts(work):
    variables = {
        "double": {"derive": "2 * time"},
        "band": {"from": "double", "cut": [4, 8]},
        "late": {"derive": "double > 6", "levels": {"false": "Early", "true": "Late"}},
    }
    results = work.run("summary", DATA, group="band", by="late", top={"variables": variables})
    counts = [
        (row.subset, row.group, row.value)
        for row in results.select(table="counts", statistic="n")
        if row.value
    ]
    assert counts == [("late=0", "(-inf,4)", 1), ("late=0", "[4,8)", 2), ("late=1", "[8,inf)", 1)]


def test_a_derived_variable_cannot_hide_a_column(work):
    top = {"variables": {"AGE": {"derive": "time"}}}
    assert "has a column AGE already" in work.refusal("summary", DATA, group="AGE", top=top)
