"""Seeded data for the benchmarks: python -m benchmarks.generate KIND SUBJECTS FILE."""

import sys

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

Columns = dict[str, NDArray[np.generic]]


def main_job(n: int, *, n_strata: int = 4, is_tied: bool = True) -> Columns:
    """Return data with times in days and ten covariates: the arm, six normal and three binary."""
    random = np.random.default_rng(n)
    arm, stratum = random.integers(0, 2, n), random.integers(0, n_strata, n)
    covariates: Columns = {f"x{index}": random.normal(size=n).round(4) for index in range(1, 7)}
    covariates |= {f"x{index}": random.integers(0, 2, n) for index in range(7, 10)}
    slopes = np.linspace(-0.3, 0.3, len(covariates)) + 0.02
    predictor = (
        -0.3 * arm + 0.1 * (stratum % 4) + sum(map(np.multiply, slopes, covariates.values()))
    )
    failure = random.exponential(1000 * np.exp(-predictor))
    censoring = random.uniform(0, 3650, n)
    time = np.minimum(failure, censoring)
    return {
        "time": np.ceil(time) if is_tied else time + 1e-3,
        "status": (failure <= censoring).astype(int),
        "arm": arm,
        "stratum": stratum,
        **covariates,
    }


def for_every_step(n: int, layout: str) -> Columns:
    """Return three of the main job's covariates, with the columns that other steps need."""
    job = main_job(n, n_strata=10_000 if layout == "strata" else 4, is_tied=layout != "untied")
    columns = {name: job[name] for name in ("time", "status", "arm", "stratum", "x1", "x7")}
    random, time = np.random.default_rng(n + 1), job["time"].astype(float)
    left = time * random.uniform(0.5, 1, n) if layout == "untied" else (time - 1) // 30 * 30
    right = time if layout == "untied" else left + 30
    return columns | {
        "cause": job["status"] * random.choice([1, 1, 2], n),
        "entry": np.floor(time * random.uniform(0, 0.9, n)),
        "left": left,
        "right": np.where(job["status"], right, np.nan),
        "age": random.integers(0, 17, n) * 5,
    }


def main(kind: str, n: str, path: str) -> None:
    columns = main_job(int(n)) if kind == "main" else for_every_step(int(n), kind)
    table = pa.table({name: pa.array(column, from_pandas=True) for name, column in columns.items()})
    csv.write_csv(table, path)


if __name__ == "__main__":
    main(*sys.argv[1:])
