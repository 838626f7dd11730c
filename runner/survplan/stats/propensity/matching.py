"""Matching of treated subjects to controls on one score, without replacement.

Both methods take the scores of the treated and of the controls, and give each treated subject up to
`ratio` controls within `caliper` of its score. They return an array with shape (controls,) that
holds the index of each control's treated subject, or -1.
"""

import numpy as np

from survplan.stats.core.values import Floats, Ints

_SAME_DISTANCE = 1e-9


def greedy(treated: Floats, controls: Floats, ratio: int, caliper: float) -> Ints:
    """Return the nearest-neighbour matching, in which the treated choose in their given order.

    Each takes the nearest free control [1]; then each takes a second, and so on. Of equally near
    controls the lower score wins, and of equal scores the earlier control.

    References:
    [1] Rosenbaum and Rubin (1985). American Statistician 39, 33–38.
    """
    order = np.argsort(controls, kind="stable")
    distinct, first, size = np.unique(controls[order], return_index=True, return_counts=True)
    # The two infinite scores stand for no control. `below` and `above` point past the scores that
    # are used up, so that each is skipped in almost constant time.
    scores = [-np.inf, *distinct.tolist(), np.inf]
    following, end = [0, *first.tolist()], [0, *(first + size).tolist()]
    below, above = list(range(len(scores))), list(range(len(scores)))
    matched_to, places = (
        np.full(len(controls), -1),
        (np.searchsorted(distinct, treated) + 1).tolist(),
    )
    unfilled = list(enumerate(treated.tolist()))
    for _ in range(ratio):
        found = []
        for index, score in unfilled:
            low, high = _next_free(below, places[index] - 1), _next_free(above, places[index])
            place = low if score - scores[low] <= scores[high] - score + _SAME_DISTANCE else high
            if not 0 < place < len(scores) - 1 or abs(scores[place] - score) > caliper:
                continue
            matched_to[order[following[place]]] = index
            following[place] += 1
            if following[place] == end[place]:
                below[place], above[place] = place - 1, place + 1
            found.append((index, score))
        unfilled = found
    return matched_to


def _next_free(onward: list[int], place: int) -> int:
    """Return the first place that still has a control, shortening the pointers on the way."""
    while onward[place] != place:
        onward[place] = onward[onward[place]]
        place = onward[place]
    return place


def optimal(treated: Floats, controls: Floats, ratio: int, caliper: float) -> Ints:
    """Return the matching with the least total distance, Σ |treated score - control score| [1].

    The distance is minimised among the matchings with the most treated subjects, and then the most
    controls. With one score many matchings tie, so the chosen subjects are paired in score order.

    References:
    [1] Rosenbaum (1989). Journal of the American Statistical Association 84, 1024–1032.
    """
    from scipy.optimize import linear_sum_assignment

    by_treated, by_control = (np.argsort(scores, kind="stable") for scores in (treated, controls))
    distance = np.abs(np.subtract.outer(treated[by_treated], controls[by_control]))
    is_allowed = distance <= caliper
    # A match earns more than any total of distances, and a subject's first match earns twice that,
    # so the number of matches comes before their distance.
    worth = 1 + distance.max(initial=0) * min(len(treated) * ratio, len(controls))
    cost = np.concatenate(
        [(distance - worth * (1 + (not copy))) * is_allowed for copy in range(ratio)]
    )
    rows, columns = linear_sum_assignment(cost)
    is_match = cost[rows, columns] < 0
    matched_to = np.full(len(controls), -1)
    matched_treated = np.sort(rows[is_match] % max(len(treated), 1))
    matched_to[by_control[np.sort(columns[is_match])]] = by_treated[matched_treated]
    return matched_to
