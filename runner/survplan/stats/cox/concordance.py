"""Harrell's concordance, as a count of inversions."""

import itertools

import numpy as np

from survplan.arrays import in_blocks, in_threads
from survplan.stats.core.values import NE, Bools, Floats, Ints, Value
from survplan.stats.cox.episodes import Episodes

_SAME_PREDICTOR = 1e-11
_MOST_KEYS_FOR_BLOCKS = 1 << 17
_ROWS_AT_ONCE = 200_000


def concordance(episodes: Episodes, coefficients: Floats) -> Value:
    """Of the pairs of an event and a row that outlasts it, the share with the higher risk first.

    Pairs lie within a stratum, and weigh the product of their weights. Equal predictors count a
    half. Two events at one time are no pair; an event and a censoring at one time are.
    """
    if not episodes.is_fixed:
        return NE("an interaction with time keeps changing the order of the risks")
    predictor, last, stratum = (
        episodes.predictor(coefficients),
        episodes.spans.last,
        episodes.times.stratum,
    )
    # Whole strata are counted apart, in runs that are long enough to be worth a thread.
    rows_before = np.cumsum(np.append(0, np.bincount(last, minlength=len(stratum))))
    run = rows_before[np.searchsorted(stratum, stratum)] // _ROWS_AT_ONCE
    bounds = [*np.flatnonzero(np.diff(run, prepend=-1)), len(stratum)]

    def of_cells(cells: tuple[int, int]) -> tuple[float, float]:
        rows = np.flatnonzero((cells[0] <= last) & (last < cells[1]))
        return _counts(episodes, predictor, rows, slice(*cells))

    concordant, pairs = np.sum(in_threads(of_cells, itertools.pairwise(bounds)), axis=0)
    weight = episodes.weight
    if pairs <= 1e-12 * (weight @ episodes.spans.is_event) * weight.mean():
        return NE("no subject outlasts another's event")
    return float(concordant / pairs)


def _counts(episodes: Episodes, predictor: Floats, rows: Ints, cells: slice) -> tuple[float, float]:
    """The concordant pairs, and all pairs, of the rows that leave in these cells."""
    spans, stratum = episodes.spans, episodes.times.stratum[cells]
    order, is_tied = _by_risk(predictor[rows], episodes.times.stratum[spans.last[rows]])
    rows = rows[order]
    first, last = spans.first[rows] - cells.start, spans.last[rows] - cells.start
    is_event, weight = spans.is_event[rows], episodes.weight[rows]
    # A row outlasts the events with a smaller key. A late entry takes back those before it.
    key, failing, lasting = 2 * last + ~is_event, weight * is_event, weight
    risk = np.cumsum(~is_tied, dtype=np.intp)
    if len(late := np.flatnonzero(first > np.searchsorted(stratum, stratum)[first])):
        key, risk = np.insert(key, late, 2 * first[late] - 1), np.insert(risk, late, risk[late])
        failing, lasting = np.insert(failing, late, 0), np.insert(lasting, late, -weight[late])

    by_key = (
        np.bincount(key, counts, 2 * len(stratum)).astype(float) for counts in (failing, lasting)
    )
    pairs = _pairs_within(np.repeat(stratum, 2), *by_key)
    # Within equal risks the keys are put in order, so that they make no inversion.
    shared = np.flatnonzero(np.bincount(risk)[risk] > 1)
    combined = risk[shared] * 2 * len(stratum) + key[shared]
    within = np.argsort(combined)
    for values in (key, failing, lasting):
        values[shared] = values[shared[within]]
    runs = np.flatnonzero(np.diff(combined[within], prepend=-1))
    totals = (np.add.reduceat(counts[shared], runs) for counts in (failing, lasting))
    tied = _pairs_within(risk[shared[runs]], *totals) if len(runs) else 0
    return _inversions(key, failing, lasting) + tied / 2, pairs


