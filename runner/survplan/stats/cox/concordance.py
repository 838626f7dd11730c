"""Harrell's concordance of a Cox model, computed by counting inversions."""

import itertools

import numpy as np

from survplan.arrays import in_blocks, in_threads
from survplan.stats.core.values import NE, Bools, Floats, Ints, Value
from survplan.stats.cox.episodes import Episodes

_SAME_PREDICTOR = 1e-11
_MOST_KEYS_FOR_BLOCKS = 1 << 17
_ROWS_AT_ONCE = 200_000


def concordance(episodes: Episodes, coefficients: Floats) -> Value:
    """Return the share of comparable pairs in which the earlier event has the higher risk.

    A pair is an event i and a row j of the same stratum that is at risk then and outlasts it. Two
    events at one time are no pair, but an event and a censoring at one time are. With linear
    predictors η and weights w,

        C = Σ w_i·w_j·(1[η_i > η_j] + 1[η_i = η_j]/2) / Σ w_i·w_j

    `coefficients` has shape (covariates,), on the scale of the episodes' columns [1].

    References:
    [1] Harrell, Califf, Pryor, Lee and Rosati (1982). JAMA 247, 2543–2546.
    """
    if not episodes.is_fixed:
        return NE("an interaction with time keeps changing the order of the risks")
    predictor, last, stratum = (
        episodes.predictor(coefficients),
        episodes.spans.last,
        episodes.times.stratum,
    )
    # No pair spans two strata, so they are counted in batches that are large enough for a thread.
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
    """Return the weights of the concordant pairs and of all pairs, among these rows.

    `rows` are all those that exit in `cells`.
    """
    spans, stratum = episodes.spans, episodes.times.stratum[cells]
    order, is_tied = _by_risk(predictor[rows], episodes.times.stratum[spans.last[rows]])
    rows = rows[order]
    first, last = spans.first[rows] - cells.start, spans.last[rows] - cells.start
    is_event, weight = spans.is_event[rows], episodes.weight[rows]
    # The keys are such that a row outlasts exactly the events with a smaller key. A row that enters
    # late gets a second key, at its entry, whose negative weight cancels the events before then.
    key, event_weight, at_risk_weight = 2 * last + ~is_event, weight * is_event, weight
    risk = np.cumsum(~is_tied, dtype=np.intp)
    if len(late := np.flatnonzero(first > np.searchsorted(stratum, stratum)[first])):
        key, risk = np.insert(key, late, 2 * first[late] - 1), np.insert(risk, late, risk[late])
        event_weight, at_risk_weight = (
            np.insert(event_weight, late, 0),
            np.insert(at_risk_weight, late, -weight[late]),
        )

    by_key = (
        np.bincount(key, counts, 2 * len(stratum)).astype(float)
        for counts in (event_weight, at_risk_weight)
    )
    pairs = _pairs_within(np.repeat(stratum, 2), *by_key)
    # Rows of equal risk are sorted by key, so that their pairs make no inversion and can count a
    # half.
    shared = np.flatnonzero(np.bincount(risk)[risk] > 1)
    combined = risk[shared] * 2 * len(stratum) + key[shared]
    within = np.argsort(combined)
    for values in (key, event_weight, at_risk_weight):
        values[shared] = values[shared[within]]
    runs = np.flatnonzero(np.diff(combined[within], prepend=-1))
    totals = (np.add.reduceat(counts[shared], runs) for counts in (event_weight, at_risk_weight))
    tied = _pairs_within(risk[shared[runs]], *totals) if len(runs) else 0
    return _inversions(key, event_weight, at_risk_weight) + tied / 2, pairs


def _by_risk(predictor: Floats, stratum: Ints) -> tuple[Ints, Bools]:
    """Return the order by stratum and predictor, and whether each in it ties with the last."""
    order = np.argsort(predictor)
    # NumPy sorts small integer types in linear time.
    narrow = stratum.astype(np.min_scalar_type(stratum.max()))
    order = order[np.argsort(narrow[order], kind="stable")]
    is_tied = np.diff(predictor[order], prepend=-np.inf) <= _SAME_PREDICTOR
    is_tied[1:] &= np.diff(narrow[order]) == 0
    return order, is_tied


