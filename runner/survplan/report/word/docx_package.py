"""Make the parts of a DOCX file other than its text: styles, properties and a reproducible zip."""

import io
import zipfile
from collections.abc import Sequence
from typing import Any

import docx
from docx.document import Document as WordFile
from docx.enum.style import WD_STYLE_TYPE
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Pt, RGBColor

from survplan.report.word.model import FONT, FileContent, ParagraphStyle, printable

_LONGEST_PROPERTY = 255
_EARLIEST_ZIP_DATE = (1980, 1, 1, 0, 0, 0)
_UNWANTED_PARTS = ("thumbnail", "extended-properties", "stylesWithEffects", "customXml")
_WORD_2013 = "15"


def element(tag: str, *children: Any, **attributes: object) -> Any:
    """Make a WordprocessingML element, for what python-docx has no method for."""
    node = OxmlElement(
        f"w:{tag}", {qn(f"w:{name}"): str(attribute) for name, attribute in attributes.items()}
    )
    node.extend(children)
    return node


def rule(side: str, thickness: float, colour: str | None = None, space: int = 0) -> Any:
    """Make the border element for one side of a cell or paragraph."""
    colour = colour[1:] if colour else "auto"
    return element(side, val="single", sz=round(8 * thickness), space=space, color=colour)


def blank_file(file_content: FileContent) -> WordFile:
    """Return python-docx's template with our styles, and without its author, dates and preview."""
    file = docx.Document()
    for relations in (file.part.package.rels, file.part.rels):
        for key in [
            key for key, relation in relations.items() if relation.reltype.endswith(_UNWANTED_PARTS)
        ]:
            del relations[key]
    properties = file.core_properties
    properties._element[:] = []
    properties.title = printable(file_content.title)[:_LONGEST_PROPERTY]
    # Without this, Word opens the file in compatibility mode.
    mode = element(
        "compatSetting",
        name="compatibilityMode",
        uri="http://schemas.microsoft.com/office/word",
        val=_WORD_2013,
    )
    file.settings.element[:] = [element("doNotAutoCompressPictures")]
    file.settings.element.insert(0, element("compat", mode))
    _define_bullets(file)
    _define_styles(file, file_content.styles)
    return file


def file_bytes(file: WordFile) -> bytes:
    """Return the file zipped again, since python-docx stamps each part with the time and system."""
    first, second = io.BytesIO(), io.BytesIO()
    file.save(first)
    with zipfile.ZipFile(first) as stamped, zipfile.ZipFile(second, "w") as plain:
        for name in stamped.namelist():
            entry = zipfile.ZipInfo(name, _EARLIEST_ZIP_DATE)
            entry.create_system = 0
            plain.writestr(entry, stamped.read(name), zipfile.ZIP_DEFLATED)
    return second.getvalue()


def _define_bullets(file: WordFile) -> None:
    level = element(
        "lvl",
        element("start", val=1),
        element("numFmt", val="bullet"),
        element("lvlText", val="•"),
        ilvl=0,
    )
    file.part.numbering_part.element[:] = [
        element("abstractNum", level, abstractNumId=0),
        element("num", element("abstractNumId", val=0), numId=1),
    ]


def _define_styles(file: WordFile, styles: Sequence[ParagraphStyle]) -> None:
    fonts = element("rFonts", ascii=FONT, hAnsi=FONT, cs=FONT)
    defaults = element("docDefaults", element("rPrDefault", element("rPr", fonts)))
    file.styles.element[:] = [defaults, file.styles["Normal Table"].element]
    for style in styles:
        word_style = file.styles.add_style(style.name, WD_STYLE_TYPE.PARAGRAPH, style.is_built_in)
        if style is styles[0]:
            word_style.element.default = True
        else:
            word_style.base_style = file.styles[styles[0].name]
        word_style.quick_style = True
        _set_font(word_style.font, style)
        _set_layout(word_style, style)


def _set_font(font: Any, style: ParagraphStyle) -> None:
    font.size = Pt(style.size)
    font.element.rPr.sz.addnext(element("szCs", val=round(2 * style.size)))
    font.bold = font.cs_bold = style.is_bold or None
    if style.colour:
        font.color.rgb = RGBColor.from_string(style.colour[1:])


def _set_layout(word_style: Any, style: ParagraphStyle) -> None:
    layout, properties = word_style.paragraph_format, word_style.element.get_or_add_pPr()
    if style.rule_below:
        properties.append(element("pBdr", rule("bottom", style.rule_below, style.colour, space=2)))
    if style.outline_level is not None:
        properties.append(element("outlineLvl", val=style.outline_level))
    if style.is_bulleted:
        properties.get_or_add_numPr().get_or_add_numId().val = 1
    layout.widow_control = True
    layout.keep_with_next = layout.keep_together = style.keeps_with_next or None
    layout.space_before, layout.space_after = Pt(style.before), Pt(style.after)
    layout.left_indent, layout.first_line_indent = Pt(style.indent), Pt(-style.hanging)
