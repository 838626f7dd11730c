"""Parse Excel workbooks with calamine.

It gives a blank for an error or an uncalculated formula, so these are first rewritten as text.
"""

import io
import posixpath
import re
import zipfile
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum

_CELL_BYTES = 32  # calamine holds every cell of the rectangle around those that are filled.

_CELL = rb"<(?:\w+:)?c\s"
_FILLED = re.compile(_CELL + rb"""(?:[^>]*?\s)?r=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>(?!</)""")
_ERROR = re.compile(rb"(" + _CELL + rb"""(?:[^>]*?\s)?t=["'])e(?=["'])""")
_FORMULA = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c(?P<attributes>(?:\s[^<>]*)?)(?<!/)>\s*"
    rb"<(?P=prefix)f\b[^<>]*(?:/>|>[^<]*</(?P=prefix)f>)\s*"
    rb"(?P<value><(?P=prefix)v\s*/>|<(?P=prefix)v>(?P<zero>0?)</(?P=prefix)v>)?\s*</(?P=prefix)c>"
)
_TYPE = re.compile(rb"""\st=["'](\w*)["']""")


def parse(content: bytes, sheet: str | None, uncalculated: str, max_bytes: int) -> dict[str, Any]:
    """Return each sheet's rows from A1 and its merged ranges, by name.

    If `sheet` is given, every other sheet has None.
    """
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts, has_placeholders = _sheet_parts(archive)
    chosen = [name for name in parts if sheet is None or name.strip().casefold() == sheet]
    rewritten = {}
    for name in chosen:
        xml = _read(archive, parts[name])
        max_bytes -= _sheet_bytes(name, xml, max_bytes)
        if (marked := _with_errors_as_text(xml, uncalculated.encode(), has_placeholders)) != xml:
            rewritten[parts[name]] = marked
    book = CalamineWorkbook.from_filelike(
        _replacing(archive, rewritten) if rewritten else io.BytesIO(content)
    )
    names = [
        metadata.name
        for metadata in book.sheets_metadata
        if metadata.typ == SheetTypeEnum.WorkSheet
    ]
    sheets: dict[str, Any] = dict.fromkeys(names)
    for name in names:
        if sheet is None or name.strip().casefold() == sheet:
            if name not in chosen:  # No sheet may escape the checks above.
                raise ValueError(f"the sheet {name} is not in the workbook's list of sheets")
            cells = book.get_sheet_by_name(name)
            sheets[name] = cells.to_python(skip_empty_area=False), cells.merged_cell_ranges or []
    return sheets


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    """Read no more of a member than its declared size, which has been checked."""
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size)


def _sheet_parts(archive: zipfile.ZipFile) -> tuple[dict[str, str], bool]:
    """Return each sheet's archive member, and whether formulas' values may be placeholders."""
    members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    book = ElementTree.fromstring(_read(archive, members["xl/workbook.xml"]))
    links = ElementTree.fromstring(_read(archive, members["xl/_rels/workbook.xml.rels"]))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    parts = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        if target := targets.get(link):
            path = posixpath.normpath(posixpath.join("/xl", target.removeprefix("xl/")))
            parts[sheet.get("name", "")] = members[path.lstrip("/").lower()]
    recalculates = (
        setting.get("fullCalcOnLoad") in ("1", "true") for setting in book.iterfind("{*}calcPr")
    )
    return parts, any(recalculates)


def _sheet_bytes(name: str, xml: bytes, max_bytes: int) -> int:
    column, row = b"A", 0
    for letters, digits in (cell.groups() for cell in _FILLED.finditer(xml)):
        if (len(letters), letters) > (len(column), column):
            column = letters
        row = max(row, int(digits))
    width = sum((letter - 64) * 26**place for place, letter in enumerate(column.upper()[::-1]))
    if (size := _CELL_BYTES * width * row) > max_bytes:
        raise MemoryError(
            f"the sheet {name}, with a cell as far as {column.decode()}{row},", max_bytes
        )
    return int(size)


def _with_errors_as_text(xml: bytes, uncalculated: bytes, has_placeholders: bool) -> bytes:
    def mark(cell: re.Match[bytes]) -> bytes:
        prefix, attributes = cell["prefix"], cell["attributes"]
        is_empty_text = cell["value"] and _TYPE.findall(attributes) == [b"str"]
        # Programs that cannot calculate store 0, and ask Excel to recalculate on opening.
        has_real_value = not has_placeholders if cell["zero"] else is_empty_text
        if has_real_value:
            return cell[0]
        fields = prefix, _TYPE.sub(b"", attributes), prefix, uncalculated, prefix, prefix
        return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % fields

    if b'"e"' in xml or b"'e'" in xml:
        xml = _ERROR.sub(rb"\1str", xml)
    return _FORMULA.sub(mark, xml) if b"<f" in xml or b":f" in xml else xml


def _replacing(archive: zipfile.ZipFile, members: dict[str, bytes]) -> io.BytesIO:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, members.get(name) or _read(archive, name))
    content.seek(0)
    return content
