"""Time survplan beside its peers. Exit with 1 if their answers disagree."""

import argparse
import csv
import json
import math
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.measuring import HERE, SURVPLAN, generated, measure, print_heading, print_row

_OURS = "survplan"
_TOLERANCE = 1e-4
# A peer that takes this long is no contender, so it runs only once.
_SLOW_SECONDS = 30
_ROWS = {
    "coefficients": ("coefficients", "estimate"),
    "errors": ("coefficients", "se"),
    "logrank": ("tests", "chisq"),
    "survival": ("survival", "estimate"),
}

Answers = dict[str, list[float]]


@dataclass(frozen=True)
class Timing:
    fit: float
    whole: float
    mebibytes: float
    answers: Answers


def job_in(folder: Path, n: int) -> Path:
    folder.mkdir()
    generated("main", n, folder / "data.csv")
    return Path(shutil.copy(HERE / "main-job.yaml", folder))


def run_command(plan: Path, formats: str) -> list[object]:
    return [SURVPLAN, "run", plan, "-o", plan.with_name("out"), "--format", formats]


def ours(plan: Path) -> Timing:
    whole = measure(*run_command(plan, "none"))
    fit = measure(sys.executable, "-m", "benchmarks.cox_fit", plan)
    with (plan.with_name("out") / "results.csv").open() as file:
        rows = [
            row for row in csv.DictReader(file) if (row["step"], row["table"]) != ("cox", "tests")
        ]
    answers = {
        name: [float(row["value"]) for row in rows if (row["table"], row["statistic"]) == key]
        for name, key in _ROWS.items()
    }
    return Timing(float(fit.output), whole.seconds, whole.mebibytes, answers)


def peer(*command: object) -> Callable[[Path], Timing]:
    def timed(plan: Path) -> Timing:
        whole = measure(*command, plan.with_name("data.csv"), limit=1800)
        answers = json.loads(whole.output)
        return Timing(answers.pop("fit_seconds"), whole.seconds, whole.mebibytes, answers)

    return timed


def medians(timings: Sequence[Timing]) -> Timing:
    columns = zip(
        *((timing.fit, timing.whole, timing.mebibytes) for timing in timings), strict=True
    )
    fit, whole, mebibytes = map(statistics.median, columns)
    return Timing(fit, whole, mebibytes, timings[0].answers)


def largest_difference(theirs: Answers, own: Answers) -> float:
    pairs = (pair for name in theirs for pair in zip(theirs[name], own[name], strict=True))
    differences = [abs(a / b - 1) for a, b in pairs]
    return math.inf if any(map(math.isnan, differences)) else max(differences)


def main_job(plan: Path, peers_python: Path, repeats: int) -> bool:
    """Print each program's timings, and return whether their answers agree.

    The programs take turns, so that a change in the machine's load falls on them all.
    """
    script = HERE / "peers" / "python_peers.py"
    programs = {
        _OURS: ours,
        "PyPI survival": peer(peers_python, script, "survival"),
        "lifelines": peer(peers_python, script, "lifelines"),
        "R survival": peer("Rscript", HERE / "peers" / "main_job.R"),
        "statsmodels": peer(peers_python, script, "statsmodels"),
    }
    runs: dict[str, list[Timing]] = {name: [] for name in programs}
    for _ in range(repeats):
        for name, program in programs.items():
            if not runs[name] or runs[name][0].whole < _SLOW_SECONDS:
                runs[name].append(program(plan))
    own, agrees = medians(runs[_OURS]), True
    print_heading("", "Cox fit", "whole process", "peak memory", "answers differ by")
    for name, timings in runs.items():
        median = medians(timings)
        difference = largest_difference(median.answers, own.answers)
        agrees &= difference <= _TOLERANCE
        cells = [f"{median.fit:.2f} s", f"{median.whole:.2f} s", f"{median.mebibytes:.0f} MiB", ""]
        if name != _OURS:
            ratios = (
                median.fit / own.fit,
                median.whole / own.whole,
                median.mebibytes / own.mebibytes,
            )
            cells = [f"{cell} (×{ratio:.1f})" for cell, ratio in zip(cells, ratios, strict=False)]
            cells.append(f"{difference:.0e}")
        if median.answers.keys() != _ROWS.keys():  # The program did only part of the job.
            cells[1:3] = "", ""
        print_row(name, *cells)
    return agrees


def small_job(plan: Path, repeats: int) -> None:
    document = shutil.copy(HERE / "peers" / "report.Rmd", plan.parent)
    commands: dict[str, list[object]] = {
        "survplan, to HTML": run_command(plan, "html"),
        "R Markdown and survminer": ["Rscript", "-e", f"rmarkdown::render({str(document)!r})"],
        "`survplan --help`": [SURVPLAN, "--help"],
    }
    rounds = [
        [measure(*command).seconds for command in commands.values()] for _ in range(2 * repeats)
    ]
    own, theirs, to_help = map(statistics.median, zip(*rounds, strict=True))
    print_heading("1,000 subjects", "whole process")
    cells = f"{own:.2f} s", f"{theirs:.2f} s (×{theirs / own:.1f})", f"{to_help:.2f} s"
    for name, cell in zip(commands, cells, strict=True):
        print_row(name, cell)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peers_python", type=Path, help="a Python with peers/requirements.txt")
    parser.add_argument("--subjects", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, n = Path(scratch), options.subjects
        python = options.peers_python.absolute()
        agrees = main_job(job_in(folder / "main", n), python, options.repeats)
        small_job(job_in(folder / "small", 1000), options.repeats)
        large = measure(*run_command(job_in(folder / "large", 10 * n), "none"))
    print(f"\n{10 * n:,} subjects: {large.seconds:.1f} s and {large.mebibytes:.0f} MiB.")
    print(f"The answers {'agree' if agrees else 'DO NOT AGREE'} to a relative {_TOLERANCE:g}.")
    return 0 if agrees else 1


if __name__ == "__main__":
    sys.exit(main())
