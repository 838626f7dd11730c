"""Critical values and tails that we integrate ourselves, against independent routes to them."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from survplan.stats.core.max_of_normals import maximum_tail, range_tail
from survplan.stats.curves.bands import equal_precision_value, hall_wellner_value

NORMAL = stats.norm()


@pytest.mark.parametrize("level", [0.5, 0.9, 0.95, 0.999])
def test_hall_wellner_over_the_whole_bridge_is_kolmogorovs(level):
    assert hall_wellner_value(0, 1, level) == approx(stats.kstwobign.ppf(level))


def stays_inside(bound, low, high, n_steps=400):
    """Step a Brownian bridge's density along a grid, allowing for crossings between the steps."""
    times = np.linspace(low, high, n_steps)
    unit = (np.arange(300) + 0.5) / 150 - 1
    x = bound(low) * unit
    mass = NORMAL.pdf(x / np.sqrt(low)) / np.sqrt(low) * (x[1] - x[0])
    for start, end in itertools.pairwise(times):
        y, gap = bound(end) * unit, end - start
        moves = np.exp(-((y[:, None] - x) ** 2) / (2 * gap)) / np.sqrt(2 * np.pi * gap)
        for sign in (1, -1):
            moves *= -np.expm1(-2 * np.outer(bound(end) - sign * y, bound(start) - sign * x) / gap)
        mass, x = moves @ mass * (y[1] - y[0]), y
    return mass @ np.exp(-(x**2) / (2 * (1 - high))) / np.sqrt(1 - high)


@pytest.mark.parametrize(
    ("low", "high", "level"), [(0.1, 0.6, 0.95), (0.05, 0.9, 0.8), (0.4, 0.5, 0.99)]
)
def test_critical_values_hold_the_bridge_at_their_level(low, high, level):
    flat, curved = hall_wellner_value(low, high, level), equal_precision_value(low, high, level)
    assert stays_inside(lambda u: flat, low, high, 20) == approx(level, abs=1e-4)
    assert stays_inside(lambda u: curved * np.sqrt(u * (1 - u)), low, high, 150) == approx(
        level, abs=1e-4
    )


@pytest.mark.parametrize("two_sided", [True, False])
@pytest.mark.parametrize("threshold", [0.3, 2, 4, 7])
@pytest.mark.parametrize(("size", "rho"), [(2, 0.0), (4, 0.5), (4, 0.98), (10, 0.8), (19, 0.5)])
def test_the_maximum_of_equicorrelated_normals_to_a_thousandth_of_p(
    size, rho, threshold, two_sided
):
    def some_exceed(shared):
        centre, spread = np.sqrt(rho) * shared, np.sqrt(1 - rho)
        one = stats.norm.sf(threshold, centre, spread) + two_sided * stats.norm.cdf(
            -threshold, centre, spread
        )
        with np.errstate(divide="ignore"):
            return -np.expm1(size * np.log1p(-np.minimum(one, 1))) * NORMAL.pdf(shared)

    grid = np.linspace(-14, 14, 20001)
    expected = integrate.trapezoid(some_exceed(grid), grid)
    correlation = np.full((size, size), rho) + (1 - rho) * np.eye(size)
    assert maximum_tail(threshold, correlation, two_sided=two_sided) == approx(
        expected, rel=1e-3, abs=0
    )


@pytest.mark.parametrize("threshold", [0.5, 2, 5])
def test_a_singular_matrix_of_directions_in_a_plane(threshold):
    angles = np.array([0, 0.3, 0.3, 0.9, 1.2])
    around = np.linspace(0, np.pi, 100_000, endpoint=False)
    reach = np.abs(np.cos(around[:, None] - angles)).max(axis=1)
    expected = np.mean(np.exp(-((threshold / reach) ** 2) / 2))
    correlation = np.cos(angles[:, None] - angles)
    assert maximum_tail(threshold, correlation, two_sided=True) == approx(expected, rel=1e-3, abs=0)


@pytest.mark.parametrize("threshold", [0.1, 3, 15])
def test_the_range_of_two_normals(threshold):
    assert range_tail(threshold, 2) == approx(
        2 * NORMAL.sf(threshold / np.sqrt(2)), rel=1e-9, abs=0
    )
