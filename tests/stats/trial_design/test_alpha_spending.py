"""Spending boundaries against rpact's, which rpact_boundaries.R wrote, and against quadrature."""

import csv
import math
from pathlib import Path

import pytest
from scipy import integrate, special

from survplan.stats.trial_design.alpha_spending import alpha_spent, boundaries

LINES = (Path(__file__).parent / "rpact_boundaries.csv").read_text().splitlines()
CASES = list(csv.DictReader(LINES[1:]))


def numbers(text):
    return [float(word) for word in text.split()]


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join(list(case.values())[:5]))
def test_agrees_with_rpact(case):
    design = case["spending"], float(case["alpha"]), int(case["sides"])
    looks = boundaries(
        *design, numbers(case["events"]), int(case["planned"]), is_final=case["final"] == "1"
    )
    # rpact's own final looks spend up to 2e-8 less than alpha.
    assert [look.spent for look in looks] == pytest.approx(numbers(case["spent"]), abs=5e-8)
    assert [look.boundary for look in looks] == pytest.approx(numbers(case["boundary"]), abs=5e-8)
    assert [look.z for look in looks] == pytest.approx(numbers(case["z"]), abs=1e-5)


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("spending", ["obrien_fleming", "pocock"])
@pytest.mark.parametrize("events", [(399, 400), (20, 21), (1, 400), (399, 4000)], ids=str)
def test_extreme_looks_spend_their_share(events, spending, sides):
    first, second = boundaries(spending, 0.025, sides, events, 400, is_final=events[1] >= 400)
    rho = math.sqrt(events[0] / events[1])

    def crosses_next(z):
        beyond = special.ndtr((rho * z - second.z) / math.sqrt(1 - rho**2))
        return sides * beyond * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    top = min(first.z, 12)
    chance, _ = integrate.quad(crosses_next, -top if sides == 2 else -12, top, epsabs=0, limit=200)
    assert chance == pytest.approx(second.spent - first.spent, rel=1e-7, abs=0)


def test_a_later_look_moves_no_earlier_boundary():
    interim = boundaries("pocock", 0.025, 1, [100, 250], 400, is_final=False)
    for last in (251, 380, 400, 900):
        final = boundaries("pocock", 0.025, 1, [100, 250, last], 400, is_final=True)
        assert [look.z for look in final[:2]] == pytest.approx(
            [look.z for look in interim], abs=1e-10
        )


@pytest.mark.parametrize("spending", ["obrien_fleming", "pocock"])
def test_more_alpha_never_lowers_a_boundary(spending):
    """Passing alpha on is valid only if this holds."""
    levels = [0.0001, 0.001, 0.0125, 0.025, 0.1, 0.29, 0.3]
    found = [
        boundaries(spending, alpha, 1, [100, 390, 395], 400, is_final=True) for alpha in levels
    ]
    for look in zip(*found, strict=True):
        by_level = [at_level.boundary for at_level in look]
        assert by_level == sorted(by_level)


def test_no_events_spend_nothing():
    assert alpha_spent("obrien_fleming", 0.025, 1, 0) == 0
    (look,) = boundaries("pocock", 0.025, 1, [0], 400, is_final=False)
    assert (look.z, look.boundary) == (math.inf, 0)
