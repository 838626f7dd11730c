"""Measure a process's time and peak memory.

Linux counts the parent's peak memory too, so this module imports little.
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
SURVPLAN = Path(sys.executable).with_name("survplan")


@dataclass(frozen=True)
class Measured:
    seconds: float
    mebibytes: float
    output: str


def measure(*command: object, limit: float = 600) -> Measured:
    """Run a command and return its time, peak memory and output.

    Raises TimeoutError past `limit` seconds, and RuntimeError if the command fails.
    """
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), stdout=output, stderr=errors, cwd=HERE.parent
        )
        (timer := threading.Timer(limit, process.kill)).start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            timer.cancel()
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if seconds >= limit:
            raise TimeoutError(f"over {limit:g} s")
        if process.returncode:
            raise RuntimeError(f"{' '.join(map(str, command))} failed:\n{errors.read()[-2000:]}")
        return Measured(seconds, mebibytes(usage.ru_maxrss), output.read())


def mebibytes(max_rss: int) -> float:
    return max_rss / (2**20 if sys.platform == "darwin" else 2**10)


def generated(kind: str, n: int, path: Path) -> Path:
    measure(sys.executable, "-m", "benchmarks.generate", kind, n, path)
    return path


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_heading(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|" + "---|" * len(cells))
