"""Taking a sample's rows by index."""

import numpy as np

from survplan.data.samples.covariates import Factor
from survplan.data.samples.outcomes import IntervalCensored, RightCensored
from survplan.data.samples.sample import Sample

# Subject b has two start-stop rows.
OUTCOMES = {
    "own": RightCensored(np.array([3.0, 2, 6]), np.array([1, 0, 1]), ("1",), np.array([0.0, 0, 2])),
    "other": IntervalCensored(np.array([1.0, 4, 4]), np.array([np.inf, 5, 5])),
}
SAMPLE = Sample(
    np.ones(3), Factor.single_group(3), OUTCOMES, np.array([0, 1, 1]), subject_names=["a", "b"]
)


def test_indices_reorder_every_outcome_alike():
    taken = SAMPLE.take(np.array([2, 1, 1]))
    assert taken.follow_up.exit.tolist() == [6, 2, 2]
    assert taken.outcomes["other"].status.tolist() == [1, 1, 1]


def test_each_copy_of_a_subject_is_a_new_subject_with_all_its_rows():
    copied = SAMPLE.with_copies(np.array([0, 3, 3]))
    assert copied.n_subjects() == 3
    assert list(copied.subject_names) == ["b"] * 3
    for subject in range(3):
        assert copied.follow_up.exit[copied.subject == subject].tolist() == [2, 6]
    assert copied.continues.tolist() == [True] * 3 + [False] * 3
