"""Convert a report's sections to ARS outputs, with their displays and files."""

import re
from collections.abc import Collection
from pathlib import PurePosixPath

from survplan.report.ars.terms import Terms, identifier
from survplan.report.ars.where import Json
from survplan.report.document import Document, PrintedFigure, PrintedTable, Section


def output(section: Section, document: Document, written: Collection[str], terms: Terms) -> Json:
    facts = [f"{name}: {text}" for name, text in section.facts]
    facts += [f"Estimand, {name.lower()}: {text}" for name, text in section.estimand]
    facts += [f"Warning: {text}" for text in section.warnings]
    return {
        "id": identifier("output", section.anchor),
        "name": section.title,
        "label": section.number,
        "description": "\n".join(facts) or None,
        "displays": [
            {"order": order, "display": _display(display, document)}
            for order, display in enumerate(section.displays, 1)
        ],
        "fileSpecifications": _files(section, written, terms),
    }


def _display(display: PrintedTable | PrintedFigure, document: Document) -> Json:
    caption, display_id = display.caption, identifier("display", display.caption.anchor)
    texts: dict[str, list[str | None]] = {
        "Header": [document.running_title, document.watermark],
        "Title": [caption.number, caption.title, caption.subtitle],
        "Rowlabel Header": [display.stub] if isinstance(display, PrintedTable) else [],
        "Footnote": [
            f"[{note.mark}] {note.text}" if note.mark else note.text for note in display.notes
        ],
        "Footer": [caption.source, document.look.style.footer],
    }
    return {
        "id": display_id,
        "name": caption.title,
        "label": caption.number,
        "description": display.description if isinstance(display, PrintedFigure) else None,
        "displayTitle": f"{caption.number} {caption.title}",
        "displaySections": [
            {
                "sectionType": kind,
                "orderedSubSections": [
                    {
                        "order": order,
                        "subSection": {"id": f"{display_id}/{part}.{order}", "text": text},
                    }
                    for order, text in enumerate(filter(None, lines), 1)
                ],
            }
            for part, (kind, lines) in enumerate(texts.items(), 1)
            if any(lines)
        ],
    }


def _files(section: Section, written: Collection[str], terms: Terms) -> list[Json]:
    """Return the file specifications of the whole report and of this section's displays."""
    names = {"report": "Whole report"}
    for display in section.displays:
        title = f"{display.caption.number} {display.caption.title}"
        # The parts of a display share one file.
        whole = re.sub(r"-part-\d+$", "", display.caption.anchor)
        names[f"displays/{whole}"] = display.caption.number
        if isinstance(display, PrintedFigure):
            names[f"figures/{display.name}"] = title
    return [
        {"name": names[stem], "fileType": terms.file_type(path.suffix[1:]), "location": str(path)}
        for path in map(PurePosixPath, sorted(written))
        if (stem := str(path.with_suffix(""))) in names
    ]
