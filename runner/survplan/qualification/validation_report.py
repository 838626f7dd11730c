"""The validation report, as a document."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from survplan.errors import counted
from survplan.qualification.answers import BASES, PRINTED
from survplan.qualification.outcomes import COMPARISONS, Check, Qualification
from survplan.report.document import Appendix, Block, Document, Paragraph, TextTable
from survplan.results.csv_reader import key_text, number_in
from survplan.version import VERSION

_MOST_FAILURES_SHOWN = 100


@dataclass(frozen=True)
class Installation:
    """The software that was qualified, and the hashes that identify its code and cases."""

    versions: Mapping[str, str]
    platform: str
    code_sha256: str
    cases_sha256: str


def validation_report(found: Qualification, installation: Installation) -> Document:
    """Return the validation report, which opens with the failures if there are any."""
    passes, checks = found.comparison().agrees, found.checks
    n_steps = len(found.built_in_steps)
    notices = [] if passes else ["This installation FAILED. Do not rely on it: see Failures."]
    if found.plugin_steps:
        notices.append(f"Plugin steps are not covered: {', '.join(found.plugin_steps)}.")
    parts: dict[str, Iterable[Block]] = {
        **({} if passes else {"Failures": _failures(found)}),
        "What this report shows": _scope(found),
        "Outcome by step": _steps(found),
        "Sources and tolerances": _sources(checks),
        "Checks of each step": _details(found),
        "Cases": _cases(found),
        "Software": _software(found, installation),
    }
    return Document(
        kicker="Validation report",
        title=f"Qualification of survplan {VERSION}",
        running_title=f"survplan {VERSION}: validation report",
        facts=[
            ("Outcome", _verdict(passes)),
            ("Cases", f"{sum(case.passes for case in found.cases)} of {len(found.cases)} passed"),
            ("Numbers", f"{_share(checks)} within tolerance"),
            ("Built-in steps", f"{n_steps - len(found.unchecked_steps)} of {n_steps} have a case"),
            ("Platform", f"{installation.platform}, Python {installation.versions['Python']}"),
        ],
        notices=notices,
        sections=[],
        appendices=[
            Appendix(title.lower().replace(" ", "-"), title, list(blocks))
            for title, blocks in parts.items()
        ],
        footer=f"Code {installation.code_sha256[:12]} · {_verdict(passes)}",
    )


def _verdict(passes: bool) -> str:
    return "Passed" if passes else "FAILED"


def _share(checks: Sequence[Check]) -> str:
    return f"{sum(check.passes for check in checks):,} of {len(checks):,}"


def _outcome(checks: Sequence[Check]) -> str:
    n_failed = sum(not check.passes for check in checks)
    return f"FAILED ({n_failed} of {len(checks)})" if n_failed else f"Passed ({len(checks)})"


def _by_step(found: Qualification) -> dict[str, list[Check]]:
    steps: dict[str, list[Check]] = {step: [] for step in found.built_in_steps}
    for check in found.checks:
        steps.setdefault(check.step, []).append(check)
    return steps


def _failures(found: Qualification) -> Iterator[Block]:
    if not_run := [(case.name, case.why_not_run) for case in found.cases if case.why_not_run]:
        yield TextTable(["Case that could not run", "Reason"], not_run)
    if found.unchecked_steps:
        yield Paragraph(f"No case checks these steps: {', '.join(found.unchecked_steps)}.")
    wrong = [
        check
        for case in found.cases
        if not case.why_not_run
        for check in case.checks
        if not check.passes
    ]
    if wrong:
        yield Paragraph(f"Outside the tolerance: {counted(len(wrong), 'number')}.")
        rows = [
            (
                f"{check.case}: {key_text(check.answer.key)}",
                check.answer.text,
                check.found if (value := number_in(check.found)) is None else f"{value:.10g}",
                f"{check.answer.allowance:.3g}",
            )
            for check in wrong[:_MOST_FAILURES_SHOWN]
        ]
        yield TextTable(["Case and number", "Expected", "Found", "Allowed difference"], rows)
    if len(wrong) > _MOST_FAILURES_SHOWN:
        yield Paragraph(f"These are the first {_MOST_FAILURES_SHOWN}; {COMPARISONS} has them all.")


def _scope(found: Qualification) -> Iterator[Block]:
    yield Paragraph(
        "This installation of survplan ran the reference cases that ship with it. Each is a plan "
        "on published or simulated data, with answers that were obtained outside survplan and "
        f"stored. Neither SAS nor R was run here. {COMPARISONS} lists every number compared, the "
        "folders cases and data hold the inputs, data/NOTICE.md gives their origins and licences, "
        "and run.log says when, where and by whom the cases were run."
    )
    yield Paragraph(
        "A pass shows that the numbers compared are within their tolerances, for these data and "
        "options and the software listed at the end. It does not show that every option or every "
        "data set is handled correctly, or that a method suits a study. The cases read CSV files "
        "only, and do not check how reports print numbers or draw figures, or the commands lock, "
        "shell, verify and diff. Qualify again after any change to the software."
    )
    yield Paragraph(
        "This report can be evidence in your own validation. It does not establish compliance "
        "with 21 CFR Part 11, good clinical practice or any other regulation: that also depends "
        "on your procedures, access controls, training and records."
    )
    if found.plugin_steps:
        yield Paragraph(
            f"Installed plugins add steps that no case covers: {', '.join(found.plugin_steps)}. "
            "They need a validation of their own."
        )
    else:
        yield Paragraph("No plugin steps are installed.")


def _steps(found: Qualification) -> Iterator[Block]:
    rows, weaker = [], []
    for step, checks in _by_step(found).items():
        counts = Counter(check.answer.basis for check in checks)
        sources = ", ".join(
            f"{basis.name} ({counts[k]})" for k, basis in BASES.items() if k in counts
        )
        rows.append((step, sources or "None", _outcome(checks) if checks else "FAILED: no case"))
        if checks and not counts.keys() & {"sas", "r"}:
            weaker.append(step)
    rows += [(step, "None: a plugin's step", "Not covered") for step in found.plugin_steps]
    yield TextTable(["Step", "Sources (numbers from each)", "Outcome (numbers)"], rows)
    if weaker:
        yield Paragraph(
            "The evidence is weaker for these steps, none of whose answers comes straight from "
            f"other people's software: {', '.join(weaker)}."
        )


def _sources(checks: Sequence[Check]) -> Iterator[Block]:
    counts = Counter(check.answer.basis for check in checks)
    rows = [
        (basis.name, basis.meaning, f"{counts[k]:,}") for k, basis in BASES.items() if k in counts
    ]
    yield TextTable(["Source", "Meaning", "Numbers"], rows)
    yield Paragraph(
        "“Printed digits” allows half a unit in the last digit that the source printed. A "
        "relative tolerance allows that fraction of the expected value, so 0 must be exactly 0. "
        "Where the answer is that a number cannot be estimated, survplan must give NE. A number "
        "that survplan does not give fails."
    )


def _details(found: Qualification) -> Iterator[Block]:
    yield Paragraph("A check is in the case of its step's name, or in the one in brackets.")
    for step, checks in _by_step(found).items():
        groups: dict[tuple[str, str, str], list[Check]] = {}
        for check in checks:
            answer = check.answer
            tolerance = (
                "Printed digits" if answer.tolerance == PRINTED else f"Relative {answer.tolerance}"
            )
            title = check.title if check.case == step else f"{check.title} [{check.case}]"
            source = f"{BASES[answer.basis].name}: {answer.source}"
            groups.setdefault((title, source, tolerance), []).append(check)
        if groups:
            yield Paragraph(step, is_heading=True)
            rows = [(*labels, _outcome(alike)) for labels, alike in groups.items()]
            yield TextTable(["Check", "Source", "Tolerance", "Outcome"], rows)


def _cases(found: Qualification) -> Iterator[Block]:
    rows = [
        (case.name, case.title, "FAILED: not run" if case.why_not_run else _outcome(case.checks))
        for case in found.cases
    ]
    yield TextTable(["Case", "Subject and data", "Outcome"], rows)


def _software(found: Qualification, installation: Installation) -> Iterator[Block]:
    rows = [
        *installation.versions.items(),
        *((f"{name} (a plugin, not covered)", plugin) for name, plugin in found.plugins.items()),
        ("Platform", installation.platform),
        ("SHA-256 of survplan's code", installation.code_sha256),
        ("SHA-256 of the cases and data", installation.cases_sha256),
    ]
    yield TextTable(["Component", "Version or hash"], rows)
    yield Paragraph(
        "A run's manifest.json has the versions and the code's hash too, so a run can be matched "
        "to the installation that was qualified."
    )
