"""Measure how each step's cost grows with ten times the subjects, in four layouts of the data."""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import yaml

from benchmarks.measuring import HERE, generated, measure, print_heading, print_row

LAYOUTS = {"days": "whole days", "untied": "untied", "entry": "entry", "strata": "10,000 strata"}
_WARM_UP_SUBJECTS = 2000
_ENDPOINTS = {
    "plain": {"time": "time", "event": "status"},
    "competing": {
        "time": "time",
        "event": {"column": "cause", "occurred": [1], "competing": [2], "censored": [0]},
    },
    "interval": {"interval": ["left", "right"]},
}
_NEEDS_STRATA = ("standardized_rates",)


def plan_for(case: dict[str, Any], layout: str, data: Path) -> Path:
    step = {key: value for key, value in case.items() if key != "endpoint"}
    endpoint = {"dataset": "data", "unit": "days", **_ENDPOINTS[case.get("endpoint", "plain")]}
    is_stratified = layout == "strata" or step["step"] in _NEEDS_STRATA
    plan = {
        "format": 1,
        "title": "Scaling",
        "convention": "r",
        "datasets": {"data": {"path": data.name}, "rates": {"path": "rates.csv"}},
        "endpoints": {"main": endpoint | ({"entry": "entry"} if layout == "entry" else {})},
        "variables": {"arm": {"levels": [0, 1]}, "people": {"derive": "time + 20"}},
        "analyses": [
            {
                "id": "main",
                "endpoint": "main",
                "group": "arm",
                "strata": ["stratum"] if is_stratified else [],
                "steps": [step],
            }
        ],
    }
    data.with_suffix(".yaml").write_text(yaml.safe_dump(plan))
    return data.with_suffix(".yaml")


def growth(case: dict[str, Any], layout: str, files: list[Path], limit: float) -> str:
    warm_up, *plans = (plan_for(case, layout, file) for file in files)
    costs = []
    for plan in plans:
        try:
            run = measure(sys.executable, "-m", "benchmarks.one_step", warm_up, plan, limit=limit)
        except TimeoutError as error:
            return str(error)
        costs.append(json.loads(run.output))
        if "refusal" in costs[-1]:
            print(f"{case['step']}, {layout}: {costs[-1]['refusal']}", file=sys.stderr)
            return "refused"
    small, large = costs
    time, memory = (large[key] / max(small[key], 1e-3) for key in ("seconds", "mebibytes"))
    if not (small["is_estimable"] and large["is_estimable"]):  # The two runs did different work.
        return f"{large['seconds']:.1f} s, NE"
    return f"{large['seconds']:.1f} s, ×{time:.0f}, ×{memory:.0f}"


def main() -> None:
    cases = yaml.safe_load((HERE / "steps.yaml").read_text())
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("steps", nargs="*", help="only these")
    parser.add_argument("--subjects", type=int, default=1_000_000, help="in the larger run")
    parser.add_argument("--limit", type=float, default=120, help="seconds for one run")
    options = parser.parse_args()
    sizes = (_WARM_UP_SUBJECTS, options.subjects // 10, options.subjects)
    print(f"The time for {sizes[2]:,} subjects; then time and memory over those for {sizes[1]:,}.")
    print_heading("step", *LAYOUTS.values())
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        rates = (f"{age},{1e-4 * 1.08**age:.6f}\n" for age in range(110))
        (folder / "rates.csv").write_text("band,rate\n" + "".join(rates))
        files = {
            layout: [generated(layout, n, folder / f"{layout}-{n}.csv") for n in sizes]
            for layout in LAYOUTS
        }
        for name, case in cases.items():
            if not options.steps or case["step"] in options.steps:
                print_row(
                    name,
                    *(growth(case, layout, files[layout], options.limit) for layout in LAYOUTS),
                )


if __name__ == "__main__":
    main()
