"""Every format prints the same numbers, and each is a rounding of a row of results.csv."""

import re
from decimal import ROUND_HALF_UP, Decimal

import pandas as pd
import pypdf

import survplan
from tests.report.test_report import text_of
from tests.report.word.read_back import docx_tables, rtf_tables
from tests.support import example

NUMBER = r"<?-?\d+(?:\.\d+)?"


def html_tables(page):
    for table in re.findall(r"<table aria.*?</table>", page, re.DOTALL):
        rows = re.findall(r'<tr class="indent.*?</tr>', table, re.DOTALL)
        yield [
            [text_of(it) for it in re.findall(r"<t[hd][ >].*?</t[hd]>", row, re.DOTALL)]
            for row in rows
        ]


def numbers_in(rows):
    return [it for row in rows for cell in row[1:] for it in re.findall(NUMBER, cell)]


def is_rounding(text, values):
    if text.startswith("<"):
        return any(0 <= it < Decimal(text[1:]) for it in values)
    return any(it.quantize(Decimal(text), ROUND_HALF_UP) == Decimal(text) for it in values)


def test_the_same_numbers_in_every_format(work):
    steps = [
        "summary",
        {"step": "kaplan_meier", "times": [90], "figure": False},
        "rank_test",
        {"step": "cox", "terms": ["karno", "celltype"]},
    ]
    out = work.folder / "out"
    survplan.run(
        work.plan(steps, example("veteran"), group="trt"), output=out, formats="html,pdf,rtf,docx"
    )
    tables = [
        numbers_in(it) for it in html_tables((out / "report.html").read_text(encoding="utf-8"))
    ]
    printed = [number for table in tables for number in table]
    assert len(printed) > 100
    values = [Decimal(it) for it in pd.read_csv(out / "results.csv", dtype=str)["value"].dropna()]
    assert [it for it in printed if not is_rounding(it, values)] == []

    for found in (docx_tables(out / "report.docx"), rtf_tables(out / "report.rtf")):
        assert [numbers_in(it[1:]) for it in found[: len(tables)]] == tables
    # A PDF has no cells, so its numbers are sought in order in its text.
    text, position = (
        "".join(
            "".join(it.extract_text().split()) for it in pypdf.PdfReader(out / "report.pdf").pages
        ),
        0,
    )
    for number in printed:
        position = text.index(number, position) + len(number)
