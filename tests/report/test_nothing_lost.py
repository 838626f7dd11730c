"""All of a PDF's text lies on its page and reads the right way, and templates end."""

import re
import time

import pypdf
import pytest
from PIL import Image

import survplan
from survplan.report import html as html_report
from survplan.report.drawing.sheet import Sheet
from survplan.report.drawing.svg import as_svg
from tests.steps.test_every_step import WHOLE, each_step, plan
from tests.support import example

LONG = "PEMBROLIZUMAB_200MG_Q3W_MONO"


def overruns(html):
    """Yield the text that the PDF's layout puts past a side margin or off the top or foot."""
    import weasyprint
    from weasyprint.text.fonts import FontConfiguration

    from survplan.report.pdf import _font_faces

    fonts = FontConfiguration()
    faces = weasyprint.CSS(string=_font_faces(False), font_config=fonts)
    for page in weasyprint.HTML(string=html).render(fonts, stylesheets=[faces]).pages:
        sheet = page._page_box
        for box in (box for box in sheet.descendants() if getattr(box, "text", "").strip()):
            is_inside = (
                box.position_x >= sheet.margin_left - 1
                and box.position_x + box.width <= page.width - sheet.margin_right + 1
                and 0 <= box.position_y <= page.height - box.height
            )
            if not is_inside:
                yield box.text


@pytest.mark.parametrize("wide_tables", ["landscape", "split"])
@pytest.mark.parametrize("stem", [LONG, "W" * 60])
def test_four_arms_with_long_names_stay_on_the_page(work, stem, wide_tables):
    data = example("veteran").assign(arm=lambda data: stem + data["celltype"])
    style = {"wide_tables": wide_tables, "header": "W" * 200, "footer": "W" * 200}
    steps = ["summary", {"step": "kaplan_meier", "figure": False}, "rank_test", "cox"]
    assert list(overruns(work.html(steps, data, top={"report": style}))) == []


@pytest.mark.slow
@each_step()
def test_every_cell_of_every_step_lies_inside_its_page(work, step):
    variables = {
        "arm": {"label": "W" * 70, "levels": {"A": f"{LONG}_A", "B": "M" * 90}},
        "site": {"label": LONG * 2, "levels": {"n": LONG * 3, "s": "s"}},
        "x": {"label": LONG * 4},
    }
    assert list(overruns(work.html(**plan(step, WHOLE, top={"variables": variables})))) == []


def test_a_footer_has_a_stated_limit(work):
    text = work.refusal(top={"report": {"footer": "x" * 201}})
    assert "it has 201 characters, and the limit is 200" in text


def test_a_logo_asks_for_no_smoothing_which_pdf_a_forbids(work):
    Image.new("RGBA", (60, 30), (200, 0, 0, 128)).save(work.folder / "logo.png")
    path = work.plan(top={"report": {"logo": "logo.png"}})
    survplan.run(path, output=work.folder / "out", formats="pdf")
    page = pypdf.PdfReader(work.folder / "out" / "report.pdf").pages[0]
    (logo,) = (entry.get_object() for entry in page["/Resources"]["/XObject"].values())
    assert [image["/Interpolate"].value for image in (logo, logo["/SMask"])] == [False, False]


def test_hebrew_in_a_figure_starts_on_the_right():
    """Only lamed rises above the other letters, so its place shows the order."""
    sheet = Sheet(100, 20)
    sheet.text(0, 0, "לבבבב")
    outline = re.search(r'<path d="([^"]*)"', as_svg(sheet).decode())[1]
    numbers = list(map(float, re.findall(r"-?[\d.]+", outline)))
    x, y = numbers[::2], numbers[1::2]
    assert x[y.index(max(y))] > 0.7 * max(x)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "{% for a in range(99999) %}{% for b in range(99999) %}{% endfor %}{% endfor %}",
            r"house/report.html.j2:1:1: the template is still running after its limit of 1 s",
        ),
        ("{{ 9 ** (9 ** 9) }}", r"the result of \*\* is too large"),
        ("{{ 'x' * 10 ** 10 }}", r"the result of \* is too large"),
    ],
)
def test_a_template_that_would_not_end_is_refused(work, monkeypatch, text, message):
    monkeypatch.setattr(html_report, "_BASE_SECONDS", 1)
    monkeypatch.setattr(html_report, "_SECONDS_PER_DISPLAY", 0)
    (work.folder / "house").mkdir()
    (work.folder / "house" / "report.html.j2").write_text(text)
    with pytest.raises(survplan.SurvplanError, match=message):
        work.html(top={"report": {"templates": "house"}})


def test_a_pdf_that_a_house_style_stalls_is_refused(work, monkeypatch):
    def endless(*_, **__):
        while True:
            time.sleep(0.01)

    monkeypatch.setattr(html_report, "_BASE_SECONDS", 2)
    monkeypatch.setattr(html_report, "_SECONDS_PER_DISPLAY", 0)
    monkeypatch.setattr("survplan.report.formats.render_pdf", endless)
    (work.folder / "house").mkdir()
    (work.folder / "house" / "style.css").write_text("h1 { color: red }")
    path = work.plan(top={"report": {"templates": "house"}})
    with pytest.raises(survplan.SurvplanError, match="not laid out after the limit of 2 s"):
        survplan.run(path, output=work.folder / "out", formats="pdf")
