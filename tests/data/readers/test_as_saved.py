"""Test one data set as text, in every manner that people save it."""

import csv
import gzip
import json
import re
import unicodedata

import numpy as np
import pandas as pd
import pytest

import survplan
from tests.support import TRIAL, numbers

START = pd.Timestamp("2020-01-03") + pd.to_timedelta(np.arange(12) * 17, "D")
DATA = pd.DataFrame(
    {
        "id": [f"{number:03}" for number in range(12)],
        "arm": ["Placébo"] * 6 + ["None"] * 6,
        "region": ["NA", "EU"] * 6,
        "start": START,
        "end": START + pd.to_timedelta(TRIAL["time"], "W"),
        "status": TRIAL["status"],
        "ldh": [1200.5, 310, 2450, None, 980.25, 150, 1000, 620.5, 3300, 75, 410, 1875.75],
        "remark": ["Größe, 5 µm", *[""] * 11],
    }
)
PLAN = {
    "steps": ["summary", {"step": "cox", "terms": ["ldh", "region"]}],
    "endpoint": {"time": {"from": "start", "to": "end"}},
    "top": {"variables": {"arm": {"levels": ["Placébo", "None"]}}},
}


def text(data=DATA, **options):
    return data.to_csv(index=False, lineterminator="\n", **options)


def grouped(thousands, decimal):
    marks = str.maketrans({",": thousands, ".": decimal})
    return DATA.assign(ldh=DATA["ldh"].map(lambda value: f"{value:,g}".translate(marks), "ignore"))


CLEAN = text()
MANNERS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac_roman")
    },
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line ending": CLEAN.rstrip(),
    "tabs": text(sep="\t"),
    "bars": text(sep="|"),
    "spaces": text(sep=" ", quoting=csv.QUOTE_ALL),
    "decimal commas": text(sep=";", decimal=","),
    "quoted decimal commas": text(decimal=","),
    "thousands by commas": text(grouped(",", ".")),
    "thousands by points": text(grouped(".", ","), sep=";"),
    "thousands by spaces": text(grouped("\u202f", ","), sep=";"),
    "thousands by apostrophes": text(grouped("'", "."), sep=";"),
    "sep line": "sep=;\r\n" + text(sep=";"),
    "title": "Study 1, final; draft\n\n" + CLEAN,
    "padded title": "Study 1;;;;;;;\n;;;;;;;\n" + text(sep=";"),
    "empty rows": CLEAN.replace("\n003", "\n,,,,,,,\n\n003") + ",,\n  \n",
    "trailing empty columns": CLEAN.replace("\n", ",,\n"),
    "trailing delimiters on rows alone": CLEAN.replace(",\n", ",,,\n"),
    "stray spaces": re.sub(r",(?! 5)(?!\")", "\u00a0, ", CLEAN),
    "spaces before quotes": text(quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "upper-case header": text(DATA.rename(columns=str.upper)),
    **{f"missing as {mark}": text(na_rep=mark) for mark in (".", "NA", "#N/A")},
    "logical status": text(DATA.assign(status=DATA["status"] == 1)),
    "float status": text(DATA.assign(status=DATA["status"] * 1.0)),
    "excel's text formula": text(DATA.assign(region='="' + DATA["region"] + '"')),
    **{
        pattern: text(date_format=pattern)
        for pattern in (
            "%d%b%Y",
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%Y",
            "%B %d, %Y",
            "%d%b%Y:%H:%M:%S",
            "%m/%d/%Y %H:%M",
        )
    },
}


def run(work, content, **dataset):
    return work.run(data=content, dataset={"subject": "id", **dataset}, **PLAN)


@pytest.mark.parametrize("manner", MANNERS)
def test_every_manner_gives_the_same_results(work, manner):
    assert numbers(run(work, MANNERS[manner])) == numbers(run(work, CLEAN))


