"""The qualification of an installation, and the folder that records it."""

import json
import platform
import time
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

from survplan.engine.machine_faults import explaining_full_disk
from survplan.engine.output_folder import FolderKind, check_replaceable, write_folder
from survplan.engine.run_log import log_text
from survplan.provenance.hashing import code_hash, sha256, tree_hash
from survplan.provenance.manifest import RUN_LOG, software_versions
from survplan.qualification.case_runner import check_cases
from survplan.qualification.outcomes import COMPARISONS, Qualification, comparisons_csv
from survplan.qualification.validation_report import Installation, validation_report
from survplan.report.formats import check_formats, render, renderer_versions
from survplan.results.csv_reader import read_bytes
from survplan.results.diff import Comparison

SHIPPED = Path(__file__).parent
"""The folder that holds the shipped cases/ and data/."""

_RECORD = "qualification.json"
_RECORD_FORMAT = 1
_FOLDER = FolderKind("qualification", _RECORD)


@explaining_full_disk()
def qualify_installation(folder: Path | None, formats: Sequence[str]) -> Comparison:
    """Run the shipped cases and return the comparison. With `folder`, write the record there."""
    started = time.time()
    if folder:
        check_replaceable(folder, _FOLDER)
        formats = check_formats(formats)
    found = check_cases(SHIPPED / "cases")
    comparison = found.comparison()
    if folder:
        places = [
            f"installation: {Path(__file__).resolve().parents[1]}",
            f"output: {folder.resolve()}",
        ]
        files = _files(found, formats) | {RUN_LOG: log_text(started, places)}
        return replace(comparison, notes=[*comparison.notes, *write_folder(folder, files, _FOLDER)])
    return comparison


def _files(found: Qualification, formats: Sequence[str]) -> dict[str, bytes]:
    """Return the content of every file of the record but run.log, by name."""
    files = {
        f"{part}/{path.name}": read_bytes(path)
        for part in ("cases", "data")
        for path in (SHIPPED / part).glob("[!.]*.*")
    }
    installation = Installation(
        software_versions() | renderer_versions(formats),
        f"{platform.system()} {platform.machine()}",
        code_hash(),
        tree_hash({name: sha256(content) for name, content in files.items()}),
    )
    files[COMPARISONS] = comparisons_csv(found.checks)
    if formats:
        files |= render(validation_report(found, installation), formats)
    record = {
        "generator": "survplan",
        "format": _RECORD_FORMAT,
        "passed": found.comparison().agrees,
        **asdict(installation),
        "plugins": dict(found.plugins),
        "outputs": {name: sha256(files[name]) for name in sorted(files)},
    }
    return files | {_RECORD: (json.dumps(record, indent=2) + "\n").encode()}
