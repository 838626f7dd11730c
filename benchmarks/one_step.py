"""Run a plan on a little data and then on its own data, and print what the second run cost."""

import json
import resource
import sys
import time
from pathlib import Path

import survplan
from benchmarks.measuring import mebibytes


def peak() -> float:
    return mebibytes(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def cost(warm_up: Path, plan: Path) -> dict[str, object]:
    """Return a plan's time and memory, after a warm-up so that imports do not flatter ratios."""
    try:
        survplan.run(warm_up, output=plan.with_name("out"), formats="none")
        before, started = peak(), time.perf_counter()
        results = survplan.run(plan, output=plan.with_name("out"), formats="none")
    except survplan.SurvplanError as error:
        return {"refusal": error.problems[0].message}
    seconds, grown = time.perf_counter() - started, peak() - before
    own = [result for result in results if result.step != "sample" and result.table != "subjects"]
    return {
        "seconds": seconds,
        "mebibytes": grown,
        "is_estimable": sum(row.value is None for row in own) < len(own) / 2,
    }


if __name__ == "__main__":
    print(json.dumps(cost(*map(Path, sys.argv[1:]))))
