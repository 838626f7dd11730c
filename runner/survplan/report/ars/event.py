"""Write the results as a CDISC Analysis Results Standard reporting event."""

import json
from collections.abc import Mapping, Sequence

from survplan.plan.models import Plan
from survplan.report.ars.analyses import Analyses
from survplan.report.ars.outputs import output
from survplan.report.ars.selections import Selections
from survplan.report.ars.terms import Terms, identifier
from survplan.report.ars.where import Json
from survplan.report.document import Document
from survplan.results.csv_writer import CURVES, RESULTS
from survplan.results.run_results import AnalysisResults, Provenance

_DOCUMENTS = {"plan.resolved.yaml": "The plan, with every default", RESULTS: "Every result"}


def ars_files(
    plan: Plan,
    analyses: Sequence[AnalysisResults],
    provenance: Provenance,
    document: Document,
    written: Mapping[str, bytes],
) -> dict[str, bytes]:
    """Return ars.json by its name. `written` holds the run's other files, by name."""
    planned = {analysis.id: analysis for analysis in plan.analyses}
    columns = {source.name: source.columns for source in provenance.data}
    selections = Selections(
        plan, [planned[analysis.id] for analysis in analyses if analysis.id in planned], columns
    )
    builder = Analyses(plan, selections, document.look, provenance.versions["survplan"])
    terms, lock_status = Terms(), provenance.lock_status
    outputs, entries = [], []
    for results, section in zip(analyses, document.sections, strict=True):
        analysis = planned.get(results.id)
        reason_and_purpose = {
            "reason": terms.reason(lock_status.status(results.id) if lock_status else None),
            "purpose": terms.purpose(analysis.role if analysis else "confirmatory testing"),
        }
        entries.append(builder.convert(results, analysis, reason_and_purpose))
        outputs.append(output(section, document, written, terms))
    facts = [f"{name}: {text}" for name, text in document.facts]
    event = {
        "id": identifier("run", provenance.fingerprint),
        "name": " · ".join(filter(None, [document.watermark, document.title])),
        "description": "\n".join([*document.notices, *facts]),
        "mainListOfContents": _contents(outputs, entries),
        "referenceDocuments": [
            {"id": identifier("file", name), "name": _DOCUMENTS.get(name, name), "location": name}
            for name in sorted(written)
            if name in _DOCUMENTS or name.startswith(CURVES)
        ],
        "terminologyExtensions": terms.extensions(),
        "analysisSets": list(selections.sets.values()),
        "dataSubsets": list(selections.subsets.values()),
        "analysisGroupings": list(selections.groupings.values()),
        "methods": list(builder.methods.values()),
        "analyses": [entry for section_entries in entries for entry in section_entries],
        "outputs": outputs,
    }
    text = json.dumps(_without_nulls(event), ensure_ascii=False, indent=1)
    return {"ars.json": f"{text}\n".encode()}


def _contents(outputs: Sequence[Json], entries: Sequence[Sequence[Json]]) -> Json:
    """Return the list of contents: each output, with its analyses listed under it."""

    def item(target: Json, key: str, level: int, order: int) -> Json:
        return {"name": target["name"], "level": level, "order": order, key: target["id"]}

    items = []
    for order, (ars_output, its_analyses) in enumerate(zip(outputs, entries, strict=True), 1):
        below = [
            item(analysis, "analysisId", 2, position)
            for position, analysis in enumerate(its_analyses, 1)
        ]
        items.append(item(ars_output, "outputId", 1, order) | {"sublist": {"listItems": below}})
    return {"name": "Outputs and their analyses", "contentsList": {"listItems": items}}


def _without_nulls(tree: object) -> object:
    if isinstance(tree, dict):
        return {key: _without_nulls(value) for key, value in tree.items() if value is not None}
    return list(map(_without_nulls, tree)) if isinstance(tree, list) else tree