def test_gzip(work):
    work.data(gzip.compress(text(sep="\t").encode()), "data.tsv.gz")
    assert numbers(run(work, None, path="data.tsv.gz")) == numbers(run(work, CLEAN))


def test_what_was_detected_is_in_the_manifest(work):
    content = text(
        DATA.rename(columns={"ldh": "LDH"}), sep=";", decimal=",", date_format="%d.%m.%Y"
    )
    survplan.run(
        work.plan(data=f"Title\n{content}".encode("cp1252"), **PLAN),
        output=work.folder / "out",
        formats="none",
    )
    assert json.loads((work.folder / "out" / "manifest.json").read_text())["datasets"]["data"][
        "detected"
    ] == {
        "encoding": "cp1252",
        "delimiter": ";",
        "rows above the header": "1",
        "heading of ldh": "LDH",
        "decimal of ldh": ",",
        "dates of start": "day first",
        "dates of end": "day first",
    }


@pytest.mark.parametrize(
    ("cells", "delimiter", "settled", "total"),
    [
        (['"1,250"', "300"], ",", {"decimal": "."}, 1550),
        (["1,250", "300"], ";", {"decimal": ","}, 301.25),
        (["1.250", "300"], ";", {"decimal": ","}, 1550),
        (["1.250", "300"], "\t", {"decimal": "."}, 301.25),
    ],
)
def test_a_mark_that_reads_two_ways_is_refused(work, cells, delimiter, settled, total):
    content = "time,status\n".replace(",", delimiter) + "".join(
        f"{cell}{delimiter}1\n" for cell in cells
    )
    assert "give the dataset decimal" in work.refusal("summary", content, group=None)
    results = work.run("summary", content, group=None, dataset=settled)
    assert results.value(statistic="person_time") == total


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("01/02/2020,03/04/2020,1", "either order"),
        ("13/02/2020,14/04/2020,1\n02/13/2020,04/14/2020,1", "some dates have the day first"),
        ("01/02/20,13/04/20,1", "date_format"),
    ],
)
def test_doubtful_dates_are_refused(work, rows, message):
    assert message in work.refusal(
        "summary", f"start,end,status\n{rows}\n", group=None, endpoint=PLAN["endpoint"]
    )


def test_both_marks_in_one_column(work):
    assert "time is 2,5 in row 2" in work.refusal(
        "summary", "time;status\n1.5;1\n2,5;1\n", group=None
    )


def test_the_plans_words_tell_the_code_page(work):
    content = text(DATA.drop(columns="remark").replace({"Placébo": "Плацебо"})).encode("cp1251")
    top = {"variables": {"arm": {"levels": ["Плацебо", "None"]}}}
    assert (
        work.run(**{**PLAN, "top": top}, data=content).value(
            table="counts", group="Плацебо", statistic="n"
        )
        == 6
    )
    assert "give the dataset encoding" in work.refusal(**{**PLAN, "top": None}, data=content)


def test_a_row_that_is_empty_only_in_the_used_columns_is_missing(work):
    assert "time is missing" in work.refusal(
        "summary", "time,status,note\n1,1,a\n,,b\n", group=None
    )


def test_two_spellings_in_the_plan_are_not_merged(work):
    top = {"variables": {"AGE": {"levels": [1, 2]}}}
    data = pd.DataFrame(TRIAL).rename(columns={"age": "AGE"})
    assert "did you mean AGE?" in work.refusal({"step": "cox", "terms": "age"}, data, top=top)


def test_a_filter_points_out_other_spellings(work):
    results = work.run(data={**TRIAL, "site": ["EU", "eu", "EU."] * 4}, where='site == "EU"')
    assert 'main: site also has "eu", "EU.", which is not "EU".' in results.warnings


def test_numbers_in_another_notation_do_not_make_a_factor(work):
    data = {
        "time": range(1, 21),
        "status": 1,
        "x": [f"({number})" if number < 12 else number for number in range(20)],
    }
    assert "x is (0)" in work.refusal({"step": "cox", "terms": "x"}, data, group=None)
