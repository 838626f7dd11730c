"""Read back what a finished report prints, in any format, so that it can be checked."""

import base64
import html
import io
import json
import logging
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from survplan.report.numbers import NOT_ESTIMABLE

_NUMBER = rf"[<>]?-?(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d+)?|{NOT_ESTIMABLE}"
# Each number is taken whole. Trying every split of a long run of digits would never end.
_CELL = re.compile(rf"(?>{_NUMBER}|[\s()\[\],;%/–]|to)+")
# A reference level may be named by a number, which is no result.
_IN_A_SENTENCE = re.compile(rf"(?:(?<=: )(?<!reference: )|(?<=\(N=))(?:{_NUMBER})(?=$|[;)]| \()")
_VERDICTS = ("Pre-specified", "Amended", "Post hoc", "Rejected", "Not rejected", "Not tested")
_EMBEDDED_SVG = re.compile(r'<img [^>]*src="data:image/svg\+xml;base64,([^"]*)"[^>]*>')
_LARGEST_PART = 1 << 30


class UnreadableError(Exception):
    """The file is not in the format that its name says."""


def pieces_of_text(name: str, content: bytes) -> list[str] | None:
    """Return a file's text in order, with each cell as its own piece, or None for a picture."""
    if (read := _READERS.get(name.rpartition(".")[2])) is None:
        return None
    try:
        pieces = [" ".join(piece.split()) for piece in read(content)]
    except Exception as error:  # Each library raises its own errors for a damaged file.
        raise UnreadableError(name) from error
    return [piece for piece in pieces if piece]


def printed_results(pieces: list[str]) -> list[tuple[str, str]]:
    """Return each printed number and verdict with the last words before it, leaving out prose."""
    found, words, headings_seen = [], "", set[str]()
    for piece in pieces:
        if piece in _VERDICTS:
            found.append((piece, words))
        elif _CELL.fullmatch(piece):
            found += [(number, words) for number in re.findall(_NUMBER, piece)]
        elif piece not in headings_seen:
            # A table's head is printed again wherever a page breaks.
            headings_seen.update([piece] if "(N=" in piece else [])
            found += [(number, piece) for number in _IN_A_SENTENCE.findall(piece)]
            words = piece if len(piece) > 2 else words
    return found


def _markup(content: bytes) -> Iterator[str]:
    text = re.sub(r"<style.*?</style>", "", content.decode(), flags=re.DOTALL)
    # The next line joins the two halves of a number.
    text = re.sub(r'</span><span class="after"[^>]*>', "", text)
    text = text.replace("<wbr>", "")
    text = _EMBEDDED_SVG.sub(lambda match: base64.b64decode(match[1]).decode(), text)
    return map(html.unescape, re.split(r"<[^>]*>", text))


def _docx(content: bytes) -> Iterator[str]:
    with zipfile.ZipFile(io.BytesIO(content)) as package, package.open("word/document.xml") as body:
        return _markup(body.read(_LARGEST_PART))


def _rtf(content: bytes) -> Iterator[str]:
    text = re.sub(r"\{\\pict[^{}]*\}|[\r\n]", "", content.decode("latin-1"))
    text = re.sub(r"\\u(-?\d+)\\'3f", lambda match: chr(int(match[1]) % 65536), text)
    yield from re.split(r"\\[a-z]+-?\d* ?|\\.|[{}]", text)


def _pdf(content: bytes) -> Iterator[str]:
    """Yield a PDF's text without the contents' page numbers, which depend on the fonts."""
    from pypdf import PdfReader

    logging.getLogger("pypdf").setLevel(logging.ERROR)
    pieces: list[str] = []
    for page in PdfReader(io.BytesIO(content)).pages:
        page.extract_text(visitor_text=lambda text, *_: pieces.extend(text.splitlines()))
    follows_leader = False
    for piece in filter(str.strip, pieces):
        is_leader = not piece.strip(". ")
        if not is_leader and not follows_leader:
            yield piece
        follows_leader = is_leader


def _ars(content: bytes) -> Iterator[str]:
    values: list[str] = []

    def collect_values(entry: dict[str, Any]) -> None:
        values.extend(str(entry[key]) for key in ("rawValue", "formattedValue") if key in entry)

    json.loads(content, object_hook=collect_values)
    return iter(values)


_READERS = {"html": _markup, "svg": _markup, "docx": _docx, "rtf": _rtf, "pdf": _pdf, "json": _ars}