def _pairs_within(group: Ints, event_weight: Floats, at_risk_weight: Floats) -> float:
    """Return Σ event_weight_i·at_risk_weight_j over i < j of one group. `group` is sorted."""
    so_far = np.cumsum(at_risk_weight)
    return float(event_weight @ (so_far[np.searchsorted(group, group, side="right") - 1] - so_far))


def _inversions(key: Ints, event_weight: Floats, at_risk_weight: Floats) -> float:
    """Return Σ event_weight_i·at_risk_weight_j over the pairs with j < i and key_j > key_i.

    The rows are cut into blocks that fit the processor's cache. Pairs from different blocks are
    counted from each block's totals by key, unless the keys are too many for that to pay.
    """
    n_keys = int(key.max()) + 1
    if n_keys > _MOST_KEYS_FOR_BLOCKS:
        return _inversions_by_bit(key, event_weight, at_risk_weight)

    def of_block(block: slice) -> tuple[float, Floats, Floats]:
        low = int(key[block].min())
        querying, block_totals = (
            np.bincount(key[block], counts[block], n_keys).astype(float)
            for counts in (event_weight, at_risk_weight)
        )
        return (
            _inversions_by_bit(key[block] - low, event_weight[block], at_risk_weight[block]),
            querying,
            block_totals,
        )

    total, earlier = 0.0, np.zeros(n_keys)
    for inside, querying, block_totals in in_blocks(of_block, len(key)):
        total += inside + float(querying @ (earlier.sum() - np.cumsum(earlier)))
        earlier += block_totals
    return total


def _inversions_by_bit(key: Ints, event_weight: Floats, at_risk_weight: Floats) -> float:
    """Return the sum of `_inversions`, counting each pair at the highest bit where it differs.

    Moving each bit's 0s in front of its 1s keeps keys with equal leading bits together, and in
    their original order.
    """
    total, key = 0.0, key.astype(np.min_scalar_type(key.max()))
    if (at_risk_weight == 1).all():
        return _unweighted_inversions(key, event_weight > 0)
    for bit in reversed(range(int(key.max()).bit_length())):
        leading = key >> bit
        is_set = (leading & 1).astype(bool)
        starts = np.flatnonzero((leading[1:] ^ leading[:-1]) > 1) + 1
        earlier = np.cumsum(at_risk_weight * is_set)
        querying = event_weight * ~is_set
        total += np.dot(querying, earlier)
        if len(starts):
            total -= np.add.reduceat(querying, starts) @ earlier[starts - 1]
        order = np.argsort(is_set, kind="stable")
        key, event_weight, at_risk_weight = (
            key.take(order),
            event_weight.take(order),
            at_risk_weight.take(order),
        )
    return float(total)


def _unweighted_inversions(key: Ints, fails: Bools) -> float:
    """Return the sum of `_inversions_by_bit` where every weight is 1.

    A row's position then tells how many 1s come before it, so only the keys need to be moved.
    """
    total, n_bits = 0, int(key.max()).bit_length()
    packed = key.astype(np.min_scalar_type(2 << n_bits)) * 2 + fails
    for bit in range(n_bits, 0, -1):
        is_set = (packed & (1 << bit)) > 0
        zeros, ones = np.flatnonzero(~is_set), np.flatnonzero(is_set)
        starts = np.flatnonzero((packed[1:] ^ packed[:-1]) >= 2 << bit) + 1
        packed = np.concatenate([packed.take(zeros), packed.take(ones)])
        querying = np.flatnonzero((packed[: len(zeros)] & 1) > 0)
        total += int(zeros.take(querying).sum() - querying.sum())
        # The 1s before the start of a row's run have other leading bits, so they do not count.
        zeros_before = np.searchsorted(zeros, starts)
        in_run = np.diff(np.searchsorted(querying, zeros_before), append=len(querying))
        total -= int(np.dot(in_run, starts - zeros_before))
    return float(total)
