import numpy as np
import pytest

from survplan.stats.core.risk_sums import risk_sums
from survplan.stats.core.stratum_scans import Segments


def test_segments_restart_in_each_run():
    labels = np.repeat(np.arange(40), np.random.default_rng(1).integers(1, 20, 40))
    values = np.random.default_rng(2).random(len(labels))
    runs = [values[labels == label] for label in range(40)]
    segments = Segments(labels)
    forward = np.concatenate([np.cumprod(run) for run in runs])
    backward = np.concatenate([np.cumsum(run[::-1])[::-1] for run in runs])
    np.testing.assert_allclose(segments.accumulate(np.multiply, values), forward)
    np.testing.assert_allclose(segments.accumulate(np.add, values, reverse=True), backward)


@pytest.mark.parametrize("n_cells", [1, 2, 7, 64, 100])
def test_risks_of_wildly_different_sizes_do_not_cancel(n_cells):
    rng = np.random.default_rng(n_cells)
    first, last = np.sort(rng.integers(0, n_cells, (2, 60)), axis=0)
    risk, hazard = np.exp(rng.normal(0, 60, 60)), np.exp(rng.normal(0, 60, n_cells))
    cells = np.arange(n_cells)[:, None]
    at_risk = (first <= cells) & (cells <= last)
    sums = risk_sums(first, last, np.zeros(n_cells, int))
    np.testing.assert_allclose(
        sums.by_cell(risk, np.ones((60, 1)))[:, 0], at_risk @ risk, rtol=1e-12
    )
    np.testing.assert_allclose(sums.by_row(hazard), hazard @ at_risk, rtol=1e-12)
