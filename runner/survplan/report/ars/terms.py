"""Make the identifiers and controlled terms of an ARS reporting event."""

import re
from urllib.parse import quote

from survplan.report.ars.where import Json
from survplan.results.lock_status import Status

_PURPOSE = re.compile(
    r"(?:(?:co-?)?(primary)|(?:key )?(secondary)|(exploratory))"
    r"(?: (?:analysis|endpoint|outcome|outcome measure))?"
)
_FILE_TYPES = ("pdf", "rtf", "txt")
_SPONSOR_REASONS: dict[Status | None, tuple[str, str]] = {
    "amended": ("AMENDED", "Added or changed by an amendment that the plan's lock records."),
    "post hoc": ("POST HOC", "Not in the plan's lock, or changed without an amendment."),
    None: ("NOT LOCKED", "The plan has no lock, so nothing shows when this was specified."),
}


def identifier(*parts: str) -> str:
    """Join parts into an id, escaping them so that different parts never give the same id."""
    return "/".join(quote(part, safe="") for part in parts)


class Terms:
    """Gives the standard's term where one fits, and otherwise defines a sponsor's."""

    def __init__(self) -> None:
        self._sponsor_terms: dict[str, dict[str, Json]] = {}

    def _define(self, enumeration: str, value: str, description: str) -> Json:
        term_id = identifier("term", enumeration, value)
        term = {"id": term_id, "submissionValue": value, "description": description}
        self._sponsor_terms.setdefault(enumeration, {})[value] = term
        return {"sponsorTermId": term_id}

    def reason(self, status: Status | None) -> Json:
        if status == "pre-specified":
            return {"controlledTerm": "SPECIFIED IN SAP"}
        return self._define("AnalysisReasonEnum", *_SPONSOR_REASONS[status])

    def purpose(self, role: str | None) -> Json:
        """Return the term for a role.

        The whole role must match, since a sensitivity analysis of the primary one is not primary.
        """
        if role and (match := _PURPOSE.fullmatch(role.lower())):
            return {"controlledTerm": f"{''.join(match.groups('')).upper()} OUTCOME MEASURE"}
        meaning = "Its role in the plan." if role else "The plan gives it no role."
        return self._define("AnalysisPurposeEnum", (role or "not stated").upper(), meaning)

    def file_type(self, extension: str) -> Json:
        if extension in _FILE_TYPES:
            return {"controlledTerm": extension}
        return self._define(
            "OutputFileTypeEnum", extension, f"A file in {extension.upper()} format."
        )

    def extensions(self) -> list[Json]:
        return [
            {
                "id": identifier("terms", enumeration),
                "enumeration": enumeration,
                "sponsorTerms": list(terms.values()),
            }
            for enumeration, terms in self._sponsor_terms.items()
        ]
