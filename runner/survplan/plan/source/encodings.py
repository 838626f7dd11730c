"""Translate the names of text encodings, and detect those that a file's bytes show."""

import codecs
import re

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Python does not know these names from SAS and R.
_OTHER_NAMES = {
    "wlatin2": "cp1250",
    "wcyrillic": "cp1251",
    "wlatin1": "cp1252",
    "wgreek": "cp1253",
    "wturkish": "cp1254",
    "whebrew": "cp1255",
    "warabic": "cp1256",
    "wbaltic": "cp1257",
    "wvietnamese": "cp1258",
    "utf-8-bom": "utf-8-sig",
    "ucs-2le": "utf-16-le",
    "ucs-2be": "utf-16-be",
}


def python_name(encoding: str) -> str:
    """Return Python's name for an encoding that may be named as in SAS or R."""
    if code_page := re.fullmatch(r"(?:ms-|pcoem)(\d{3})", encoding.lower()):
        return f"cp{code_page[1]}"
    return _OTHER_NAMES.get(encoding.lower(), encoding)


def evident_encoding(content: bytes) -> str | None:
    """Return the encoding that the bytes show, or None if they show none.

    The evidence is a byte-order mark, or the zero in every other byte of UTF-16's Latin letters.
    """
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[:2000:2], content[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 4 + 4 * letters.count(0):
            return encoding
    return None