def _by_risk(predictor: Floats, stratum: Ints) -> tuple[Ints, Bools]:
    """The order by stratum and predictor; and in it, whether each equals the one before."""
    order = np.argsort(predictor)
    narrow = stratum.astype(np.min_scalar_type(stratum.max()))  # sorts in linear time
    order = order[np.argsort(narrow[order], kind="stable")]
    is_tied = np.diff(predictor[order], prepend=-np.inf) <= _SAME_PREDICTOR
    is_tied[1:] &= np.diff(narrow[order]) == 0
    return order, is_tied


def _pairs_within(group: Ints, failing: Floats, lasting: Floats) -> float:
    """Σ failing_i·lasting_j over i < j of one group. The groups are in order."""
    so_far = np.cumsum(lasting)
    return float(failing @ (so_far[np.searchsorted(group, group, side="right") - 1] - so_far))


def _inversions(key: Ints, failing: Floats, lasting: Floats) -> float:
    """Σ failing_i·lasting_j over j < i with key_j > key_i.

    The rows are cut into blocks that fit the processor's cache. Pairs from different blocks are
    counted from each block's totals by key, unless the keys are too many for that to pay.
    """
    n_keys = int(key.max()) + 1
    if n_keys > _MOST_KEYS_FOR_BLOCKS:
        return _inversions_by_bit(key, failing, lasting)

    def of_block(block: slice) -> tuple[float, Floats, Floats]:
        low = int(key[block].min())
        asking, offered = (
            np.bincount(key[block], counts[block], n_keys).astype(float)
            for counts in (failing, lasting)
        )
        return _inversions_by_bit(key[block] - low, failing[block], lasting[block]), asking, offered

    total, earlier = 0.0, np.zeros(n_keys)
    for inside, asking, offered in in_blocks(of_block, len(key)):
        total += inside + float(asking @ (earlier.sum() - np.cumsum(earlier)))
        earlier += offered
    return total


def _inversions_by_bit(key: Ints, failing: Floats, lasting: Floats) -> float:
    """By the highest bit in which two keys differ.

    Moving the 0s of each bit in front of its 1s keeps equal leading bits together and in order.
    """
    total, key = 0.0, key.astype(np.min_scalar_type(key.max()))
    if (lasting == 1).all():
        return _unweighted_inversions(key, failing > 0)
    for bit in reversed(range(int(key.max()).bit_length())):
        leading = key >> bit
        is_set = (leading & 1).astype(bool)
        starts = np.flatnonzero((leading[1:] ^ leading[:-1]) > 1) + 1
        earlier = np.cumsum(lasting * is_set)
        asking = failing * ~is_set
        total += np.dot(asking, earlier)
        if len(starts):
            total -= np.add.reduceat(asking, starts) @ earlier[starts - 1]
        order = np.argsort(is_set, kind="stable")
        key, failing, lasting = key.take(order), failing.take(order), lasting.take(order)
    return float(total)


def _unweighted_inversions(key: Ints, fails: Bools) -> float:
    """The same, where a row's place tells how many 1s are before it, and only keys need move."""
    total, n_bits = 0, int(key.max()).bit_length()
    packed = key.astype(np.min_scalar_type(2 << n_bits)) * 2 + fails
    for bit in range(n_bits, 0, -1):
        is_set = (packed & (1 << bit)) > 0
        zeros, ones = np.flatnonzero(~is_set), np.flatnonzero(is_set)
        starts = np.flatnonzero((packed[1:] ^ packed[:-1]) >= 2 << bit) + 1
        packed = np.concatenate([packed.take(zeros), packed.take(ones)])
        asking = np.flatnonzero((packed[: len(zeros)] & 1) > 0)
        total += int(zeros.take(asking).sum() - asking.sum())
        # Less the 1s before the start of each row's own run of leading bits.
        zeros_before = np.searchsorted(zeros, starts)
        in_run = np.diff(np.searchsorted(asking, zeros_before), append=len(asking))
        total -= int(np.dot(in_run, starts - zeros_before))
    return float(total)
