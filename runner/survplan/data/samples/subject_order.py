"""Put subjects in a pseudo-random order that does not depend on the order of their rows."""

import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from survplan.data.samples.covariates import Factor
from survplan.data.samples.sample import Sample
from survplan.data.tables.columns import Ints


def sha256_keys(salt: object, labels: Iterable[object]) -> NDArray[np.uint64]:
    """Return a sort key for each label: the first 8 bytes of its salted SHA-256."""
    digests = (hashlib.sha256(f"{salt} {label}".encode()).digest()[:8] for label in labels)
    return np.frombuffer(b"".join(digests), ">u8").astype(np.uint64)


def subjects_in_hash_order(sample: Sample) -> tuple[Ints, Ints]:
    """Return each subject's earliest row in hash order, and each row's subject in that order.

    Subjects are sorted by the SHA-256 of their identifier. Without identifiers, each row is a
    subject, sorted by a hash of its group, count and outcome, and then by its other variables.
    """
    if sample.subject is None or "subject" not in (identities := sample.identifying_columns()):
        columns = [sample.group.codes, sample.count]
        if sample.outcomes:
            outcome = sample.outcome
            columns += [outcome.last_event_free, outcome.status, outcome.duration]
        keys = sha256_keys("", zip(*(column.tolist() for column in columns), strict=True))
        others = (*sample.inputs.values(), *sample.factors.values())
        tie_breakers = [
            variable.codes if isinstance(variable, Factor) else variable.values
            for variable in others
        ]
        rows = np.lexsort([*tie_breakers, keys])
        return rows, np.argsort(rows)
    earliest = sample.first_rows()
    rows = earliest[np.argsort(sha256_keys("", identities["subject"][earliest].tolist()))]
    place = np.zeros(sample.subject.max(initial=0) + 1, np.intp)
    place[sample.subject[rows]] = np.arange(len(rows))
    return rows, place[sample.subject]
