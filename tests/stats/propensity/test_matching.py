"""Matching against brute force."""

import itertools
import time

import numpy as np
import pytest

from survplan.stats.propensity.matching import greedy, optimal


def small_cases():
    rng = np.random.default_rng(1)
    for _ in range(120):
        treated, controls = (rng.integers(0, 12, rng.integers(0, most)) / 4 for most in (4, 6))
        yield treated, controls, int(rng.integers(1, 3)), rng.choice([0.3, 1, np.inf])


def merit(owner, treated, controls):
    pairs = [
        (match, abs(treated[match] - score))
        for match, score in zip(owner, controls, strict=True)
        if match >= 0
    ]
    return len({match for match, _ in pairs}), len(pairs), -sum(gap for _, gap in pairs)


def is_allowed(owner, treated, controls, ratio, caliper):
    near = all(
        match < 0 or abs(treated[match] - score) <= caliper
        for match, score in zip(owner, controls, strict=True)
    )
    return near and all(list(owner).count(index) <= ratio for index in range(len(treated)))


def test_optimal_is_the_best_of_all_matchings():
    for case in small_cases():
        treated, controls, *_ = case
        every = itertools.product(range(-1, len(treated)), repeat=len(controls))
        best = max(
            merit(assignment, treated, controls)
            for assignment in every
            if is_allowed(assignment, *case)
        )
        found = optimal(*case)
        assert is_allowed(found, *case)
        assert merit(found, treated, controls) == best


def test_greedy_takes_the_nearest_free_control():
    for treated, controls, ratio, caliper in small_cases():
        owner = [-1] * len(controls)
        for _, (index, score) in itertools.product(range(ratio), enumerate(treated)):
            free = [
                (abs(control - score), control, at)
                for at, control in enumerate(controls)
                if owner[at] < 0
            ]
            if free and min(free)[0] <= caliper:
                owner[min(free)[2]] = index
        assert greedy(treated, controls, ratio, caliper).tolist() == owner


@pytest.mark.parametrize("decimals", [0, 9])
def test_greedy_matching_of_many_takes_seconds(decimals):
    rng, started = np.random.default_rng(1), time.process_time()
    treated, controls = (
        rng.normal(2, 1, 20_000).round(decimals),
        rng.normal(size=180_000).round(decimals),
    )
    assert np.count_nonzero(greedy(-np.sort(-treated), controls, 1, np.inf) >= 0) == 20_000
    assert time.process_time() - started < 3
