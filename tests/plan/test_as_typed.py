"""Plans as people type them, and plans past the limits."""

import gzip
import time
import tracemalloc

import pytest

import survplan
from tests.support import TRIAL, numbers, refusal

PLAN = """\
format: 1
title: Größe
convention: r
datasets:
  data: {path: data.csv}
variables:
  arm: {levels: [A, B]}
endpoints:
  os: {time: time, event: status}
analyses:
  - id: main
    group: arm
    steps: [{step: summary}]
"""


def written(work, content):
    work.data(TRIAL)
    work.data(content, "plan.yaml")
    return work.path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings_and_line_endings(work, encoding, ending):
    results = survplan.run(written(work, PLAN.replace("\n", ending).encode(encoding)))
    assert ["Größe" in warning for warning in results.warnings] == [True] * (encoding == "cp1252")
    assert numbers(results) == numbers(survplan.run(written(work, PLAN)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("    group", "\tgroup", "12:1: YAML allows no tab"),
        ("title: ", "title\u00a0\u00a0: a: ", "no-break space"),
        ("[A, B]", "[“A”, “B”]", "7:18: “ is a curly quote"),
        ("Größe", "“A: B”", "curly quotes do not quote"),
        ("group: arm", "where: arm == “A”", "curly quote"),
        ("    group", "\u00a0\u00a0  group", "12:1: a word processor"),
        ("  - id", "  – id", "type a hyphen"),
        ("data.csv", '"C:\\data\\x.csv"', "in a path use /"),
        ("data.csv", '"raw\\a.csv"', "in a path use /"),
        ("convention: r", "convention: r\nlevel: 95%", "did you mean 0.95?"),
        ("convention: r", "convention: r\nlevel: 95", "did you mean 0.95?"),
        ("Größe", "!!python/object/apply:os.getcwd []", "takes no YAML tags"),
        ("  data: ", '  "": ', "5:3: this key is blank"),
        ("  os: ", "  &os: ", "9:3: this key is blank"),
        ("data.csv", "/dev/null", "it is not a file"),
    ],
)
def test_slips_are_explained(work, old, new, message):
    assert message in refusal(written(work, PLAN.replace(old, new)))


def test_another_alphabet_in_a_code_page_is_not_garbled(work):
    assert "2:8: this is not utf-8" in refusal(
        written(work, PLAN.replace("Größe", "Анализ").encode("cp1251"))
    )


def chained(line, first, n):
    return (
        "\n".join([first, *(line.format(this=index + 1, last=index) for index in range(n))]) + "\n"
    )


def with_variables(lines):
    return PLAN.replace("variables:\n", f"variables:\n{lines}")


TOO_MUCH = {
    "size": (PLAN + "#" * (3 << 20), "2 MiB"),
    "nesting": ("format: " + "[" * 10**6, "40 deep"),
    "values": ("format: [" + "1," * 10**6 + "]", "100,000 values"),
    "aliases": (
        chained("a{this}: &a{this} [*a{last}, *a{last}, *a{last}]", "a0: &a0 x", 30),
        "aliases expanded",
    ),
    "merges": (
        chained("a{this}: &a{this} {{<<: [*a{last}, *a{last}]}}", "a0: &a0 {}", 30),
        "aliases expanded",
    ),
    "long aliases": (f"a: &a {'x' * 10**6}\nb: [{'*a,' * 1000}]", "aliases expanded"),
    "a circle": ("a: &a [*a]", "refer to itself"),
    "expression": (PLAN.replace("group: arm", "where: " + "(" * 10**5), "200 operations"),
    "doubling": (
        with_variables(
            chained("  v{this}: {{derive: v{last} + v{last}}}", "  v0: {derive: age}", 60)
        ),
        "2,000 values",
    ),
    "a long chain": (
        with_variables(chained("  v{this}: {{derive: v{last}}}", "  v0: {derive: age}", 2000)),
        "200 operations",
    ),
}


@pytest.mark.parametrize("name", TOO_MUCH)
def test_a_plan_past_a_limit_is_refused_quickly(work, name):
    content, message = TOO_MUCH[name]
    survplan.check(written(work, PLAN))  # so that imports are not timed
    path, started = written(work, content), time.process_time()
    assert message in refusal(path)
    assert time.process_time() - started < 2


def test_a_gzip_bomb_is_refused_in_little_memory(work):
    work.data(gzip.compress(b"1,1,A\n" * 10**6) * 5000, "data.csv.gz")
    path, started = work.plan(dataset={"path": "data.csv.gz"}), time.process_time()
    tracemalloc.start()
    message, peak = refusal(path), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "expands past the limit" in message
    assert (peak < 250e6, time.process_time() - started < 2) == (True, True)


def test_too_many_groups_levels_and_columns(work):
    data = {"time": range(1, 601), "status": 1, "arm": [f"g{index}" for index in range(600)]}
    data |= {name: [f"g{index % 40}" for index in range(600)] for name in "abc"}
    assert "the limit here is 50" in work.refusal("summary", data)
    assert "the limit here is 500" in work.refusal(
        {"step": "cox", "terms": "arm"}, data, group=None
    )
    terms = ["a", "b", "c", "a:b", "a:c", "b:c", "a:b:c"]
    assert "the limit is 1000" in work.refusal({"step": "cox", "terms": terms}, data, group=None)
