"""Convert a text file's bytes to UTF-8."""

import codecs
import contextlib
import re
from dataclasses import dataclass

from survplan.data.tables.dataset import DataError
from survplan.plan.source.encodings import evident_encoding

_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp932",
    "gbk",
    "cp949",
    "mac_roman",
)
_OTHER_FILES = {
    b"PK\x03\x04": "a workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "an .xls workbook",
    b"\x1f\x8b": "gzipped",
    b"PAR1": "Parquet",
    b"HEADER RECORD*": "SAS XPORT",
}
_SEARCHED_BYTES, _SEARCHED_WORDS = 1 << 22, 50


@dataclass(frozen=True)
class Decoded:
    utf8: bytes
    encoding: str
    is_certain: bool = True
    """This is false for a code page that neither the file nor the plan names."""


def decode(content: bytes, given: str | None, plan_text: str = "") -> Decoded:
    for start, kind in _OTHER_FILES.items():
        if content.startswith(start):
            raise DataError(f"the file is {kind}, not text; give its name the right ending")
    evident = evident_encoding(content)
    if (
        evident
        and given
        and not codecs.lookup(given).name.startswith(evident[:6].removesuffix("-"))
    ):
        raise DataError(f"the file marks itself as {evident}, not {given}; remove encoding")
    encoding = evident or given or "utf-8"
    if encoding == "utf-8" and content.isascii():
        decoded = Decoded(content, encoding)
    else:
        try:
            decoded = Decoded(content.decode(encoding).lstrip("\ufeff").encode(), encoding)
        except UnicodeError as error:
            if evident or given:
                line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
                raise DataError(
                    f"line {line} is not {encoding} text; check the dataset's encoding"
                ) from error
            decoded = _from_code_page(content, plan_text)
    if b"\0" in decoded.utf8:
        raise DataError("the file is not text, since it holds zero bytes; check its encoding")
    return decoded


def _from_code_page(content: bytes, plan_text: str) -> Decoded:
    """Decode with the code page in which the file has the most of the plan's words."""
    words = [word for word in dict.fromkeys(re.findall(r"\w+", plan_text)) if not word.isascii()]

    def n_found(page: str) -> int:
        found = 0
        for word in words[:_SEARCHED_WORDS]:
            with contextlib.suppress(UnicodeError):
                found += content.find(word.encode(page), 0, _SEARCHED_BYTES) >= 0
        return found

    page = max(_CODE_PAGES, key=n_found)
    return Decoded(content.decode(page, errors="replace").encode(), page, is_certain=False)
