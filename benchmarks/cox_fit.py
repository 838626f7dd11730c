"""Run a plan and print the seconds of its Cox step: design, fit, tests and concordance."""

import sys
import time

import scipy.sparse  # noqa: F401 (the peers' imports are not timed either)

import survplan
from survplan.steps import Output, Sample
from survplan.steps.cox.cox import Cox

_untimed = Cox.run


def _timed(step: Cox, sample: Sample, out: Output) -> None:
    started = time.perf_counter()
    _untimed(step, sample, out)
    print(time.perf_counter() - started)


if __name__ == "__main__":
    Cox.run = _timed
    survplan.run(sys.argv[1])
