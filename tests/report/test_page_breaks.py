import pypdf
import pytest

import survplan
from survplan.report.document import Caption, Document, Section
from survplan.report.house_style import ResolvedHouseStyle
from survplan.report.page_breaks import with_page_breaks
from survplan.report.tables import print_unsplit_table
from survplan.report.text_metrics import width_with_marks
from survplan.report.word.layout import file_contents
from survplan.report.word.model import Grid
from survplan.report.word.tables import display_grid
from survplan.results.displays import Row, Table
from tests.support import SPECS

HOUSE_STYLE = ResolvedHouseStyle()


def printed(rows):
    return print_unsplit_table(
        Table("", ["A"] * 4, rows), Caption("t", "Table 1", "", "", ""), HOUSE_STYLE
    )


def section_of(n_blocks, n_estimand=0):
    """Return a section whose table has blocks of five rows."""
    block = [Row("Heading"), *[Row("Level", ["1"] * 4, 1)] * 4]
    facts, table = [("Name", "Value")], printed(block * n_blocks)
    return with_page_breaks(
        Section("a", "1", "", facts, facts * n_estimand, [], [table], []), HOUSE_STYLE.page
    )


def test_a_long_table_breaks_only_between_blocks():
    (table,) = section_of(12).displays
    assert table.may_break
    assert [at for at, row in enumerate(table.rows, 1) if not row.is_held] == [*range(5, 60, 5)]


@pytest.mark.parametrize(("n_estimand", "is_apart"), [(0, False), (12, True)])
def test_an_opening_stays_with_its_table_unless_that_would_split_it(n_estimand, is_apart):
    section = section_of(7, n_estimand)
    assert (section.opens_apart, section.displays[0].may_break) == (is_apart, False)
    ((_, file_content),) = file_contents(Document("", "", "", [], [], [section], [], ""))
    body = file_content.runs_of_pages[0].body
    table = next(at for at, item in enumerate(body) if isinstance(item, Grid))
    assert body[table - 2].keeps_with_next != is_apart


def test_long_labels_leave_numbers_room_for_a_wider_font():
    table = printed([Row("Long label " * 20, ["(0.655, 1.111)"] * 4)])
    cell = table.rows[0].cells[0]
    needed = width_with_marks([*cell.before, *cell.after])
    assert min(display_grid(table, HOUSE_STYLE.page).widths[1:]) > 1.3 * needed


def test_the_contents_are_not_drawn_onto_the_first_analysis_page(tmp_path):
    survplan.run(SPECS / "leukemia.yaml", output=tmp_path / "out")
    assert "Provenance" in pypdf.PdfReader(tmp_path / "out" / "report.pdf").pages[0].extract_text()
