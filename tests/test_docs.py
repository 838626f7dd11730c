import re
import runpy

import pytest

import survplan
from tests.docs.pages import PAGES, first_block, text_of
from tests.support import ROOT

__all__ = ["first_block"]


def test_the_reference_pages_are_current():
    for name, page in runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))["PAGES"].items():
        assert text_of(f"docs/{name}") == page(), "run make docs"


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target).lower(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings
            ]


@pytest.mark.parametrize(
    "page", [*(page for page in PAGES if page.startswith("docs/methods/")), "docs/hypotheses.md"]
)
def test_a_method_page_ends_with_its_references(page):
    heading, _, entries = text_of(page).split("\n## ")[-1].partition("\n\n")
    assert heading == "References"
    assert entries.startswith("- ")
    for entry in entries.split("\n- "):
        assert re.search(r"\(\d{4}\)\.", entry), entry


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", text_of("README.md"), re.MULTILINE)
    assert {page for page in PAGES if page.count("/") == 1} <= set(listed)


def test_the_architecture_names_every_package():
    parts = {path.stem for path in (ROOT / "runner" / "survplan").glob("[a-z]*")} - {"py"}
    assert parts <= set(re.findall(r"`(\w+)`", text_of("docs/architecture.md")))


def test_the_files_and_folders_that_the_architecture_names_exist():
    source = ROOT / "runner" / "survplan"
    named = set(re.findall(r"`([\w/]+\.py|\w+/[\w/]*\w)`", text_of("docs/architecture.md")))
    assert [name for name in named if not (source / name).exists()] == []
    packages = {path.parent.relative_to(source) for path in source.glob("*/*/__init__.py")}
    assert {package.as_posix() for package in packages} <= named


def test_the_reference_marks_required_options_and_prints_no_null():
    steps = text_of("docs/steps.md")
    assert re.search(r"^\| `distribution` \|[^|]*\| \*\*required\*\* \|", steps, re.MULTILINE)
    assert "; required)" in " ".join(survplan.describe_steps("parametric").split())
    assert not re.search(r"\bnull\b(?! hyp)", steps + text_of("docs/plan-keys.md"))


def test_the_walk_through_a_run_names_functions_of_its_files():
    rows = re.findall(r"^\| \d+ \|.*\| `(\w+)` \| `(.*?)`", text_of("docs/architecture.md"), re.M)
    assert len(rows) > 10
    for name, file in rows:
        assert re.search(rf"(def|class) {name}\b", text_of(f"runner/survplan/{file}")), name
