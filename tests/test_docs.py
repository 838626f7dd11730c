import re
import runpy

import pytest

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
